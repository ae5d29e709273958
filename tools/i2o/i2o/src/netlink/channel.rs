// SPDX-License-Identifier: GPL-2.0 OR MIT

//! All that the driver tells about a channel.

use super::Attributes;
use crate::Result;
use i2o_proto::abi::ChannelAttr;

/// The state of one channel of a device.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct ChannelStatus {
    /// The N of `/dev/i2oN`.
    pub id: u32,
    /// The channel's number.
    pub channel: u16,
    /// The BP may send on it. That is always so for channel 0.
    pub open: bool,
    /// The BP's end is open.
    pub peer_open: bool,
    /// It is kept open without a file, by [`Netlink::hold`](crate::Netlink::hold).
    pub held: bool,
    /// One file has claimed its receive queue.
    pub claimed: bool,
    /// Files and kernel clients that receive from it.
    pub receivers: u32,
    /// The longest reliable message that the BP takes on it.
    pub peer_max_message: usize,
    /// Messages that the driver holds for a receiver.
    pub rx_queued: u32,
    /// Messages that the BP has yet to confirm.
    pub tx_unconfirmed: u32,
    /// What it has carried. An older driver does not tell.
    pub traffic: Option<Traffic>,
}

/// What a channel has carried since the driver bound the device, calls included.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// Messages to the BP.
    pub tx_messages: u64,
    /// Messages from the BP.
    pub rx_messages: u64,
    /// Bytes to the BP.
    pub tx_bytes: u64,
    /// Bytes from the BP.
    pub rx_bytes: u64,
}

impl Traffic {
    fn parse(channel: &Attributes<'_>) -> Option<Self> {
        Some(Self {
            tx_messages: channel.optional(ChannelAttr::TxMessages as u16)?,
            rx_messages: channel.optional(ChannelAttr::RxMessages as u16)?,
            tx_bytes: channel.optional(ChannelAttr::TxBytes as u16)?,
            rx_bytes: channel.optional(ChannelAttr::RxBytes as u16)?,
        })
    }
}

impl ChannelStatus {
    pub(super) fn parse(channel: &Attributes<'_>) -> Result<Self> {
        let number = |kind: ChannelAttr| channel.optional::<u32>(kind as u16).unwrap_or(0);
        let flag = |kind: ChannelAttr| channel.bytes(kind as u16).is_some();
        Ok(Self {
            id: channel.required(ChannelAttr::Id as u16)?,
            channel: channel.required(ChannelAttr::Channel as u16)?,
            open: flag(ChannelAttr::Open),
            peer_open: flag(ChannelAttr::PeerOpen),
            held: number(ChannelAttr::Held) != 0,
            claimed: flag(ChannelAttr::Claimed),
            receivers: number(ChannelAttr::Receivers),
            peer_max_message: number(ChannelAttr::PeerMaxMessage) as usize,
            rx_queued: number(ChannelAttr::RxQueued),
            tx_unconfirmed: number(ChannelAttr::TxUnconfirmed),
            traffic: Traffic::parse(channel),
        })
    }
}
