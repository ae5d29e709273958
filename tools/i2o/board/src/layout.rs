// SPDX-License-Identifier: GPL-2.0

//! Where the rings and the frames lie in BAR0, and how entries name them.

use std::ops::Range;

use crate::options::{ByteOrder, Geometry};
use crate::Result;

/// The start of BAR0, which holds the registers while the unit is on.
pub const REGISTER_PAGE: u32 = 0x1000;
pub const HEADER_SIZE: usize = 4;

/// The bits of a MIPS pointer that are a physical address.
const PHYSICAL: u32 = 0x1fff_ffff;
const QUEUE_ALIGNMENT: u64 = 1 << 20;

/// Inbound is from the agent to the BP.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Inbound,
    Outbound,
}

/// A geometry that has been checked. Offsets are from BAR0.
#[derive(Clone, Debug)]
pub struct Layout {
    pub area: Range<u32>,
    pub rings: Range<u32>,
    pub stage: Option<Range<u32>>,
    pub entries: u32,
    pub frames: u32,
    pub frame_size: u32,
    pub first_frame: u32,
    pub stride: u32,
    pub entry_order: ByteOrder,
    pub entry_base: u32,
}

fn require(holds: bool, otherwise: &str) -> Result<()> {
    holds.then_some(()).ok_or_else(|| otherwise.into())
}

fn overlap<T: Ord>(one: &Range<T>, other: &Range<T>) -> bool {
    one.start < other.end && other.start < one.end
}

fn contains(whole: &Range<u32>, part: &Range<u32>) -> bool {
    whole.start <= part.start && part.end <= whole.end
}

fn stage(geometry: &Geometry, area: &Range<u64>, bar_size: u32) -> Result<Option<Range<u32>>> {
    let (start, size) = (geometry.stage_offset, geometry.stage_size);
    if size == 0 {
        return Ok(None);
    }
    let end = u64::from(start) + u64::from(size);
    require(
        (start | size).is_multiple_of(4),
        "--stage-offset and --stage-size must be multiples of 4",
    )?;
    require(
        start >= REGISTER_PAGE && end <= bar_size.into() && !overlap(&(start.into()..end), area),
        "the staging region must lie in BAR0, clear of the registers and the area",
    )?;
    Ok(Some(start..end as u32))
}

impl Layout {
    pub fn new(geometry: &Geometry, bar_size: u32) -> Result<Self> {
        let Geometry {
            queue_entries: entries,
            frames,
            frame_size,
            ..
        } = *geometry;
        require(
            bar_size.is_power_of_two() && bar_size <= PHYSICAL + 1,
            "--bar-size must be a power of two, up to 512 MiB",
        )?;
        require(
            entries.is_power_of_two() && (4096..=65536).contains(&entries),
            "--queue-entries must be a power of two from 4096 to 65536",
        )?;
        require(
            (1..entries).contains(&frames),
            "--frames must be from 1 to --queue-entries - 1",
        )?;
        require(
            (8..=0x7fff).contains(&frame_size),
            "--frame-size must be from 8 to 32767",
        )?;
        let stride = geometry
            .frame_stride
            .unwrap_or(frame_size.next_multiple_of(4));
        require(
            stride >= frame_size && stride.is_multiple_of(4),
            "--frame-stride must be a multiple of 4 that holds a frame",
        )?;

        // In 64 bits, so that no option can make a sum wrap.
        let start = u64::from(geometry.area_offset);
        let end = start + u64::from(geometry.area_size);
        require(
            start >= REGISTER_PAGE.into() && end <= bar_size.into(),
            "--area-offset and --area-size must lie in BAR0, above the registers",
        )?;
        let queue_base = start + u64::from(geometry.queue_offset);
        let rings = queue_base..queue_base + 4 * 4 * u64::from(entries);
        require(
            queue_base.is_multiple_of(QUEUE_ALIGNMENT) && rings.end <= end,
            "--queue-offset must put the rings in the area, 1 MiB aligned",
        )?;
        let pool_size = (2 * u64::from(frames) - 1) * u64::from(stride) + u64::from(frame_size);
        let first_frame = match geometry.frame_offset {
            Some(offset) => start + u64::from(offset),
            None if rings.end + pool_size <= end => rings.end,
            None => start,
        };
        let pool = first_frame..first_frame + pool_size;
        require(
            first_frame.is_multiple_of(4),
            "--frame-offset must leave frames 4-byte aligned",
        )?;
        require(
            pool.end <= end && !overlap(&pool, &rings),
            "the frames do not fit in the area beside the rings",
        )?;

        Ok(Self {
            area: start as u32..end as u32,
            rings: rings.start as u32..rings.end as u32,
            stage: stage(geometry, &(start..end), bar_size)?,
            entries,
            frames,
            frame_size,
            first_frame: first_frame as u32,
            stride,
            entry_order: geometry.entry_order,
            entry_base: geometry.entry_base,
        })
    }

    pub fn frame_offset(&self, direction: Direction, index: u32) -> u32 {
        self.first_frame + (direction as u32 * self.frames + index) * self.stride
    }

    pub fn max_data(&self) -> usize {
        self.frame_size as usize - HEADER_SIZE
    }

    /// The word that a little-endian bus read gives for a BP address, and the reverse.
    pub fn reorder(&self, word: u32) -> u32 {
        match self.entry_order {
            ByteOrder::Big => word.swap_bytes(),
            ByteOrder::Little => word,
        }
    }

    /// The entry, as the bus sees it, for the frame at `offset`.
    pub fn entry(&self, offset: u32) -> u32 {
        self.reorder(self.entry_base.wrapping_add(offset))
    }

    pub fn offset(&self, entry: u32) -> u32 {
        self.reorder(entry).wrapping_sub(self.entry_base) & PHYSICAL
    }

    pub fn in_area(&self, span: &Range<u32>) -> bool {
        contains(&self.area, span)
    }

    pub fn in_stage(&self, span: &Range<u32>) -> bool {
        self.stage
            .as_ref()
            .is_some_and(|stage| contains(stage, span))
    }

    pub fn touches_rings(&self, span: &Range<u32>) -> bool {
        overlap(span, &self.rings)
    }
}
