// SPDX-License-Identifier: GPL-2.0

//! A `struct i2o_batch`: many messages or calls in one ioctl.

use super::{
    argument::{
        check_reserved,
        load,
        pointer, //
    },
    may_wait, //
};
use crate::{
    link::{
        LinkError,
        LinkResult,
        Terms,
        MAX_BATCH, //
    },
    proto::abi::{
        i2o_batch,
        I2O_BATCH_DONTWAIT, //
    },
    sys::task, //
};
use kernel::{
    fs::File,
    prelude::*,
    uaccess::UserPtr, //
};

/// A batch whose own fields have been checked.
pub(super) struct Batch {
    entries: UserPtr,
    entry_size: usize,
    pub(super) count: usize,
    pub(super) flags: u32,
    pub(super) may_wait: bool,
    pub(super) terms: Terms,
}

impl Batch {
    /// Loads a batch of `T`s.
    pub(super) fn load<T>(file: &File, from: UserPtr, known_flags: u32) -> LinkResult<Self> {
        let batch: i2o_batch = load(from)?;
        check_reserved(&batch.reserved)?;
        if batch.flags & !known_flags != 0 || batch.count > MAX_BATCH {
            return Err(LinkError::Invalid(c"unknown flags, or too many messages"));
        }
        let may_wait = may_wait(file) && batch.flags & I2O_BATCH_DONTWAIT == 0;
        Ok(Self {
            entries: pointer(batch.msgs)?,
            entry_size: size_of::<T>(),
            count: batch.count as usize,
            flags: batch.flags,
            may_wait,
            terms: Terms::new(may_wait, batch.timeout_ms),
        })
    }

    pub(super) fn address(&self, index: usize) -> UserPtr {
        self.entries.wrapping_byte_add(index * self.entry_size)
    }

    /// Gives `handle` the address of each entry from `start` on, the batch's first on its terms
    /// and the others on those of `later`. It fails only if that first one does.
    pub(super) fn run(
        &self,
        start: usize,
        later: Terms,
        mut handle: impl FnMut(&Terms, UserPtr) -> LinkResult,
    ) -> LinkResult<usize> {
        let later = later.after_progress();
        for done in start..self.count {
            let terms = if done == 0 { self.terms } else { later };
            match handle(&terms.with_more(done + 1 < self.count), self.address(done)) {
                Ok(()) => task::relax(),
                Err(error) if done == 0 => return Err(error),
                Err(_) => return Ok(done),
            }
        }
        Ok(self.count)
    }
}
