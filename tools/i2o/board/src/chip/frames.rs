// SPDX-License-Identifier: GPL-2.0

//! Trapped accesses to the SDRAM above the registers.

use std::collections::VecDeque;
use std::ops::Range;

use super::Chip;
use crate::layout::HEADER_SIZE;
use crate::options::WideReads;

/// How many writes `--reorder-writes` holds back before the oldest lands anyway.
const WRITE_BUFFER_DEPTH: usize = 4096;

#[derive(Default)]
pub struct FrameQuirks {
    delayed_writes: VecDeque<(u32, Vec<u8>)>,
    /// Frame offsets, each with the header that it gets once the present one has been read.
    unstable_headers: Vec<(u32, [u8; HEADER_SIZE])>,
}

impl Chip {
    pub(super) fn frame_read(&mut self, offset: u32, data: &mut [u8]) {
        self.counts.bus.frame_reads += data.len().div_ceil(4) as u64;
        self.counts.bus.frame_read_accesses += 1;
        if !self.options.read_anywhere {
            self.check_span("read", offset, data.len());
        }
        self.sdram_read(offset, data);
        if data.len() == 8 {
            match self.options.wide_reads {
                WideReads::Straight => {}
                WideReads::Swapped => data.rotate_left(4),
                WideReads::Broken => data[4..].fill(0xff),
            }
        }
    }

    /// A read by the agent's processor or by its DMA engine.
    pub(super) fn sdram_read(&mut self, offset: u32, data: &mut [u8]) {
        let span = offset..offset.saturating_add(data.len() as u32);
        self.land_frame_writes();
        self.restore_stuck_byte();
        self.memory.read(offset, data);

        let unstable = &mut self.state.frames.unstable_headers;
        let read = unstable.extract_if(.., |(frame, _)| span.contains(frame));
        for (frame, header) in read.collect::<Vec<_>>() {
            self.bp_store(frame, &header);
        }
    }

    pub(super) fn frame_write(&mut self, offset: u32, data: &[u8]) {
        let words = data.len().div_ceil(4) as u64;
        self.counts.bus.frame_writes += words;
        self.counts.bus.frame_write_accesses += 1;
        let span = self.check_span("write", offset, data.len());
        if !self.state.has_been_on {
            self.complain(format!("write at {offset:#x} before the unit was on"));
        } else if self.in_known_rings(&span) {
            self.complain(format!("write at {offset:#x}, into the rings"));
        } else if !self.is_on() {
            self.counts.bus.late_frame_writes += words;
        }

        if !self.options.reorder_writes {
            return self.memory.write(offset, data);
        }
        let delayed = &mut self.state.frames.delayed_writes;
        delayed.push_back((offset, data.to_vec()));
        let overflow = delayed.len().saturating_sub(WRITE_BUFFER_DEPTH);
        for (offset, data) in delayed.drain(..overflow) {
            self.memory.write(offset, &data);
        }
    }

    pub(super) fn land_frame_writes(&mut self) {
        for (offset, data) in self.state.frames.delayed_writes.drain(..) {
            self.memory.write(offset, &data);
        }
    }

    pub fn change_header_after_read(&mut self, frame: u32, header: [u8; HEADER_SIZE]) {
        self.state.frames.unstable_headers.push((frame, header));
    }

    pub(super) fn check_span(&mut self, access: &str, offset: u32, size: usize) -> Range<u32> {
        let span = offset..offset.saturating_add(size as u32);
        if !self.layout.in_area(&span) && !self.layout.in_stage(&span) {
            self.complain(format!("{access} at {offset:#x}, outside the area"));
        }
        span
    }
}
