// SPDX-License-Identifier: GPL-2.0

//! Receiving: giving the messages in the rings to those who ask.
//!
//! A message stays in its ring while a receiver copies it, and is confirmed only after that.

use super::{
    session::Mode,
    Extended,
    Locked,
    State, //
};
use crate::{
    link::{
        drain::Demand,
        Call,
        Endpoint,
        Fate,
        Filter,
        LinkError,
        LinkResult,
        Message,
        Role, //
    },
    proto::extended::{
        Flush,
        LaneId,
        Stored,
        CHANNELS, //
    },
    sys::lendable::Loan, //
};
use core::mem;
use kernel::prelude::*;

impl State {
    fn next(&self, channel: u16) -> Option<Stored> {
        self.engine.first(channel, |_| true)
    }

    /// Tells whether neither the channel nor, for all that we know, a classic BP has a message.
    fn is_exhausted(&self, channel: u16) -> bool {
        let is_in_bp = channel == 0 && self.session.mode == Mode::Classic && self.intake.is_paused;
        !is_in_bp && self.queued(channel) == 0
    }

    /// Tells whether messages wait that have not been announced, and counts them as announced.
    ///
    /// A pause is no proof of a message, so `is_in_bp` is asked. Its no must end the pause.
    pub(super) fn is_news(&mut self, channel: u16, is_in_bp: impl FnOnce() -> bool) -> bool {
        let is_guess = self.queued(channel) == 0 && self.intake.held.is_none();
        let is_due = !self.is_exhausted(channel) && !self.channels[channel].is_announced;
        if is_due && is_guess && !is_in_bp() {
            self.intake.is_paused = false;
        }
        !self.is_exhausted(channel) && !mem::replace(&mut self.channels[channel].is_announced, true)
    }

    /// Makes the next message news again, if there is none now.
    pub(super) fn await_news(&mut self, channel: u16) {
        if self.channels[channel].is_announced && self.is_exhausted(channel) {
            self.channels[channel].is_announced = false;
        }
    }

    fn release(&mut self, lane: LaneId) {
        self.engine.release(lane);
        self.intake.queued -= 1;
    }
}

/// Only channel 0 has classic messages, so a visitor elsewhere has no pause to end.
fn role_in_pause(endpoint: &Endpoint) -> Role {
    match endpoint.channel() {
        0 => endpoint.role,
        _ => Role::Receiver,
    }
}

impl<'a> Extended<'a> {
    /// See [`Endpoint::receive`].
    pub(crate) fn receive(
        self,
        endpoint: &Endpoint,
        call: &Call,
        filter: Filter,
        deliver: impl FnOnce(&Message<'_>) -> LinkResult<Fate>,
    ) -> LinkResult {
        self.fetch(endpoint, call);
        let mut skipped = 0;
        loop {
            let mut state = self.take_turn(endpoint, call)?;
            let channel = endpoint.channel();
            let next = state.next(channel);
            let next_epoch = next.as_ref().map(|next| next.stamp);
            endpoint.check_turn(call, state.channels[channel].is_claimed, next_epoch)?;

            if let Some(Stored {
                label,
                stamp: epoch,
                range,
            }) = next
            {
                let storage = state.engine.storage_mut(label.lane);
                let loan = storage.and_then(|it| it.lend(range)).ok_or(EIO)?;
                state.channels[channel].is_lent = true;
                drop(state);
                if filter == Filter::All || label.len > 0 {
                    let data = loan.bytes();
                    let fate = deliver(&Message { label, epoch, data });
                    self.settle(label.lane, loan, fate.unwrap_or(Fate::Kept));
                    return fate.map(drop);
                }
                self.settle(label.lane, loan, Fate::Consumed);
                self.link.skip_empty(call, &mut skipped)?;
                continue;
            }

            self.link.present()?;
            if self.demand(&state, role_in_pause(endpoint)).is_none() {
                state.await_news(channel);
                self.end_burst(&mut state);
                if !call.may_wait {
                    return Err(LinkError::Empty);
                }
                call.sleep(self.queue(channel), &mut state)?;
            }
        }
    }

    /// Looks to the BP for a message where no interrupt would bring one, or not as fast.
    fn fetch(self, endpoint: &Endpoint, call: &Call) {
        let channel = endpoint.channel();
        if endpoint.role == Role::Visitor && channel == 0 {
            let mut state = self.lock();
            let is_alone = state.session.mode == Mode::Classic && state.channels[0].receivers == 0;
            state.intake.is_paused |= is_alone;
        }
        let is_empty = || self.lock().queued(channel) == 0;
        if call.may_wait && self.link.busy_polls() && is_empty() {
            self.flush();
            self.link.poll_bus(|| {
                self.drain(Demand::Spin);
                !is_empty()
            });
            // That arms the interrupt again.
            self.drain(Demand::Ahead);
            self.announce();
        }
    }

    /// Waits until no other receiver has the channel's first message in its hands.
    fn take_turn(self, endpoint: &Endpoint, call: &Call) -> LinkResult<Locked<'a>> {
        let role = role_in_pause(endpoint);
        let mut state = self.lock();
        if self.demand(&state, role).is_some() {
            drop(state);
            self.refill(role);
            state = self.lock();
        }
        while state.channels[endpoint.channel()].is_lent {
            state.channels[endpoint.channel()].is_contended = true;
            call.sleep(&self.link.settled, &mut state)?;
        }
        Ok(state)
    }

