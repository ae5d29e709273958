// SPDX-License-Identifier: GPL-2.0

//! Boxes and vectors whose allocations are checked, and can fail.

use std::ops::{Deref, DerefMut};

use super::prelude::{Result, ENOMEM};

pub mod flags {
    pub const GFP_ATOMIC: u32 = 0;
    pub const GFP_KERNEL: u32 = 1;
    pub const GFP_KERNEL_ACCOUNT: u32 = GFP_KERNEL;
    pub const __GFP_NOWARN: u32 = 2;
}

#[track_caller]
pub fn allocate(flags: u32) -> Result {
    let succeeds = crate::rules::allocate(flags & flags::GFP_KERNEL != 0);
    succeeds.then_some(()).ok_or(ENOMEM)
}

pub struct KBox<T>(Box<T>);

impl<T> KBox<T> {
    pub fn new(value: T, flags: u32) -> Result<Self> {
        allocate(flags).map(|()| Self(Box::new(value)))
    }
}

impl<T> Deref for KBox<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for KBox<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

pub struct KVec<T>(Vec<T>);

impl<T> KVec<T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn with_capacity(room: usize, flags: u32) -> Result<Self> {
        if room > 0 {
            allocate(flags)?;
        }
        Ok(Self(Vec::with_capacity(room)))
    }

    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    pub fn push(&mut self, item: T, flags: u32) -> Result {
        if self.len() == self.capacity() {
            allocate(flags)?;
        }
        self.0.push(item);
        Ok(())
    }

    pub fn push_within_capacity(&mut self, item: T) -> Result<(), T> {
        if self.len() == self.capacity() {
            return Err(item);
        }
        self.0.push(item);
        Ok(())
    }

    pub fn pop(&mut self) -> Option<T> {
        self.0.pop()
    }

    pub fn remove(&mut self, index: usize) -> Result<T, ()> {
        (index < self.len()).then(|| self.0.remove(index)).ok_or(())
    }

    pub fn drain_all(&mut self) -> impl Iterator<Item = T> + '_ {
        self.0.drain(..)
    }
}

impl<T: Clone + Default> KVec<T> {
    pub fn from_elem(item: T, len: usize, flags: u32) -> Result<Self> {
        allocate(flags).map(|()| Self(vec![item; len]))
    }

    pub fn zeroed(len: usize, flags: u32) -> Result<Self> {
        Self::from_elem(T::default(), len, flags)
    }
}

impl<T> Deref for KVec<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for KVec<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
