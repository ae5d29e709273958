// SPDX-License-Identifier: GPL-2.0

//! Chooses the framing. With `extended=0` that is always the classic one.

use super::{
    context::Context,
    log::Topic,
    message::Framing,
    parts::Parts, //
};
use crate::{
    hw::Lost,
    proto::{
        abi::{
            Counter,
            Reason, //
        },
        extended::{
            handshake,
            Flush,
            Phase, //
        },
        millis,
        progress::Losses,
        throttle::Throttle,
        Nanos, //
    },
    sys::glue, //
};
use core::mem;
use kernel::{
    prelude::*,
    sync::Arc,
    time::Msecs, //
};

/// How long the BP has for its part of the handshake.
const PATIENCE: Msecs = 2000;

/// After so many failed handshakes the link stays classic until the BP restarts.
const MAX_FAILURES: u32 = 3;

/// How long a session may be silent before a probe, while we wait for the BP and while we do not.
const SILENCE_WAITING: Msecs = 1000;
const SILENCE_IDLE: Msecs = 10_000;

/// A BP that ends more sessions than this gets a rest before each new one.
const ENDINGS: Throttle = Throttle::new(16, millis(1000));
const REST: Msecs = 1000;

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Stage {
    /// Nothing is sent, and there is no challenge before this time.
    Idle {
        until: Nanos,
    },
    Challenged {
        challenge: u32,
        deadline: Nanos,
    },
    Classic,
    Open {
        challenge: u32,
        silent_since: Nanos,
    },
}

/// What the supervisor is to make of a link whose unit is on.
pub(super) enum Standing {
    Up,
    Down(Reason),
    /// It needs a reset, and then another look.
    Ended(Reason),
    /// The BP has taken back its answer, as it also does when it restarts.
    Left,
}

/// What is known of this life of the BP.
struct History {
    /// The BP may be waiting in a session of ours.
    owes_goodbye: bool,
    /// Of handshakes, since the BP's start or the last session.
    failures: u32,
    /// The BP has had a session, whatever it has written to its register since.
    is_proven: bool,
    endings: Throttle,
}

const NEW_LIFE: History = History {
    owes_goodbye: false,
    failures: 0,
    is_proven: false,
    endings: ENDINGS,
};

pub(super) struct Handshake {
    parts: Arc<Parts>,
    pub(super) stage: Stage,
    history: History,
    /// One of the receive side's counts of frames, as it was at the last look.
    frames_seen: u32,
    /// The BP has had no challenge since the one that we followed up.
    may_be_pushing: bool,
}

impl Handshake {
    pub(super) fn new(parts: Arc<Parts>) -> Self {
        Self {
            parts,
            stage: Stage::Idle { until: 0 },
            history: NEW_LIFE,
            frames_seen: 0,
            may_be_pushing: false,
        }
    }

    /// Takes the handshake a step on, or checks that its result holds. A BP that `has_backlog`
    /// has to take that before it says hello.
    pub(super) fn advance(&mut self, has_backlog: bool) -> Result<Standing, Lost> {
        let now = self.parts.context.now();
        let has_called = self.parts.gate.take_announcement();
        let is_broken = self.parts.rx.state.lock().is_broken;
        match self.stage {
            Stage::Idle { until } if now < until => {
                self.stop_push()?;
                Ok(Standing::Down(Reason::Protocol))
            }
            Stage::Idle { .. } => self.challenge(),
            // A BP that was too slow for its challenge gets another.
            Stage::Classic if has_called && (1..MAX_FAILURES).contains(&self.history.failures) => {
                self.parts.rx.set_framing(Framing::None);
                Ok(Standing::Ended(Reason::Negotiating))
            }
            Stage::Classic => Ok(Standing::Up),
            _ if is_broken && self.has_session() => Ok(Standing::Ended(Reason::Protocol)),
            _ if is_broken => {
                self.history.failures += 1;
                self.challenge()
            }
            Stage::Challenged { challenge, .. } if self.has_session() => {
                (self.history.failures, self.history.is_proven) = (0, true);
                self.stage = Stage::Open {
                    challenge,
                    silent_since: now,
                };
                self.parts.tx.lock().set_framing(Framing::Session);
                Ok(Standing::Up)
            }
            Stage::Challenged {
                challenge,
                deadline,
            } => self.await_hello(challenge, deadline, has_backlog),
            Stage::Open {
                challenge,
                silent_since,
            } => {
                let silent_since = self.break_silence(silent_since, has_backlog);
                self.stage = Stage::Open {
                    challenge,
                    silent_since,
                };
                let register = self.parts.context.unit.message1()?;
                let has_left = handshake::is_announcement(register)
                    && register != handshake::announcement(challenge);
                Ok(if has_left {
                    Standing::Left
                } else {
                    Standing::Up
                })
            }
        }
    }

