// SPDX-License-Identifier: GPL-2.0

//! Copies to and from a program that never wait for a page, and the means to fetch the pages.
//!
//! A program can make a page fault last for ever. So whoever holds something that others wait for
//! copies [`without_faults`], and if that fails lets go, faults the pages in, and tries again.

use kernel::{
    bindings,
    iov::{
        IovIterDest,
        IovIterSource, //
    },
    prelude::*, //
};

unsafe extern "C" {
    fn i2o_pagefault_disable();
    fn i2o_pagefault_enable();
    safe fn i2o_fault_in(address: usize, len: usize, to_write: bool) -> bool;
}

/// Runs `copy` so that a missing page fails it.
pub(crate) fn without_faults<T>(copy: impl FnOnce() -> T) -> T {
    // SAFETY: The second call balances the first.
    unsafe { i2o_pagefault_disable() };
    let result = copy();
    // SAFETY: As above.
    unsafe { i2o_pagefault_enable() };
    result
}

fn whole(is_whole: bool) -> Result {
    is_whole.then_some(()).ok_or(EFAULT)
}

pub(crate) fn fault_in_readable(at: UserPtr, len: usize) -> Result {
    whole(i2o_fault_in(at.as_const_ptr() as usize, len, false))
}

pub(crate) fn fault_in_writable(at: UserPtr, len: usize) -> Result {
    whole(i2o_fault_in(at.as_const_ptr() as usize, len, true))
}

pub(crate) fn fault_in_source(from: &mut IovIterSource<'_>) -> Result {
    // SAFETY: The iterator is valid.
    whole(unsafe { bindings::fault_in_iov_iter_readable(from.as_raw(), from.len()) } == 0)
}

/// `to` must have room for `len` bytes.
pub(crate) fn fault_in_dest(to: &mut IovIterDest<'_>, len: usize) -> Result {
    // SAFETY: The iterator is valid.
    whole(unsafe { bindings::fault_in_iov_iter_writeable(to.as_raw(), len) } == 0)
}

/// Fills `buffer`, and leaves `from` where it was so that this can be done again.
pub(crate) fn peek(from: &mut IovIterSource<'_>, buffer: &mut [u8]) -> Result {
    let len = from.copy_from_iter(buffer);
    // SAFETY: It has just advanced by so many bytes.
    unsafe { from.revert(len) };
    whole(len == buffer.len())
}

/// Copies all of `data`, or else leaves `to` where it was.
pub(crate) fn put(to: &mut IovIterDest<'_>, data: &[u8]) -> Result {
    let len = to.copy_to_iter(data);
    if len < data.len() {
        // SAFETY: It has just advanced by so many bytes.
        unsafe { to.revert(len) };
    }
    whole(len == data.len())
}
