// SPDX-License-Identifier: GPL-2.0

//! The multicast groups.
//!
//! Failures are ignored. A socket that overflows is told so by netlink, and nothing that is sent
//! here is the only copy.

use super::{
    encode::{
        put_message,
        put_status,
        put_u32,
        put_uint,
        MESSAGE_SIZE,
        STATUS_SIZE, //
    },
    EVENTS,
    FAMILY,
    MONITOR, //
};
use crate::{
    link::{
        Event,
        Link,
        Traffic, //
    },
    proto::abi::{
        Command,
        DevAttr,
        MsgAttr, //
    },
    sys::glue, //
};
use kernel::prelude::*;

pub(crate) fn notify_event(link: &Link, event: Event<'_>) {
    let (command, size, detail) = match event {
        Event::State(_) => (Command::LinkNtf, STATUS_SIZE, None),
        Event::Waiting => (Command::WaitingNtf, 8, None),
        Event::Doorbell(bits) => (Command::DoorbellNtf, 16, Some((DevAttr::Doorbell, bits))),
        Event::Message1(value) => (Command::Message1Ntf, 16, Some((DevAttr::Message1, value))),
    };
    let _ = FAMILY.multicast(EVENTS, command as u8, size, GFP_KERNEL, |writer| {
        if let Event::State(status) = event {
            return put_status(writer, link, status);
        }
        put_u32(writer, DevAttr::Id as u16, link.id())?;
        detail.map_or(Ok(()), |(kind, value)| put_u32(writer, kind as u16, value))
    });
}

pub(crate) fn is_monitoring() -> bool {
    FAMILY.has_listeners(MONITOR)
}

pub(crate) fn notify_traffic(link: &Link, seq: u32, traffic: &Traffic<'_>) {
    let Traffic {
        direction,
        class,
        header,
        epoch,
        data,
    } = *traffic;
    let (command, size) = (Command::MonitorNtf as u8, MESSAGE_SIZE + data.len());
    let _ = FAMILY.multicast(MONITOR, command, size, GFP_ATOMIC, |writer| {
        put_u32(writer, MsgAttr::Direction as u16, direction as u32)?;
        put_u32(writer, MsgAttr::Seq as u16, seq)?;
        put_uint(writer, MsgAttr::Timestamp as u16, glue::real_time() as u64)?;
        put_message(writer, link, class, header, epoch, data)
    });
}