    fn has_session(&self) -> bool {
        self.parts.tx.lock().framer.encoder.phase() == Phase::Open
    }

    /// Tells whether messages may be under way.
    pub(super) fn is_in_use(&self) -> bool {
        self.stage == Stage::Classic || self.has_session()
    }

    /// Stops the frames of a session or of a handshake. Tells how many messages had partly come.
    pub(super) fn stop(&mut self) -> u32 {
        self.stage = Stage::Idle { until: 0 };
        self.parts.rx.set_framing(Framing::None);
        self.parts.tx.lock().stop();
        self.parts
            .channels
            .end_session(self.parts.context.channels())
    }

    fn challenge(&mut self) -> Result<Standing, Lost> {
        let context = self.parts.context.clone();
        let unit = &context.unit;
        if !unit.config().extended {
            return self.fall_back();
        }
        let register = unit.message1()?;
        let offers = handshake::is_announcement(register) && unit.listens_to_message1()?;
        if !(offers || self.history.is_proven) || self.history.failures >= MAX_FAILURES {
            return self.fall_back();
        }
        self.stop();
        let challenge = handshake::challenge(glue::random(), register);
        self.parts.rx.state.lock().port.set_notice(challenge);
        unit.confirm()?;
        unit.write_message1(challenge)?;
        unit.forbid_push(false);
        self.history.owes_goodbye = true;
        self.parts
            .tx
            .lock()
            .set_framing(Framing::Handshake(challenge));
        self.parts.rx.set_framing(Framing::Handshake(challenge));
        (self.frames_seen, self.may_be_pushing) = (0, true);
        Ok(self.wait_anew(challenge))
    }

    fn wait_anew(&mut self, challenge: u32) -> Standing {
        // A polled link sees each step of the handshake one period late.
        let deadline =
            self.parts.context.now() + millis(PATIENCE + 4 * self.parts.context.config().poll_ms);
        self.stage = Stage::Challenged {
            challenge,
            deadline,
        };
        Standing::Down(Reason::Negotiating)
    }

    fn fall_back(&mut self) -> Result<Standing, Lost> {
        if matches!(self.stage, Stage::Challenged { .. }) {
            self.stop();
        }
        // Until then, a late answer is welcome.
        if self.history.failures >= MAX_FAILURES {
            self.say_goodbye()?;
        }
        self.parts
            .rx
            .state
            .lock()
            .port
            .set_notice(handshake::CLASSIC_NOTICE);
        self.parts.context.unit.confirm()?;
        self.parts.context.unit.forbid_push(false);
        self.stage = Stage::Classic;
        self.parts.rx.set_framing(Framing::Classic);
        self.parts.tx.lock().set_framing(Framing::Classic);
        Ok(Standing::Up)
    }

    /// Stops the writes of a session that has ended, when no handshake is to follow soon. A goodbye
    /// would make the BP classic, so it gets a challenge that we do not follow up.
    pub(super) fn stop_push(&mut self) -> Result<(), Lost> {
        let unit = &self.parts.context.unit;
        if mem::take(&mut self.may_be_pushing) && unit.may_push() {
            let challenge = handshake::challenge(glue::random(), unit.message1()?);
            unit.confirm()?;
            unit.write_message1(challenge)?;
            unit.forbid_push(false);
        }
        Ok(())
    }

