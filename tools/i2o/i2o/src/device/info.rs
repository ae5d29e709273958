// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What an open file can tell about its link.

use crate::{Class, Reason, State};
use i2o_proto::abi;

/// The limits and state of a link. [`Status`](crate::Status) has more.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The N of `/dev/i2oN`, and the device's ID in netlink.
    pub id: u32,
    /// What the link can do.
    pub state: State,
    /// Why it is down.
    pub reason: Reason,
    /// Starts at 1, and goes up each time that the link goes down.
    pub epoch: u32,
    /// At most so many sent messages were lost in the latest reset. On an extended link, exactly
    /// so many were unconfirmed.
    pub tx_lost: u32,
    /// So many messages were seen waiting in the BP at the latest reset.
    pub rx_lost: u32,
    /// The longest message, in bytes.
    pub max_message: usize,
    /// The most messages that one batch moves.
    pub max_batch: usize,
    /// The link is up, and the BP has agreed to extend it.
    pub extended: bool,
    /// How many channels there are; 1 without `extended=1` or a table.
    pub channels: u32,
    /// Messages that the driver holds for a receiver.
    pub rx_queued: u32,
    /// The most that it will hold on a classic link.
    pub rx_limit: u32,
    /// The class of this file's messages, unless they name their own.
    pub class: Class,
    /// The BP's queue pointers can be read, so hangs and duplicates are found.
    pub queue_pointers: bool,
    /// The device runs without an interrupt.
    pub polled: bool,
}

impl Info {
    pub(super) fn new(raw: &abi::i2o_info) -> Self {
        Self {
            id: raw.id,
            state: State::from_raw(raw.state),
            reason: Reason::from_raw(raw.reason),
            epoch: raw.epoch,
            tx_lost: raw.tx_lost,
            rx_lost: raw.rx_lost,
            max_message: raw.max_message as usize,
            max_batch: raw.max_batch as usize,
            extended: raw.features & abi::I2O_FEATURE_EXTENDED != 0,
            channels: raw.channels,
            rx_queued: raw.rx_queued,
            rx_limit: raw.rx_limit,
            class: Class::from_raw(raw.file_class),
            queue_pointers: raw.features & abi::I2O_FEATURE_QUEUE_POINTERS != 0,
            polled: raw.features & abi::I2O_FEATURE_POLLED != 0,
        }
    }
}
