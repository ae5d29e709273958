// SPDX-License-Identifier: GPL-2.0

//! The interrupt: which causes may raise it, and what happens when one does.
//!
//! The handler masks everything and leaves the work to its thread. That lowers a level-triggered
//! line at once, and makes a new edge on an edge-triggered one if a cause is left at the unmasking.
//! The mask is shadowed, so it is never read on the way and is written only when it changes.

use super::{
    Event,
    Link, //
};
use crate::{
    proto::{
        abi::Counter,
        config::Config,
        extended::handshake,
        millis,
        stuck::{
            LineWatch,
            Verdict,
            PAUSE_MS, //
        },
        throttle::Throttle, //
    },
    sys::{
        glue,
        irq::Paused, //
    },
    unit::{
        Causes,
        Lost, //
    }, //
};
use core::mem;
use kernel::{
    irq::{
        IrqReturn,
        ThreadedHandler,
        ThreadedIrqReturn, //
    },
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc, //
    },
    time::Msecs, //
};

/// The polling period of a function that has no interrupt.
const DEFAULT_POLL: Msecs = 10;

/// Our own interrupts that bring no message are a storm beyond this.
const FRUITLESS: Throttle = Throttle::new(16, millis(100));

/// Causes that were taken from the unit, and wait for the thread.
#[derive(Default)]
struct Pending {
    causes: Causes,
    doorbell: u32,
    message1: Option<u32>,
    /// Message register 1 had something for the extension.
    announcement: bool,
}

pub(super) struct Gate {
    /// The causes that the link waits for; none while it has no unit.
    wanted: Causes,
    /// The shadow of the mask.
    unmasked: Causes,
    /// The mask was found to differ from it.
    mask_was_changed: bool,
    /// Everything is masked until the thread has run.
    serving: bool,
    /// Everything is masked until the alarm, because of a storm.
    sheltering: bool,
    pending: Pending,
    doorbell: u32,
    message1: Option<u32>,
    fruitless: Throttle,
    line: LineWatch,
    paused_line: Option<Paused>,
}

impl Gate {
    pub(super) fn new(config: &Config<'_>) -> Self {
        Self {
            wanted: Causes::NONE,
            unmasked: Causes::NONE,
            mask_was_changed: false,
            serving: false,
            sheltering: false,
            pending: Pending::default(),
            doorbell: 0,
            message1: None,
            fruitless: FRUITLESS,
            line: LineWatch::new(config.irq_limit),
            paused_line: None,
        }
    }

    /// The doorbell bits and the value of message register 1 that the BP has sent.
    pub(super) fn latched(&self) -> (u32, Option<u32>) {
        (self.doorbell, self.message1)
    }
}

/// Whether the unit is known to be on, so that a write cannot land in the BP's memory.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Proof {
    JustRead,
    None,
}

impl Link {
    /// Brings the mask into line with the gate.
    fn sync(&self, gate: &mut Gate, proof: Proof) {
        let shut = gate.serving || gate.sheltering || self.is_polled();
        let unmasked = if shut { Causes::NONE } else { gate.wanted };
        if unmasked == gate.unmasked {
            return;
        }
        // Without the pointers, the mask is the only trace of a restart, so look before it goes.
        if !self.config().queue_registers && self.unit.confirm_unmasked(gate.unmasked).is_err() {
            gate.mask_was_changed = true;
            self.on_lost();
        }
        let result = match proof == Proof::JustRead && !gate.mask_was_changed {
            true => Ok(()),
            false => self.unit.confirm(),
        };
        match result.and_then(|()| self.unit.unmask_only(unmasked)) {
            Ok(()) => gate.unmasked = unmasked,
            Err(Lost) => self.on_lost(),
        }
    }

    /// Asks for one interrupt for `cause`, just after a read that showed the unit to be on.
    pub(super) fn arm(&self, cause: Causes) {
        let mut gate = self.gate.lock();
        gate.wanted = gate.wanted | cause;
        self.sync(&mut gate, Proof::JustRead);
    }

    pub(super) fn disarm(&self, cause: Causes) {
        let mut gate = self.gate.lock();
        gate.wanted = gate.wanted & !cause;
        self.sync(&mut gate, Proof::None);
    }

    /// Takes charge of the mask of a unit that was just found.
    pub(super) fn open_gate(&self) {
        let mut gate = self.gate.lock();
        gate.wanted = Causes::POST | Causes::DOORBELL | Causes::MESSAGE_1;
        gate.mask_was_changed = false;
        gate.serving = false;
        gate.sheltering = false;
        gate.unmasked = if self.is_polled() {
            Causes::NONE
        } else {
            gate.wanted
        };
        // Now, and under the lock, so that nothing compares the mask before it is written.
        self.unit.revive();
        self.in_session.store(true, Relaxed);
        // A cause that was left high and unmasked would never make an edge.
        let _ = self.unit.unmask_only(Causes::NONE);
        if self.is_polled() {
            self.gate_alarm.set(0);
        } else {
            let _ = self.unit.unmask_only(gate.unmasked);
        }
    }

    /// Masks everything, if the unit is still there to be masked, and lets go of it.
    pub(super) fn close_gate(&self) {
        let mut gate = self.gate.lock();
        gate.wanted = Causes::NONE;
        gate.unmasked = Causes::NONE;
        let _ = self.unit.confirm();
        let _ = self.unit.unmask_only(Causes::NONE);
        // This read makes sure that the write has arrived.
        let _ = self.unit.confirm();
        self.unit.lose();
    }

