// SPDX-License-Identifier: GPL-2.0

//! Puts a link's status and its messages into attributes.

use crate::{
    link::{
        Link,
        Status, //
    },
    proto::{
        abi::{
            Class,
            Counter,
            DevAttr,
            MsgAttr,
            Setting, //
        },
        header::Header, //
    },
    sys::genl::Writer, //
};
use kernel::prelude::*;

/// Room for [`put_status`].
pub(super) const STATUS_SIZE: usize =
    DevAttr::ALL.len() * 8 + Setting::ALL.len() * 8 + Counter::ALL.len() * 12 + 32;

/// Room for every attribute of a message, beside its data.
pub(super) const MESSAGE_SIZE: usize = MsgAttr::ALL.len() * 12;

pub(super) fn put_u32(writer: &mut Writer<'_>, kind: u16, value: u32) -> Result {
    writer.put(kind, &value.to_ne_bytes())
}

/// Puts a `uint`, which takes four bytes if they are enough.
pub(super) fn put_uint(writer: &mut Writer<'_>, kind: u16, value: u64) -> Result {
    match u32::try_from(value) {
        Ok(small) => put_u32(writer, kind, small),
        Err(_) => writer.put(kind, &value.to_ne_bytes()),
    }
}

pub(super) fn put_status(writer: &mut Writer<'_>, link: &Link, status: &Status) -> Result {
    let config = link.config();
    let Status { queues, sample, .. } = *status;
    for (attribute, value) in [
        (DevAttr::Id, Some(link.id())),
        (DevAttr::State, Some(status.state as u32)),
        (DevAttr::Reason, Some(status.reason as u32)),
        (DevAttr::Epoch, Some(status.epoch)),
        (DevAttr::TxLost, Some(status.losses.tx)),
        (DevAttr::RxLost, Some(status.losses.rx)),
        (DevAttr::MaxMessage, Some(config.format.max_len.into())),
        (DevAttr::FrameSize, Some(config.layout.frame_size)),
        (DevAttr::AreaOffset, Some(config.layout.area.start())),
        (DevAttr::AreaSize, Some(config.layout.area.size())),
        (DevAttr::QueueOffset, queues.map(|q| q.span().start())),
        (DevAttr::QueueEntries, queues.map(|q| q.entries())),
        (DevAttr::RxQueued, Some(status.rx_queued)),
        (DevAttr::RxLimit, Some(config.rx_limit)),
        (DevAttr::TxWaiting, Some(status.tx_waiting)),
        (DevAttr::TxBacklog, sample.map(|s| s.inbound.posted)),
        (DevAttr::RxBacklog, sample.map(|s| s.outbound.posted)),
        (DevAttr::LeakedFrames, sample.map(|_| status.leaked_frames)),
        (DevAttr::Doorbell, Some(status.doorbell)),
        (DevAttr::Message1, status.message1),
        (DevAttr::MonitorSeq, Some(status.monitor_seq)),
    ] {
        if let Some(value) = value {
            put_u32(writer, attribute as u16, value)?;
        }
    }
    for (flag, is_set) in [
        (DevAttr::Claimed, status.claimed),
        (DevAttr::Polled, link.is_polled()),
    ] {
        if is_set {
            writer.put(flag as u16, &[])?;
        }
    }
    writer.put(
        DevAttr::PciName as u16,
        link.device().name().to_bytes_with_nul(),
    )?;
    writer.nest(DevAttr::Counters as u16, |writer| {
        let mut counters = Counter::ALL.iter().zip(link.counters());
        counters.try_for_each(|(&counter, value)| put_uint(writer, counter as u16, value))
    })?;
    writer.nest(DevAttr::Settings as u16, |writer| {
        let mut settings = Setting::ALL.iter();
        settings.try_for_each(|&setting| put_u32(writer, setting as u16, status.settings[setting]))
    })
}

pub(super) fn put_message(
    writer: &mut Writer<'_>,
    link: &Link,
    class: Class,
    header: Header,
    epoch: u32,
    data: &[u8],
) -> Result {
    put_u32(writer, MsgAttr::Id as u16, link.id())?;
    put_u32(writer, MsgAttr::Class as u16, class as u32)?;
    writer.put(MsgAttr::Type as u16, &[header.kind])?;
    writer.put(MsgAttr::Version as u16, &[header.version])?;
    put_u32(writer, MsgAttr::Epoch as u16, epoch)?;
    writer.put(MsgAttr::Data as u16, data)
}
