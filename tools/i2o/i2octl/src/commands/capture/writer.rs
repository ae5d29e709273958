// SPDX-License-Identifier: GPL-2.0

//! The capture format: one pcapng interface for each device, and a pseudo-header on each packet.
//!
//! `Documentation/i2o/i2octl.rst` defines the format. It may grow, but never change.

use super::gaps::Gap;
use super::pcapng::{self, Blocks};
use crate::target;
use i2o::{Direction, Record};
use std::time::Duration;

const LINKTYPE_USER0: u16 = 147;
const MAGIC: &[u8; 3] = b"I2O";
const FORMAT_VERSION: u8 = 1;
const HEADER_SIZE: u8 = 24;
const KIND_MESSAGE: u8 = 0;
const KIND_GAP: u8 = 1;

struct Interface {
    id: u32,
    captured: u64,
    missed: u64,
}

pub struct Writer {
    blocks: Blocks,
    interfaces: Vec<Interface>,
}

/// A pseudo-header and `data`. A gap has a default message, and zero for its class.
fn packet(kind: u8, record: &Record, class: u8, data: &[u8]) -> Vec<u8> {
    let message = &record.message;
    let mut packet = MAGIC.to_vec();
    packet.extend([
        FORMAT_VERSION,
        HEADER_SIZE,
        kind,
        record.direction.raw() as u8,
        class,
    ]);
    packet.extend([message.raw_type, message.version]);
    packet.extend(message.channel.to_be_bytes());
    packet.extend(
        [record.id, message.epoch, record.seq]
            .map(u32::to_be_bytes)
            .as_flattened(),
    );
    packet.extend(data);
    packet
}

impl Writer {
    pub fn new() -> Self {
        let mut blocks = Blocks::default();
        blocks.section("i2octl");
        Self {
            blocks,
            interfaces: Vec::new(),
        }
    }

    /// How many bytes `take` would return.
    pub fn pending(&self) -> usize {
        self.blocks.0.len()
    }

    /// The next part of the file, which ends with a whole block.
    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.blocks.0)
    }

    pub fn describe(&mut self, id: u32, pci_name: &str) {
        self.blocks
            .interface(LINKTYPE_USER0, &target::name(id), pci_name);
        self.interfaces.push(Interface {
            id,
            captured: 0,
            missed: 0,
        });
    }

    fn interface(&mut self, id: u32) -> usize {
        self.interfaces
            .iter()
            .position(|interface| interface.id == id)
            .unwrap_or_else(|| {
                self.describe(id, "");
                self.interfaces.len() - 1
            })
    }

    pub fn message(&mut self, record: &Record) {
        let index = self.interface(record.id);
        self.interfaces[index].captured += 1;
        let flags = match record.direction {
            Direction::TX => pcapng::FLAG_OUTBOUND,
            Direction::RX => pcapng::FLAG_INBOUND,
            _ => 0,
        };
        let class = record.message.class.raw() as u8;
        let packet = packet(KIND_MESSAGE, record, class, &record.message.data);
        let options = [(pcapng::EPB_FLAGS, &flags.to_le_bytes()[..])];
        let cut = record.len.saturating_sub(record.message.data.len());
        self.blocks
            .packet(index as u32, record.timestamp, &packet, cut, &options);
    }

    pub fn gap(&mut self, gap: Gap, time: Duration) {
        let index = self.interface(gap.id);
        self.interfaces[index].missed += u64::from(gap.count);
        let mut record = Record::default();
        (record.id, record.seq) = (gap.id, gap.first);
        let packet = packet(KIND_GAP, &record, 0, &gap.count.to_be_bytes());
        let comment = format!("gap: missed {} messages", gap.count);
        let options = [
            (pcapng::OPT_COMMENT, comment.as_bytes()),
            (pcapng::EPB_DROPCOUNT, &u64::from(gap.count).to_le_bytes()),
        ];
        self.blocks.packet(index as u32, time, &packet, 0, &options);
    }

    pub fn finish(&mut self, time: Duration) {
        for (
            index,
            Interface {
                captured, missed, ..
            },
        ) in (0..).zip(&self.interfaces)
        {
            self.blocks
                .statistics(index, time, captured + missed, *missed);
        }
    }
}
