// SPDX-License-Identifier: GPL-2.0

//! Sending: whose message goes next.

use super::{
    drain::BATCH,
    extended::Bookkeeping,
    parcel::{
        Outcome,
        Parcel,
        WaitQueue, //
    },
    supply::{
        Shortage,
        Supply, //
    },
    Call,
    Endpoint,
    Envelope,
    Link,
    LinkError,
    LinkResult, //
};
use crate::{
    proto::{
        abi::Class,
        config::Config,
        header::Header, //
    },
    sys::glue,
    unit::Inbound, //
};
use core::mem;
use kernel::{
    fs::File,
    prelude::*,
    sync::{
        poll::PollTable,
        SpinLockGuard, //
    }, //
};

/// The send path.
pub(super) struct Sender {
    pub(super) port: Inbound,
    pub(super) supply: Supply,
    pub(super) waiting: WaitQueue,
    /// The link is up or stalled.
    pub(super) accepting: bool,
    /// The port is the extension's, and takes no classic message.
    pub(super) diverted: bool,
}

impl Sender {
    pub(super) fn new(config: &Config<'_>) -> Result<Self> {
        Ok(Self {
            port: Inbound::new()?,
            supply: Supply::default(),
            waiting: WaitQueue::new(),
            accepting: false,
            diverted: config.extended,
        })
    }
}

/// How far a send got without sleeping.
enum Attempt<'a> {
    Posted,
    /// It must join the queue before it lets go of the send path.
    MustWait(SpinLockGuard<'a, Sender>),
}

impl Endpoint {
    /// Sends a message that is in kernel memory, without waiting, and keeps no record of it.
    pub(crate) fn send_now(&self, envelope: Envelope, data: &[u8]) -> LinkResult {
        if let Some(extended) = self.link.extended() {
            let (call, fill) = (&Call::IMMEDIATE, copy_of(data));
            return extended.send(self, call, envelope, Bookkeeping::None, data.len(), fill);
        }
        let (class, header) = envelope.seal(&self.link.config().format, data.len())?;
        match self.attempt(&Call::IMMEDIATE, class, header, data)? {
            Attempt::Posted => Ok(()),
            Attempt::MustWait(_) => Err(LinkError::Full),
        }
    }

    /// Sends the `len` bytes that `fill` provides. It runs before any frame is popped, since it
    /// may fail or sleep, and a frame cannot be put back.
    pub(crate) fn send(
        &self,
        call: &Call,
        envelope: Envelope,
        len: usize,
        fill: impl FnOnce(&mut [u8]) -> Result,
    ) -> LinkResult {
        self.link.present()?;
        match self.link.extended() {
            Some(extended) => extended.send(self, call, envelope, Bookkeeping::Kept, len, fill),
            None => self.send_classic(call, envelope, len, fill),
        }
    }

    /// Sends the first few of `messages`, each given as for [`Self::send`], if an extended link can
    /// pack them at once. Tells how many. Another send or [`Self::end_batch`] must follow.
    pub(crate) fn send_bundle<F: FnOnce(&mut [u8]) -> Result>(
        &self,
        messages: impl Iterator<Item = (Envelope, usize, F)>,
    ) -> usize {
        let extended = self.link.extended();
        extended.map_or(0, |extended| extended.send_bundle(self, messages))
    }

    /// Ends a batch of sends that stopped short of its last message.
    pub(crate) fn end_batch(&self) {
        if let Some(extended) = self.link.extended() {
            extended.flush();
        }
    }

    pub(super) fn send_classic(
        &self,
        call: &Call,
        envelope: Envelope,
        len: usize,
        fill: impl FnOnce(&mut [u8]) -> Result,
    ) -> LinkResult {
        let (class, header) = envelope.seal(&self.link.config().format, len)?;
        let mut parcel = self.link.parcels.take()?;
        let result = (|| {
            fill(parcel.buffer.get_mut(..len).ok_or(LinkError::TooLong)?)?;
            loop {
                let data = parcel.buffer.get(..len).unwrap_or_default();
                let Attempt::MustWait(sender) = self.attempt(call, class, header, data)? else {
                    return Ok(());
                };
                if wait(call, sender, class, header, &mut parcel)? == Outcome::Posted {
                    return Ok(());
                }
            }
        })();
        self.link.parcels.give_back(parcel);
        result
    }

