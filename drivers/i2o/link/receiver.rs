// SPDX-License-Identifier: GPL-2.0

//! Receiving: gives a channel's messages to those who ask.

use super::{
    endpoint::Endpoint,
    error::{
        LinkError,
        LinkResult, //
    },
    inbox::{
        Inbox,
        Next,
        Pause,
        Role, //
    },
    message::Message,
    terms::Terms,
    tx::Tx, //
};
use crate::{
    proto::{
        abi::{
            Counter,
            Setting, //
        },
        is_after, //
    },
    sys::task, //
};
use kernel::prelude::*;

/// Which messages a receiver can be given.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Filter {
    All,
    /// Empty ones are dropped and counted.
    NonEmpty,
    /// All but requests are dropped and counted.
    Requests,
}

impl Filter {
    /// The counter for a message that is to be dropped.
    fn objection(self, message: &Message<'_>, epoch: u32) -> Option<Counter> {
        let is_request = message.label.request().is_some();
        match self {
            // The reset has ended its call.
            _ if is_request && message.epoch != epoch => Some(Counter::LateReplies),
            Self::Requests if !is_request => Some(Counter::LateReplies),
            Self::NonEmpty if message.data.is_empty() => Some(Counter::EmptySkipped),
            _ => None,
        }
    }
}

/// What becomes of a message that was delivered.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Fate {
    Consumed,
    Kept,
}

/// The receiving calls of an endpoint.
#[derive(Clone, Copy)]
pub(crate) struct Receiver<'a>(pub(crate) &'a Endpoint);

