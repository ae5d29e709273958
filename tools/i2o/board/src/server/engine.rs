// SPDX-License-Identifier: GPL-2.0

//! The MP's own DMA engine as a second vfio-user device.

use std::fs::File;
use std::io;

use vfio_bindings::bindings::vfio::*;
use vfio_user::{DmaMapFlags, DmaUnmapFlags, IrqInfo, ServerBackend, ServerRegion};

use super::{narrow, trapped_region, CONFIG_SIZE};
use crate::engine::REGISTER_SPACE;
use crate::Runner;

/// It has no interrupt.
pub fn irq(index: u32) -> IrqInfo {
    let mut irq = super::irq(index, false);
    if index == VFIO_PCI_INTX_IRQ_INDEX {
        irq.count = 0;
    }
    irq
}

pub fn region(index: u32) -> ServerRegion {
    let size = match index {
        VFIO_PCI_BAR0_REGION_INDEX => REGISTER_SPACE.into(),
        VFIO_PCI_CONFIG_REGION_INDEX => CONFIG_SIZE,
        _ => 0,
    };
    trapped_region(index, size)
}

pub struct Device<'a>(pub &'a Runner);

impl ServerBackend for Device<'_> {
    fn region_read(&mut self, region: u32, offset: u64, data: &mut [u8]) -> io::Result<()> {
        let offset = narrow(offset);
        self.0.with(|board| match region {
            VFIO_PCI_BAR0_REGION_INDEX => board.engine_read(offset, data),
            VFIO_PCI_CONFIG_REGION_INDEX => board.engine.config.read(offset as usize, data, false),
            _ => data.fill(0xff),
        });
        Ok(())
    }

    fn region_write(&mut self, region: u32, offset: u64, data: &[u8]) -> io::Result<()> {
        let offset = narrow(offset);
        self.0.with(|board| match region {
            VFIO_PCI_BAR0_REGION_INDEX => board.engine_write(offset, data),
            VFIO_PCI_CONFIG_REGION_INDEX => board.engine.config.write(offset as usize, data),
            _ => {}
        });
        Ok(())
    }

    fn set_irqs(&mut self, _: u32, _: u32, _: u32, _: u32, _: Vec<File>) -> io::Result<()> {
        Ok(())
    }

    fn reset(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// The board's own device is told of the same memory.
    fn dma_map(
        &mut self,
        _: DmaMapFlags,
        _: u64,
        _: u64,
        _: u64,
        _: Option<File>,
    ) -> io::Result<()> {
        Ok(())
    }

    fn dma_unmap(&mut self, _: DmaUnmapFlags, _: u64, _: u64) -> io::Result<()> {
        Ok(())
    }
}
