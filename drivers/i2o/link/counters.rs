// SPDX-License-Identifier: GPL-2.0

//! A link's counters.

use super::error::LinkResult;
use crate::{
    proto::abi::Counter,
    sys::sync::{
        new_lock,
        IrqLock, //
    }, //
};
use kernel::prelude::*;

/// A value for each [`Counter`], in order.
pub(crate) type Values = [u64; Counter::ALL.len()];

/// Under a lock, since the router's processor has no 64-bit atomics.
pub(crate) struct Counters(IrqLock<Values>);

impl Counters {
    pub(super) fn new() -> Result<Self> {
        Ok(Self(new_lock!([0; Counter::ALL.len()])?))
    }

    pub(super) fn add(&self, amounts: &[(Counter, u32)]) {
        let mut values = self.0.lock();
        for &(counter, amount) in amounts {
            let value = &mut values[counter.index()];
            *value = value.wrapping_add(amount.into());
        }
    }

    pub(crate) fn count(&self, counter: Counter) {
        self.add(&[(counter, 1)]);
    }

    /// Counts a failure. Each interface passes through here what it is about to return.
    pub(crate) fn note<T>(&self, result: LinkResult<T>) -> LinkResult<T> {
        if let Some(counter) = result.as_ref().err().and_then(|error| error.counter()) {
            self.count(counter);
        }
        result
    }

    pub(crate) fn values(&self) -> Values {
        *self.0.lock()
    }
}

/// One direction of one channel.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic {
    pub(crate) messages: u64,
    pub(crate) bytes: u64,
}

impl Traffic {
    pub(super) fn add(&mut self, len: u32) {
        self.messages = self.messages.wrapping_add(1);
        self.bytes = self.bytes.wrapping_add(len.into());
    }
}
