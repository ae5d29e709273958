// SPDX-License-Identifier: GPL-2.0

//! PCI config space: the chip's, and that of the function which stands in for the MP's DMA engine.

use std::ops::Range;

use crate::options::{ChipOptions, Fixed};

const SIZE: usize = 256;

const VENDOR: usize = 0x00;
const DEVICE: usize = 0x02;
const COMMAND: usize = 0x04;
const STATUS: usize = 0x06;
const REVISION: usize = 0x08;
const CLASS: usize = 0x0a;
const CACHE_LINE_AND_LATENCY: usize = 0x0c;
const BAR0: Range<usize> = 0x10..0x14;
/// BAR1 to BAR4: more SDRAM, two groups of devices, and the chip's internal registers.
const OTHER_BARS: Range<usize> = 0x14..0x24;
const OTHER_BAR_SIZES: [u32; 4] = [16 << 20, 32 << 20, 16 << 20, 4 << 10];
const CAPABILITIES: usize = 0x34;
const INTERRUPT_LINE: usize = 0x3c;
const INTERRUPT_PIN: usize = 0x3d;
const MSI: usize = 0x40;

const GALILEO: u16 = 0x11ab;
/// The engine's function is no real device, so it has the vendor ID of QEMU's made-up ones.
const ENGINE_ID: [u16; 2] = [0x1234, 0x6412];
const CLASS_DMA_CONTROLLER: u16 = 0x0801;
const COMMAND_MEMORY: u16 = 1 << 1;
const COMMAND_MASTER: u16 = 1 << 2;
/// I/O, memory, bus master, parity and SERR.
const COMMAND_WRITABLE: u16 = 0x0147;
const COMMAND_INTX_DISABLE: u16 = 1 << 10;
const STATUS_INTERRUPT: u8 = 1 << 3;
const STATUS_CAPABILITIES: u8 = 1 << 4;
const BAR_IO: u8 = 1;
const BAR_PREFETCHABLE: u32 = 1 << 3;
const INTA: u8 = 1;
/// The capability's ID, no next one, and one vector with a 64-bit address.
const MSI_HEADER: [u8; 4] = [0x05, 0, 0x80, 0];
/// From the control word on: the enable bit, the address and the data.
const MSI_WRITABLE: [u8; 12] = [
    1, 0, 0xfc, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff,
];

type Bytes = [u8; SIZE];

pub struct ConfigSpace {
    bytes: Bytes,
    writable: Bytes,
    before_chip_reset: Option<Bytes>,
    /// See [`Self::write_unheard`].
    qemu_disables_intx: bool,
}

fn put(bytes: &mut Bytes, offset: usize, value: &[u8]) {
    bytes[offset..offset + value.len()].copy_from_slice(value);
}

/// The size of a BAR other than BAR0, if the function has it.
pub fn other_bar_size(fixed: &Fixed, bar: u32) -> Option<u32> {
    let size = OTHER_BAR_SIZES.get(bar.checked_sub(1)? as usize)?;
    fixed.all_bars.then_some(*size)
}

/// What a write makes of the INTx-disable bit, if it covers it.
fn written_intx_disable(offset: usize, data: &[u8]) -> Option<bool> {
    let high_byte = *data.get((COMMAND + 1).checked_sub(offset)?)?;
    Some(u16::from_le_bytes([0, high_byte]) & COMMAND_INTX_DISABLE != 0)
}

impl ConfigSpace {
    pub fn new(fixed: &Fixed) -> Self {
        let (mut bytes, mut writable) = ([0; SIZE], [0; SIZE]);
        put(&mut bytes, VENDOR, &GALILEO.to_le_bytes());
        put(&mut bytes, BAR0.start, &BAR_PREFETCHABLE.to_le_bytes());
        put(
            &mut writable,
            BAR0.start,
            &fixed.bar_size.wrapping_neg().to_le_bytes(),
        );
        for (bar, offset) in (1..).zip(OTHER_BARS.step_by(4)) {
            let size = other_bar_size(fixed, bar).unwrap_or(0);
            put(&mut writable, offset, &size.wrapping_neg().to_le_bytes());
        }
        put(&mut writable, CACHE_LINE_AND_LATENCY, &[0xff; 2]);
        bytes[INTERRUPT_PIN] = INTA;
        writable[INTERRUPT_LINE] = 0xff;
        if fixed.msi {
            bytes[STATUS] = STATUS_CAPABILITIES;
            bytes[CAPABILITIES] = MSI as u8;
            put(&mut bytes, MSI, &MSI_HEADER);
            put(&mut writable, MSI + 2, &MSI_WRITABLE);
        }
        Self {
            bytes,
            writable,
            before_chip_reset: None,
            qemu_disables_intx: false,
        }
    }

