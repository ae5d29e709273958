// SPDX-License-Identifier: GPL-2.0

//! Copies to and from the BP's memory with the CPU.
//!
//! A load costs a trip over the bus whatever its width, so 64-bit ones are nearly twice as fast.
//! Stores are posted, and stay 32-bit: their word order could be checked only by writing.

use super::regs::Bus;
use crate::sys::bus;
use kernel::prelude::*;

/// How the CPU reads.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Loads {
    Words,
    Quads,
    /// The bridge gives the two words of each in the other order.
    CrossedQuads,
}

/// The BP's memory.
#[derive(Clone, Copy)]
pub(super) struct Memory<'a> {
    bus: Bus<'a>,
    /// One of the two bridges on the way reverses each word.
    is_reversed: bool,
}

impl<'a> Memory<'a> {
    pub(super) fn new(bus: Bus<'a>, swap_words: bool) -> Self {
        let is_reversed = swap_words != bus::i2o_io_reverses_words();
        Self { bus, is_reversed }
    }

    /// Finds out which loads work, from two different words at `offset` that nothing changes.
    pub(super) fn try_loads(self, offset: usize) -> Loads {
        let (mut words, mut quad) = ([[0; 4]; 2], [[0; 8]]);
        let has_read = bus::read_quads(self.bus, offset, &mut quad).is_ok()
            && bus::read_words(self.bus, offset, &mut words).is_ok();
        let ([first, second], halves) = (words, quad[0].as_chunks().0);
        match halves {
            _ if !has_read || first == second => Loads::Words,
            _ if halves == [first, second] => Loads::Quads,
            _ if halves == [second, first] => Loads::CrossedQuads,
            _ => Loads::Words,
        }
    }

    fn read_words(self, offset: usize, to: &mut [[u8; 4]]) -> Result {
        if to.is_empty() {
            return Ok(());
        }
        bus::read_words(self.bus, offset, to)
    }

    /// Fills `to` from `offset`, which is that of a word. It reads each word once, and no other.
    pub(super) fn read(self, loads: Loads, offset: usize, to: &mut [u8]) -> Result {
        let (words, rest) = to.as_chunks_mut();
        let end = offset + size_of_val(words);
        let lead = match loads {
            Loads::Words => words.len(),
            _ => words.len().min(offset / 4 % 2),
        };
        let (before, aligned) = words.split_at_mut(lead);
        let (quads, after) = aligned.as_flattened_mut().as_chunks_mut();
        self.read_words(offset, before)?;
        if !quads.is_empty() {
            bus::read_quads(self.bus, offset + 4 * lead, quads)?;
        }
        self.read_words(end - after.len(), after.as_chunks_mut().0)?;
        let mut last = [[0; 4]];
        self.read_words(end, &mut last[..rest.len().min(1)])?;

        if loads == Loads::CrossedQuads {
            for quad in quads {
                *quad = u64::from_ne_bytes(*quad).rotate_left(32).to_ne_bytes();
            }
        }
        if self.is_reversed {
            Iterator::chain(words.iter_mut(), &mut last).for_each(|it| it.reverse());
        }
        rest.iter_mut()
            .zip(last[0])
            .for_each(|(to, from)| *to = from);
        Ok(())
    }

    fn write_words(self, offset: usize, from: &[[u8; 4]]) -> Result {
        if self.is_reversed {
            bus::write_words(self.bus, offset, from, u32::swap_bytes)
        } else {
            bus::write_words(self.bus, offset, from, |word| word)
        }
    }

    /// Writes `from` at `offset`, which is that of a word, and pads the last word with zeros.
    pub(super) fn write(self, offset: usize, from: &[u8]) -> Result {
        let (words, rest) = from.as_chunks();
        self.write_words(offset, words)?;
        if rest.is_empty() {
            return Ok(());
        }
        let last = core::array::from_fn(|index| rest.get(index).copied().unwrap_or(0));
        self.write_words(offset + size_of_val(words), &[last])
    }
}
