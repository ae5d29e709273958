// SPDX-License-Identifier: GPL-2.0

//! The messaging unit's register map.

use std::ops::{Index, IndexMut};

use crate::layout::Direction;

macro_rules! registers {
    ($($variant:ident = $offset:literal, $name:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
        pub enum Register {
            $($variant = $offset,)*
        }

        impl Register {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn at(offset: u32) -> Option<Self> {
                match offset {
                    $($offset => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

registers! {
    InboundMessage0 = 0x10, "inbound_message0";
    InboundMessage1 = 0x14, "inbound_message1";
    OutboundMessage0 = 0x18, "outbound_message0";
    OutboundMessage1 = 0x1c, "outbound_message1";
    InboundDoorbell = 0x20, "inbound_doorbell";
    InboundCause = 0x24, "inbound_cause";
    InboundMask = 0x28, "inbound_mask";
    OutboundDoorbell = 0x2c, "outbound_doorbell";
    OutboundCause = 0x30, "outbound_cause";
    OutboundMask = 0x34, "outbound_mask";
    InboundPort = 0x40, "inbound_port";
    OutboundPort = 0x44, "outbound_port";
    QueueControl = 0x50, "queue_control";
    QueueBase = 0x54, "queue_base";
    InboundFreeHead = 0x60, "inbound_free_head";
    InboundFreeTail = 0x64, "inbound_free_tail";
    InboundPostHead = 0x68, "inbound_post_head";
    InboundPostTail = 0x6c, "inbound_post_tail";
    OutboundFreeHead = 0x70, "outbound_free_head";
    OutboundFreeTail = 0x74, "outbound_free_tail";
    OutboundPostHead = 0x78, "outbound_post_head";
    OutboundPostTail = 0x7c, "outbound_post_tail";
}

impl Register {
    pub fn is_pointer(self) -> bool {
        self >= Self::InboundFreeHead
    }

    /// The direction of the frames that pass through this register, if it is a queue port.
    pub fn port(self) -> Option<Direction> {
        match self {
            Self::InboundPort => Some(Direction::Inbound),
            Self::OutboundPort => Some(Direction::Outbound),
            _ => None,
        }
    }

    pub fn agent_may_write(self) -> bool {
        use Register::*;
        self < QueueControl
            && !matches!(
                self,
                OutboundMessage0 | OutboundMessage1 | InboundCause | InboundMask
            )
    }
}

/// Bits of the cause and mask registers.
pub mod cause {
    pub const MESSAGE0: u32 = 1 << 0;
    pub const MESSAGE1: u32 = 1 << 1;
    pub const DOORBELL: u32 = 1 << 2;
    pub const OUTBOUND_POST: u32 = 1 << 3;
    pub const INBOUND_POST: u32 = 1 << 4;
    pub const FREE_OVERFLOW: u32 = 1 << 5;
    pub const ALL_OUTBOUND: u32 = MESSAGE0 | MESSAGE1 | DOORBELL | OUTBOUND_POST;
    pub const ALL_INBOUND: u32 = MESSAGE0 | MESSAGE1 | DOORBELL | INBOUND_POST | FREE_OVERFLOW;
}

/// Queue control: the unit is on.
pub const ENABLE: u32 = 1;

/// One value for each register.
#[derive(Default)]
pub struct PerRegister<T>([T; 32]);

impl<T> Index<Register> for PerRegister<T> {
    type Output = T;

    fn index(&self, register: Register) -> &T {
        &self.0[register as usize / 4]
    }
}

impl<T> IndexMut<Register> for PerRegister<T> {
    fn index_mut(&mut self, register: Register) -> &mut T {
        &mut self.0[register as usize / 4]
    }
}

/// The four rings, in their order in memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Queue {
    InboundFree,
    InboundPost,
    OutboundPost,
    OutboundFree,
}

impl Queue {
    pub const ALL: [Self; 4] = [
        Self::InboundFree,
        Self::InboundPost,
        Self::OutboundPost,
        Self::OutboundFree,
    ];

    /// The queue that a read of the port pops.
    pub fn to_agent(direction: Direction) -> Self {
        match direction {
            Direction::Inbound => Self::InboundFree,
            Direction::Outbound => Self::OutboundPost,
        }
    }

    /// The queue that a write of the port pushes.
    pub fn from_agent(direction: Direction) -> Self {
        match direction {
            Direction::Inbound => Self::InboundPost,
            Direction::Outbound => Self::OutboundFree,
        }
    }

    /// The head and tail registers.
    pub fn pointers(self) -> (Register, Register) {
        use Register::*;
        match self {
            Self::InboundFree => (InboundFreeHead, InboundFreeTail),
            Self::InboundPost => (InboundPostHead, InboundPostTail),
            Self::OutboundPost => (OutboundPostHead, OutboundPostTail),
            Self::OutboundFree => (OutboundFreeHead, OutboundFreeTail),
        }
    }
}

/// The pointer that follows `pointer` in a ring of `entries`. Rings are aligned to their size.
pub fn advance(pointer: u32, entries: u32) -> u32 {
    let within = entries * 4 - 1;
    pointer & !within | pointer.wrapping_add(4) & within
}
