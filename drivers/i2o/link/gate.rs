// SPDX-License-Identifier: GPL-2.0

//! The interrupt: which causes may raise it, and what happens when one does.
//!
//! The handler masks everything and leaves the work to its thread. That lowers a level-triggered
//! line at once, and makes a new edge on an edge-triggered one if a cause is left at the unmasking.
//! The mask is shadowed, so it is never read on the way and is written only when it changes.

use super::context::Context;
use crate::{
    hw::{
        Causes,
        Lost, //
    },
    proto::{
        abi::Counter,
        extended::{
            handshake,
            push::BELL, //
        },
        millis,
        stuck::{
            LineWatch,
            Verdict,
            PAUSE_MS, //
        },
        throttle::Throttle, //
    },
    sys::{
        alarm::{
            Alarm,
            Priority, //
        },
        glue,
        irq::{
            self,
            Paused, //
        },
        sync::{
            new_lock,
            IrqLock, //
        }, //
    }, //
};
use core::mem;
use kernel::{
    irq::ThreadedIrqReturn,
    prelude::*,
    sync::Arc,
    time::Msecs, //
};

/// The polling period of a function that has no interrupt.
const DEFAULT_POLL: Msecs = 10;

/// Our own interrupts that bring no message are a storm beyond this.
const FRUITLESS: Throttle = Throttle::new(16, millis(100));

/// Whether the causes that the link wants may interrupt.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Stage {
    Open,
    /// They may, but the thread has yet to finish with a bell of the push ring.
    Woken,
    /// Not until the thread has run.
    Serving,
    /// Not until the alarm, because of a storm.
    Throttled,
}

/// Whether the unit is known to be on, so that a write cannot land in the BP's memory.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Proof {
    JustRead,
    None,
}

struct State {
    stage: Stage,
    /// The causes that the link waits for; none while it has no unit.
    wanted: Causes,
    /// The shadow of the mask.
    unmasked: Causes,
    /// The mask was found to differ from it.
    mask_was_changed: bool,
    /// The handler's write of the mask may not have reached the unit yet.
    is_mask_in_flight: bool,
    /// Causes that were taken from the unit, and wait for the thread.
    pending: Causes,
    doorbell: u32,
    message1: Option<u32>,
    /// The BP has announced itself as extended.
    has_announcement: bool,
    fruitless: Throttle,
    line: LineWatch,
    paused_line: Option<Paused>,
}

pub(super) struct Gate {
    context: Arc<Context>,
    state: IrqLock<State>,
    /// For [`Self::on_alarm`].
    pub(super) alarm: Alarm,
}

impl Gate {
    pub(super) fn new(context: Arc<Context>) -> Result<Arc<Self>> {
        let state = new_lock!(State {
            stage: Stage::Open,
            wanted: Causes::NONE,
            unmasked: Causes::NONE,
            mask_was_changed: false,
            is_mask_in_flight: false,
            pending: Causes::NONE,
            doorbell: 0,
            message1: None,
            has_announcement: false,
            fruitless: FRUITLESS,
            line: LineWatch::new(context.config().irq_limit),
            paused_line: None,
        })?;
        // A poll stands in for the interrupt, so busy programs must not hold it up.
        let alarm = Alarm::new(match context.irq {
            Some(_) => Priority::Normal,
            None => Priority::High,
        })?;
        Ok(Arc::new(
            Self {
                context,
                state,
                alarm,
            },
            GFP_KERNEL,
        )?)
    }

    fn is_polled(&self) -> bool {
        self.context.irq.is_none()
    }

    /// Brings the mask into line with the state.
    fn write_mask(&self, state: &mut State, proof: Proof) {
        let is_open = matches!(state.stage, Stage::Open | Stage::Woken) && !self.is_polled();
        let unmasked = if is_open { state.wanted } else { Causes::NONE };
        if unmasked == state.unmasked {
            return;
        }
        let unit = &self.context.unit;
        // Without the pointers, the mask is the only trace of a restart, so look before it goes.
        if !unit.config().queue_registers && unit.confirm_unmasked(state.unmasked).is_err() {
            state.mask_was_changed = true;
            self.context.on_lost();
        }
        let is_proven = proof == Proof::JustRead && !state.mask_was_changed;
        let result = if is_proven { Ok(()) } else { unit.confirm() };
        match result.and_then(|()| unit.unmask_only(unmasked)) {
            Ok(()) => state.unmasked = unmasked,
            Err(Lost) => self.context.on_lost(),
        }
    }

