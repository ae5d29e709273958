// SPDX-License-Identifier: GPL-2.0 OR MIT

//! All that the driver tells about a device.

use super::Attributes;
use crate::{Counter, Counters, Reason, Result, RxPath, Setting, State};
use i2o_proto::abi::DevAttr;
use std::collections::BTreeMap;

/// Values of [`Setting`]s.
pub type Settings = BTreeMap<Setting, u32>;

/// The state, geometry, counters and settings of a device.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Status {
    /// The N of `/dev/i2oN`.
    pub id: u32,
    /// The PCI function, such as `0000:00:03.0`.
    pub pci_name: String,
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
    /// The link is up, and the BP has agreed to extend it.
    pub extended: bool,
    /// How many channels there are; 1 without `extended=1` or a table.
    pub channels: u32,
    /// The size of a frame, header included.
    pub frame_size: u32,
    /// Where queues and frames lie in BAR0.
    pub area_offset: u32,
    /// The size of that area.
    pub area_size: u32,
    /// Where the queues start in BAR0, if known.
    pub queue_offset: Option<u32>,
    /// The size of each queue, if known.
    pub queue_entries: Option<u32>,
    /// Messages that the driver holds for a receiver.
    pub rx_queued: u32,
    /// The most that it will hold on a classic link.
    pub rx_limit: u32,
    /// The bytes in use of `extended_memory_kib`, if the module was loaded with `extended=1`.
    pub rx_memory: Option<u32>,
    /// Senders asleep.
    pub tx_waiting: u32,
    /// Messages that the BP had yet to take at the last check, if known.
    pub tx_backlog: Option<u32>,
    /// Messages that waited in the BP at the last check, if known.
    pub rx_backlog: Option<u32>,
    /// Inbound frames that stay in neither queue, if known.
    pub leaked_frames: Option<u32>,
    /// Doorbell bits that the BP has rung since they were last cleared.
    pub doorbell: u32,
    /// The BP's latest value in message register 1, if any.
    pub message1: Option<u32>,
    /// One file has claimed the receive queue of channel 0.
    pub claimed: bool,
    /// The device runs without an interrupt.
    pub polled: bool,
    /// The [`seq`](crate::Record::seq) that the next monitored message will have.
    pub monitor_seq: u32,
    /// Why the link was last reset, also once it is up again. An older driver does not tell.
    pub last_reason: Option<Reason>,
    /// The first epoch since the BP last rebooted, or may have. An older driver does not tell.
    pub boot_epoch: Option<u32>,
    /// Differs from one boot of the BP to the next, if the firmware gives one.
    pub boot_id: Option<u32>,
    /// The bytes that calls and their unread replies hold. An older driver does not tell.
    pub call_memory: Option<u32>,
    /// How the BP's frames reach the driver. An older driver does not tell.
    pub rx_path: Option<RxPath>,
    /// How much of the BP's memory may be [read](crate::Netlink::memory_read); 0 for none. An older
    /// driver cannot read it, and does not tell.
    pub dump_size: Option<u32>,
    /// The counters.
    pub counters: Counters,
    /// The settings.
    pub settings: Settings,
}

