// SPDX-License-Identifier: GPL-2.0

//! The MP's memory that devices write to, behind a cache that knows nothing of their writes.

use std::cell::RefCell;
use std::ops::Range;

use i2o_board::MpMemory;

use crate::machine::TRAFFIC;

const LINE: usize = 32;
/// Each block has so many addresses, and they are never used again. So a late write finds nothing.
const SPACING: u32 = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Device,
    Cpu,
    /// It is the CPU's, and a device has written behind the cache.
    Stale,
}

struct Contents {
    bytes: Vec<u8>,
    lines: Vec<Line>,
}

thread_local!(static BLOCKS: RefCell<Vec<Option<Contents>>> = RefCell::default());

fn lines(bytes: &Range<usize>) -> Range<usize> {
    bytes.start / LINE..bytes.end.div_ceil(LINE)
}

/// The devices' view.
pub struct Ram;

impl MpMemory for Ram {
    fn write(&mut self, address: u32, data: &[u8]) -> bool {
        let start = (address % SPACING) as usize;
        let range = start..start + data.len();
        TRAFFIC.set(TRAFFIC.get() + 1);
        BLOCKS
            .with_borrow_mut(|blocks| {
                let index = (address / SPACING).checked_sub(1)?;
                let block = blocks.get_mut(index as usize)?.as_mut()?;
                block.bytes.get_mut(range.clone())?.copy_from_slice(data);
                for line in &mut block.lines[lines(&range)] {
                    if *line == Line::Cpu {
                        *line = Line::Stale;
                    }
                }
                Some(())
            })
            .is_some()
    }
}

/// The CPU's view of one allocation. It starts as the device's.
pub struct Block {
    index: usize,
    cache: Vec<u8>,
}

impl Block {
    pub fn new(len: usize) -> Self {
        let index = BLOCKS.with_borrow_mut(|blocks| {
            let len = len.next_multiple_of(LINE);
            blocks.push(Some(Contents {
                bytes: vec![0; len],
                lines: vec![Line::Device; len / LINE],
            }));
            blocks.len() - 1
        });
        let cache = vec![0; len.next_multiple_of(LINE)];
        Self { index, cache }
    }

    pub fn address(&self) -> u32 {
        (self.index as u32 + 1) * SPACING
    }

    fn with<T>(index: usize, access: impl FnOnce(&mut Contents) -> T) -> T {
        BLOCKS.with_borrow_mut(|it| access(it[index].as_mut().expect("it is not freed")))
    }

    pub fn sync_for_cpu(&mut self, range: Range<usize>) {
        Self::with(self.index, |it| {
            let (lines, states) = (lines(&range), &mut it.lines[lines(&range)]);
            // On MIPS only giving a line back drops it from the cache.
            let is_stale = states.contains(&Line::Stale);
            assert!(!is_stale, "DMA memory {range:?} was never given back");
            states.fill(Line::Cpu);
            let bytes = lines.start * LINE..lines.end * LINE;
            self.cache[bytes.clone()].copy_from_slice(&it.bytes[bytes]);
        });
    }

    pub fn sync_for_device(&mut self, range: Range<usize>) {
        Self::with(self.index, |it| it.lines[lines(&range)].fill(Line::Device));
    }

    pub fn is_the_devices(&self, range: Range<usize>) -> bool {
        let is_right = |line: &Line| *line == Line::Device;
        Self::with(self.index, |it| {
            it.lines[lines(&range)].iter().all(is_right)
        })
    }

    /// Gives the bytes as they were at their sync.
    pub fn read(&self, range: Range<usize>) -> &[u8] {
        let is_lent = Self::with(self.index, |it| {
            it.lines[lines(&range)].contains(&Line::Device)
        });
        assert!(
            !is_lent,
            "DMA memory {range:?} is read while it is the device's"
        );
        &self.cache[range]
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        BLOCKS.with_borrow_mut(|it| it[self.index] = None);
    }
}
