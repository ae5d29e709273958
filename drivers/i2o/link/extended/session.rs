// SPDX-License-Identifier: GPL-2.0

//! The handshake, and the end of a session. The watchdog drives both, with `health` held.

use super::{
    Extended,
    Pump,
    State, //
};
use crate::{
    link::Call,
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
    sys::glue,
    unit::{
        Causes,
        Lost, //
    }, //
};
use core::mem;
use kernel::{
    prelude::*,
    sync::atomic::Relaxed,
    time::Msecs, //
};

/// How long the BP has for its part of the handshake.
const PATIENCE: Msecs = 2000;

/// How long probing waits for the first handshake.
const FIRST_WAIT: Msecs = 3000;

/// After so many failed handshakes the link stays classic until the BP restarts.
const MAX_FAILURES: u32 = 3;

/// How long a session may be silent before a probe, while we wait for the BP and while we do not.
const SILENCE_WAITING: Msecs = 1000;
const SILENCE_IDLE: Msecs = 10_000;

/// A BP that ends more sessions than this gets a rest before each new one.
const ENDINGS: Throttle = Throttle::new(16, millis(1000));
const REST: Msecs = 1000;

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Mode {
    /// Nothing is popped or posted, and there is no challenge before this time.
    Down {
        until: Nanos,
    },
    Challenged,
    Classic,
    Open,
    /// The BP has broken the rules, and the watchdog has yet to end the session.
    Broken,
}

/// What the watchdog is to make of a link whose unit is on.
pub(crate) enum Standing {
    Up,
    Down(Reason),
    /// It needs a reset, and then another look.
    Ended(Reason),
}

pub(super) struct Session {
    pub(super) mode: Mode,
    /// The BP is classic, and the link has been reset. What it sends is still received.
    pub(super) is_hung: bool,
    /// The BP may be waiting in a session of ours.
    owes_goodbye: bool,
    deadline: Nanos,
    /// So many more frames may be ahead of the BP's hello, and each puts off the deadline.
    leeway: u32,
    /// Of handshakes, since the BP's start or the last session.
    failures: u32,
    /// The BP has had a session in this life, whatever it has written to its register since.
    is_proven: bool,
    /// It has announced itself since the link became classic.
    has_called: bool,
    /// A frame has come since the last check.
    pub(super) has_heard: bool,
    silent_since: Nanos,
    endings: Throttle,
}

impl Session {
    pub(super) fn new() -> Self {
        Self {
            mode: Mode::Down { until: 0 },
            is_hung: false,
            owes_goodbye: false,
            deadline: 0,
            leeway: 0,
            failures: 0,
            is_proven: false,
            has_called: false,
            has_heard: false,
            silent_since: 0,
            endings: ENDINGS,
        }
    }
}

