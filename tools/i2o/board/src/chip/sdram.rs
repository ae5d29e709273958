// SPDX-License-Identifier: GPL-2.0

//! The SDRAM as the BP sees it, and the staging region in it.
//!
//! [`Chip::memory`] holds the bytes in the bus's order, since QEMU may map it into the guest. So
//! it is the BP's accesses that `--swap-words` rearranges.

use super::Chip;
use crate::Result;

impl Chip {
    /// Where the bus finds the byte that the BP has at `offset`.
    fn on_bus(&self, offset: u32) -> u32 {
        offset ^ if self.options.swap_words { 3 } else { 0 }
    }

    pub fn bp_load(&self, offset: u32, data: &mut [u8]) {
        if !self.options.swap_words {
            return self.memory.read(offset, data);
        }
        for (offset, byte) in (offset..).zip(data.chunks_mut(1)) {
            self.memory.read(self.on_bus(offset), byte);
        }
    }

    pub fn bp_store(&mut self, offset: u32, data: &[u8]) {
        if !self.options.swap_words {
            return self.memory.write(offset, data);
        }
        for (offset, byte) in (offset..).zip(data.chunks(1)) {
            self.memory.write(self.on_bus(offset), byte);
        }
    }

    /// The start of the staging region, if that has at least `len` bytes.
    fn stage_holding(&self, len: u64) -> Result<u32> {
        let stage = self.layout.stage.as_ref();
        match stage.ok_or("there is no staging region")? {
            stage if len <= stage.len() as u64 => Ok(stage.start),
            stage => Err(format!("the staging region has {} bytes", stage.len())),
        }
    }

    pub fn stage_crc(&mut self, len: u32) -> Result<u32> {
        let start = self.stage_holding(len.into())?;
        let mut image = vec![0; len as usize];
        self.restore_stuck_byte();
        self.bp_load(start, &mut image);
        Ok(crc32fast::hash(&image))
    }

    pub fn stick_stage_byte(&mut self, offset: u32, value: u8) -> Result<()> {
        let start = self.stage_holding(u64::from(offset) + 1)?;
        self.state.faults.stuck_byte = Some((start + offset, value));
        self.restore_stuck_byte();
        Ok(())
    }

    /// A mapped write cannot be seen, so it is undone at the next chance.
    pub(super) fn restore_stuck_byte(&mut self) {
        if let Some((offset, value)) = self.state.faults.stuck_byte {
            self.bp_store(offset, &[value]);
        }
    }
}