    /// Takes back a message that a receiver has had in its hands.
    fn settle(self, lane: LaneId, loan: Loan, fate: Fate) {
        let state = &mut *self.lock();
        if let Some(storage) = state.engine.storage_mut(lane) {
            storage.take_back(loan);
        }
        let channel = &mut state.channels[lane.channel];
        channel.is_lent = false;
        if mem::take(&mut channel.is_contended) {
            self.link.settled.notify_all();
        }
        if fate == Fate::Consumed {
            state.release(lane);
            state.await_news(lane.channel);
            self.tend(state, lane);
            self.pump(state, Flush::Full);
        }
    }

    /// See [`Endpoint::next_len`].
    pub(crate) fn next_len(self, endpoint: &Endpoint) -> LinkResult<u32> {
        let state = self.take_turn(endpoint, &Call::IMMEDIATE)?;
        let channel = endpoint.channel();
        let next = state.engine.first(channel, |it| it.label.len > 0);
        let next = next.map(|next| next.label.len);
        endpoint.tell_len(state.channels[channel].is_claimed, next)
    }

    /// Tells whether a message is there for a receiver.
    pub(crate) fn can_receive(self, endpoint: &Endpoint) -> bool {
        self.refill(endpoint.role);
        let (state, channel) = (self.lock(), endpoint.channel());
        state.queued(channel) > 0 && !endpoint.is_locked_out(state.channels[channel].is_claimed)
    }

    /// See [`Endpoint::set_claim`].
    pub(crate) fn set_claim(self, endpoint: &Endpoint, claim: bool) -> LinkResult {
        let mut state = self.lock();
        let number = endpoint.channel();
        let channel = &mut state.channels[number];
        if endpoint.change_claim(&mut channel.is_claimed, claim)? {
            // Those who were turned away have to hear of the messages anew.
            channel.is_announced &= claim;
            state.intake.news.insert(number);
            drop(state);
            self.queue(number).notify_all();
            self.link.readable.notify_all();
            self.announce();
        }
        Ok(())
    }

    /// Drops the messages of each channel that has no receiver, and counts them.
    pub(crate) fn discard_unread(self) -> u32 {
        let state = &mut *self.lock();
        let mut unread = u32::from(state.intake.held.take().is_some());
        for channel in 0..CHANNELS {
            if state.channels[channel].receivers == 0 && !state.channels[channel].is_lent {
                while let Some(message) = state.next(channel) {
                    state.release(message.label.lane);
                    unread += 1;
                }
            }
        }
        unread
    }
}