impl Receiver<'_> {
    /// Shows `deliver` the next message, which keeps its place unless it is [`Fate::Consumed`].
    ///
    /// The channel's other receivers wait for `deliver`, so it must not wait for a page.
    ///
    /// # Errors
    ///
    /// [`LinkError::Empty`], `Claimed`, `Reset`, `Gone` or `WrongMode`; those of a sleep; and those
    /// of `deliver`.
    pub(crate) fn receive(
        self,
        terms: &Terms,
        filter: Filter,
        mut deliver: impl FnMut(&Message<'_>) -> LinkResult<Fate>,
    ) -> LinkResult {
        if !self.0.role.receives() {
            return Err(LinkError::WrongMode);
        }
        self.fetch(terms);
        let context = self.0.context();
        let mut skipped = 0u32;
        loop {
            let mut objection = None;
            let is_delivered = self.take(terms, |message| {
                objection = filter.objection(message, context.epoch());
                if objection.is_some() {
                    Ok(Fate::Consumed)
                } else {
                    deliver(message)
                }
            })?;
            if !is_delivered {
                self.wait(terms)?;
            } else if let Some(counter) = objection {
                context.counters.count(counter);
                // A BP can keep this up for ever.
                skipped = skipped.saturating_add(1);
                if !terms.may_wait && skipped > context.config().rx_limit {
                    self.0.ring();
                    return Err(LinkError::Empty);
                }
                task::relax();
                terms.check_signal()?;
            } else {
                return Ok(());
            }
        }
    }

    /// Looks to the BP for a message where no interrupt would bring one, or not as fast.
    fn fetch(self, terms: &Terms) {
        let parts = self.0.parts();
        if self.0.role == Role::Visitor {
            if let Some(mut inbox) = self
                .0
                .inbox()
                .filter(|it| it.is_on_demand && it.receivers.len() == 0)
            {
                inbox.pause = Some(Pause::Held);
            }
        } else if terms.may_wait && parts.context.setting(Setting::BusyPollUs) > 0 {
            let has_message = || self.0.inbox().is_some_and(|it| it.queued() > 0);
            if !has_message() {
                self.0.end_burst();
                parts.rx.spin(has_message);
            }
        }
    }

    /// Fails if something other than `next` is due to it.
    fn check(self, terms: &Terms, inbox: Option<&mut Inbox>, next: Option<&Next>) -> LinkResult {
        let endpoint = self.0;
        endpoint.check_access()?;
        if let Some(inbox) = inbox.filter(|it| it.locks_out(endpoint.receiver())) {
            endpoint.receiver().inspect(|key| inbox.listen(*key));
            return endpoint.context().present().and(Err(LinkError::Claimed));
        }
        if next.is_none() {
            endpoint.context().present()?;
        }
        // A reset takes its place among the messages, at the point where some may be missing.
        let is_due = |known| next.is_none_or(|next| is_after(next.message.stamp, known));
        if endpoint.stale_epoch().is_some_and(is_due) {
            endpoint.report_reset(terms)?;
        }
        Ok(())
    }

    /// Delivers the next message, and tells whether there was one.
    fn take(
        self,
        terms: &Terms,
        deliver: impl FnOnce(&Message<'_>) -> LinkResult<Fate>,
    ) -> LinkResult<bool> {
        let (parts, number) = (self.0.parts(), self.0.channel());
        let Some(channel) = parts.channels.get(number) else {
            return Ok(false);
        };
        let turn = channel.turn.lock();
        let mut inbox = channel.inbox.lock();
        if self.0.channel() != number {
            return Ok(false);
        }
        if let Some(demand) = inbox.resume(self.0.role) {
            // The other receivers go on meanwhile.
            drop((inbox, turn));
            parts.rx.drain(demand);
            return Ok(false);
        }
        let Some(next) = inbox.first(|_| true) else {
            return Ok(false);
        };
        self.check(terms, Some(&mut inbox), Some(&next))?;
        let (label, epoch) = (next.message.label, next.message.stamp);
        let storage = inbox.storage(&next);
        let loan = storage
            .and_then(|it| it.lend(next.message.range.clone()))
            .ok_or(EIO)?;
        drop(inbox);

        let data = loan.bytes();
        let fate = deliver(&Message { label, epoch, data });

        let mut inbox = channel.inbox.lock();
        if let Some(storage) = inbox.storage(&next) {
            storage.take_back(loan);
        }
        if fate? == Fate::Consumed {
            let sequel = inbox
                .consume(&next)
                .and(inbox.deliver_replies(&parts.context, label.lane.class));
            if core::mem::take(&mut inbox.is_blocking) {
                parts.rx.alarm.set(0);
            }
            parts
                .channels
                .call_timer
                .attend(&parts.context, &inbox, label.lane.class);
            drop((inbox, turn));
            Tx::tell(
                &parts.tx,
                label.lane,
                parts.channels.follow(label.lane, sequel),
            );
        }
        Ok(true)
    }

    /// Returns once a message may be there, after a sleep if the call allows one.
    fn wait(self, terms: &Terms) -> LinkResult {
        self.0.end_burst();
        let Some(mut inbox) = self.0.refilled_inbox() else {
            return self.check(terms, None, None).and(Err(LinkError::Empty));
        };
        if inbox.has_message() {
            return Ok(());
        }
        self.check(terms, Some(&mut inbox), None)?;
        inbox.await_news();
        self.0.receiver().inspect(|key| inbox.listen(*key));
        let bell = self.0.bell.as_ref().filter(|_| terms.may_wait);
        bell.ok_or(LinkError::Empty)?
            .queue
            .wait(inbox, terms.time_left()?);
        Ok(())
    }

    /// The length of the next message that is not empty, or 0.
    pub(crate) fn next_len(self) -> LinkResult<u32> {
        let inbox = self.0.role.receives().then(|| self.0.refilled_inbox());
        let inbox = inbox.flatten().ok_or(LinkError::WrongMode)?;
        self.0.check_access()?;
        let present = self.0.context().present();
        if inbox.locks_out(self.0.receiver()) {
            return present.and(Err(LinkError::Claimed));
        }
        let next = inbox.first(|it| it.label.len > 0);
        next.map_or(present.map(|()| 0), |next| Ok(next.message.label.len))
    }

    /// Tells whether a message is there for it. Its bell rings for each change to that.
    pub(crate) fn poll(self) -> bool {
        if self.0.role != Role::Receiver || self.0.check_access().is_err() {
            return false;
        }
        self.0.end_burst();
        let (Some(mut inbox), key) = (self.0.refilled_inbox(), self.0.receiver()) else {
            return false;
        };
        key.inspect(|key| inbox.listen(*key));
        inbox.has_message() && !inbox.locks_out(key)
    }
}
