// SPDX-License-Identifier: GPL-2.0

//! What a link says in the kernel's log. A broken BP must not be able to flood it.

use crate::{
    proto::{
        abi::Reason,
        config::Config,
        millis,
        throttle::Throttle, //
    },
    sys::{
        sync::{
            new_lock,
            IrqLock, //
        },
        task, //
    }, //
};
use core::mem;
use kernel::{
    device::Device,
    fmt::Arguments,
    prelude::*,
    sync::aref::ARef, //
};

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Topic {
    /// The BP has done something wrong.
    Fault,
    /// Messages may be lost.
    Loss,
    /// The state has changed at no cost.
    State,
}

struct Limits {
    all: Throttle,
    /// A line on a loss may exceed that, so that complaints cannot hide a reset.
    losses: Throttle,
    /// How many lines were left out since the last.
    omitted: u32,
    has_suggested: bool,
}

pub(super) struct Log {
    id: u32,
    pub(super) device: ARef<Device>,
    limits: IrqLock<Limits>,
}

impl Log {
    pub(super) fn new(id: u32, device: &Device) -> Result<Self> {
        let limits = new_lock!(Limits {
            // As for `printk_ratelimited`.
            all: Throttle::new(10, millis(5000)),
            losses: Throttle::new(1, millis(5000)),
            omitted: 0,
            has_suggested: false,
        })?;
        let device = device.into();
        Ok(Self { id, device, limits })
    }

    /// Logs a line, unless there were many lately.
    pub(super) fn line(&self, topic: Topic, what: Arguments<'_>) {
        let mut limits = self.limits.lock();
        let now = task::now();
        if !(limits.all.admit(now) || (topic == Topic::Loss && limits.losses.admit(now))) {
            limits.omitted = limits.omitted.saturating_add(1);
            return;
        }
        let omitted = mem::take(&mut limits.omitted);
        drop(limits);
        match omitted {
            0 => self.print(topic, what),
            _ => self.print(topic, fmt!("{} ({} lines left out)", what, omitted)),
        }
    }

    /// Logs a line that can come only once in a link's life.
    pub(super) fn print(&self, topic: Topic, what: Arguments<'_>) {
        match topic {
            Topic::Fault | Topic::Loss => dev_warn!(self.device, "i2o{}: {}\n", self.id, what),
            Topic::State => dev_info!(self.device, "i2o{}: {}\n", self.id, what),
        }
    }

    /// Names, once, the parameter that would do away with `reason`.
    pub(super) fn suggest(&self, config: &Config<'_>, reason: Reason) {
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
        if !mem::replace(&mut self.limits.lock().has_suggested, true) {
            let id = self.id;
            dev_err!(self.device, "i2o{id}: {what}; try {parameter}{value}\n");
        }
    }
}
