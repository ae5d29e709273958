// SPDX-License-Identifier: GPL-2.0

//! How a link tells the layers above it what happens, without knowing them.

use super::{
    Link,
    Status, //
};
use crate::{
    proto::{
        abi::{
            Class,
            Direction, //
        },
        header::Header, //
    },
    sys::glue, //
};
use kernel::sync::atomic::Relaxed;

/// Something that happened to a link.
#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    /// Its state has changed to this. The observer must not ask the link for its status.
    State(&'a Status),
    /// Messages wait. It is not repeated until a receiver has found the queue empty.
    Waiting,
    Doorbell(u32),
    Message1(u32),
}

/// A message as it is posted or taken.
pub(crate) struct Traffic<'a> {
    pub(crate) direction: Direction,
    pub(crate) class: Class,
    pub(crate) header: Header,
    pub(crate) epoch: u32,
    pub(crate) data: &'a [u8],
}

pub(crate) trait Observer: Sync {
    /// May sleep.
    fn event(&self, link: &Link, event: Event<'_>);

    /// Tells whether [`Self::traffic`] is wanted at all.
    fn is_monitoring(&self) -> bool;

    /// Called in the order of `seq`, with spinlocks held.
    fn traffic(&self, link: &Link, seq: u32, traffic: &Traffic<'_>);
}

impl Link {
    /// Shows a message to the storm detector, to tracing and to monitors.
    pub(super) fn witness(&self, traffic: &Traffic<'_>) {
        self.has_moved.store(true, Relaxed);
        let trace = match traffic.direction {
            Direction::Tx => glue::i2o_trace_send,
            Direction::Rx => glue::i2o_trace_receive,
        };
        let Header { kind, len, .. } = traffic.header;
        trace(self.id, traffic.class as u32, kind, len, traffic.epoch);

        if self.observer.is_monitoring() {
            let mut seq = self.monitor_seq.lock();
            self.observer.traffic(self, *seq, traffic);
            *seq = seq.wrapping_add(1);
        }
    }
}
