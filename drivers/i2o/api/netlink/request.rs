// SPDX-License-Identifier: GPL-2.0

//! The family's operations.

use super::{
    dump,
    encode::{
        message_size,
        put_channel,
        put_message,
        put_status,
        CHANNEL_SIZE,
        MAX_DATA,
        STATUS_SIZE, //
    },
    memory,
    required,
    service::{
        self,
        put_entry,
        ENTRY_SIZE, //
    },
    FAMILY, //
};
use crate::{
    link::{
        Endpoint,
        Envelope,
        Fate,
        Filter,
        Link,
        LinkError,
        LinkResult,
        Receiver,
        Role,
        Sender,
        Terms, //
    },
    proto::{
        abi::{
            ChannelAttr,
            Command,
            DevAttr,
            LogAttr,
            MemoryAttr,
            MsgAttr,
            ServiceAttr,
            Setting,
            StageAttr,
            TableAttr, //
        },
        attributes::Attributes, //
    },
    registry::Registry,
    sys::genl::{
        Dump,
        Handler,
        Request, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// The most bytes of the staging region in one request, which keeps each request short.
const MAX_STAGE_PART: usize = 4096;

// Every set has the device's ID in the same place.
static_assert!(DevAttr::Id as u16 == MsgAttr::Id as u16);
static_assert!(DevAttr::Id as u16 == StageAttr::Id as u16);
static_assert!(DevAttr::Id as u16 == ChannelAttr::Id as u16);
static_assert!(DevAttr::Id as u16 == ServiceAttr::Id as u16);
static_assert!(DevAttr::Id as u16 == TableAttr::Id as u16);
static_assert!(DevAttr::Id as u16 == MemoryAttr::Id as u16);
static_assert!(DevAttr::Id as u16 == LogAttr::Id as u16);

pub(super) struct Requests;

impl Handler for Requests {
    fn request(request: &mut Request<'_>) -> Result {
        let attributes = Attributes(request.payload());
        let result = (|| {
            let id = required(attributes.u32(DevAttr::Id as u16), c"id is missing")?;
            let link = Registry::get()?.link(id).ok_or(LinkError::Gone)?;
            let result = handle(&link, request, attributes);
            // Anyone may ask for a channel's state, and must not move a counter by that.
            match Command::from_raw(request.command().into()) {
                Some(Command::ChannelGet | Command::ServiceGet) => result,
                _ => link.context().counters.note(result),
            }
        })();
        result.map_err(|error| {
            request.explain(error.text());
            error.without_restart().into()
        })
    }

    fn dump(dump: &mut Dump<'_>) -> Result {
        dump::add_more(dump)
    }
}

fn handle(link: &Arc<Link>, request: &Request<'_>, attributes: Attributes<'_>) -> LinkResult {
    let doorbell = || {
        required(
            attributes.u32(DevAttr::Doorbell as u16),
            c"doorbell is missing",
        )
    };
    match Command::from_raw(request.command().into()) {
        Some(Command::DevGet) => {
            let status = link.status();
            let reply = request.reply(&FAMILY, STATUS_SIZE, |writer| {
                put_status(writer, link.context(), &status)
            });
            Ok(reply?)
        }
        Some(Command::DevSet) => configure(link, request, attributes),
        Some(Command::Send) => send(link, attributes),
        Some(Command::Recv) => receive(link, request, attributes),
        Some(Command::ChannelGet) => {
            let status = link.channel_status(named_channel(link, attributes)?);
            let reply = request.reply(&FAMILY, CHANNEL_SIZE, |writer| {
                put_channel(writer, link.context(), &status)
            });
            Ok(reply?)
        }
        Some(Command::ChannelSet) => hold_channel(link, attributes),
        Some(Command::ServiceGet) => get_service(link, request, attributes),
        Some(Command::TableSet) => {
            link.set_table(service::parse_table(link, attributes)?)?;
            link.context().directory.await_nodes();
            Ok(())
        }
        Some(Command::DoorbellClear) => doorbell().map(|bits| link.clear_doorbell(bits)),
        Some(Command::DoorbellRing) => link.ring_doorbell(doorbell()?),
        Some(Command::Message1Write) => {
            let value = attributes.u32(DevAttr::Message1 as u16);
            link.write_message1(required(value, c"message1 is missing")?)
        }
        Some(Command::StageWrite) => write_stage(link, attributes),
        Some(Command::StageRead) => read_stage(link, request, attributes),
        Some(Command::MemoryRead) => memory::read(link, request, attributes),
        Some(Command::LogRead) => memory::read_log(link, request, attributes),
        _ => Err(LinkError::Unsupported(c"there is no such operation")),
    }
}

fn configure(link: &Link, request: &Request<'_>, attributes: Attributes<'_>) -> LinkResult {
    let changes = attributes.bytes(DevAttr::Settings as u16);
    let changes = Attributes(required(changes, c"settings is missing")?);
    link.configure(|settings| {
        let region = settings.stage();
        for &setting in Setting::ALL {
            settings[setting] = changes.u32(setting as u16).unwrap_or(settings[setting]);
        }
        // A region could be put over the BP's code.
        if settings.stage().is_some_and(|it| Some(it) != region) && !request.may_reach_hardware() {
            return Err(LinkError::Forbidden);
        }
        Ok(())
    })
}

fn get_service(link: &Link, request: &Request<'_>, attributes: Attributes<'_>) -> LinkResult {
    let directory = &link.context().directory;
    directory.await_nodes();
    let entry = match (
        service::parse_name(attributes)?,
        attributes.u32(ServiceAttr::Channel as u16),
    ) {
        (Some(name), None) => directory.find(name),
        (None, Some(channel)) => u16::try_from(channel)
            .ok()
            .and_then(|it| directory.entry(it)),
        _ => return Err(LinkError::Invalid(c"give either a name or a channel")),
    };
    let entry = entry.ok_or(LinkError::NoSuchService)?;
    Ok(request.reply(&FAMILY, ENTRY_SIZE, |writer| {
        put_entry(writer, link, &entry)
    })?)
}

fn named_channel(link: &Link, attributes: Attributes<'_>) -> LinkResult<u16> {
    let channel = attributes.u32(ChannelAttr::Channel as u16);
    link.context()
        .parse_channel(required(channel, c"channel is missing")?)
}

fn hold_channel(link: &Link, attributes: Attributes<'_>) -> LinkResult {
    let channel = named_channel(link, attributes)?;
    match required(attributes.u32(ChannelAttr::Held as u16), c"held is missing")? {
        held @ (0 | 1) => link.hold_channel(channel, held == 1),
        _ => Err(LinkError::Invalid(c"held is 0 or 1")),
    }
}

/// An endpoint for one request about a message.
fn endpoint(link: &Arc<Link>, role: Role, attributes: Attributes<'_>) -> LinkResult<Endpoint> {
    let channel = attributes.u32(MsgAttr::Channel as u16).unwrap_or_default();
    let epoch = attributes.u32(MsgAttr::Epoch as u16);
    Endpoint::new(link.clone(), channel, role, epoch, None)
}

fn send(link: &Arc<Link>, attributes: Attributes<'_>) -> LinkResult {
    let mut data = required(attributes.bytes(MsgAttr::Data as u16), c"data is missing")?;
    let envelope = Envelope {
        class: Envelope::parse_class(attributes.u32(MsgAttr::Class as u16).unwrap_or_default())?,
        kind: attributes.u8(MsgAttr::Type as u16),
        version: attributes.u8(MsgAttr::Version as u16),
        ..Default::default()
    };
    Sender(&endpoint(link, Role::Sender, attributes)?).send(&Terms::IMMEDIATE, envelope, &mut data)
}

fn receive(link: &Arc<Link>, request: &Request<'_>, attributes: Attributes<'_>) -> LinkResult {
    let endpoint = endpoint(link, Role::Visitor, attributes)?;
    Receiver(&endpoint).receive(&Terms::IMMEDIATE, Filter::All, |message| {
        if message.data.len() > MAX_DATA {
            return Err(LinkError::BufferTooShort);
        }
        request.reply(&FAMILY, message_size(message), |writer| {
            put_message(writer, link.context().id, message)
        })?;
        Ok(Fate::Consumed)
    })
}

fn stage_part(attributes: Attributes<'_>, len: usize) -> LinkResult<u32> {
    if len > MAX_STAGE_PART {
        return Err(LinkError::Invalid(c"a part has at most 4096 bytes"));
    }
    required(
        attributes.u32(StageAttr::Offset as u16),
        c"offset is missing",
    )
}

fn write_stage(link: &Link, attributes: Attributes<'_>) -> LinkResult {
    let data = required(attributes.bytes(StageAttr::Data as u16), c"data is missing")?;
    let image_size = attributes.u32(StageAttr::ImageSize as u16);
    let image_size = required(image_size, c"image-size is missing")?;
    link.write_stage(image_size, stage_part(attributes, data.len())?, data)
}

fn read_stage(link: &Link, request: &Request<'_>, attributes: Attributes<'_>) -> LinkResult {
    let len = required(attributes.u32(StageAttr::Len as u16), c"len is missing")? as usize;
    let offset = stage_part(attributes, len)?;
    let mut data = KVec::zeroed(len, GFP_KERNEL).map_err(Error::from)?;
    link.read_stage(offset, &mut data)?;
    let reply = request.reply(&FAMILY, len + 8, |writer| {
        writer.put(StageAttr::Data as u16, &data)
    });
    Ok(reply?)
}
