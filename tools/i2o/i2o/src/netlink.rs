// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The generic netlink family `i2o`.

mod attributes;
mod channel;
mod events;
mod family;
mod log;
mod memory;
mod monitor;
mod service;
mod socket;
mod status;
mod subscription;
mod table;

pub use channel::{ChannelStatus, Traffic};
pub use events::{Event, Events};
pub use log::LogText;
pub use memory::{Memory, MEMORY_CHUNK};
pub use monitor::{Monitor, Record};
pub use service::ServiceStatus;
pub use status::{Settings, Status};
pub use table::{Declaration, IdField, Rule, Table};

use crate::directory::{check_service_name, no_service};
use crate::{Class, Error, ErrorKind, Message, Outgoing, Result};
use attributes::{Attributes, Builder};
use family::{no_driver, Family};
use i2o_proto::abi::{ChannelAttr, Command, DevAttr, MsgAttr, ServiceAttr, StageAttr, TableAttr};
use i2o_proto::abi::{LogAttr, MemoryAttr};
use nix::errno::Errno;
use socket::{only, Expect, Packet, Socket};

/// The most bytes that one [`Netlink::stage_write`] or [`Netlink::stage_read`] moves.
pub const STAGE_CHUNK: usize = 4096;

/// The longest message that [`Netlink::recv`] takes, and the most that a [`Record`] has of one.
pub const NETLINK_MAX_MESSAGE: usize = 32760;

/// A connection to the driver, for requests to any device by its ID. No request waits for the BP.
///
/// All but those that only read a status, the directory or the table need `CAP_NET_ADMIN`.
#[derive(Debug)]
pub struct Netlink {
    socket: Socket,
    family: u16,
}

fn parse_message(msg: &Attributes<'_>) -> Result<Message> {
    Ok(Message {
        data: msg.bytes(MsgAttr::Data as u16).unwrap_or_default().to_vec(),
        class: Class::from_raw(msg.required(MsgAttr::Class as u16)?),
        raw_type: msg.required(MsgAttr::Type as u16)?,
        version: msg.required(MsgAttr::Version as u16)?,
        channel: msg.optional(MsgAttr::Channel as u16).unwrap_or(0),
        epoch: msg.required(MsgAttr::Epoch as u16)?,
    })
}

fn dev_request(id: u32) -> Builder {
    Builder::default().u32(DevAttr::Id as u16, id)
}

fn msg_request(id: u32, channel: u16) -> Builder {
    let channel = (channel != 0).then(|| u32::from(channel).to_ne_bytes());
    Builder::default()
        .u32(MsgAttr::Id as u16, id)
        .optional(MsgAttr::Channel as u16, channel)
}

fn channel_request(id: u32, channel: u16) -> Builder {
    Builder::default()
        .u32(ChannelAttr::Id as u16, id)
        .u32(ChannelAttr::Channel as u16, channel.into())
}

fn stage_request(id: u32, offset: u32) -> Builder {
    Builder::default()
        .u32(StageAttr::Id as u16, id)
        .u32(StageAttr::Offset as u16, offset)
}

impl Netlink {
    /// Connects, or fails with [`NoDriver`](ErrorKind::NoDriver).
    ///
    /// Connect again after the module has been reloaded.
    pub fn connect() -> Result<Self> {
        let mut socket = Socket::open()?;
        let family = Family::resolve(&mut socket)?.id()?;
        Ok(Self { socket, family })
    }

    /// The status of every device, in order of ID.
    pub fn devices(&mut self) -> Result<Vec<Status>> {
        let replies = self.request(Command::DevGet, Builder::default(), Expect::Dump)?;
        let parsed = replies
            .iter()
            .map(|reply| Status::parse(&reply.attributes()?));
        let mut devices = parsed.collect::<Result<Vec<_>>>()?;
        devices.sort_by_key(|status| status.id);
        Ok(devices)
    }

    /// The status of one device.
    pub fn status(&mut self, id: u32) -> Result<Status> {
        Status::parse(&self.query(Command::DevGet, dev_request(id))?.attributes()?)
    }

    /// The channels of all devices that are open at either end or hold messages, in order.
    pub fn channels(&mut self) -> Result<Vec<ChannelStatus>> {
        let replies = self.request(Command::ChannelGet, Builder::default(), Expect::Dump)?;
        let parsed = replies
            .iter()
            .map(|reply| ChannelStatus::parse(&reply.attributes()?));
        let mut channels = parsed.collect::<Result<Vec<_>>>()?;
        channels.sort_by_key(|status| (status.id, status.channel));
        Ok(channels)
    }

    /// The status of one channel.
    pub fn channel(&mut self, id: u32, channel: u16) -> Result<ChannelStatus> {
        let reply = self.query(Command::ChannelGet, channel_request(id, channel))?;
        ChannelStatus::parse(&reply.attributes()?)
    }