    /// Posts the messages that wait ahead of this one, and then this one.
    fn attempt(
        &self,
        call: &Call,
        class: Class,
        header: Header,
        data: &[u8],
    ) -> LinkResult<Attempt<'_>> {
        let link = &*self.link;
        let waits = call.may_wait && class != Class::Normal;
        loop {
            let mut sender = link.sender.lock();
            self.check_sendable(call)?;
            if sender.diverted {
                return Err(LinkError::Diverted);
            }
            if !sender.accepting {
                return waits
                    .then_some(Attempt::MustWait(sender))
                    .ok_or(LinkError::Down);
            }

            let ahead = sender.waiting.first().filter(|(other, _)| *other <= class);
            let result = match ahead {
                // The bus would only say what those ahead have just found out.
                Some(_) if waits && sender.supply.refuses(class) => Err(Shortage::Full),
                Some(_) => link.post_first_waiter(&mut sender),
                None => match link.post(&mut sender, class, header, data) {
                    Ok(()) => return Ok(Attempt::Posted),
                    shortage => shortage,
                },
            };
            match result {
                Ok(()) => drop(sender),
                Err(Shortage::Full) if waits => return Ok(Attempt::MustWait(sender)),
                Err(Shortage::Full) if call.may_wait => return Err(LinkError::NoFrame),
                Err(Shortage::Full) => return Err(LinkError::Full),
                Err(Shortage::Lost) => {
                    drop(sender);
                    link.check_health();
                }
            }
            glue::i2o_cond_resched();
        }
    }

    /// Tells whether a send in `class` is worth a try, and registers `table` for the change.
    pub(crate) fn poll_send(&self, file: &File, table: &PollTable<'_>, class: Class) -> bool {
        table.register_wait(file, &self.link.writable);
        match self.link.extended() {
            Some(extended) => extended.can_send(self, class),
            None => self.link.can_post(class),
        }
    }
}

/// A `fill` for [`Endpoint::send`], for a message that is in kernel memory.
pub(crate) fn copy_of(data: &[u8]) -> impl FnOnce(&mut [u8]) -> Result + '_ {
    move |buffer| {
        let buffer = buffer.get_mut(..data.len()).ok_or(EMSGSIZE)?;
        buffer.copy_from_slice(data);
        Ok(())
    }
}

/// Sleeps in the queue until someone has posted the message or returned it.
fn wait(
    call: &Call,
    mut sender: SpinLockGuard<'_, Sender>,
    class: Class,
    header: Header,
    Parcel { buffer, waiter }: &mut Parcel,
) -> LinkResult<Outcome> {
    {
        let mut job = waiter.job.lock();
        job.header = header;
        mem::swap(&mut job.buffer, buffer);
    }
    sender.waiting.push(class, waiter);

    let result = loop {
        let outcome = waiter.job.lock().outcome;
        if outcome != Outcome::Queued {
            break Ok(outcome);
        }
        if let Err(error) = call.sleep(&waiter.done, &mut sender) {
            sender.waiting.finish(class, waiter, Outcome::Returned);
            break Err(error);
        }
    };
    mem::swap(&mut waiter.job.lock().buffer, buffer);
    result
}

impl Link {
    pub(super) fn can_post(&self, class: Class) -> bool {
        let sender = self.sender.lock();
        sender.accepting && !sender.supply.refuses(class)
    }

    fn post_first_waiter(&self, sender: &mut Sender) -> Result<(), Shortage> {
        if let Some((class, waiter)) = sender.waiting.first() {
            let job = waiter.job.lock();
            let data = job.buffer.get(..job.header.len.into()).unwrap_or_default();
            self.post(sender, class, job.header, data)?;
            drop(job);
            sender.waiting.finish(class, &waiter, Outcome::Posted);
        }
        Ok(())
    }

    /// Posts waiting messages for as long as there are frames, and tells whether it got anywhere.
    pub(super) fn flush_waiters(&self) -> bool {
        for posted in 0..BATCH {
            let mut sender = self.sender.lock();
            if !sender.accepting || sender.waiting.len() == 0 {
                return true;
            }
            if self.post_first_waiter(&mut sender).is_err() {
                return posted > 0;
            }
            drop(sender);
            glue::i2o_cond_resched();
        }
        // The rest is for a thread that has to share the processor.
        self.refuse(&mut self.sender.lock().supply, Class::Normal, 0);
        true
    }

    /// Makes every sleeping sender and every poller look at the link again.
    pub(super) fn rouse_senders(&self) {
        self.sender.lock().waiting.return_all();
        self.rouse_pollers();
        if let Some(extended) = self.extended() {
            extended.wake_all();
        }
    }

    /// Makes every poller ask again whether it may send.
    pub(crate) fn rouse_pollers(&self) {
        self.writable.notify_all();
    }
}