    pub(super) fn confirm_mask(&self) -> Result<(), Lost> {
        let gate = self.gate.lock();
        match gate.mask_was_changed {
            true => Err(Lost),
            false => self.unit.confirm_unmasked(gate.unmasked),
        }
    }

    /// Notes that threads still get to run, and that the watchdog will again after `period`.
    pub(super) fn heartbeat(&self, period: Msecs) {
        let next = self.now() + millis(period);
        self.gate.lock().line.heartbeat(next);
    }

    /// Clears latched doorbell bits.
    pub(crate) fn clear_doorbell(&self, bits: u32) {
        self.gate.lock().doorbell &= !bits;
    }

    /// Takes from the unit those of the causes `expected` that it has, and tells if there were any.
    fn collect(&self, gate: &mut Gate, expected: Causes) -> Result<bool, Lost> {
        let causes = self.unit.causes()? & expected;
        if causes == Causes::NONE {
            return Ok(false);
        }
        glue::i2o_trace_interrupt(self.id, causes.bits());

        // These two last until the thread has dealt with them, which then asks for them anew.
        gate.wanted = gate.wanted & !(causes & (Causes::POST | Causes::MESSAGE_0));
        gate.pending.causes = gate.pending.causes | causes;
        gate.serving = true;
        self.sync(gate, Proof::JustRead);

        if causes.contains(Causes::DOORBELL) {
            let bits = self.unit.take_doorbell()?;
            gate.doorbell |= bits;
            gate.pending.doorbell |= bits;
            self.count(Counter::Doorbells);
        }
        if causes.contains(Causes::MESSAGE_1) {
            let value = self.unit.take_message1()?;
            if self.extension.is_some() && handshake::is_announcement(value) {
                gate.pending.announcement = true;
            } else {
                (gate.message1, gate.pending.message1) = (Some(value), Some(value));
                self.count(Counter::RegisterMessages);
            }
        }
        Ok(true)
    }

    /// Deals with the pending causes, and unmasks.
    fn serve(&self) {
        let pending = mem::take(&mut self.gate.lock().pending);
        if pending.doorbell != 0 {
            self.observer.event(self, Event::Doorbell(pending.doorbell));
        }
        if let Some(value) = pending.message1 {
            self.observer.event(self, Event::Message1(value));
        }
        if let Some(extended) = self.extended().filter(|_| pending.announcement) {
            extended.on_announcement();
        }
        let sent = pending.causes.contains(Causes::MESSAGE_0) && self.on_frames_freed();
        let received = pending.causes.contains(Causes::POST) && self.on_posted();

        let mut gate = self.gate.lock();
        gate.serving = false;
        // Another thread may have got there first.
        let is_fruitful = self.has_moved.xchg(false, Relaxed) || sent || received;
        if !is_fruitful && !self.is_polled() && !gate.fruitless.admit(self.now()) {
            gate.fruitless.reset();
            gate.sheltering = true;
            self.complain(
                Counter::Throttles,
                fmt!("interrupt storm; masking for a while"),
            );
            self.gate_alarm.set(PAUSE_MS);
        }
        // If the post cause is wanted again, a drain has just found the queue empty.
        let proof = match (pending.causes & gate.wanted).contains(Causes::POST) {
            true => Proof::JustRead,
            false => Proof::None,
        };
        self.sync(&mut gate, proof);
        drop(gate);
        // Only now, since it may sleep.
        self.announce();
    }

    /// Handles an interrupt that is a neighbour's, or else nobody's.
    fn on_unclaimed(&self, gate: &mut Gate) -> ThreadedIrqReturn {
        self.count(Counter::UnclaimedInterrupts);
        match gate.line.judge(self.now()) {
            Verdict::Pass => return ThreadedIrqReturn::None,
            Verdict::Pause if gate.paused_line.is_none() => {
                // Each time that the line comes back, the neighbours' handlers run too.
                gate.paused_line = self.irq.map(Paused::new);
                let what = fmt!("the interrupt line seems stuck; pausing it");
                self.complain(Counter::Throttles, what);
                self.gate_alarm.set(PAUSE_MS);
            }
            Verdict::Pause | Verdict::Claim => {}
        }
        ThreadedIrqReturn::Handled
    }

    pub(super) fn resume_line(&self) {
        let _paused = self.gate.lock().paused_line.take();
    }

    /// Polls, or else ends a pause.
    pub(super) fn on_gate_alarm(&self) {
        let mut gate = self.gate.lock();
        if !self.is_polled() {
            gate.sheltering = false;
            self.sync(&mut gate, Proof::None);
            drop(gate);
            return self.resume_line();
        }

        let wanted = gate.wanted;
        let collected = self.collect(&mut gate, wanted);
        drop(gate);
        match collected {
            Ok(true) => self.serve(),
            Ok(false) => {}
            Err(Lost) => return self.on_lost(),
        }
        self.gate_alarm.set(match self.config().poll_ms {
            0 => DEFAULT_POLL,
            period => period,
        });
    }
}

/// A link's interrupt handler.
pub(super) struct Interrupt(pub(super) Arc<Link>);

impl ThreadedHandler for Interrupt {
    fn handle(&self) -> ThreadedIrqReturn {
        let link = &*self.0;
        let mut gate = link.gate.lock();
        let unmasked = gate.unmasked;
        match link.collect(&mut gate, unmasked) {
            Ok(true) => {
                link.count(Counter::Interrupts);
                return ThreadedIrqReturn::WakeThread;
            }
            Ok(false) => {}
            Err(Lost) => link.on_lost(),
        }
        link.on_unclaimed(&mut gate)
    }

    fn handle_threaded(&self) -> IrqReturn {
        self.0.serve();
        IrqReturn::Handled
    }
}