    /// The directories of all devices, in order of device and channel.
    pub fn services(&mut self) -> Result<Vec<ServiceStatus>> {
        let replies = self.request(Command::ServiceGet, Builder::default(), Expect::Dump)?;
        let parsed = replies
            .iter()
            .map(|reply| ServiceStatus::parse(&reply.attributes()?));
        let mut services = parsed.collect::<Result<Vec<_>>>()?;
        services.sort_by_key(|status| (status.id, status.channel));
        Ok(services)
    }

    /// The service with this name, or else [`NoService`](ErrorKind::NoService).
    pub fn service(&mut self, id: u32, name: &str) -> Result<ServiceStatus> {
        check_service_name(name)?;
        let request = Builder::default()
            .u32(ServiceAttr::Id as u16, id)
            .string(ServiceAttr::Name as u16, name);
        match self.query(Command::ServiceGet, request) {
            // The kernel gives the same errno for a family that has gone.
            Err(error) if error.kind() == ErrorKind::NoDriver => {
                let is_loaded = Family::resolve(&mut self.socket)?.id()? == self.family;
                Err(if is_loaded { no_service() } else { error })
            }
            reply => ServiceStatus::parse(&reply?.attributes()?),
        }
    }

    /// The administrator's table. It is empty if none has been set, or there is no such device.
    pub fn table(&mut self, id: u32) -> Result<Table> {
        let mut table = Table::default();
        for reply in self.request(Command::TableGet, Builder::default(), Expect::Dump)? {
            let reply = reply.attributes()?;
            if reply.required::<u32>(TableAttr::Id as u16)? == id {
                table.extend(&reply)?;
            }
        }
        Ok(table)
    }

    /// Replaces the whole table, or changes nothing. The nodes exist when it returns.
    pub fn set_table(&mut self, id: u32, table: &Table) -> Result<()> {
        let mut names = table.services.iter().filter_map(|it| it.name.as_deref());
        names.try_for_each(check_service_name)?;
        self.command(Command::TableSet, table.build(id))
            .map_err(|error| match error.kind() {
                ErrorKind::Claimed => error.with_kind(ErrorKind::Busy),
                _ => error,
            })
    }

    /// Keeps our end of a channel open without a file, so that [`recv`](Self::recv) gets messages.
    ///
    /// That lasts until anybody calls [`release`](Self::release), and outlives this connection.
    pub fn hold(&mut self, id: u32, channel: u16) -> Result<()> {
        self.set_held(id, channel, true)
    }

    /// Ends a [`hold`](Self::hold). Unread messages stay.
    pub fn release(&mut self, id: u32, channel: u16) -> Result<()> {
        self.set_held(id, channel, false)
    }

    fn set_held(&mut self, id: u32, channel: u16, held: bool) -> Result<()> {
        let request = channel_request(id, channel).u32(ChannelAttr::Held as u16, held.into());
        self.command(Command::ChannelSet, request)
    }

