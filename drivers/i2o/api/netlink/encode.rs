// SPDX-License-Identifier: GPL-2.0

//! Puts a link's status, its channels and its messages into attributes.

use crate::{
    link::{
        BpMemory,
        ChannelStatus,
        Context,
        Message,
        Status, //
    },
    proto::abi::{
        ChannelAttr,
        Counter,
        DevAttr,
        MsgAttr,
        Setting, //
    },
    sys::genl::Writer, //
};
use kernel::prelude::*;

/// Room for [`put_status`].
pub(super) const STATUS_SIZE: usize =
    DevAttr::ALL.len() * 8 + Setting::ALL.len() * 8 + Counter::ALL.len() * 12 + 32;

/// Room for [`put_channel`].
pub(super) const CHANNEL_SIZE: usize = ChannelAttr::ALL.len() * 12;

/// The most of a message that is put; also the most that a classic frame can hold.
pub(super) const MAX_DATA: usize = 32760;

/// Room for every attribute of a message.
pub(super) fn message_size(message: &Message<'_>) -> usize {
    MsgAttr::ALL.len() * 12 + message.data.len().min(MAX_DATA)
}

/// Channel 0 goes without saying.
pub(super) fn unless_default(channel: u16) -> Option<u32> {
    (channel != 0).then_some(channel.into())
}

pub(super) fn put_u32(writer: &mut Writer<'_>, kind: u16, value: u32) -> Result {
    writer.put(kind, &value.to_ne_bytes())
}

/// Puts the values that there are.
pub(super) fn put_present(
    writer: &mut Writer<'_>,
    values: impl IntoIterator<Item = (u16, Option<u32>)>,
) -> Result {
    let mut values = values.into_iter();
    values.try_for_each(|(kind, value)| value.map_or(Ok(()), |it| put_u32(writer, kind, it)))
}

pub(super) fn put_flag(writer: &mut Writer<'_>, kind: u16, is_set: bool) -> Result {
    match is_set {
        true => writer.put(kind, &[]),
        false => Ok(()),
    }
}

/// Puts a `uint`, which takes four bytes if they are enough.
pub(super) fn put_uint(writer: &mut Writer<'_>, kind: u16, value: u64) -> Result {
    match u32::try_from(value) {
        Ok(small) => put_u32(writer, kind, small),
        Err(_) => writer.put(kind, &value.to_ne_bytes()),
    }
}

