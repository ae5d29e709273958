// SPDX-License-Identifier: GPL-2.0

//! Receiving: taking messages from the BP.
//!
//! A pop cannot be undone, so there is none without a buffer and a receiver. When either is
//! missing the link *pauses*: the post interrupt stays masked, messages wait in the BP, and the
//! next receiver to need them drains the queue itself.

use super::{
    staging::Staged,
    Event,
    Link,
    Role, //
};
use crate::{
    proto::{
        abi::{
            Counter,
            Direction,
            Reason,
            Setting, //
        },
        extended::{
            handshake,
            wire, //
        },
        header::Header, //
    },
    sys::glue,
    unit::{
        Causes,
        Fault,
        Lost,
        Outbound, //
    }, //
};
use kernel::{
    prelude::*,
    sync::atomic::Relaxed,
    time::Msecs, //
};

/// The most entries for one turn of the interrupt thread.
pub(super) const BATCH: u32 = 64;

/// How long to leave a queue alone that gave a whole batch of nothing but faults.
pub(super) const RESPITE: Msecs = 10;

/// How long the BP waits to hear of freed frames, if a caller of netlink does not come back.
const NOTICE_DELAY: Msecs = 1;

/// On whose behalf a drain runs.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Demand {
    /// The receivers, if there are any.
    Ahead,
    /// A caller that wants one message, and may be gone after it.
    One,
    /// A receiver that will look again rather than wait for an interrupt.
    Spin,
}

/// What one pop came to.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Step {
    Message,
    Fault,
    Empty,
    /// There was no pop.
    Stopped,
}

impl Link {
    /// Moves up to a batch of messages into staging, and tells whether it came upon any.
    /// [`Self::announce`] should follow.
    pub(super) fn drain(&self, demand: Demand) -> bool {
        let mut received = 0;
        for left in (0..BATCH).rev() {
            let mut port = self.outbound.lock();
            let step = self.step(&mut port, demand);
            received += u32::from(step == Step::Message);
            let more = match step {
                Step::Message => demand != Demand::One,
                Step::Fault => true,
                Step::Empty | Step::Stopped => false,
            };
            if !more || left == 0 {
                self.end_batch(&mut port, demand, step);
            }
            drop(port);

            if !more {
                break;
            }
            if left == 0 {
                // The rest is for a thread that has to share the processor.
                self.drain_alarm.set(if received > 0 { 0 } else { RESPITE });
            }
            if step == Step::Message && received == 1 {
                self.readable.notify_all();
            }
            glue::i2o_cond_resched();
        }
        if received > 0 {
            self.readable.notify_all();
        }
        received > 0
    }

    /// Runs under the same lock as the `last` pop, which is what shows the unit to be on.
    fn end_batch(&self, port: &mut Outbound, demand: Demand, last: Step) {
        match (last, demand) {
            (Step::Empty, Demand::Spin) => {}
            (Step::Empty, _) => {
                self.staging.lock().listen();
                self.arm(Causes::POST);
            }
            (Step::Message, Demand::One) => {
                // The caller is likely to come back for more, so its frames share a notice too.
                self.drain_alarm.set(NOTICE_DELAY);
                self.staging.lock().paused = true;
            }
            _ => _ = port.notify_late(&self.unit),
        }
    }

    fn step(&self, port: &mut Outbound, demand: Demand) -> Step {
        let buffer = {
            let mut staging = self.staging.lock();
            let wanted = demand != Demand::Ahead || staging.receivers > 0;
            let buffer = wanted.then(|| staging.take_buffer()).flatten();
            staging.paused |= buffer.is_none();
            buffer
        };
        let Some(mut buffer) = buffer else {
            return Step::Stopped;
        };

        let step = match port.take(&self.unit, &mut buffer) {
            Ok(Some(header)) if self.drop_leftover(header, &buffer) => Step::Fault,
            Ok(Some(header)) => {
                self.stage(header, buffer);
                return Step::Message;
            }
            Ok(None) => Step::Empty,
            Err(fault) => self.on_bad_pop(port, fault),
        };
        self.staging.lock().recycle(buffer);
        step
    }

