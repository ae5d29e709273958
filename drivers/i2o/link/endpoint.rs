// SPDX-License-Identifier: GPL-2.0

//! One user of a link: an open file, a kernel client, or one netlink request.

use super::{
    assembly::Link,
    bell::Bell,
    calls::MAX_RETIRED,
    channels::Channel,
    context::Context,
    directory::Entry,
    error::{
        LinkError,
        LinkResult, //
    },
    inbox::{
        Inbox,
        Role, //
    },
    parts::Parts,
    rings::Rings,
    slab::{
        Key,
        Slab, //
    },
    terms::Terms,
    tx::Tx, //
};
use crate::sys::{
    bytes::Effort,
    sync::SpinGuard, //
};
use core::num::NonZeroU32;
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            AtomicFlag,
            Relaxed,
            Release, //
        },
        Arc, //
    }, //
};

pub(crate) struct Endpoint {
    link: Arc<Link>,
    pub(super) role: Role,
    /// It has been told of all resets up to this epoch. `None` if it does not care.
    told: Option<Atomic<u32>>,
    /// A single request has neither of these.
    pub(super) bell: Option<Arc<Bell>>,
    pub(super) account: Option<Key>,
    /// Changed with the send side and the old channel's inbox locked, like `member`.
    channel: Atomic<u32>,
    /// Its key among the channel's receivers or callers, or 0.
    member: Atomic<u32>,
    /// It is confined to its channel, for as long as that has this generation.
    generation: Option<u32>,
    pub(super) has_ledger: AtomicFlag,
    is_closed: AtomicFlag,
}

impl Endpoint {
    /// Makes an endpoint that gets [`LinkError::Reset`] once the link has left `epoch`. Without a
    /// `bell` it cannot wait, and its messages are not accounted for.
    pub(crate) fn new(
        link: Arc<Link>,
        channel: u32,
        role: Role,
        epoch: Option<u32>,
        bell: Option<Arc<Bell>>,
    ) -> LinkResult<Self> {
        let channel = link.context().parse_channel(channel)?;
        let mut this = Self {
            link,
            role,
            told: epoch.map(Atomic::new),
            bell,
            account: None,
            channel: Atomic::new(channel.into()),
            member: Atomic::new(0),
            generation: None,
            has_ledger: AtomicFlag::new(false),
            is_closed: AtomicFlag::new(false),
        };
        if let Some(bell) = &this.bell {
            let lock = &this.link.parts.tx;
            let mut tx =
                Slab::lock_with_room(lock, |tx: &mut Tx| &mut tx.accounts.all, Effort::Full)?;
            let account = tx.accounts.open(bell.clone(), channel)?;
            drop(tx);
            this.account = Some(account);
        }
        if matches!(role, Role::Receiver | Role::Caller) {
            let mut rings = this.parts().rings.lock();
            let receiver = this.join(&mut rings, channel);
            rings.update(channel);
            this.member.store(receiver?.0.get(), Relaxed);
            drop(rings);
            // Its messages come without waiting for its first call.
            drop(this.refilled_inbox());
        }
        Ok(this)
    }

    /// Makes an endpoint that can reach only the service of `entry`.
    pub(crate) fn confined(
        link: Arc<Link>,
        entry: &Entry,
        role: Role,
        epoch: Option<u32>,
        bell: Arc<Bell>,
    ) -> LinkResult<Self> {
        let mut this = Self::new(link, entry.channel.into(), role, epoch, Some(bell))?;
        this.generation = Some(entry.generation);
        this.check_access().map(|()| this)
    }

    pub(crate) fn is_confined(&self) -> bool {
        self.generation.is_some()
    }

    fn access(&self) -> Option<bool> {
        let directory = &self.context().directory;
        self.generation
            .map_or(Some(true), |it| directory.access(self.channel(), it))
    }

    /// Fails once its channel has another service than the one that it is confined to.
    pub(crate) fn check_access(&self) -> LinkResult {
        self.access().map(drop).ok_or(LinkError::Gone)
    }

