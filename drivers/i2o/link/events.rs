// SPDX-License-Identifier: GPL-2.0

//! What listeners outside the link have yet to be told, and the copies for monitors.
//!
//! Telling takes memory, which the interrupt's thread must not wait for. So a worker does it.

use super::message::Message;
use crate::{
    proto::{
        abi::Direction,
        extended::ChannelSet, //
    },
    sys::{
        alarm::{
            Alarm,
            Priority, //
        },
        sync::{
            new_lock,
            IrqLock,
            SpinLock, //
        }, //
    }, //
};
use kernel::prelude::*;

/// Those who watch a link. Each method is called with spinlocks held.
pub(crate) trait Monitor: Sync {
    /// Tells whether anyone listens for events.
    fn wants_events(&self) -> bool;

    /// Tells whether anyone wants [`Self::traffic`].
    fn wants_traffic(&self) -> bool;

    /// Gets each message of the link `id`, in the order of `seq`.
    fn traffic(&self, id: u32, seq: u32, direction: Direction, message: &Message<'_>);
}

#[derive(Default)]
pub(super) struct Untold {
    pub(super) doorbell: u32,
    pub(super) message1: Option<u32>,
    /// Channels on which messages have begun to wait.
    pub(super) waiting: ChannelSet,
    /// Channels that the BP has opened or closed.
    pub(super) peers: ChannelSet,
}

pub(super) struct Events {
    monitor: &'static dyn Monitor,
    untold: IrqLock<Untold>,
    /// The number of the next copy.
    seq: SpinLock<u32>,
    /// Rings when there is something to [take](Self::take).
    pub(super) alarm: Alarm,
}

impl Events {
    pub(super) fn new(monitor: &'static dyn Monitor) -> Result<Self> {
        Ok(Self {
            monitor,
            untold: new_lock!(Untold::default())?,
            seq: new_lock!(0)?,
            alarm: Alarm::new(Priority::Normal)?,
        })
    }

    /// Any context may call this.
    pub(super) fn add(&self, add: impl FnOnce(&mut Untold)) {
        if self.monitor.wants_events() {
            add(&mut self.untold.lock());
            self.alarm.set(0);
        }
    }

    pub(super) fn take(&self) -> Untold {
        core::mem::take(&mut self.untold.lock())
    }

    pub(super) fn copy(&self, id: u32, direction: Direction, message: &Message<'_>) {
        if self.monitor.wants_traffic() {
            let mut seq = self.seq.lock();
            self.monitor.traffic(id, *seq, direction, message);
            *seq = seq.wrapping_add(1);
        }
    }

    pub(super) fn seq(&self) -> u32 {
        *self.seq.lock()
    }
}