    pub(super) fn on_bad_pop(&self, port: &Outbound, fault: Fault) -> Step {
        self.report(fault);
        if let Fault::Lost = fault {
            return Step::Stopped;
        }
        if port.doubts_header_order() {
            self.suggest(Reason::HeaderOrder);
        }
        Step::Fault
    }

    /// Counts a frame that an extended session has left behind, and tells whether this is one. No
    /// message of a classic BP is, whatever its bytes.
    pub(super) fn drop_leftover(&self, header: Header, buffer: &[u8]) -> bool {
        let data = buffer.get(..header.len.into()).unwrap_or_default();
        let is_leftover = wire::is_extended(header, data)
            && wire::decode(header, data).is_ok()
            && self.unit.message1().is_ok_and(handshake::is_announcement)
            && self.unit.listens_to_message1().unwrap_or(false);
        if is_leftover {
            self.count(Counter::StaleFrames);
            self.has_moved.store(true, Relaxed);
        }
        is_leftover
    }

    fn stage(&self, header: Header, buffer: KVec<u8>) {
        let staged = Staged {
            buffer,
            header,
            class: self.config().format.class(header),
            epoch: self.epoch(),
        };
        self.counters.add(&[
            (Counter::Received, 1),
            (Counter::RxBytes, header.len.into()),
        ]);
        self.witness(Direction::Rx, &staged.message());
        let _ = self.staging.lock().backlog.push(staged);
    }

    /// Sends [`Event::Waiting`], if it is due.
    pub(super) fn announce(&self) {
        if let Some(extended) = self.extended() {
            return extended.announce();
        }
        let is_news = self.staging.lock().announce(|| self.look_or_listen());
        if is_news {
            self.observer.event(self, Event::Waiting(0));
        }
    }

    /// Tells whether a frame waits in the BP. If none does, the next one will interrupt.
    pub(super) fn look_or_listen(&self) -> bool {
        match self.unit.causes() {
            Ok(causes) if causes.contains(Causes::POST) => return true,
            Ok(_) => self.arm(Causes::POST),
            Err(Lost) => self.on_lost(),
        }
        false
    }

    /// Handles the post cause, and tells whether it was worth the interrupt.
    pub(super) fn on_posted(&self) -> bool {
        if let Some(extended) = self.extended() {
            return extended.drain(Demand::Ahead);
        }
        let received = self.drain(Demand::Ahead);
        let paused = self.staging.lock().paused;
        if paused {
            self.readable.notify_all();
        }
        received || paused
    }

    pub(super) fn on_drain_alarm(&self) {
        self.on_posted();
        self.announce();
    }

    /// Ends a pause, if a call in this `role` is the time to.
    pub(super) fn refill(&self, role: Role) {
        let mut staging = self.staging.lock();
        if let Some(demand) = staging.demand(role) {
            // The drain ends in a new pause, in an armed interrupt, or in its alarm.
            staging.paused = false;
            drop(staging);
            self.drain(demand);
            if demand == Demand::Ahead {
                self.announce();
            }
        }
    }

    pub(super) fn busy_polls(&self) -> bool {
        self.setting(Setting::BusyPollUs) > 0
    }

    /// Masks the post cause, and calls `poll` until it succeeds, for up to `busy_poll_us`.
    pub(super) fn poll_bus(&self, mut poll: impl FnMut() -> bool) {
        let patience = i64::from(self.setting(Setting::BusyPollUs)) * 1000;
        self.disarm(Causes::POST);
        let start = self.now();
        while !poll()
            && !self.unit.is_lost()
            && !glue::i2o_need_resched()
            && !current!().signal_pending()
            && self.now() - start < patience
        {}
    }

    /// Polls the BP for a while, which spares a quick answer the interrupt.
    pub(super) fn spin(&self) {
        let is_empty = || self.staging.lock().backlog.is_empty();
        if !self.busy_polls() || !is_empty() {
            return;
        }
        self.poll_bus(|| self.drain(Demand::Spin) || !is_empty());
        // Whoever next finds the queue empty, ourselves included, arms the interrupt again.
        self.staging.lock().pause_for_spinning();
        self.readable.notify_all();
        self.announce();
    }
}