    /// Asks for one interrupt for `cause`, just after a read that showed the unit to be on.
    pub(super) fn arm(&self, cause: Causes) {
        let mut state = self.state.lock();
        state.wanted = state.wanted | cause;
        self.write_mask(&mut state, Proof::JustRead);
    }

    pub(super) fn disarm(&self, cause: Causes) {
        let mut state = self.state.lock();
        state.wanted = state.wanted & !cause;
        self.write_mask(&mut state, Proof::None);
    }

    /// Takes charge of the mask of a unit that was just found.
    pub(super) fn open(&self) {
        let (unit, mut state) = (&self.context.unit, self.state.lock());
        state.wanted = Causes::POST | Causes::DOORBELL | Causes::MESSAGE_1;
        state.mask_was_changed = false;
        state.stage = Stage::Open;
        // Now, and under the lock, so that nothing compares the mask before it is written.
        unit.revive();
        self.context.set_attached(true);
        // A cause that was left high and unmasked would never make an edge.
        let _ = unit.unmask_only(Causes::NONE);
        if self.is_polled() {
            self.alarm.set(0);
        } else {
            state.unmasked = state.wanted;
            let _ = unit.unmask_only(state.unmasked);
        }
    }

    /// Masks everything, if the unit is still there to be masked, and lets go of it.
    pub(super) fn close(&self) {
        let (unit, mut state) = (&self.context.unit, self.state.lock());
        self.context.set_attached(false);
        (state.wanted, state.unmasked) = (Causes::NONE, Causes::NONE);
        let _ = unit.confirm();
        let _ = unit.unmask_only(Causes::NONE);
        // This read makes sure that the write has arrived.
        let _ = unit.confirm();
        unit.lose();
    }

    /// Checks that the mask is as we left it.
    pub(super) fn confirm_mask(&self) -> Result<(), Lost> {
        let state = self.state.lock();
        if state.mask_was_changed {
            return Err(Lost);
        }
        self.context.unit.confirm_unmasked(state.unmasked)
    }

    /// Notes that threads still get to run, and that the watchdog will again after `period`.
    pub(super) fn heartbeat(&self, period: Msecs) {
        let next = self.context.now() + millis(period);
        self.state.lock().line.heartbeat(next);
    }

    /// The doorbell bits and the value of message register 1 that the BP has sent.
    pub(super) fn latched(&self) -> (u32, Option<u32>) {
        let state = self.state.lock();
        (state.doorbell, state.message1)
    }

    pub(super) fn clear_doorbell(&self, bits: u32) {
        self.state.lock().doorbell &= !bits;
    }

    /// Tells whether the BP has announced itself since the last call.
    pub(super) fn take_announcement(&self) -> bool {
        mem::take(&mut self.state.lock().has_announcement)
    }

    /// Takes from the unit those of the causes `expected` that it has, and tells if there were any.
    fn collect(&self, state: &mut State, expected: Causes) -> Result<bool, Lost> {
        let context = &*self.context;
        let mut causes = context.unit.causes()? & expected;
        if causes == Causes::NONE {
            return Ok(false);
        }
        glue::i2o_trace_interrupt(context.id, causes.bits());
        // A bell alone is not worth masking for, until a second one comes before the thread is done.
        if causes == Causes::DOORBELL && context.config().push && state.stage == Stage::Open {
            context.unit.clear_bell()?;
            (state.pending, state.stage) = (state.pending | causes, Stage::Woken);
            causes = context.unit.causes()? & expected;
            if causes == Causes::NONE {
                return Ok(true);
            }
        }

        // These two last until the thread has dealt with them, which then asks for them anew.
        state.wanted = state.wanted & !(causes & (Causes::POST | Causes::MESSAGE_0));
        state.pending = state.pending | causes;
        state.stage = Stage::Serving;
        self.write_mask(state, Proof::JustRead);

        if causes.contains(Causes::DOORBELL) {
            let bell = if context.config().push { BELL } else { 0 };
            let all = context.unit.take_doorbell()?;
            let bits = all & !bell;
            if bits != 0 || all == 0 {
                state.doorbell |= bits;
                context.counters.count(Counter::Doorbells);
                context.events.add(|untold| untold.doorbell |= bits);
            }
        }
        if causes.contains(Causes::MESSAGE_1) {
            let value = context.unit.take_message1()?;
            if context.config().extended && handshake::is_announcement(value) {
                state.has_announcement = true;
                context.request_check();
            } else {
                state.message1 = Some(value);
                context.counters.count(Counter::RegisterMessages);
                context.events.add(|untold| untold.message1 = Some(value));
            }
        }
        Ok(true)
    }

