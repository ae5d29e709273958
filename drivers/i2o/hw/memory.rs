// SPDX-License-Identifier: GPL-2.0

//! Copies to and from the BP's memory, with one access for each word.
//!
//! The accesses are relaxed, which still orders them with the register accesses around them.

use super::regs::Bus;
use crate::proto::layout::Span;
use kernel::{
    io::Io,
    prelude::*, //
};

const WORD: usize = 4;

/// Steps through the words of a span.
pub(super) struct Words<'a> {
    bus: Bus<'a>,
    offset: usize,
    /// The BP's bridge reverses each word.
    swap: bool,
}

impl<'a> Words<'a> {
    pub(super) fn new(bus: Bus<'a>, span: Span, swap: bool) -> Self {
        let offset = span.start() as usize;
        Self { bus, offset, swap }
    }

    fn advance(&mut self) -> usize {
        let offset = self.offset;
        self.offset = offset.wrapping_add(WORD);
        offset
    }

    fn read(&mut self) -> Result<[u8; WORD]> {
        let word = self.bus.relaxed().try_read32(self.advance())?;
        Ok(match self.swap {
            true => word.to_be_bytes(),
            false => word.to_le_bytes(),
        })
    }

    fn write(&mut self, bytes: [u8; WORD]) -> Result {
        let word = match self.swap {
            true => u32::from_be_bytes(bytes),
            false => u32::from_le_bytes(bytes),
        };
        self.bus.relaxed().try_write32(word, self.advance())
    }

    pub(super) fn read_all(mut self, to: &mut [u8]) -> Result {
        let mut whole = to.chunks_exact_mut(WORD);
        for bytes in &mut whole {
            bytes.copy_from_slice(&self.read()?);
        }
        let rest = whole.into_remainder();
        if !rest.is_empty() {
            rest.iter_mut()
                .zip(self.read()?)
                .for_each(|(to, from)| *to = from);
        }
        Ok(())
    }

    pub(super) fn write_all(mut self, mut from: &[u8]) -> Result {
        while let Some((bytes, rest)) = from.split_first_chunk() {
            self.write(*bytes)?;
            from = rest;
        }
        if !from.is_empty() {
            self.write(core::array::from_fn(|index| {
                from.get(index).copied().unwrap_or(0)
            }))?;
        }
        Ok(())
    }
}