impl Extended<'_> {
    pub(super) fn enter(self, state: &mut State, mode: Mode) {
        state.session.mode = mode;
        state.session.is_hung &= mode == Mode::Classic;
        let mut sender = self.link.sender.lock();
        sender.diverted = mode != Mode::Classic || state.session.is_hung;
        sender.waiting.return_all();
        drop(sender);
        self.wake(state);
    }

    /// Takes the handshake a step on, or checks that its result holds. A BP that `has_backlog`
    /// has to take that before it says hello.
    pub(crate) fn negotiate(self, has_backlog: bool) -> Result<Standing, Lost> {
        let state = &mut *self.lock();
        match state.session.mode {
            Mode::Down { until } if self.link.now() < until => Ok(Standing::Down(Reason::Protocol)),
            Mode::Down { .. } => self.challenge(state),
            Mode::Challenged if state.engine.phase() == Phase::Open => {
                state.session.failures = 0;
                state.session.is_proven = true;
                self.enter(state, Mode::Open);
                Ok(Standing::Up)
            }
            Mode::Challenged => self.await_hello(state, has_backlog),
            Mode::Open => {
                self.break_silence(state, has_backlog);
                self.check_answer(state)
            }
            Mode::Broken if state.engine.phase() == Phase::Open => {
                Ok(Standing::Ended(Reason::Protocol))
            }
            Mode::Broken => {
                state.session.failures += 1;
                self.challenge(state)
            }
            Mode::Classic if state.session.is_hung => self.challenge(state),
            // A BP that was too slow for its challenge gets another.
            Mode::Classic => {
                let may_retry = (1..MAX_FAILURES).contains(&state.session.failures);
                if !(mem::take(&mut state.session.has_called) && may_retry) {
                    return Ok(Standing::Up);
                }
                self.enter(state, Mode::Down { until: 0 });
                Ok(Standing::Ended(Reason::Negotiating))
            }
        }
    }

    fn challenge(self, state: &mut State) -> Result<Standing, Lost> {
        let unit = &self.link.unit;
        let register = unit.message1()?;
        let offers = handshake::is_announcement(register) && unit.listens_to_message1()?;
        if !(offers || state.session.is_proven) || state.session.failures >= MAX_FAILURES {
            return self.fall_back(state);
        }
        let challenge = handshake::challenge(glue::random(), register);
        self.link.outbound.lock().set_notice(challenge);
        unit.confirm()?;
        unit.write_message1(challenge)?;
        self.listen(state);

        state.session.owes_goodbye = true;
        state.engine.begin(challenge);
        state.pump = Pump::default();
        state.session.leeway = self.link.config().layout.max_frames();
        self.renew_deadline(state);
        self.enter(state, Mode::Challenged);
        Ok(Standing::Down(Reason::Negotiating))
    }

    fn fall_back(self, state: &mut State) -> Result<Standing, Lost> {
        state.engine.end();
        // Until then, a late answer is welcome.
        if state.session.failures >= MAX_FAILURES {
            self.say_goodbye(state)?;
        }
        let notice = handshake::CLASSIC_NOTICE;
        self.link.outbound.lock().set_notice(notice);
        self.link.unit.confirm()?;
        self.listen(state);
        (state.session.has_called, state.session.is_hung) = (false, false);
        self.enter(state, Mode::Classic);
        Ok(Standing::Up)
    }

    fn say_goodbye(self, state: &mut State) -> Result<(), Lost> {
        if mem::take(&mut state.session.owes_goodbye) {
            self.link.unit.confirm()?;
            self.link.unit.write_message1(handshake::GOODBYE)?;
        }
        Ok(())
    }

    /// Ends a pause, just after a read that showed the unit to be on.
    fn listen(self, state: &mut State) {
        state.intake.is_paused = false;
        self.link.arm(Causes::POST);
        if state.intake.held.is_some() {
            self.link.drain_alarm.set(0);
        }
    }

    fn renew_deadline(self, state: &mut State) {
        // A polled link sees each step of the handshake one period late.
        let patience = PATIENCE + 4 * self.link.config().poll_ms;
        state.session.deadline = self.link.now() + millis(patience);
    }

    /// Notes a frame during the handshake.
    pub(super) fn bear_with(self, state: &mut State) {
        if let Some(leeway) = state.session.leeway.checked_sub(1) {
            state.session.leeway = leeway;
            self.renew_deadline(state);
        }
    }

    fn await_hello(self, state: &mut State, has_backlog: bool) -> Result<Standing, Lost> {
        let link = self.link;
        if link.now() < state.session.deadline {
            return Ok(Standing::Down(Reason::Negotiating));
        }
        let answer = state.engine.epoch().map(handshake::announcement);
        let has_answered = Some(link.unit.message1()?) == answer;
        if has_answered && (has_backlog || state.intake.is_paused) {
            if state.intake.is_paused {
                link.warn(fmt!("the handshake waits until channel 0 is read"));
            }
            self.renew_deadline(state);
            return Ok(Standing::Down(Reason::Negotiating));
        }

        state.session.failures += 1;
        if has_answered {
            let what = fmt!("the BP did not finish the handshake");
            link.complain(Counter::ProtocolErrors, what);
            return self.challenge(state);
        }
        let what = fmt!("the BP did not answer the challenge; staying classic");
        link.complain(Counter::ProtocolErrors, what);
        self.fall_back(state)
    }

    /// Probes a silent BP, since a frame that went missing shows only when another follows it.
    fn break_silence(self, state: &mut State, has_backlog: bool) {
        let now = self.link.now();
        if mem::take(&mut state.session.has_heard) || has_backlog {
            state.session.silent_since = now;
            return;
        }
        let limit = match state.turns.sleepers > 0 || state.engine.unconfirmed() > 0 {
            true => SILENCE_WAITING,
            false => SILENCE_IDLE,
        };
        if now - state.session.silent_since >= millis(limit) {
            state.session.silent_since = now;
            state.engine.probe();
            self.pump(state, Flush::All);
        }
    }

    /// A BP ends a session by taking back its answer.
    fn check_answer(self, state: &State) -> Result<Standing, Lost> {
        let register = self.link.unit.message1()?;
        let answer = state.engine.epoch().map(handshake::announcement);
        if !handshake::is_announcement(register) || Some(register) == answer {
            return Ok(Standing::Up);
        }
        // So does one that restarts, and that is no fault of the protocol.
        self.link.sample(None)?;
        let what = fmt!("the BP has ended the session");
        self.link.complain(Counter::ProtocolErrors, what);
        Ok(Standing::Ended(Reason::Protocol))
    }

    /// Notes an announcement in message register 1.
    pub(crate) fn on_announcement(self) {
        let mut state = self.lock();
        state.session.has_called = true;
        state.intake.needs_check |= state.session.mode != Mode::Challenged;
    }

    /// Ends the session and runs `then` in the same step. Gives the losses, if it knows them.
    pub(crate) fn end_session(self, then: impl FnOnce()) -> Option<Losses> {
        let state = &mut *self.lock();
        let now = self.link.now();
        let is_hasty = state.engine.phase() == Phase::Open && !state.session.endings.admit(now);
        let until = if is_hasty { now + millis(REST) } else { 0 };
        state.session.is_hung = state.session.mode == Mode::Classic;
        let mode = match state.session.is_hung {
            true => Mode::Classic,
            false => Mode::Down { until },
        };
        let losses = self.close(state, mode);
        then();
        losses
    }

    fn close(self, state: &mut State, mode: Mode) -> Option<Losses> {
        let was_open = state.engine.phase() == Phase::Open;
        state.ledgers.close_all(&state.engine, self.link.epoch());
        let losses = Losses {
            tx: state.engine.unconfirmed(),
            rx: state.engine.end(),
        };
        state.pump = Pump::default();
        self.enter(state, mode);
        self.tend_all(state);
        was_open.then_some(losses)
    }

    /// Forgets all about a BP that has restarted.
    pub(crate) fn start_over(self) {
        let state = &mut *self.lock();
        self.close(state, Mode::Down { until: 0 });
        state.session = Session::new();
    }

    /// Posts what is left and says goodbye. Gives the messages that never reached the BP.
    pub(crate) fn leave(self) -> u32 {
        let state = &mut *self.lock();
        self.flush_last(state);
        let _ = self.say_goodbye(state);
        let unposted = state.engine.unposted();
        // Under the lock, so that nobody takes the end of the session for a reset.
        self.link.gone.store(true, Relaxed);
        self.close(state, Mode::Down { until: 0 });
        unposted
    }

    /// Gives the first handshake time to end, so that the link is up when its node appears.
    pub(crate) fn await_handshake(self) {
        let call = Call::new(true, FIRST_WAIT);
        let mut state = self.lock();
        while matches!(state.session.mode, Mode::Challenged | Mode::Broken)
            && call.sleep(self.queue(0), &mut state).is_ok()
        {}
        drop(state);
        // The watchdog has yet to publish the result.
        drop(self.link.health.lock());
    }
}
