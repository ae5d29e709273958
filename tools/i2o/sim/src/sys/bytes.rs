// SPDX-License-Identifier: GPL-2.0

//! Memory for messages, and its limits.

use std::cell::{Cell, UnsafeCell};
use std::ops::{Deref, DerefMut};

use crate::{prelude::*, rules};

thread_local! {
    /// The bytes in use for receiving, and for sending.
    pub static USED: Cell<[usize; 2]> = const { Cell::new([0; 2]) };
    pub static LIMITS: Cell<[usize; 2]> = const { Cell::new([usize::MAX; 2]) };
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Effort {
    Full,
    Modest,
    Atomic,
}

pub struct Bytes {
    data: UnsafeCell<Vec<u8>>,
    side: usize,
}

impl Bytes {
    #[track_caller]
    pub fn zeroed(len: usize, effort: Effort) -> Result<Self> {
        if !rules::allocate(effort != Effort::Atomic) {
            return Err(ENOMEM);
        }
        let (side, mut used) = (rules::is_in(rules::SENDER).into(), USED.get());
        let data = vec![0; len].into();
        let (this, limits) = (Self { data, side }, LIMITS.get());
        used[this.side] += len;
        USED.set(used);
        assert!(used[side] <= limits[side], "memory: {used:?} of {limits:?}");
        Ok(this)
    }

    pub fn as_raw(&self) -> *mut [u8] {
        // SAFETY: No other reference to the vector itself is ever kept.
        let data = unsafe { &mut *self.data.get() };
        std::ptr::slice_from_raw_parts_mut(data.as_mut_ptr(), data.len())
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: The bytes are ours. `Lendable`, which writes through `as_raw`, never comes here.
        unsafe { &*self.as_raw() }
    }
}

impl DerefMut for Bytes {
    fn deref_mut(&mut self) -> &mut [u8] {
        self.data.get_mut()
    }
}

impl Drop for Bytes {
    fn drop(&mut self) {
        let mut used = USED.get();
        used[self.side] -= self.data.get_mut().len();
        USED.set(used);
    }
}
