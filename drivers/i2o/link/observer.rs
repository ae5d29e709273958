// SPDX-License-Identifier: GPL-2.0

//! How a link tells the layers above it what happens, without knowing them.

use super::{
    ChannelStatus,
    Link,
    Message,
    Status, //
};
use crate::{
    proto::{
        abi::Direction,
        extended::Label, //
    },
    sys::glue, //
};
use kernel::sync::atomic::Relaxed;

/// Something that happened to a link.
#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    /// Its state has changed to this. The observer must not ask the link for its status.
    State(&'a Status),
    /// Messages wait on this channel. It is not repeated until a receiver has found that empty.
    Waiting(u16),
    /// The BP has opened or closed its end of a channel.
    Channel(&'a ChannelStatus),
    Doorbell(u32),
    Message1(u32),
}

pub(crate) trait Observer: Sync {
    /// May sleep.
    fn event(&self, link: &Link, event: Event<'_>);

    /// Tells whether [`Self::traffic`] is wanted at all.
    fn is_monitoring(&self) -> bool;

    /// Called in the order of `seq`, with spinlocks held.
    fn traffic(&self, link: &Link, seq: u32, direction: Direction, message: &Message<'_>);
}

impl Link {
    /// Shows a message to the storm detector, to tracing and to monitors.
    pub(super) fn witness(&self, direction: Direction, message: &Message<'_>) {
        self.has_moved.store(true, Relaxed);
        let trace = match direction {
            Direction::Tx => glue::i2o_trace_send,
            Direction::Rx => glue::i2o_trace_receive,
        };
        let Label {
            lane, kind, len, ..
        } = message.label;
        let class = lane.class as u32;
        trace(self.id, lane.channel, class, kind, len, message.epoch);

        if self.observer.is_monitoring() {
            let mut seq = self.monitor_seq.lock();
            self.observer.traffic(self, *seq, direction, message);
            *seq = seq.wrapping_add(1);
        }
    }
}
