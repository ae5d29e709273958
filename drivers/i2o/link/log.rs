// SPDX-License-Identifier: GPL-2.0

//! What a link says in the kernel's log. A broken BP must not be able to flood it.

use super::{
    Link,
    Status, //
};
use crate::{
    proto::{
        abi::{
            Counter,
            Reason,
            State, //
        },
        millis,
        throttle::Throttle, //
    },
    unit::Fault, //
};
use kernel::{
    fmt::Arguments,
    new_spinlock_irq,
    prelude::*,
    sync::{
        atomic::{
            AtomicFlag,
            Relaxed, //
        },
        SpinLockIrq, //
    }, //
};

#[pin_data]
pub(super) struct Log {
    #[pin]
    limit: SpinLockIrq<Throttle>,
    suggested: AtomicFlag,
}

impl Log {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            // As for `printk_ratelimited`.
            limit <- new_spinlock_irq!(Throttle::new(10, millis(5000))),
            suggested: AtomicFlag::new(false),
        })
    }
}

impl Link {
    /// Counts something that the BP did wrong, and logs it unless there was much of that lately.
    pub(super) fn complain(&self, counter: Counter, what: Arguments<'_>) {
        self.count(counter);
        self.warn(what);
    }

    pub(super) fn warn(&self, what: Arguments<'_>) {
        if self.log.limit.lock().admit(self.now()) {
            dev_warn!(self.device, "i2o{}: {}\n", self.id, what);
        }
    }

    pub(super) fn report(&self, fault: Fault) {
        match fault {
            Fault::Lost => self.on_lost(),
            Fault::BadEntry(address) => self.complain(
                Counter::BadEntries,
                fmt!("dropped queue entry {:#010x}, which is no frame", address),
            ),
            Fault::Duplicate(address) => self.complain(
                Counter::DuplicateEntries,
                fmt!("dropped duplicate queue entry {:#010x}", address),
            ),
            Fault::BadLength(length) => self.complain(
                Counter::BadLengths,
                fmt!("dropped a frame with bad length {}", length),
            ),
        }
    }

    pub(super) fn log_state(&self, before: State, status: &Status) {
        let (id, epoch) = (self.id, status.epoch);
        match (before, status.state) {
            (State::Up | State::Stalled, State::Down) => dev_warn!(
                self.device,
                "i2o{}: link down ({}), epoch {}; possibly lost: {} sent, {} to receive\n",
                id,
                status.reason.name(),
                epoch,
                status.losses.tx,
                status.losses.rx
            ),
            (_, State::Down) => {
                dev_info!(
                    self.device,
                    "i2o{}: link down ({})\n",
                    id,
                    status.reason.name()
                )
            }
            (State::Down, State::Up) => {
                let kind = if status.is_extended { ", extended" } else { "" };
                dev_info!(self.device, "i2o{}: link up, epoch {}{}\n", id, epoch, kind)
            }
            (_, State::Stalled) => self.warn(fmt!("the BP has stopped taking messages")),
            (_, State::Up | State::Gone) => {}
        }
    }

    /// Names, once, the parameter that would do away with `reason`.
    pub(super) fn suggest(&self, reason: Reason) {
        let config = self.config();
        let (what, parameter, value) = match reason {
            Reason::EntryOrder => (
                "queue entries look byte-swapped",
                "entry_order=",
                config.layout.entry_order.other().name(),
            ),
            Reason::HeaderOrder => (
                "message lengths look byte-swapped",
                "header_order=",
                config.format.order.other().name(),
            ),
            Reason::Geometry => (
                "the queues lie outside the area",
                "another area_offset, area_size or address_mask",
                "",
            ),
            _ => return,
        };
        if !self.log.suggested.xchg(true, Relaxed) {
            let id = self.id;
            dev_err!(
                self.device,
                "i2o{}: {}; try {}{}\n",
                id,
                what,
                parameter,
                value
            );
        }
    }
}
