// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The group `events`.

use super::{subscription::Subscription, Attributes, ChannelStatus, ServiceStatus, Status};
use crate::{Result, Wait};
use i2o_proto::abi::{self, Command, DevAttr};
use std::os::fd::{AsFd, BorrowedFd};

/// Something that happened to a device.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A device appeared, changed its state, or went.
    Link(Box<Status>),
    /// The BP opened or closed its end of a channel. When the link itself comes up or goes down,
    /// there is only [`Link`](Self::Link).
    Channel(ChannelStatus),
    /// Messages wait. This comes once, and again only after the queue was found empty.
    #[non_exhaustive]
    Waiting {
        /// The device.
        id: u32,
        /// The channel.
        channel: u16,
    },
    /// The BP rang its doorbell.
    #[non_exhaustive]
    Doorbell {
        /// The device.
        id: u32,
        /// The bits that it rang.
        bits: u32,
    },
    /// The BP wrote message register 1.
    #[non_exhaustive]
    Message1 {
        /// The device.
        id: u32,
        /// What it wrote.
        value: u32,
    },
    /// An entry of the directory has changed, and its node has followed.
    Service(ServiceStatus),
}

impl Event {
    /// The ID of the device.
    pub fn id(&self) -> u32 {
        match self {
            Self::Link(status) => status.id,
            Self::Channel(status) => status.id,
            Self::Service(status) => status.id,
            Self::Waiting { id, .. } | Self::Doorbell { id, .. } | Self::Message1 { id, .. } => *id,
        }
    }

    fn decode(command: Command, dev: &Attributes<'_>) -> Result<Option<Self>> {
        let number = |kind: DevAttr| dev.required(kind as u16);
        let id = || number(DevAttr::Id);
        Ok(Some(match command {
            Command::LinkNtf => Self::Link(Box::new(Status::parse(dev)?)),
            Command::ChannelNtf => Self::Channel(ChannelStatus::parse(dev)?),
            Command::ServiceNtf => Self::Service(ServiceStatus::parse(dev)?),
            Command::WaitingNtf => Self::Waiting {
                id: id()?,
                channel: dev.optional(DevAttr::Channel as u16).unwrap_or(0),
            },
            Command::DoorbellNtf => Self::Doorbell {
                id: id()?,
                bits: number(DevAttr::Doorbell)?,
            },
            Command::Message1Ntf => Self::Message1 {
                id: id()?,
                value: number(DevAttr::Message1)?,
            },
            _ => return Ok(None),
        }))
    }
}

/// A subscription to the [`Event`]s of all devices. It needs no privilege.
#[derive(Debug)]
pub struct Events(Subscription);

impl Events {
    /// Subscribes. Do so before reading a [`Status`], so that no change falls between the two.
    pub fn subscribe() -> Result<Self> {
        Subscription::new(abi::I2O_MCGRP_EVENTS).map(Self)
    }

    /// Takes the next event.
    ///
    /// After [`Overrun`](crate::ErrorKind::Overrun), a [`Status`], each [`ChannelStatus`] and each
    /// [`ServiceStatus`] have all that the lost events said.
    /// [`NoDriver`](crate::ErrorKind::NoDriver) is final: the module was unloaded.
    pub fn recv(&mut self, wait: Wait) -> Result<Event> {
        self.0.recv(wait, Event::decode)
    }

    /// After [`NoDriver`](crate::ErrorKind::NoDriver), waits until the module is loaded again.
    ///
    /// Then [`subscribe`](Self::subscribe) anew. Should that fail with `NoDriver` too, call this
    /// again.
    pub fn wait_for_reload(&mut self, wait: Wait) -> Result<()> {
        self.0.wait_for_reload(wait)
    }
}

/// For an event loop: call [`Events::recv`] until it would block, and then wait for `POLLIN`.
impl AsFd for Events {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.socket.as_fd()
    }
}
