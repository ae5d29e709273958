// SPDX-License-Identifier: GPL-2.0

//! Pictures of a link, and how it tells the layers above it what happens without knowing them.

use super::{
    boots::Boots,
    context::Context,
    counters::Traffic, //
};
use crate::proto::{
    abi::{
        i2o_boot,
        i2o_info,
        Class,
        Reason,
        RxPath,
        State,
        I2O_FEATURE_EXTENDED,
        I2O_FEATURE_POLLED,
        I2O_FEATURE_QUEUE_POINTERS, //
    },
    layout::Queues,
    progress::{
        Losses,
        Sample, //
    },
    settings::Settings, //
};

/// The most messages in one batch call.
pub(crate) const MAX_BATCH: u32 = 1024;

/// The netlink spec describes each field.
pub(crate) struct Status {
    pub(crate) state: State,
    pub(crate) reason: Reason,
    pub(crate) epoch: u32,
    pub(crate) is_extended: bool,
    pub(crate) max_message: u32,
    pub(crate) losses: Losses,
    pub(crate) boots: Boots,
    pub(crate) call_memory: u32,
    pub(crate) rx_path: RxPath,
    pub(crate) queues: Option<Queues>,
    pub(crate) sample: Option<Sample>,
    /// Those of the sample's outbound messages that are still in the BP.
    pub(crate) rx_backlog: Option<u32>,
    pub(crate) leaked_frames: u32,
    pub(crate) rx_queued: u32,
    pub(crate) rx_memory: Option<u32>,
    pub(crate) claimed: bool,
    pub(crate) tx_waiting: u32,
    pub(crate) doorbell: u32,
    pub(crate) message1: Option<u32>,
    pub(crate) settings: Settings,
    pub(crate) monitor_seq: u32,
}

impl Status {
    pub(crate) fn boot(&self) -> i2o_boot {
        self.boots.describe(self.epoch)
    }

    /// The answer to `I2O_IOC_GET_INFO` for a caller whose class is `class`.
    pub(crate) fn info(&self, link: &Context, class: Class) -> i2o_info {
        let config = link.config();
        let feature = |present, bit| if present { bit } else { 0 };
        i2o_info {
            features: feature(config.queue_registers, I2O_FEATURE_QUEUE_POINTERS)
                | feature(link.irq.is_none(), I2O_FEATURE_POLLED)
                | feature(self.is_extended, I2O_FEATURE_EXTENDED),
            id: link.id,
            max_message: self.max_message,
            max_batch: MAX_BATCH,
            channels: link.channels().into(),
            state: self.state as u32,
            reason: self.reason as u32,
            epoch: self.epoch,
            tx_lost: self.losses.tx,
            rx_lost: self.losses.rx,
            rx_queued: self.rx_queued,
            rx_limit: config.rx_limit,
            file_class: class as u32,
            ..Default::default()
        }
    }
}

/// The netlink spec describes each field.
#[derive(Default)]
pub(crate) struct ChannelStatus {
    pub(crate) channel: u16,
    pub(crate) is_open: bool,
    /// `None` while the BP's end is closed.
    pub(crate) peer_max: Option<u32>,
    pub(crate) is_held: bool,
    pub(crate) is_claimed: bool,
    pub(crate) receivers: u32,
    pub(crate) rx_queued: u32,
    pub(crate) tx_unconfirmed: u32,
    pub(crate) calls: u32,
    pub(crate) sent: Traffic,
    pub(crate) received: Traffic,
}

impl ChannelStatus {
    pub(crate) fn is_in_use(&self) -> bool {
        self.is_open || self.peer_max.is_some() || self.rx_queued > 0 || self.tx_unconfirmed > 0
    }
}

/// Something that happened to a link.
#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    /// Its state has changed to this.
    State(&'a Status),
    /// Messages wait on this channel. It is not repeated until a receiver has found that empty.
    Waiting(u16),
    /// The BP has opened or closed its end of a channel.
    Channel(&'a ChannelStatus),
    Doorbell(u32),
    Message1(u32),
}

/// Gets each event of a link. It may sleep.
pub(crate) type Observer = fn(&Context, Event<'_>);
