// SPDX-License-Identifier: GPL-2.0

//! Receiving: giving messages to those who ask.

use super::{
    staging::{
        Staged,
        Staging, //
    },
    Call,
    Endpoint,
    Link,
    LinkError,
    LinkResult,
    Message,
    Role, //
};
use crate::{
    proto::{
        abi::Counter,
        is_after, //
    },
    sys::glue, //
};
use kernel::{
    fs::File,
    prelude::*,
    sync::{
        atomic::Relaxed,
        poll::PollTable,
        SpinLockGuard, //
    }, //
};

/// Which messages a receiver can be given.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Filter {
    All,
    /// Empty ones are dropped and counted.
    NonEmpty,
}

/// What becomes of a message that was delivered.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Fate {
    Consumed,
    Kept,
}

impl Endpoint {
    /// Shows `deliver` the next message, which keeps its place unless it is [`Fate::Consumed`].
    pub(crate) fn receive(
        &self,
        call: &Call,
        filter: Filter,
        deliver: impl FnOnce(&Message<'_>) -> LinkResult<Fate>,
    ) -> LinkResult {
        let link = &*self.link;
        if self.role == Role::Sender {
            return Err(LinkError::WrongMode);
        }
        if let Some(extended) = link.extended() {
            return extended.receive(self, call, filter, deliver);
        }
        self.fetch(call);
        let mut skipped = 0;
        loop {
            let mut staging = self.take_turn(call)?;
            let next_epoch = staging.backlog.first(|_| true).map(|next| next.epoch);
            self.check_turn(call, staging.claimed, next_epoch)?;

            if let Some(message) = staging.backlog.pop() {
                staging.lent = true;
                drop(staging);
                if filter == Filter::All || message.header.len > 0 {
                    let fate = deliver(&message.message());
                    link.settle(message, fate.unwrap_or(Fate::Kept));
                    return fate.map(drop);
                }
                link.settle(message, Fate::Consumed);
                link.skip_empty(call, &mut skipped)?;
                continue;
            }

            link.present()?;
            if staging.demand(self.role).is_some() {
                continue;
            }
            staging.await_news();
            if !call.may_wait {
                return Err(LinkError::Empty);
            }
            call.sleep(&link.readable, &mut staging)?;
        }
    }

    /// Looks to the BP for a message where no interrupt would bring one, or not as fast.
    fn fetch(&self, call: &Call) {
        let link = &*self.link;
        match self.role {
            Role::Receiver if call.may_wait => link.spin(),
            Role::Receiver | Role::Sender => {}
            Role::Visitor => {
                let mut staging = link.staging.lock();
                staging.paused |= staging.receivers == 0;
            }
        }
    }

    /// Waits until no other receiver has a message in its hands. That takes no longer than a copy
    /// to a program, so even a call that may not wait for a message does.
    fn take_turn(&self, call: &Call) -> LinkResult<SpinLockGuard<'_, Staging>> {
        self.link.refill(self.role);
        let mut staging = self.link.staging.lock();
        while staging.lent {
            call.sleep(&self.link.settled, &mut staging)?;
        }
        Ok(staging)
    }

    /// Fails if something other than the next message, which is of epoch `next`, is due to it.
    pub(super) fn check_turn(&self, call: &Call, claimed: bool, next: Option<u32>) -> LinkResult {
        if self.is_locked_out(claimed) {
            self.link.present()?;
            return Err(LinkError::Claimed);
        }
        // A reset takes its place among the messages, at the point where some may be missing.
        let is_due = |known| next.is_none_or(|next| is_after(next, known));
        if self.stale_epoch().is_some_and(is_due) {
            if next.is_none() {
                self.link.present()?;
            }
            self.report_reset(call)?;
        }
        Ok(())
    }

    pub(super) fn is_locked_out(&self, claimed: bool) -> bool {
        claimed && !self.has_claim.load(Relaxed)
    }

    /// The length of the next message that is not empty, or 0.
    pub(crate) fn next_len(&self) -> LinkResult<u32> {
        if self.role == Role::Sender {
            return Err(LinkError::WrongMode);
        }
        if let Some(extended) = self.link.extended() {
            return extended.next_len(self);
        }
        let staging = self.take_turn(&Call::IMMEDIATE)?;
        let next = staging.backlog.first(|message| message.header.len > 0);
        self.tell_len(staging.claimed, next.map(|next| next.header.len.into()))
    }