    /// Sends one message, on the [channel](Outgoing::channel) that it names. A full link gives
    /// [`WouldBlock`](ErrorKind::WouldBlock).
    pub fn send<'a>(&mut self, id: u32, message: impl Into<Outgoing<'a>>) -> Result<()> {
        self.send_with(id, None, message.into())
    }

    /// As [`send`](Self::send), but fails with [`Reset`](ErrorKind::Reset) if the link has
    /// left `epoch`.
    pub fn send_in_epoch<'a>(
        &mut self,
        id: u32,
        epoch: u32,
        message: impl Into<Outgoing<'a>>,
    ) -> Result<()> {
        self.send_with(id, Some(epoch), message.into())
    }

    fn send_with(&mut self, id: u32, epoch: Option<u32>, message: Outgoing<'_>) -> Result<()> {
        let request = msg_request(id, message.channel)
            .optional(MsgAttr::Epoch as u16, epoch.map(u32::to_ne_bytes))
            .bytes(MsgAttr::Data as u16, message.data)
            .optional(
                MsgAttr::Class as u16,
                message.class.map(|c| c.raw().to_ne_bytes()),
            )
            .optional(MsgAttr::Type as u16, message.raw_type.map(u8::to_ne_bytes))
            .optional(
                MsgAttr::Version as u16,
                message.version.map(u8::to_ne_bytes),
            );
        self.command(Command::Send, request)
    }

    /// Takes one message from a channel. After [`WouldBlock`](ErrorKind::WouldBlock), wait
    /// for [`Event::Waiting`] on a subscription that is older than this call.
    ///
    /// One longer than [`NETLINK_MAX_MESSAGE`] gives [`TooLong`](ErrorKind::TooLong), and
    /// stays for a [`Device`](crate::Device).
    pub fn recv(&mut self, id: u32, channel: u16) -> Result<Message> {
        let reply = self.query(Command::Recv, msg_request(id, channel))?;
        parse_message(&reply.attributes()?)
    }

    /// Changes all the given settings, or none.
    pub fn set(&mut self, id: u32, settings: &Settings) -> Result<()> {
        let mut nest = Builder::default();
        for (setting, &value) in settings {
            let kind = setting
                .raw()
                .try_into()
                .map_err(|_| Error::os(Errno::EINVAL))?;
            nest = nest.u32(kind, value);
        }
        self.command(
            Command::DevSet,
            dev_request(id).nest(DevAttr::Settings as u16, nest),
        )
    }

    /// Rings the BP's doorbell, if [`ALLOW_DOORBELL`](crate::Setting::ALLOW_DOORBELL) is set.
    pub fn ring_doorbell(&mut self, id: u32, bits: u32) -> Result<()> {
        self.command(
            Command::DoorbellRing,
            dev_request(id).u32(DevAttr::Doorbell as u16, bits),
        )
    }

    /// Clears these bits of [`Status::doorbell`].
    pub fn clear_doorbell(&mut self, id: u32, bits: u32) -> Result<()> {
        self.command(
            Command::DoorbellClear,
            dev_request(id).u32(DevAttr::Doorbell as u16, bits),
        )
    }

    /// Writes the BP's message register 1, if [`ALLOW_MESSAGE1`](crate::Setting::ALLOW_MESSAGE1)
    /// is set.
    pub fn write_message1(&mut self, id: u32, value: u32) -> Result<()> {
        self.command(
            Command::Message1Write,
            dev_request(id).u32(DevAttr::Message1 as u16, value),
        )
    }

    /// Writes at most [`STAGE_CHUNK`] bytes of an image to the staging region.
    ///
    /// `offset` is a multiple of 4. Nothing is written unless all `image_size` bytes would fit.
    pub fn stage_write(
        &mut self,
        id: u32,
        offset: u32,
        data: &[u8],
        image_size: u32,
    ) -> Result<()> {
        let request = stage_request(id, offset)
            .bytes(StageAttr::Data as u16, data)
            .u32(StageAttr::ImageSize as u16, image_size);
        self.command(Command::StageWrite, request)
    }

    /// Reads at most [`STAGE_CHUNK`] bytes of the staging region. `offset` is a multiple of 4.
    pub fn stage_read(&mut self, id: u32, offset: u32, len: usize) -> Result<Vec<u8>> {
        let len = len.try_into().map_err(|_| Error::os(Errno::ERANGE))?;
        let request = stage_request(id, offset).u32(StageAttr::Len as u16, len);
        let reply = self.query(Command::StageRead, request)?;
        Ok(reply
            .attributes()?
            .bytes(StageAttr::Data as u16)
            .unwrap_or_default()
            .to_vec())
    }

    /// Reads the BP's memory, also while the link is down. It needs `CAP_SYS_RAWIO` too.
    ///
    /// `offset` and `len` are multiples of 4, inside [`Status::dump_size`], and `len` is at most
    /// [`MEMORY_CHUNK`]. The first 4096 bytes are the unit's registers, with the ports as 0. A read
    /// at offset 0 first has the driver check whether the BP has restarted.
    pub fn memory_read(&mut self, id: u32, offset: u32, len: usize) -> Result<Memory> {
        self.memory_read_with(id, offset, len, false)
    }

    /// As [`memory_read`](Self::memory_read), but with 32-bit loads even where 64-bit ones work.
    pub fn memory_read_narrow(&mut self, id: u32, offset: u32, len: usize) -> Result<Memory> {
        self.memory_read_with(id, offset, len, true)
    }

    fn memory_read_with(
        &mut self,
        id: u32,
        offset: u32,
        len: usize,
        narrow: bool,
    ) -> Result<Memory> {
        let raw_len = len.try_into().map_err(|_| Error::os(Errno::ERANGE))?;
        let request = Builder::default()
            .u32(MemoryAttr::Id as u16, id)
            .u32(MemoryAttr::Offset as u16, offset)
            .u32(MemoryAttr::Len as u16, raw_len)
            .optional(MemoryAttr::Narrow as u16, narrow.then_some([]));
        Memory::parse(
            &self.query(Command::MemoryRead, request)?.attributes()?,
            len,
        )
    }

    /// Reads the BP's log from `position`, or from its oldest text without one or if that is gone.
    ///
    /// It works while the link is down. A BP that keeps no log gives [`NoLog`](ErrorKind::NoLog),
    /// and an older driver [`Unsupported`](ErrorKind::Unsupported).
    pub fn log_read(&mut self, id: u32, position: Option<u32>) -> Result<LogText> {
        let request = Builder::default()
            .u32(LogAttr::Id as u16, id)
            .optional(LogAttr::Position as u16, position.map(u32::to_ne_bytes));
        LogText::parse(&self.query(Command::LogRead, request)?.attributes()?)
    }

    fn command(&mut self, command: Command, request: Builder) -> Result<()> {
        self.request(command, request, Expect::Ack).map(drop)
    }

    fn query(&mut self, command: Command, request: Builder) -> Result<Packet> {
        only(self.request(command, request, Expect::Reply)?)
    }

    fn request(&mut self, command: Command, request: Builder, end: Expect) -> Result<Vec<Packet>> {
        match self
            .socket
            .request(self.family, command as u8, request, end)
        {
            Err(error) if error.raw_os_error() == Errno::ENOENT as i32 => Err(no_driver()),
            result => result,
        }
    }
}
