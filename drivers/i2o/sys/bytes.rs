// SPDX-License-Identifier: GPL-2.0

//! Zeroed memory for messages, which can be had without calling out the OOM killer.

use core::{
    ops::{
        Deref,
        DerefMut, //
    },
    ptr::NonNull,
    slice, //
};
use kernel::{
    bindings,
    prelude::*, //
};

unsafe extern "C" {
    safe fn i2o_alloc(len: usize, effort: Effort) -> *mut u8;
}

/// How hard an allocation tries. This is `enum i2o_effort`.
#[derive(Clone, Copy, Eq, PartialEq)]
#[repr(C)]
pub(crate) enum Effort {
    /// As for any other object of the kernel.
    Full,
    /// It fails rather than leave the machine short of memory.
    Modest,
    /// It does not sleep.
    Atomic,
}

/// # Invariants
///
/// It owns the `len` initialised bytes at `start`, which `kvfree` can free.
pub(crate) struct Bytes {
    start: NonNull<u8>,
    len: usize,
}

// SAFETY: It owns plain bytes.
unsafe impl Send for Bytes {}

// SAFETY: As above.
unsafe impl Sync for Bytes {}

impl Bytes {
    pub(crate) fn zeroed(len: usize, effort: Effort) -> Result<Self> {
        // INVARIANT: `i2o_alloc` gives such bytes, or null.
        let start = NonNull::new(i2o_alloc(len, effort)).ok_or(ENOMEM)?;
        Ok(Self { start, len })
    }

    pub(super) fn as_raw(&self) -> *mut [u8] {
        core::ptr::slice_from_raw_parts_mut(self.start.as_ptr(), self.len)
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: By the type invariant these bytes are ours.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl DerefMut for Bytes {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: As above.
        unsafe { &mut *self.as_raw() }
    }
}

/// Under a [`super::sync::SpinLock`] this does not sleep.
impl Drop for Bytes {
    fn drop(&mut self) {
        // SAFETY: By the type invariant these bytes are ours to free.
        unsafe { bindings::kvfree(self.start.as_ptr().cast()) };
    }
}