    /// Its registers are in I/O space, since the chip's BAR0 takes all of Malta's memory window.
    pub fn of_engine(bar_size: u32) -> Self {
        let (mut bytes, mut writable) = ([0; SIZE], [0; SIZE]);
        let id = ENGINE_ID.map(u16::to_le_bytes);
        put(&mut bytes, VENDOR, id.as_flattened());
        put(&mut bytes, CLASS, &CLASS_DMA_CONTROLLER.to_le_bytes());
        bytes[BAR0.start] = BAR_IO;
        put(&mut writable, COMMAND, &COMMAND_WRITABLE.to_le_bytes());
        put(
            &mut writable,
            BAR0.start,
            &bar_size.wrapping_neg().to_le_bytes(),
        );
        Self {
            bytes,
            writable,
            before_chip_reset: None,
            qemu_disables_intx: false,
        }
    }

    pub fn identify(&mut self, options: &ChipOptions) {
        put(&mut self.bytes, DEVICE, &options.device_id.to_le_bytes());
        put(&mut self.bytes, CLASS, &options.class.to_le_bytes());
        self.bytes[REVISION] = options.revision;

        let optional = if options.intx_disable {
            COMMAND_INTX_DISABLE
        } else {
            0
        };
        let writable = COMMAND_WRITABLE | optional;
        let command = self.command() & writable;
        put(&mut self.writable, COMMAND, &writable.to_le_bytes());
        put(&mut self.bytes, COMMAND, &command.to_le_bytes());
    }

    /// Reads any number of bytes: QEMU starts by reading the whole space at once.
    pub fn read(&self, offset: usize, data: &mut [u8], interrupting: bool) {
        let mut bytes = self.bytes;
        // The status bit came with the disable bit, in PCI 2.3.
        if interrupting && self.writable[COMMAND + 1] & (COMMAND_INTX_DISABLE >> 8) as u8 != 0 {
            bytes[STATUS] |= STATUS_INTERRUPT;
        }
        if self.qemu_disables_intx {
            let command = self.command() | COMMAND_INTX_DISABLE;
            put(&mut bytes, COMMAND, &command.to_le_bytes());
        }
        for (at, byte) in (offset..).zip(data) {
            *byte = bytes.get(at).copied().unwrap_or(0);
        }
    }

    /// Follows a write to a function that has vanished.
    ///
    /// To disable one, Linux writes back the ones that it read from the command register. QEMU
    /// keeps its own copy of the INTx-disable bit, and would deliver no interrupt again. So reads
    /// show the bit until a write clears it, as Linux does when it enables the function.
    pub fn write_unheard(&mut self, offset: usize, data: &[u8]) {
        if let Some(disables) = written_intx_disable(offset, data) {
            self.qemu_disables_intx = disables;
        }
    }

    pub fn write(&mut self, offset: usize, data: &[u8]) {
        self.qemu_disables_intx &= written_intx_disable(offset, data) != Some(false);
        self.store(offset, data);
    }

    fn store(&mut self, offset: usize, data: &[u8]) {
        for (at, byte) in (offset..SIZE).zip(data) {
            self.bytes[at] = self.bytes[at] & !self.writable[at] | byte & self.writable[at];
        }
    }

    fn command(&self) -> u16 {
        u16::from_le_bytes([self.bytes[COMMAND], self.bytes[COMMAND + 1]])
    }

    /// The PCI address of BAR0.
    pub fn bar0(&self) -> u32 {
        let bytes = std::array::from_fn(|index| self.bytes[BAR0.start + index]);
        u32::from_le_bytes(bytes) & !BAR_PREFETCHABLE
    }

    /// Whether BAR0 has an address and answers at it.
    pub fn decodes(&self) -> bool {
        self.command() & COMMAND_MEMORY != 0 && self.bar0() != 0
    }

    pub fn is_bus_master(&self) -> bool {
        self.command() & COMMAND_MASTER != 0
    }

    pub fn intx_disabled(&self) -> bool {
        self.command() & COMMAND_INTX_DISABLE != 0
    }

    pub fn chip_reset(&mut self) {
        if self.decodes() {
            self.before_chip_reset = Some(self.bytes);
        }
        self.store(COMMAND, &[0; 2]);
        self.store(BAR0.start, &[0; 4]);
    }

    /// Repairs a chip reset that the agent has not: the guest assigns a BAR only once.
    pub fn undo_chip_reset(&mut self) {
        if let Some(before) = self.before_chip_reset.take().filter(|_| !self.decodes()) {
            self.store(COMMAND, &before[COMMAND..STATUS]);
            self.store(BAR0.start, &before[BAR0]);
        }
    }
}
