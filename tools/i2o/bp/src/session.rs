// SPDX-License-Identifier: GPL-2.0 OR MIT

//! How sessions begin and end.

use i2o_proto::extended::handshake::{announcement, is_challenge, GOODBYE};
use i2o_proto::extended::push::Window;
use i2o_proto::extended::Phase;

use crate::hardware::{Hardware, Register};
use crate::queues::Queue;
use crate::{Bp, Buffer, Event, LaneId, Lanes, Tables};

/// Which protocol the link speaks.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Session {
    /// There is no session.
    Classic,
    /// One is beginning, with this challenge.
    Greeting(u32),
    /// One is open, with this challenge.
    Open(u32),
}

/// A challenge or a goodbye that has been answered, but not yet followed.
#[derive(Clone, Copy)]
pub(crate) struct Summons {
    challenge: u32,
    /// How many frames have to be taken first.
    pub frames_ahead: u32,
}

impl<B: Buffer, L: Lanes<B>, T: Tables> Bp<B, L, T> {
    /// Which protocol the link speaks.
    pub fn session(&self) -> Session {
        match self.engine.epoch() {
            None => Session::Classic,
            Some(epoch) if self.engine.phase() == Phase::Open => Session::Open(epoch),
            Some(epoch) => Session::Greeting(epoch),
        }
    }

    /// Tells whether this session's frames are pushed into the agent's memory.
    pub fn is_pushing(&self) -> bool {
        self.push_ring.is_some()
    }

    /// Tells whether there is no session, and no challenge that waits to begin one.
    pub(crate) fn has_classic_agent(&self) -> bool {
        self.session() == Session::Classic && self.summons.is_none_or(|it| it.challenge == GOODBYE)
    }

    /// Ends the session, if there is one. The agent will begin another.
    pub fn leave(&mut self, hardware: &mut impl Hardware, mut notify: impl FnMut(Event)) {
        // The answer to a challenge must stay in the register, and ends the session anyway.
        if self.end_session(&mut notify) && self.summons.is_none() {
            self.invite(hardware);
        }
    }

    /// Asks the agent for a frame, which shows whether an earlier one was lost.
    pub fn probe(&mut self) {
        self.engine.probe();
    }

    /// Writes the announcement, to which an extended agent answers with a challenge.
    pub(crate) fn invite(&self, hardware: &mut impl Hardware) {
        if self.config.extended {
            hardware.write(Register::OutboundMessage1, announcement(GOODBYE));
        }
    }

    /// Leaves a session whose agent has been replaced. Should that be an error, say of one bit in
    /// a header, the announcement brings the agent back.
    pub(crate) fn fall_back(
        &mut self,
        hardware: &mut impl Hardware,
        notify: &mut impl FnMut(Event),
    ) {
        if self.session() != Session::Classic && self.summons.is_none() {
            self.counters.fallbacks += 1;
        }
        self.leave(hardware, notify);
    }

    /// Tells whether there was one.
    fn end_session(&mut self, notify: &mut impl FnMut(Event)) -> bool {
        if self.session() == Session::Classic {
            return false;
        }
        for lane in LaneId::all(self.engine.channels()) {
            let count = self.unconfirmed(lane);
            if count > 0 {
                self.counters.unconfirmed += u64::from(count);
                notify(Event::Unconfirmed(lane, count));
            }
        }
        self.counters.incomplete += u64::from(self.engine.end());
        self.push_ring = None;
        self.directory.end_session();
        self.pending.end_session();
        LaneId::all(self.engine.channels()).for_each(|lane| self.sweep(lane));
        notify(Event::Ended);
        true
    }

    /// Answers a new challenge or goodbye, and tells whether there was one.
    pub(crate) fn answer(&mut self, hardware: &mut impl Hardware) -> bool {
        let challenge = hardware.read(Register::InboundMessage1);
        let is_new = core::mem::replace(&mut self.message1, challenge) != challenge;
        if !is_new || !self.config.extended || !(challenge == GOODBYE || is_challenge(challenge)) {
            return false;
        }
        hardware.write(Register::OutboundMessage1, announcement(challenge));
        if hardware.bus_master().is_some() {
            self.engine.offer_push(Window::default());
        }
        self.summons = Some(Summons {
            challenge,
            frames_ahead: self.queues(hardware).len(Queue::InboundPost),
        });
        true
    }

    /// Follows the summons if no frame is ahead of it.
    pub(crate) fn obey(&mut self, notify: &mut impl FnMut(Event)) {
        if let Some(summons) = self.summons.take_if(|it| it.frames_ahead == 0) {
            self.end_session(notify);
            if summons.challenge != GOODBYE {
                // A challenge is random, so the firmware needs no entropy of its own.
                let boot_id = *self.boot_id.get_or_insert(summons.challenge);
                if self.offers_services {
                    self.engine.offer_services(boot_id);
                }
                self.stamp = self.stamp.wrapping_add(1);
                self.first_stamp = self.stamp;
                self.engine.begin(summons.challenge);
            }
        }
    }
}