    pub(super) fn tell_len(&self, claimed: bool, next: Option<u32>) -> LinkResult<u32> {
        match next {
            _ if self.is_locked_out(claimed) => self.link.present().and(Err(LinkError::Claimed)),
            Some(len) => Ok(len),
            None => self.link.present().map(|()| 0),
        }
    }

    /// Tells whether a message is there for it, and registers `table` for the change.
    pub(crate) fn poll_receive(&self, file: &File, table: &PollTable<'_>) -> bool {
        if self.role != Role::Receiver {
            return false;
        }
        table.register_wait(file, &self.link.readable);
        if let Some(extended) = self.link.extended() {
            return extended.can_receive(self);
        }
        self.link.refill(self.role);
        let staging = self.link.staging.lock();
        !staging.backlog.is_empty() && !self.is_locked_out(staging.claimed)
    }

    /// Makes it its channel's only receiver, or ends that.
    pub(crate) fn set_claim(&self, claim: bool) -> LinkResult {
        if self.role != Role::Receiver {
            return Err(LinkError::WrongMode);
        }
        let link = &*self.link;
        if let Some(extended) = link.extended() {
            return extended.set_claim(self, claim);
        }
        let mut staging = link.staging.lock();
        if self.change_claim(&mut staging.claimed, claim)? {
            // Those who were turned away have to hear of the messages anew.
            staging.announced &= claim;
            drop(staging);
            link.readable.notify_all();
            link.announce();
        }
        Ok(())
    }

    /// Takes or gives up a queue's claim, and tells whether that was a change.
    pub(super) fn change_claim(&self, claimed: &mut bool, claim: bool) -> LinkResult<bool> {
        if self.has_claim.load(Relaxed) == claim {
            return Ok(false);
        }
        if self.is_locked_out(*claimed) {
            return Err(LinkError::Claimed);
        }
        *claimed = claim;
        self.has_claim.store(claim, Relaxed);
        Ok(true)
    }
}

impl Link {
    /// Counts an empty message that a call has dropped, and fails if the call should end.
    pub(super) fn skip_empty(&self, call: &Call, skipped: &mut u32) -> LinkResult {
        self.count(Counter::EmptySkipped);
        // A BP can keep this up for ever.
        *skipped = skipped.saturating_add(1);
        if !call.may_wait && *skipped > self.config().rx_limit {
            self.readable.notify_all();
            return Err(LinkError::Empty);
        }
        glue::i2o_cond_resched();
        call.check_signal()
    }

    /// Takes back a message that a receiver has had in its hands.
    fn settle(&self, message: Staged, fate: Fate) {
        let mut staging = self.staging.lock();
        staging.lent = false;
        let missed = match fate {
            Fate::Consumed => {
                // Without a spare buffer, nobody could end a pause.
                let was_starved = staging.spare() == 0;
                staging.recycle(message.buffer);
                staging.await_news();
                was_starved && staging.backlog.is_empty()
            }
            Fate::Kept => {
                // Meanwhile `poll` saw an empty queue.
                let was_empty = staging.backlog.is_empty();
                let _ = staging.backlog.put_back(message);
                was_empty
            }
        };
        drop(staging);
        self.settled.notify_all();
        if missed {
            self.readable.notify_all();
        }
    }

    pub(super) fn attach_receiver(&self) {
        if let Some(extended) = self.extended() {
            return extended.attach_receiver();
        }
        self.staging.lock().receivers += 1;
        self.refill(Role::Receiver);
    }

    pub(super) fn detach(&self, endpoint: &Endpoint) {
        let is_receiver = endpoint.role == Role::Receiver;
        match self.extended() {
            Some(extended) => extended.detach(endpoint),
            None if is_receiver => self.staging.lock().receivers -= 1,
            None => {}
        }
        if is_receiver && self.present().is_err() {
            self.discard_unread();
        }
    }

    /// Drops the queued messages of a device that is gone, unless a receiver is left to read them.
    pub(super) fn discard_unread(&self) -> u32 {
        let unread = match self.extended() {
            Some(extended) => extended.discard_unread(),
            None => self.staging.lock().discard_unread(),
        };
        if unread > 0 {
            self.counters.add(&[(Counter::RxLost, unread)]);
            let id = self.id;
            dev_warn!(
                self.device,
                "i2o{}: lost {} received messages that nobody read\n",
                id,
                unread
            );
        }
        unread
    }
}