    pub(super) fn say_goodbye(&mut self) -> Result<(), Lost> {
        if mem::take(&mut self.history.owes_goodbye) {
            self.parts.context.unit.confirm()?;
            self.parts.context.unit.write_message1(handshake::GOODBYE)?;
        }
        Ok(())
    }

    fn await_hello(
        &mut self,
        challenge: u32,
        deadline: Nanos,
        has_backlog: bool,
    ) -> Result<Standing, Lost> {
        let context = self.parts.context.clone();
        let (frames, is_held_up, has_stray) = {
            let rx = self.parts.rx.state.lock();
            (
                rx.frames.min(context.config().layout.max_frames()),
                rx.held.is_some(),
                rx.has_stray(),
            )
        };
        // A BP that has given up sends classic messages again, which must not be dropped.
        if has_stray && context.unit.message1()? != handshake::announcement(challenge) {
            self.history.failures += 1;
            let what = fmt!("the BP did not finish the handshake");
            context.complain(Counter::ProtocolErrors, what);
            return self.challenge();
        }
        // The BP may have as many frames ahead of its hello as it has frames.
        if mem::replace(&mut self.frames_seen, frames) != frames {
            return Ok(self.wait_anew(challenge));
        }
        if context.now() < deadline {
            return Ok(Standing::Down(Reason::Negotiating));
        }
        let has_answered = context.unit.message1()? == handshake::announcement(challenge);
        if has_answered && (has_backlog || is_held_up) {
            if is_held_up {
                let what = fmt!("the handshake waits until channel 0 is read");
                context.log.line(Topic::Fault, what);
            }
            return Ok(self.wait_anew(challenge));
        }

        self.history.failures += 1;
        // A BP that has greeted us and then left has taken its answer back.
        if has_answered || self.parts.tx.lock().framer.encoder.phase() > Phase::Greeting {
            let what = fmt!("the BP did not finish the handshake");
            context.complain(Counter::ProtocolErrors, what);
            return self.challenge();
        }
        let what = fmt!("the BP did not answer the challenge; staying classic");
        context.complain(Counter::ProtocolErrors, what);
        self.fall_back()
    }

    /// Probes a BP that has been silent `since` then, as a frame that went missing shows only when
    /// another follows it. Gives the new start of the silence.
    fn break_silence(&mut self, since: Nanos, has_backlog: bool) -> Nanos {
        let now = self.parts.context.now();
        let accepted = self.parts.rx.state.lock().accepted;
        if mem::replace(&mut self.frames_seen, accepted) != accepted || has_backlog {
            return now;
        }
        let mut tx = self.parts.tx.lock();
        let is_waiting = tx.queue.entries.len() > 0 || tx.framer.unconfirmed() > Some(0);
        if now - since
            < millis(if is_waiting {
                SILENCE_WAITING
            } else {
                SILENCE_IDLE
            })
        {
            return since;
        }
        tx.framer.encoder.probe();
        tx.pump(Flush::All);
        now
    }

    /// Stops all sending, and runs `then` in the same step. What a classic BP sends still arrives.
    ///
    /// Gives the number of messages that only the driver had, and a session's exact losses.
    pub(super) fn end(&mut self, then: fn(&Context)) -> (u32, Option<Losses>) {
        let was_classic = self.stage == Stage::Classic;
        if !was_classic {
            self.parts.rx.set_framing(Framing::None);
        }
        let mut tx = self.parts.tx.lock();
        let unconfirmed = tx.framer.unconfirmed();
        let unposted = tx.abandon();
        then(&self.parts.context);
        drop(tx);

        let partial = if was_classic { 0 } else { self.stop() };
        let now = self.parts.context.now();
        let is_hasty = unconfirmed.is_some() && !self.history.endings.admit(now);
        let until = if is_hasty { now + millis(REST) } else { 0 };
        self.stage = Stage::Idle { until };
        (unposted, unconfirmed.map(|tx| Losses { tx, rx: partial }))
    }

    /// Forgets all about a BP that has restarted.
    pub(super) fn start_over(&mut self) {
        self.stop();
        self.history = NEW_LIFE;
    }
}
