// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What the library needs of the board.

use crate::BusMaster;

/// A register of the messaging unit. The value is its offset from the unit's base, which the BP
/// finds at the chip's internal base + 0x1c00.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[allow(missing_docs)]
pub enum Register {
    InboundMessage0 = 0x10,
    InboundMessage1 = 0x14,
    OutboundMessage0 = 0x18,
    OutboundMessage1 = 0x1c,
    InboundDoorbell = 0x20,
    InboundCause = 0x24,
    InboundMask = 0x28,
    OutboundMask = 0x34,
    QueueControl = 0x50,
    QueueBase = 0x54,
    InboundFreeHead = 0x60,
    InboundFreeTail = 0x64,
    InboundPostHead = 0x68,
    InboundPostTail = 0x6c,
    OutboundFreeHead = 0x70,
    OutboundFreeTail = 0x74,
    OutboundPostHead = 0x78,
    OutboundPostTail = 0x7c,
}

/// Bits of the inbound cause and mask registers.
pub(crate) mod cause {
    pub const MESSAGE0: u32 = 1 << 0;
    pub const MESSAGE1: u32 = 1 << 1;
    pub const DOORBELL: u32 = 1 << 2;
    pub const POST: u32 = 1 << 4;
    pub const OVERFLOW: u32 = 1 << 5;
    pub const ALL: u32 = MESSAGE0 | MESSAGE1 | DOORBELL | POST | OVERFLOW;
}

/// The messaging unit and the SDRAM that the agent shares.
///
/// Accesses must take effect in the order of the calls, and past any cache. Offsets are from the
/// start of the SDRAM, are multiples of 4, and lie in the queues, the frames or the log.
pub trait Hardware {
    /// Reads a register as a number. The chip is little-endian.
    fn read(&mut self, register: Register) -> u32;

    /// Writes a number to a register.
    fn write(&mut self, register: Register, value: u32);

    /// Copies from the SDRAM.
    fn load(&mut self, offset: u32, data: &mut [u8]);

    /// Copies to the SDRAM.
    fn store(&mut self, offset: u32, data: &[u8]);

    /// The means to write to the agent's memory, if the board has any. The library then offers to
    /// *push* its frames there. Once this has given `Some`, it always must.
    fn bus_master(&mut self) -> Option<&mut dyn BusMaster> {
        None
    }
}