pub(super) fn put_status(writer: &mut Writer<'_>, link: &Context, status: &Status) -> Result {
    let config = link.config();
    let Status { queues, sample, .. } = *status;
    let values = [
        (DevAttr::Id, Some(link.id)),
        (DevAttr::State, Some(status.state as u32)),
        (DevAttr::Reason, Some(status.reason as u32)),
        (DevAttr::Epoch, Some(status.epoch)),
        (DevAttr::TxLost, Some(status.losses.tx)),
        (DevAttr::RxLost, Some(status.losses.rx)),
        (DevAttr::MaxMessage, Some(status.max_message)),
        (DevAttr::FrameSize, Some(config.layout.frame_size)),
        (DevAttr::AreaOffset, Some(config.layout.area.start())),
        (DevAttr::AreaSize, Some(config.layout.area.size())),
        (DevAttr::QueueOffset, queues.map(|q| q.span().start())),
        (DevAttr::QueueEntries, queues.map(|q| q.entries())),
        (DevAttr::RxQueued, Some(status.rx_queued)),
        (DevAttr::RxLimit, Some(config.rx_limit)),
        (DevAttr::TxWaiting, Some(status.tx_waiting)),
        (DevAttr::TxBacklog, sample.map(|s| s.inbound.posted)),
        (DevAttr::RxBacklog, status.rx_backlog),
        (DevAttr::LeakedFrames, sample.map(|_| status.leaked_frames)),
        (DevAttr::Doorbell, Some(status.doorbell)),
        (DevAttr::Message1, status.message1),
        (DevAttr::MonitorSeq, Some(status.monitor_seq)),
        (DevAttr::Channels, Some(link.channels().into())),
        (DevAttr::RxMemory, status.rx_memory),
        (DevAttr::LastReason, Some(status.boots.last_reason as u32)),
        (DevAttr::BootEpoch, Some(status.boots.boot_epoch)),
        (DevAttr::BootId, status.boots.id()),
        (DevAttr::CallMemory, Some(status.call_memory)),
        (DevAttr::RxPath, Some(status.rx_path as u32)),
        (DevAttr::DumpSize, Some(BpMemory(link).dump_size())),
    ];
    put_present(writer, values.map(|(kind, value)| (kind as u16, value)))?;
    put_flag(writer, DevAttr::Claimed as u16, status.claimed)?;
    put_flag(writer, DevAttr::Polled as u16, link.irq.is_none())?;
    put_flag(writer, DevAttr::Extended as u16, status.is_extended)?;
    writer.put(
        DevAttr::PciName as u16,
        link.device().name().to_bytes_with_nul(),
    )?;
    writer.nest(DevAttr::Counters as u16, |writer| {
        let mut counters = Counter::ALL.iter().zip(link.counters.values());
        counters.try_for_each(|(&counter, value)| put_uint(writer, counter as u16, value))
    })?;
    writer.nest(DevAttr::Settings as u16, |writer| {
        let mut settings = Setting::ALL.iter();
        settings.try_for_each(|&setting| put_u32(writer, setting as u16, status.settings[setting]))
    })
}

pub(super) fn put_channel(
    writer: &mut Writer<'_>,
    link: &Context,
    status: &ChannelStatus,
) -> Result {
    let values = [
        (ChannelAttr::Id, Some(link.id)),
        (ChannelAttr::Channel, Some(status.channel.into())),
        (ChannelAttr::Held, Some(status.is_held.into())),
        (ChannelAttr::Receivers, Some(status.receivers)),
        (ChannelAttr::PeerMaxMessage, status.peer_max),
        (ChannelAttr::RxQueued, Some(status.rx_queued)),
        (ChannelAttr::TxUnconfirmed, Some(status.tx_unconfirmed)),
    ];
    put_present(writer, values.map(|(kind, value)| (kind as u16, value)))?;
    put_uint(writer, ChannelAttr::TxMessages as u16, status.sent.messages)?;
    put_uint(
        writer,
        ChannelAttr::RxMessages as u16,
        status.received.messages,
    )?;
    put_uint(writer, ChannelAttr::TxBytes as u16, status.sent.bytes)?;
    put_uint(writer, ChannelAttr::RxBytes as u16, status.received.bytes)?;
    put_flag(writer, ChannelAttr::Open as u16, status.is_open)?;
    let is_peer_open = status.peer_max.is_some();
    put_flag(writer, ChannelAttr::PeerOpen as u16, is_peer_open)?;
    put_flag(writer, ChannelAttr::Claimed as u16, status.is_claimed)
}

/// Puts a message, or as much of it as an attribute holds.
pub(super) fn put_message(writer: &mut Writer<'_>, id: u32, message: &Message<'_>) -> Result {
    let Message { label, epoch, data } = *message;
    let part = data.get(..MAX_DATA).unwrap_or(data);
    let values = [
        (MsgAttr::Id, Some(id)),
        (MsgAttr::Class, Some(label.lane.class as u32)),
        (MsgAttr::Epoch, Some(epoch)),
        (MsgAttr::Channel, unless_default(label.lane.channel)),
        (MsgAttr::Len, (part.len() < data.len()).then_some(label.len)),
    ];
    put_present(writer, values.map(|(kind, value)| (kind as u16, value)))?;
    writer.put(MsgAttr::Type as u16, &[label.kind])?;
    writer.put(MsgAttr::Version as u16, &[label.version])?;
    writer.put(MsgAttr::Data as u16, part)
}
