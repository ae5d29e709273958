// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Where the queues and the frames lie, and how the firmware spells a header.

use core::ops::Range;

use i2o_proto::extended::wire::MIN_FRAME_LEN;
use i2o_proto::header::{Format, HEADER_LEN};

use crate::ByteOrder;

/// The agent sees the registers in place of this much SDRAM.
const REGISTER_PAGE: u32 = 0x1000;
const QUEUE_ALIGNMENT: u32 = 1 << 20;

/// The board, and the conventions that the driver's module parameters must match.
#[derive(Clone, Copy, Debug)]
pub struct Config {
    /// Offer the extended link. It needs a `frame_size` of 64 or more.
    pub extended: bool,
    /// Start-up leaves the outbound mask alone; otherwise it masks everything.
    pub keeps_outbound_mask: bool,
    /// Where in the SDRAM the four queues start: a multiple of 1 MiB, but not 0.
    pub queue_offset: u32,
    /// The size of each queue: a power of two from 4096 to 65536.
    pub queue_entries: u32,
    /// Where in the SDRAM the frames start, the inbound ones first: a multiple of 4.
    pub frame_offset: u32,
    /// The number of frames in each direction, less than `queue_entries`.
    pub frames: u32,
    /// The bytes of a frame, with its header: 8 to 32767.
    pub frame_size: u32,
    /// From frame to frame: a multiple of 4.
    pub frame_stride: u32,
    /// A queue entry is this plus its frame's offset.
    pub entry_base: u32,
    /// The byte order of a queue entry in memory.
    pub entry_order: ByteOrder,
    /// The byte order of `MsgLen`.
    pub header_order: ByteOrder,
    /// Whether `MsgLen` counts the header.
    pub length_has_header: bool,
    /// The `Version` that [`crate::Bp::label`] gives.
    pub version: u8,
    /// The `Type` of urgent, reliable and normal messages.
    pub types: [u8; 3],
}

impl Config {
    /// What matches the driver's defaults.
    pub const ROUTER: Self = Self {
        extended: true,
        keeps_outbound_mask: false,
        queue_offset: 0x0400_0000,
        queue_entries: 8192,
        frame_offset: 0x0402_0000,
        frames: 0x1f00,
        frame_size: 2048,
        frame_stride: 2048,
        entry_base: 0xa000_0000,
        entry_order: ByteOrder::Big,
        header_order: ByteOrder::Big,
        length_has_header: true,
        version: 1,
        types: [0, 1, 2],
    };

    /// The most data that a frame holds.
    pub const fn frame_len(&self) -> usize {
        self.frame_size.saturating_sub(HEADER_LEN) as usize
    }

    /// The bytes of each of the two frames in [`crate::Buffers`].
    pub fn frame_buffer_len(&self) -> usize {
        self.frame_len().max(MIN_FRAME_LEN)
    }

    /// Tells whether every field is as its description says, and nothing overlaps.
    pub fn is_valid(&self) -> bool {
        let Some((queues, frames)) = self.queue_span().zip(self.frame_span()) else {
            return false;
        };
        self.queue_entries.is_power_of_two()
            && (4096..=65536).contains(&self.queue_entries)
            && (1..self.queue_entries).contains(&self.frames)
            && (8..=self.frame_stride.min(0x7fff)).contains(&self.frame_size)
            && (!self.extended || self.frame_len() >= MIN_FRAME_LEN)
            && queues.start.is_multiple_of(QUEUE_ALIGNMENT)
            && (frames.start | self.frame_stride).is_multiple_of(4)
            && queues.start.min(frames.start) >= REGISTER_PAGE
            && (queues.end <= frames.start || frames.end <= queues.start)
    }

    fn queue_span(&self) -> Option<Range<u32>> {
        let len = self.queue_entries.checked_mul(4 * 4)?;
        Some(self.queue_offset..self.queue_offset.checked_add(len)?)
    }

    fn frame_span(&self) -> Option<Range<u32>> {
        let last = self.frames.checked_mul(2)?.checked_sub(1)?;
        let len = last.checked_mul(self.frame_stride)?;
        let end = self.frame_offset.checked_add(len)?;
        Some(self.frame_offset..end.checked_add(self.frame_size)?)
    }

    pub(crate) fn format(&self) -> Format {
        Format {
            order: self.header_order,
            length_has_header: self.length_has_header,
            max_len: self.frame_len() as u16,
            version: self.version,
            kinds: self.types,
        }
    }
}