impl Status {
    pub(super) fn parse(dev: &Attributes<'_>) -> Result<Self> {
        let optional = |kind: DevAttr| dev.optional::<u32>(kind as u16);
        let number = |kind| optional(kind).unwrap_or(0);
        let flag = |kind: DevAttr| dev.bytes(kind as u16).is_some();
        let counters = dev.nest(DevAttr::Counters as u16)?;
        let settings = dev.nest(DevAttr::Settings as u16)?;
        Ok(Self {
            id: dev.required(DevAttr::Id as u16)?,
            pci_name: dev.string(DevAttr::PciName as u16).unwrap_or_default(),
            state: State::from_raw(dev.required(DevAttr::State as u16)?),
            reason: Reason::from_raw(number(DevAttr::Reason)),
            epoch: number(DevAttr::Epoch),
            tx_lost: number(DevAttr::TxLost),
            rx_lost: number(DevAttr::RxLost),
            max_message: number(DevAttr::MaxMessage) as usize,
            extended: flag(DevAttr::Extended),
            channels: optional(DevAttr::Channels).unwrap_or(1),
            frame_size: number(DevAttr::FrameSize),
            area_offset: number(DevAttr::AreaOffset),
            area_size: number(DevAttr::AreaSize),
            queue_offset: optional(DevAttr::QueueOffset),
            queue_entries: optional(DevAttr::QueueEntries),
            rx_queued: number(DevAttr::RxQueued),
            rx_limit: number(DevAttr::RxLimit),
            rx_memory: optional(DevAttr::RxMemory),
            tx_waiting: number(DevAttr::TxWaiting),
            tx_backlog: optional(DevAttr::TxBacklog),
            rx_backlog: optional(DevAttr::RxBacklog),
            leaked_frames: optional(DevAttr::LeakedFrames),
            doorbell: number(DevAttr::Doorbell),
            message1: optional(DevAttr::Message1),
            claimed: flag(DevAttr::Claimed),
            polled: flag(DevAttr::Polled),
            monitor_seq: number(DevAttr::MonitorSeq),
            last_reason: optional(DevAttr::LastReason).map(Reason::from_raw),
            boot_epoch: optional(DevAttr::BootEpoch),
            boot_id: optional(DevAttr::BootId),
            call_memory: optional(DevAttr::CallMemory),
            rx_path: optional(DevAttr::RxPath).map(RxPath::from_raw),
            dump_size: optional(DevAttr::DumpSize),
            counters: counters
                .numbers()
                .map(|(k, v)| (Counter::from_raw(k), v))
                .collect(),
            settings: settings
                .numbers()
                .map(|(k, v)| (Setting::from_raw(k), v))
                .collect(),
        })
    }
}

/// A link that is down and of which nothing is known, for an application's tests to fill in.
impl Default for Status {
    fn default() -> Self {
        Self {
            id: 0,
            pci_name: String::new(),
            state: State::DOWN,
            reason: Reason::NONE,
            epoch: 0,
            tx_lost: 0,
            rx_lost: 0,
            max_message: 0,
            extended: false,
            channels: 1,
            frame_size: 0,
            area_offset: 0,
            area_size: 0,
            queue_offset: None,
            queue_entries: None,
            rx_queued: 0,
            rx_limit: 0,
            rx_memory: None,
            tx_waiting: 0,
            tx_backlog: None,
            rx_backlog: None,
            leaked_frames: None,
            doorbell: 0,
            message1: None,
            claimed: false,
            polled: false,
            monitor_seq: 0,
            last_reason: None,
            boot_epoch: None,
            boot_id: None,
            call_memory: None,
            rx_path: None,
            dump_size: None,
            counters: Counters::default(),
            settings: Settings::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Builder;
    use super::*;

    #[test]
    fn what_a_newer_driver_adds_is_no_error() {
        let counters = Builder::default()
            .u32(Counter::POSTED.raw() as u16, 5)
            .bytes(900, &(1u64 << 40).to_ne_bytes())
            .bytes(901, b"not a number");
        let bytes = Builder::default()
            .bytes(999, b"new")
            .u32(DevAttr::Id as u16, 2)
            .u32(DevAttr::State as u16, 77)
            .u32(DevAttr::Reason as u16, 78)
            .nest(DevAttr::Counters as u16, counters)
            .nest(DevAttr::Settings as u16, Builder::default().u32(800, 1))
            .finish()
            .unwrap();
        let expected = Status {
            id: 2,
            state: State::from_raw(77),
            reason: Reason::from_raw(78),
            counters: [(Counter::POSTED, 5), (Counter::from_raw(900), 1 << 40)]
                .into_iter()
                .collect(),
            settings: [(Setting::from_raw(800), 1)].into(),
            ..Status::default()
        };
        assert_eq!(
            Status::parse(&Attributes::parse(&bytes).unwrap()).unwrap(),
            expected
        );
    }
}
