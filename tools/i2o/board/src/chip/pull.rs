// SPDX-License-Identifier: GPL-2.0

//! The two ends of a transfer by the MP's own DMA engine.

use super::Chip;
use crate::layout::REGISTER_PAGE;

impl Chip {
    /// Reads at a PCI address, and returns whether the chip answered.
    pub fn dma_read(&mut self, address: u32, data: &mut [u8]) -> bool {
        let offset = address.wrapping_sub(self.config.bar0());
        if offset as usize >= self.memory.size() {
            return false;
        }
        if self.is_dead() {
            self.counts.bus.dead_accesses += 1;
            return false;
        }
        if offset < REGISTER_PAGE {
            self.complain(format!("DMA read at {offset:#x}, among the registers"));
            return false;
        }
        self.check_span("DMA read", offset, data.len());
        self.sdram_read(offset, data);
        true
    }

    /// Stores what the engine has read, and counts the transfer.
    pub fn dma_write(&mut self, address: u32, data: &[u8], burst_size: usize) {
        if !self.mp_memory.write(address, data) {
            self.complain(format!("DMA to {address:#x}, outside the MP's memory"));
        }
        let counters = &mut self.counts.bus;
        counters.dma_transfers += 1;
        counters.dma_bytes += data.len() as u64;
        counters.dma_bursts += data.len().div_ceil(burst_size) as u64;
    }
}