    /// The interrupt handler.
    pub(super) fn on_interrupt(&self) -> ThreadedIrqReturn {
        let mut state = self.state.lock();
        let unmasked = state.unmasked;
        let is_ours = self.collect(&mut state, unmasked).unwrap_or_else(|Lost| {
            self.context.on_lost();
            false
        });
        // A read to flush the mask would cost every interrupt a trip over the bus. Without one the
        // line may call us once more, and the read of the causes above is then that flush.
        let is_repeat = mem::replace(&mut state.is_mask_in_flight, is_ours);
        if is_ours {
            self.context.counters.count(Counter::Interrupts);
            state.line.claim();
            ThreadedIrqReturn::WakeThread
        } else if is_repeat && matches!(state.stage, Stage::Woken | Stage::Serving) {
            ThreadedIrqReturn::Handled
        } else {
            self.on_unclaimed(&mut state)
        }
    }

    /// Handles an interrupt that is a neighbour's, or else nobody's.
    fn on_unclaimed(&self, state: &mut State) -> ThreadedIrqReturn {
        let context = &*self.context;
        context.counters.count(Counter::UnclaimedInterrupts);
        // A unit may be on and unmasked before a check finds it: at the probe, or after a restart.
        // The line is then ours to lower. Looking costs too many reads to do it for a neighbour.
        if state.line.is_suspect() && context.unit.is_lost() {
            context.unit.silence();
        }
        let unhandled = context.irq.and_then(irq::unhandled);
        match state.line.judge(context.now(), unhandled) {
            Verdict::Pass => return ThreadedIrqReturn::None,
            Verdict::Pause if state.paused_line.is_none() => {
                // Each time that the line comes back, the neighbours' handlers run too.
                state.paused_line = context.irq.map(Paused::new);
                let what = fmt!("the interrupt line seems stuck; pausing it");
                context.complain(Counter::Throttles, what);
                self.alarm.set(PAUSE_MS);
            }
            Verdict::Pause | Verdict::Claim => {}
        }
        ThreadedIrqReturn::Handled
    }

    /// Gives `handle` the pending causes, and unmasks. `handle` tells whether they were worth it.
    pub(super) fn serve(&self, handle: impl FnOnce(Causes) -> bool) {
        let causes = mem::take(&mut self.state.lock().pending);
        let was_worthwhile = handle(causes);

        let mut state = self.state.lock();
        state.stage = Stage::Open;
        // Another thread may have got to the messages first.
        let is_fruitful = self.context.take_traffic() || was_worthwhile;
        if !is_fruitful && !self.is_polled() && !state.fruitless.admit(self.context.now()) {
            state.fruitless.reset();
            state.stage = Stage::Throttled;
            let what = fmt!("interrupt storm; masking for a while");
            self.context.complain(Counter::Throttles, what);
            self.alarm.set(PAUSE_MS);
        }
        // If the post cause is wanted again, a drain has just found the queue empty.
        let has_read = (causes & state.wanted).contains(Causes::POST);
        self.write_mask(
            &mut state,
            if has_read {
                Proof::JustRead
            } else {
                Proof::None
            },
        );
    }

    pub(super) fn resume_line(&self) {
        let _paused = self.state.lock().paused_line.take();
    }

    /// Polls, with `handle` as for [`Self::serve`]; or else ends a pause.
    pub(super) fn on_alarm(&self, handle: impl FnOnce(Causes) -> bool) {
        let mut state = self.state.lock();
        if !self.is_polled() {
            if state.stage == Stage::Throttled {
                state.stage = Stage::Open;
                self.write_mask(&mut state, Proof::None);
            }
            drop(state);
            return self.resume_line();
        }

        let wanted = state.wanted;
        let Ok(has_causes) = self.collect(&mut state, wanted) else {
            // Under the lock, or this could be taken for a loss in the unit's next life.
            return self.context.on_lost();
        };
        drop(state);
        if has_causes {
            self.serve(handle);
        }
        self.alarm.set(match self.context.config().poll_ms {
            0 => DEFAULT_POLL,
            period => period,
        });
    }
}
