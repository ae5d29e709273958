// SPDX-License-Identifier: GPL-2.0

//! Copies to and from a BAR, with a barrier at each end and none between.
//!
//! `kernel::io` makes a call into C for each word, and on MIPS a barrier too. Its bulk copies leave
//! the width of the accesses to the architecture, and bytes may cost a bus cycle each.

use kernel::{
    io::{
        Io,
        IoBackend,
        Mmio,
        MmioBackend,
        Region, //
    },
    prelude::*,
    sync::barrier::{
        mb,
        Full, //
    }, //
};

unsafe extern "C" {
    /// Tells whether [`read_quads`] can work.
    pub(crate) safe fn i2o_has_quad_loads() -> bool;
    /// Tells whether the bytes of each word come here in the opposite order to that of their
    /// addresses on the bus.
    pub(crate) safe fn i2o_io_reverses_words() -> bool;
    fn i2o_read_quads(to: *mut [u8; 8], from: *const u64, count: usize);
}

/// Runs `copy` on the address of `count` aligned `T`s at `offset`, if they are inside the BAR.
fn fenced<T, const SIZE: usize>(
    bar: Mmio<'_, Region<SIZE>>,
    offset: usize,
    count: usize,
    copy: impl FnOnce(*mut T),
) -> Result {
    let room = bar.size().checked_sub(offset).ok_or(EINVAL)?;
    let start = MmioBackend::as_ptr(bar)
        .cast::<T>()
        .wrapping_byte_add(offset);
    if count > room / size_of::<T>() || !start.is_aligned() {
        return Err(EINVAL);
    }
    mb(Full);
    copy(start);
    mb(Full);
    Ok(())
}

/// Fills `to` with 32-bit loads.
pub(crate) fn read_words<const SIZE: usize>(
    bar: Mmio<'_, Region<SIZE>>,
    offset: usize,
    to: &mut [[u8; 4]],
) -> Result {
    fenced(bar, offset, to.len(), |from: *mut u32| {
        for (index, bytes) in to.iter_mut().enumerate() {
            // SAFETY: `fenced` has checked that the word is aligned, and inside the mapping.
            *bytes = unsafe { from.add(index).read_volatile() }.to_ne_bytes();
        }
    })
}

/// Fills `to` with 64-bit loads, or fails if the processor has none.
pub(crate) fn read_quads<const SIZE: usize>(
    bar: Mmio<'_, Region<SIZE>>,
    offset: usize,
    to: &mut [[u8; 8]],
) -> Result {
    if !i2o_has_quad_loads() {
        return Err(EINVAL);
    }
    fenced(bar, offset, to.len(), |from: *mut u64| {
        // SAFETY: The processor has such loads, `fenced` has checked the source, and `to` is as long.
        unsafe { i2o_read_quads(to.as_mut_ptr(), from, to.len()) }
    })
}

/// Writes `from` with 32-bit stores.
pub(crate) fn write_words<const SIZE: usize>(
    bar: Mmio<'_, Region<SIZE>>,
    offset: usize,
    from: &[[u8; 4]],
    convert: impl Fn(u32) -> u32,
) -> Result {
    fenced(bar, offset, from.len(), |to: *mut u32| {
        for (index, bytes) in from.iter().enumerate() {
            let word = convert(u32::from_ne_bytes(*bytes));
            // SAFETY: `fenced` has checked that the word is aligned, and inside the mapping.
            unsafe { to.add(index).write_volatile(word) };
        }
    })
}
