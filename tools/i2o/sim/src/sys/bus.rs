// SPDX-License-Identifier: GPL-2.0

//! Copies to and from the BAR, through the MP's bridge.

use std::cell::Cell;

use crate::io::{Mmio, Region};
use crate::machine;
use crate::prelude::*;

/// What a 64-bit load gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quads {
    /// The processor has none.
    Absent,
    Straight,
    /// The two words come in the other order.
    Crossed,
    /// The first word comes twice.
    Broken,
}

thread_local! {
    pub static QUADS: Cell<Quads> = const { Cell::new(Quads::Absent) };
    /// The bridge reverses the bytes of each word that the processor moves.
    pub static REVERSES: Cell<bool> = const { Cell::new(false) };
}

pub fn i2o_io_reverses_words() -> bool {
    REVERSES.get()
}

fn cross_bridge(words: &mut [[u8; 4]]) {
    if REVERSES.get() {
        words.iter_mut().for_each(|it| it.reverse());
    }
}

fn read<const WIDTH: usize>(offset: usize, to: &mut [[u8; WIDTH]]) {
    assert!(offset.is_multiple_of(WIDTH), "a load at {offset:#x}");
    machine::read_memory(offset as u32, to);
    cross_bridge(to.as_flattened_mut().as_chunks_mut().0);
}

pub fn read_words<const SIZE: usize>(
    _: Mmio<'_, Region<SIZE>>,
    offset: usize,
    to: &mut [[u8; 4]],
) -> Result {
    read(offset, to);
    Ok(())
}

pub fn read_quads<const SIZE: usize>(
    _: Mmio<'_, Region<SIZE>>,
    offset: usize,
    to: &mut [[u8; 8]],
) -> Result {
    let spoil: fn(&mut [u8; 8]) = match QUADS.get() {
        Quads::Absent => return Err(EINVAL),
        Quads::Straight => |_| {},
        Quads::Crossed => |it| it.rotate_left(4),
        Quads::Broken => |it| it.copy_within(..4, 4),
    };
    read(offset, to);
    to.iter_mut().for_each(spoil);
    Ok(())
}

pub fn write_words<const SIZE: usize>(
    _: Mmio<'_, Region<SIZE>>,
    offset: usize,
    from: &[[u8; 4]],
    convert: impl Fn(u32) -> u32,
) -> Result {
    assert!(offset.is_multiple_of(4), "a store at {offset:#x}");
    let convert = |it: &[u8; 4]| convert(u32::from_ne_bytes(*it)).to_ne_bytes();
    let mut words: Vec<_> = from.iter().map(convert).collect();
    cross_bridge(&mut words);
    machine::write_memory(offset as u32, &words);
    Ok(())
}
