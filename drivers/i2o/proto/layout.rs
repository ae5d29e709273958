// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Where things lie in BAR0, and the checks that keep every access inside them.

use super::order::ByteOrder;

/// A range of BAR0 offsets.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// The registers while the unit is on, and the BP's exception vectors while it is off.
    pub const REGISTERS: Self = Self {
        start: 0,
        end: 0x1000,
    };

    /// Makes a span, unless it would wrap.
    pub fn new(start: u32, len: u32) -> Option<Self> {
        let end = start.checked_add(len)?;
        Some(Self { start, end })
    }

    /// The first offset.
    pub const fn start(self) -> u32 {
        self.start
    }

    /// The first offset beyond.
    pub const fn end(self) -> u32 {
        self.end
    }

    /// The number of bytes.
    pub const fn size(self) -> u32 {
        self.end - self.start
    }

    /// Tells whether all of `other` is inside.
    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    /// Tells whether any of `other` is inside.
    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }

    /// The `len` bytes that start `offset` bytes in, if all of them are inside.
    pub fn part(self, offset: u32, len: u32) -> Option<Self> {
        Self::new(self.start.checked_add(offset)?, len).filter(|part| self.contains(*part))
    }
}

/// The four rings, in the order in which they lie in memory.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Ring {
    /// Frames that the agent may fill.
    InboundFree,
    /// Messages for the BP.
    InboundPost,
    /// Messages for the agent.
    OutboundPost,
    /// Frames that the BP may fill.
    OutboundFree,
}

/// The rings, as the BP has laid them out.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Queues {
    base: u32,
    entries: u32,
    span: Span,
}

impl Queues {
    const ENTRY_LEN: u32 = 4;

    /// Where all four lie.
    pub fn span(self) -> Span {
        self.span
    }

    /// The size of each, which is a power of two.
    pub fn entries(self) -> u32 {
        self.entries
    }

    fn ring_offset(self, ring: Ring) -> u32 {
        ring as u32 * self.entries * Self::ENTRY_LEN
    }

    /// Turns the value of one of `ring`'s pointer registers into an index, unless it is nonsense.
    pub fn index(self, ring: Ring, pointer: u32) -> Option<u32> {
        let offset = pointer
            .checked_sub(self.base)?
            .checked_sub(self.ring_offset(ring))?;
        let index = offset / Self::ENTRY_LEN;
        (offset & 3 == 0 && index < self.entries).then_some(index)
    }

    /// Reduces a count that has run on to an index.
    pub fn wrap(self, count: u32) -> u32 {
        count & (self.entries - 1)
    }

    /// The number of entries from `tail` up to `head`.
    pub fn depth(self, head: u32, tail: u32) -> u32 {
        self.wrap(head.wrapping_sub(tail))
    }

    /// The BAR0 offset of an entry.
    pub fn slot(self, ring: Ring, index: u32) -> u32 {
        self.span.start + self.ring_offset(ring) + self.wrap(index) * Self::ENTRY_LEN
    }
}

/// A queue entry that names a whole frame inside the area.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Frame {
    entry: u32,
    span: Span,
}

impl Frame {
    /// The word as it was read, which is the only one to hand back.
    pub fn entry(self) -> u32 {
        self.entry
    }

    /// Where the frame lies.
    pub fn span(self) -> Span {
        self.span
    }
}

/// What the administrator says of the BP's memory.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// Holds the queues and all frames.
    pub area: Span,
    /// The size of a frame, header included.
    pub frame_size: u32,
    /// Turns a BP address into a BAR0 offset.
    pub address_mask: u32,
    /// The byte order of queue entries.
    pub entry_order: ByteOrder,
}

impl Layout {
    /// Checks that rings of `entries` each, at the BP address `base`, lie inside the area.
    pub fn queues(&self, base: u32, entries: u32) -> Option<Queues> {
        let size = entries.checked_mul(4 * Queues::ENTRY_LEN)?;
        let span = Span::new(base & self.address_mask, size)?;
        (entries.is_power_of_two() && self.area.contains(span)).then_some(Queues {
            base,
            entries,
            span,
        })
    }

    /// Checks and translates an entry, as a little-endian bus read gave it.
    pub fn frame(&self, entry: u32, queues: Option<Queues>) -> Option<Frame> {
        let span = Span::new(self.address(entry) & self.address_mask, self.frame_size)?;
        let valid = span.start & 3 == 0
            && self.area.contains(span)
            && !queues.is_some_and(|queues| queues.span.overlaps(span));
        valid.then_some(Frame { entry, span })
    }

    /// The BP address that `entry` stands for.
    pub fn address(&self, entry: u32) -> u32 {
        match self.entry_order {
            ByteOrder::Big => entry.swap_bytes(),
            ByteOrder::Little => entry,
        }
    }

    /// More frames than this cannot exist.
    pub fn max_frames(&self) -> u32 {
        self.area.size().checked_div(self.frame_size).unwrap_or(0)
    }

    /// The same layout with entries in the other byte order.
    pub fn swapped(&self) -> Self {
        Self {
            entry_order: self.entry_order.other(),
            ..*self
        }
    }
}
