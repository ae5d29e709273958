// SPDX-License-Identifier: GPL-2.0

//! A link's counters.

use super::{
    Link,
    LinkResult, //
};
use crate::proto::abi::Counter;
use kernel::{
    new_spinlock_irq,
    prelude::*,
    sync::SpinLockIrq, //
};

/// A value for each [`Counter`], in order.
pub(super) type Values = [u64; Counter::ALL.len()];

/// Under a lock, since the router's processor has no 64-bit atomics.
#[pin_data]
pub(super) struct Counters {
    #[pin]
    values: SpinLockIrq<Values>,
}

impl Counters {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            values <- new_spinlock_irq!([0; Counter::ALL.len()]),
        })
    }

    pub(super) fn add(&self, amounts: &[(Counter, u32)]) {
        let mut values = self.values.lock();
        for &(counter, amount) in amounts {
            let value = &mut values[counter.index()];
            *value = value.wrapping_add(amount.into());
        }
    }
}

impl Link {
    pub(crate) fn count(&self, counter: Counter) {
        self.counters.add(&[(counter, 1)]);
    }

    /// Counts a failure. Each interface passes through here what it is about to return.
    pub(crate) fn account<T>(&self, result: LinkResult<T>) -> LinkResult<T> {
        if let Some(counter) = result.as_ref().err().and_then(|error| error.counter()) {
            self.count(counter);
        }
        result
    }

    pub(crate) fn counters(&self) -> Values {
        *self.counters.values.lock()
    }
}
