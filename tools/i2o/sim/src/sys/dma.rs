// SPDX-License-Identifier: GPL-2.0

//! The ring's memory, and a DMA engine that can misbehave.

use std::cell::Cell;
use std::ops::Range;

use i2o_board::MpMemory;

use crate::proto::Nanos;
use crate::ram::{Block, Ram};
use crate::sched::{self, trace, MICRO, NEVER};
use crate::{alloc::allocate, device::Device, dice, machine, pci, prelude::*, rules};

/// What goes wrong with one transfer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mishap {
    /// It takes up to 20 ms.
    Late,
    Stuck,
    /// It reverses the bytes of each word.
    Swapping,
    /// It says that it has ended well, but has copied nothing.
    Idle,
    Refused,
    Failed,
}

thread_local! {
    /// The MP has an engine.
    pub static HAS_ENGINE: Cell<bool> = const { Cell::new(false) };
    /// A mishap, and how many transfers go before it.
    pub static MISHAP: Cell<Option<(Mishap, u32)>> = const { Cell::new(None) };
    /// The address and the length of the ring, while there is one.
    pub static RING: Cell<Option<(u32, u32)>> = const { Cell::new(None) };
}

pub struct Buffer(Block);

impl Buffer {
    pub fn new(_: &Device, len: usize) -> Result<Self> {
        allocate(GFP_KERNEL)?;
        let block = Block::new(len);
        RING.set(Some((block.address(), len as u32)));
        Ok(Self(block))
    }

    pub fn address(&self) -> Option<u32> {
        Some(self.0.address())
    }

    pub fn sync_for_cpu(&mut self, range: Range<usize>) {
        if !range.is_empty() {
            sched::step(20);
            self.0.sync_for_cpu(range);
        }
    }

    pub fn sync_for_device(&mut self, range: Range<usize>) {
        if !range.is_empty() {
            sched::step(20);
            self.0.sync_for_device(range);
        }
    }

    pub fn copy_out(&self, offset: usize, to: &mut [u8]) {
        if !to.is_empty() {
            sched::step(to.len() as Nanos / 8);
            to.copy_from_slice(self.0.read(offset..offset + to.len()));
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        rules::might_sleep();
        assert!(!machine::is_bus_master(), "a bus master's ring is freed");
        RING.set(None);
    }
}

struct Transfer {
    offset: u32,
    len: usize,
    due: Nanos,
    mishap: Option<Mishap>,
}

pub struct Engine {
    block: Block,
    source: Range<u32>,
    transfer: Option<Transfer>,
}

impl Engine {
    pub fn request(_: &pci::Device, source: Range<u32>, capacity: usize) -> Result<Self> {
        allocate(GFP_KERNEL)?;
        HAS_ENGINE.get().then_some(()).ok_or(ENODEV)?;
        Ok(Self {
            block: Block::new(capacity),
            source,
            transfer: None,
        })
    }

    pub fn sync_for_cpu(&mut self, len: usize) {
        assert!(self.transfer.is_none(), "a sync while the engine runs");
        self.block.sync_for_cpu(0..len);
    }

    pub fn sync_for_device(&mut self, len: usize) {
        self.block.sync_for_device(0..len);
    }

    pub fn start(&mut self, offset: u32, len: usize) -> Result {
        sched::step(300);
        assert!(self.transfer.is_none(), "the engine is started twice");
        assert!(self.block.is_the_devices(0..len), "DMA to the CPU's memory");
        let is_mapped = self.source.start <= offset && offset + len as u32 <= self.source.end;
        assert!(is_mapped, "DMA from {offset:#x}, which is not mapped");

        let mishap = MISHAP.take().and_then(|(mishap, before)| {
            MISHAP.set(before.checked_sub(1).map(|fewer| (mishap, fewer)));
            (before == 0).then_some(mishap)
        });
        trace!("DMA of {len} bytes from {offset:#x}: {mishap:?}");
        let due = match mishap {
            Some(Mishap::Refused) => return Err(EIO),
            Some(Mishap::Stuck) => NEVER,
            Some(Mishap::Late) => sched::now() + fastrand::i64(0..20_000) * MICRO,
            _ => sched::now() + Nanos::from(dice::spread(8)) * MICRO,
        };
        self.transfer = Some(Transfer {
            offset,
            len,
            due,
            mishap,
        });
        Ok(())
    }

    pub fn poll(&mut self) -> Result<bool> {
        sched::step(2 * MICRO);
        assert!(self.transfer.is_some(), "the engine has no transfer");
        let Some(transfer) = self.transfer.take_if(|it| it.due <= sched::now()) else {
            return Ok(false);
        };
        let mut words = vec![[0; 4]; transfer.len.div_ceil(4)];
        machine::read_memory(transfer.offset, &mut words);
        match transfer.mishap {
            Some(Mishap::Failed) => return Err(EIO),
            Some(Mishap::Idle) => return Ok(true),
            Some(Mishap::Swapping) => words.iter_mut().for_each(|it| it.reverse()),
            _ => {}
        }
        let data = &words.as_flattened()[..transfer.len];
        assert!(
            Ram.write(self.block.address(), data),
            "DMA beyond its buffer"
        );
        Ok(true)
    }

    pub fn abort(&mut self) {
        sched::step(300);
    }

    pub fn bytes(&self, len: usize) -> Option<&[u8]> {
        self.transfer.is_none().then(|| self.block.read(0..len))
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        rules::might_sleep();
    }
}
