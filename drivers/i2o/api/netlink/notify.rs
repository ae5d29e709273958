// SPDX-License-Identifier: GPL-2.0

//! The multicast groups.
//!
//! Failures are ignored. A socket that overflows is told so by netlink, and nothing that is sent
//! here is the only copy.

use super::{
    encode::{
        message_size,
        put_channel,
        put_message,
        put_present,
        put_status,
        put_u32,
        put_uint,
        unless_default,
        CHANNEL_SIZE,
        STATUS_SIZE, //
    },
    service::{
        put_entry,
        ENTRY_SIZE, //
    },
    EVENTS,
    FAMILY,
    MONITOR, //
};
use crate::{
    link::{
        Context,
        Entry,
        Event,
        Link,
        Message,
        Monitor, //
    },
    proto::abi::{
        Command,
        DevAttr,
        Direction,
        MsgAttr, //
    },
    sys::{
        genl::Writer,
        glue, //
    }, //
};
use kernel::prelude::*;

fn send_event(command: Command, size: usize, fill: impl FnOnce(&mut Writer<'_>) -> Result) {
    let _ = FAMILY.multicast(EVENTS, command as u8, size, GFP_KERNEL, fill);
}

pub(crate) fn notify_event(link: &Context, event: Event<'_>) {
    let (command, kind, value) = match event {
        Event::State(status) => {
            return send_event(Command::LinkNtf, STATUS_SIZE, |writer| {
                put_status(writer, link, status)
            });
        }
        Event::Channel(status) => {
            return send_event(Command::ChannelNtf, CHANNEL_SIZE, |writer| {
                put_channel(writer, link, status)
            });
        }
        Event::Waiting(channel) => (
            Command::WaitingNtf,
            DevAttr::Channel,
            unless_default(channel),
        ),
        Event::Doorbell(bits) => (Command::DoorbellNtf, DevAttr::Doorbell, Some(bits)),
        Event::Message1(value) => (Command::Message1Ntf, DevAttr::Message1, Some(value)),
    };
    let values = [(DevAttr::Id as u16, Some(link.id)), (kind as u16, value)];
    send_event(command, 16, |writer| put_present(writer, values));
}

pub(crate) fn notify_service(link: &Link, entry: &Entry) {
    send_event(Command::ServiceNtf, ENTRY_SIZE, |writer| {
        put_entry(writer, link, entry)
    });
}

/// The groups' members.
pub(crate) struct Listeners;

impl Monitor for Listeners {
    fn wants_events(&self) -> bool {
        FAMILY.has_listeners(EVENTS)
    }

    fn wants_traffic(&self) -> bool {
        FAMILY.has_listeners(MONITOR)
    }

    fn traffic(&self, id: u32, seq: u32, direction: Direction, message: &Message<'_>) {
        let (command, size) = (Command::MonitorNtf as u8, message_size(message));
        let _ = FAMILY.multicast(MONITOR, command, size, GFP_ATOMIC, |writer| {
            put_u32(writer, MsgAttr::Direction as u16, direction as u32)?;
            put_u32(writer, MsgAttr::Seq as u16, seq)?;
            put_uint(writer, MsgAttr::Timestamp as u16, glue::real_time() as u64)?;
            put_message(writer, id, message)
        });
    }
}
