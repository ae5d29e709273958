// SPDX-License-Identifier: GPL-2.0

//! Sending: moving the engine's frames to the BP.
//!
//! A frame goes as soon as it has a message, unless more are known to follow: the rest of a batch,
//! or of a burst of sends. Then it is held until it is full, or until the next jiffy at the latest.

use super::{
    session::Mode,
    Extended,
    Locked,
    State, //
};
use crate::{
    link::supply::Shortage,
    proto::{
        abi::Counter,
        extended::Flush,
        millis,
        Nanos, //
    },
    sys::glue, //
};
use kernel::{
    sync::atomic::Relaxed,
    time::{
        delay::fsleep,
        Delta,
        Msecs, //
    }, //
};

/// The most frames for one hold of the lock, and the most such holds for one caller.
const FRAMES: u32 = 2;
const ROUNDS: u32 = 32;

/// The longest that a frame is held.
const HOLD: Msecs = 1;

/// The time between the engine's ticks.
const TICK: Msecs = 20;

/// So many sends, each so soon after the end of the last, are a burst.
const BURST: u32 = 16;
const BURST_GAP: Nanos = 100_000;

/// How long an agent that is unloaded waits for frames.
const LAST_WAIT: Msecs = 1000;

#[derive(Default)]
pub(super) struct Pump {
    /// The BP has no frame for us. [`Extended::resume`] will run when it may have.
    pub(super) is_starved: bool,
    /// A frame with messages waits for more.
    is_holding: bool,
    quick_sends: u32,
    last_send: Nanos,
    next_tick: Nanos,
}

impl Pump {
    /// Notes the start of a send, and tells whether it is part of a burst.
    pub(super) fn begin_send(&mut self, now: Nanos) -> bool {
        self.quick_sends = match now - self.last_send < BURST_GAP {
            true => self.quick_sends.saturating_add(1),
            false => 0,
        };
        self.quick_sends >= BURST
    }

    pub(super) fn end_send(&mut self, now: Nanos) {
        self.last_send = now;
    }
}

impl<'a> Extended<'a> {
    /// Posts a frame if one is due, and tells whether it did.
    fn post_next(self, state: &mut State, flush: Flush) -> bool {
        let is_running = matches!(state.session.mode, Mode::Challenged | Mode::Open);
        if !is_running || state.pump.is_starved {
            return false;
        }
        let link = self.link;
        let Some((class, header, data)) = state.engine.next_frame(flush) else {
            return false;
        };
        let result = link.post_frame(&mut link.sender.lock(), class, header, data);
        match result {
            Ok(()) => {
                state.engine.posted();
                link.count(Counter::Allocations);
                link.has_moved.store(true, Relaxed);
                return true;
            }
            Err(Shortage::Lost) => link.on_lost(),
            Err(Shortage::Full) => {}
        }
        state.pump.is_starved = true;
        self.on_starved(state);
        false
    }

    /// Posts a few frames, and tells whether more may be due.
    fn post_some(self, state: &mut State, flush: Flush) -> bool {
        let has_more = (0..FRAMES).all(|_| self.post_next(state, flush));
        self.offer_slots(state);

        let is_holding = flush == Flush::Full && !state.pump.is_starved;
        state.pump.is_holding = is_holding && state.engine.unposted() > 0;
        if state.pump.is_holding {
            self.schedule(state, HOLD);
        } else if state.engine.needs_tick() {
            self.schedule(state, TICK);
        }
        has_more
    }

    /// Posts what is due without letting go of the lock, and leaves the alarm any long job.
    pub(super) fn pump(self, state: &mut State, flush: Flush) {
        if self.post_some(state, flush) {
            self.schedule(state, 0);
        }
    }

    /// The same for a caller with time for a long message. Others get the lock between frames.
    pub(super) fn pump_long(self, mut state: Locked<'a>, flush: Flush) -> Locked<'a> {
        for _ in 0..ROUNDS {
            if !self.post_some(&mut state, flush) {
                return state;
            }
            drop(state);
            glue::i2o_cond_resched();
            state = self.lock();
        }
        self.schedule(&mut state, 0);
        state
    }

    /// Ends a burst, since someone is about to wait for what it may bring.
    pub(super) fn end_burst(self, state: &mut State) {
        state.pump.quick_sends = 0;
        if state.pump.is_holding {
            self.pump(state, Flush::All);
        }
    }

    /// Posts a frame that is held for a batch which has ended early.
    pub(crate) fn flush(self) {
        self.end_burst(&mut self.lock());
    }

    /// Goes on, since the BP may have frames again. Tells whether it had enough.
    pub(crate) fn resume(self) -> bool {
        let mut state = self.lock();
        state.pump.is_starved = false;
        !self.pump_long(state, Flush::All).pump.is_starved
    }

    pub(super) fn tick(self, state: &mut State) {
        let now = self.link.now();
        if now >= state.pump.next_tick {
            // Half, since the alarm may come a jiffy early.
            state.pump.next_tick = now + millis(TICK / 2);
            state.engine.tick();
        }
    }

    /// Posts all messages and confirmations, unless the BP is too slow.
    pub(super) fn flush_last(self, state: &mut State) {
        let deadline = self.link.now() + millis(LAST_WAIT);
        state.engine.tick();
        loop {
            state.pump.is_starved = false;
            while self.post_next(state, Flush::All) {
                glue::i2o_cond_resched();
            }
            let is_hopeless = self.link.unit.is_lost() || self.link.now() >= deadline;
            if state.engine.unposted() == 0 || is_hopeless {
                return;
            }
            fsleep(Delta::from_millis(1));
        }
    }
}
