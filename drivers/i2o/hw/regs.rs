// SPDX-License-Identifier: GPL-2.0

//! The messaging unit's registers, as the agent sees them at the start of BAR0.
//!
//! "Inbound" is towards the bridge processor (BP), and "outbound" away from it.

use core::ops::{
    BitAnd,
    BitOr,
    Not,
    Range, //
};
use kernel::io::{
    register,
    Mmio,
    Region, //
};

/// How much of BAR0 the registers take.
pub(super) const SIZE: usize = crate::proto::layout::Span::REGISTERS.size() as usize;

/// BAR0.
pub(super) type Bus<'a> = Mmio<'a, Region<SIZE>>;

register! {
    /// A write tells the BP that an outbound frame is free.
    pub(super) INBOUND_MESSAGE_0(u32) @ 0x10 {
        31:0 value;
    }

    /// A write latches the value and interrupts the BP.
    pub(super) INBOUND_MESSAGE_1(u32) @ 0x14 {
        31:0 value;
    }

    /// The BP's write latches the value and raises [`Causes::MESSAGE_1`].
    pub(super) OUTBOUND_MESSAGE_1(u32) @ 0x1c {
        31:0 value;
    }

    /// Ones set bits, which the BP clears.
    pub(super) INBOUND_DOORBELL(u32) @ 0x20 {
        31:0 bits;
    }

    /// The BP's own interrupt causes.
    pub(super) INBOUND_CAUSE(u32) @ 0x24 {
        31:6 reserved;
    }

    /// The BP's own interrupt mask; 1 masks.
    pub(super) INBOUND_MASK(u32) @ 0x28 {
        2:2 doorbell => bool;
        1:1 message1 => bool;
    }

    /// The BP sets bits, and ones clear them.
    pub(super) OUTBOUND_DOORBELL(u32) @ 0x2c {
        31:0 bits;
    }

    /// Ones clear the two message causes.
    pub(super) OUTBOUND_CAUSE(u32) @ 0x30 {
        31:4 reserved;
        3:0 causes;
    }

    /// 1 masks.
    pub(super) OUTBOUND_MASK(u32) @ 0x34 {
        3:0 causes;
    }

    /// A read pops inbound-free, and a write pushes inbound-post.
    pub(super) INBOUND_PORT(u32) @ 0x40 {
        31:0 entry;
    }

    /// A read pops outbound-post, and a write pushes outbound-free.
    pub(super) OUTBOUND_PORT(u32) @ 0x44 {
        31:0 entry;
    }

    /// The BP's to write.
    pub(super) QUEUE_CONTROL(u32) @ 0x50 {
        31:6 reserved;
        /// The size of each queue, in units of [`QUEUE_SIZE_UNIT`]. One bit is set.
        5:1 size;
        0:0 enable => bool;
    }

    /// The BP address of the first ring.
    pub(super) QUEUE_BASE(u32) @ 0x54 {
        19:0 reserved;
    }

    /// The head of each ring, in the order of [`pointer_index`]. Writers move it.
    pub(super) QUEUE_HEAD(u32)[4, stride = 8] @ 0x60 {
        31:0 address;
    }

    /// The tail of each ring, likewise. Readers move it.
    pub(super) QUEUE_TAIL(u32)[4, stride = 8] @ 0x64 {
        31:0 address;
    }
}

/// Where the registers lie.
pub(crate) const REGISTER_OFFSETS: Range<u32> = 0x10..0x80;

/// Tells whether `offset` is that of a register which a read does not change.
pub(super) const fn is_harmless(offset: u32, queue_registers: bool) -> bool {
    matches!(offset, 0x10..0x38) || (queue_registers && matches!(offset, 0x50..0x58 | 0x60..0x80))
}

pub(super) const QUEUE_SIZE_UNIT: u32 = 4096;

/// What a port reads as when its queue is empty.
pub(super) const EMPTY: u32 = u32::MAX;

/// The pointer registers do not follow the order of the rings in memory.
pub(super) const fn pointer_index(ring: crate::proto::layout::Ring) -> usize {
    use crate::proto::layout::Ring::*;

    match ring {
        InboundFree => 0,
        InboundPost => 1,
        OutboundFree => 2,
        OutboundPost => 3,
    }
}

/// A set of the reasons for which the unit interrupts the agent.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) struct Causes(pub(super) u32);

impl Causes {
    pub(crate) const NONE: Self = Self(0);
    /// The BP has freed an inbound frame.
    pub(crate) const MESSAGE_0: Self = Self(1 << 0);
    pub(crate) const MESSAGE_1: Self = Self(1 << 1);
    /// Lasts while a doorbell bit is set.
    pub(crate) const DOORBELL: Self = Self(1 << 2);
    /// Lasts while outbound-post is not empty.
    pub(crate) const POST: Self = Self(1 << 3);
    const ALL: Self = Self(0xf);

    pub(crate) fn contains(self, other: Self) -> bool {
        self & other == other
    }

    pub(crate) fn bits(self) -> u32 {
        self.0
    }
}

impl BitAnd for Causes {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Causes {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Not for Causes {
    type Output = Self;

    fn not(self) -> Self {
        Self(!self.0) & Self::ALL
    }
}