    /// Tells whether the service that it is confined to, if any, is on offer.
    pub(super) fn is_present(&self) -> bool {
        self.access() == Some(true)
    }

    /// Someone is about to wait for what a held frame may bring.
    pub(super) fn end_burst(&self) {
        if self.context().config().extended {
            self.parts().tx.lock().end_burst();
        }
    }

    pub(crate) fn link(&self) -> &Link {
        &self.link
    }

    pub(super) fn parts(&self) -> &Parts {
        &self.link.parts
    }

    pub(crate) fn context(&self) -> &Context {
        self.link.context()
    }

    pub(crate) fn channel(&self) -> u16 {
        self.channel.load(Acquire) as u16
    }

    /// It is valid while the [inbox](Self::inbox) is locked.
    pub(super) fn member(&self) -> Option<Key> {
        NonZeroU32::new(self.member.load(Relaxed)).map(Key)
    }

    pub(super) fn receiver(&self) -> Option<Key> {
        self.member().filter(|_| self.role == Role::Receiver)
    }

    /// Locks its channel's inbox, if the channel was ever opened.
    pub(super) fn inbox(&self) -> Option<SpinGuard<'_, Inbox>> {
        loop {
            let number = self.channel();
            let inbox = self.parts().channels.get(number)?.inbox.lock();
            if self.channel() == number {
                return Some(inbox);
            }
        }
    }

    /// The same, after ending a pause if it is the time to.
    pub(super) fn refilled_inbox(&self) -> Option<SpinGuard<'_, Inbox>> {
        let mut inbox = self.inbox()?;
        let Some(demand) = inbox.resume(self.role) else {
            return Some(inbox);
        };
        drop(inbox);
        self.parts().rx.drain(demand);
        self.inbox()
    }

    /// Adds it to a channel's receivers or callers. [`Rings::update`] must follow.
    fn join(&self, rings: &mut Rings, number: u16) -> Result<Key> {
        let channel = rings.prepare(&self.parts().channels, number)?;
        let bell = self.bell.clone().ok_or(EINVAL)?;
        if self.role == Role::Caller {
            return Self::join_callers(channel, bell);
        }
        let mut inbox = Slab::lock_with_room(
            &channel.inbox,
            |it: &mut Inbox| &mut it.receivers,
            Effort::Full,
        )?;
        inbox.receivers.insert(bell)
    }

    fn join_callers(channel: &Channel, bell: Arc<Bell>) -> Result<Key> {
        if channel.inbox.lock().calls.retired.capacity() == 0 {
            let retired = KVVec::with_capacity(MAX_RETIRED, GFP_KERNEL)?;
            channel.inbox.lock().calls.retired = retired;
        }
        let mut inbox = Slab::lock_with_room(
            &channel.inbox,
            |it: &mut Inbox| &mut it.calls.clients,
            Effort::Full,
        )?;
        inbox.calls.join(bell)
    }

    /// Moves it to another channel.
    ///
    /// # Errors
    ///
    /// [`LinkError::Bound`] while it has a claim, unconfirmed messages, or a send that waits; and
    /// `Confined`.
    pub(crate) fn bind(&self, channel: u32) -> LinkResult {
        if self.is_confined() && channel != u32::from(self.channel()) {
            return Err(LinkError::Confined);
        }
        let (parts, new) = (self.parts(), self.context().parse_channel(channel)?);
        let mut rings = parts.rings.lock();
        let old = self.channel();
        if new == old {
            return Ok(());
        }
        let receiver = (self.role == Role::Receiver)
            .then(|| self.join(&mut rings, new))
            .transpose();
        let result = receiver
            .map_err(LinkError::from)
            .and_then(|it| self.switch(new, it));
        if let (Err(_), Ok(Some(key)), Some(channel)) = (result, receiver, parts.channels.get(new))
        {
            channel.inbox.lock().remove_receiver(key);
        }
        rings.update(new);
        rings.update(old);
        drop(rings);
        drop(self.refilled_inbox());
        self.ring();
        result
    }

    fn switch(&self, new: u16, receiver: Option<Key>) -> LinkResult {
        let mut guard = self.parts().tx.lock();
        let tx = &mut *guard;
        let account = tx.accounts.get(self.account).ok_or(LinkError::WrongMode)?;
        let outlets = tx.framer.outlets(account.channel);
        if account.callers > 0
            || account
                .ledger
                .as_mut()
                .is_some_and(|it| it.has_pending(outlets))
        {
            return Err(LinkError::Bound);
        }
        let mut inbox = self.inbox();
        if let (Some(inbox), Some(key)) = (&mut inbox, self.receiver()) {
            if inbox.claimant() == Some(key) {
                return Err(LinkError::Bound);
            }
            inbox.remove_receiver(key);
        }
        tx.accounts.move_to(self.account, new);
        self.member
            .store(receiver.map_or(0, |key| key.0.get()), Relaxed);
        self.channel.store(new.into(), Release);
        Ok(())
    }

    /// Makes its sleepers and pollers look again.
    pub(crate) fn ring(&self) {
        if let Some(bell) = &self.bell {
            bell.ring();
        }
    }

    /// Ends its sends and syncs, as if the device had gone.
    pub(crate) fn close(&self) {
        self.is_closed.store(true, Relaxed);
        let mut tx = self.parts().tx.lock();
        self.account.inspect(|key| tx.queue.wake_account(*key));
        // Whoever has looked but has yet to sleep holds one of these locks.
        let _inbox = self.inbox();
        self.ring();
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.is_closed.load(Relaxed)
    }

    /// Fails once it is closed or the device is gone.
    pub(crate) fn check_open(&self) -> LinkResult {
        if self.is_closed() {
            return Err(LinkError::Gone);
        }
        self.check_access().and(self.context().present())
    }

    /// The epoch that it knows, if the link has left that.
    pub(crate) fn stale_epoch(&self) -> Option<u32> {
        let told = self.told.as_ref()?.load(Relaxed);
        (told != self.context().epoch()).then_some(told)
    }

    /// Gives a pending reset to exactly one call that can return it.
    pub(super) fn report_reset(&self, terms: &Terms) -> LinkResult {
        while let (Some(told), Some(stale)) = (&self.told, self.stale_epoch()) {
            if terms.has_progress || told.cmpxchg(stale, self.context().epoch(), Relaxed).is_ok() {
                return Err(LinkError::Reset);
            }
        }
        Ok(())
    }

    /// Tells whether it is a receiver, and whether it has its channel's claim.
    pub(crate) fn receives(&self) -> (bool, bool) {
        let has_claim = self
            .inbox()
            .is_some_and(|it| it.claimant().is_some() && !it.locks_out(self.receiver()));
        (self.role == Role::Receiver, has_claim)
    }

    /// Makes it its channel's only receiver, or ends that.
    pub(crate) fn set_claim(&self, claim: bool) -> LinkResult {
        let mut inbox = self.inbox().ok_or(LinkError::WrongMode)?;
        if claim {
            self.check_access()?;
        }
        if inbox.set_claim(self.receiver().ok_or(LinkError::WrongMode)?, claim)? {
            inbox.claim_generation = self.generation;
            if inbox.queued() > 0 {
                inbox.announce(&self.context().events);
            } else if inbox.pause.is_some() {
                self.parts().rx.alarm.set(0);
            }
        }
        Ok(())
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        let parts = self.parts();
        if let Some(key) = self.account {
            parts.tx.lock().close_account(key);
        }
        let Some(key) = self.member() else {
            return;
        };
        let _ = self.set_claim(false);
        let mut rings = parts.rings.lock();
        match self.inbox() {
            Some(mut inbox) if self.role == Role::Caller => inbox.calls.leave(&parts.context, key),
            Some(mut inbox) => inbox.remove_receiver(key),
            None => {}
        }
        rings.update(self.channel());
        drop(rings);
        if parts.context.present().is_err() {
            parts.discard_unread(0);
        }
    }
}
