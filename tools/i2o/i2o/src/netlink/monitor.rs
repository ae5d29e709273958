// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The group `monitor`.

use super::{parse_message, subscription::Subscription, Attributes};
use crate::{Direction, Message, Result, Wait};
use i2o_proto::abi::{self, Command, MsgAttr};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

/// A copy of a message that was posted to the BP or taken from it.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// The ID of the device.
    pub id: u32,
    /// Which way the message went.
    pub direction: Direction,
    /// Numbers a device's records, and wraps around. A gap shows that copies were lost.
    pub seq: u32,
    /// When the message was posted or taken, since the Unix epoch.
    pub timestamp: Duration,
    /// The message, with at most [`NETLINK_MAX_MESSAGE`](crate::NETLINK_MAX_MESSAGE) of its bytes.
    pub message: Message,
    /// The whole length of the message.
    pub len: usize,
}

/// A default message sent to device 0 at time zero, for an application's tests to fill in.
impl Default for Record {
    fn default() -> Self {
        Self {
            id: 0,
            direction: Direction::TX,
            seq: 0,
            timestamp: Duration::ZERO,
            message: Message::default(),
            len: 0,
        }
    }
}

impl Record {
    fn decode(command: Command, msg: &Attributes<'_>) -> Result<Option<Self>> {
        if command != Command::MonitorNtf {
            return Ok(None);
        }
        let message = parse_message(msg)?;
        let whole = msg.optional(MsgAttr::Len as u16);
        Ok(Some(Self {
            id: msg.required(MsgAttr::Id as u16)?,
            direction: Direction::from_raw(msg.required(MsgAttr::Direction as u16)?),
            seq: msg.required(MsgAttr::Seq as u16)?,
            timestamp: Duration::from_nanos(msg.required(MsgAttr::Timestamp as u16)?),
            len: whole.unwrap_or(message.data.len()),
            message,
        }))
    }
}

/// A subscription to a copy of the traffic of all devices. It needs `CAP_NET_ADMIN`.
#[derive(Debug)]
pub struct Monitor(Subscription);

impl Monitor {
    /// Subscribes.
    pub fn subscribe() -> Result<Self> {
        Subscription::new(abi::I2O_MCGRP_MONITOR).map(Self)
    }

    /// Sets how much the kernel holds for this monitor, as `SO_RCVBUF` does.
    pub fn set_buffer_size(&self, bytes: usize) -> Result<()> {
        self.0.set_buffer_size(bytes)
    }

    /// Takes the next record.
    ///
    /// A slow monitor never holds the link back: it gets [`Overrun`](crate::ErrorKind::Overrun),
    /// then the records that did fit, and then a gap in [`Record::seq`].
    /// [`NoDriver`](crate::ErrorKind::NoDriver) is final: the module was unloaded.
    pub fn recv(&mut self, wait: Wait) -> Result<Record> {
        self.0.recv(wait, Record::decode)
    }
}

/// For an event loop: call [`Monitor::recv`] until it would block, and then wait for `POLLIN`.
impl AsFd for Monitor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.socket.as_fd()
    }
}
