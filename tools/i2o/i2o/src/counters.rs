// SPDX-License-Identifier: GPL-2.0 OR MIT

//! A device's counters.

use crate::Counter;
use std::collections::BTreeMap;

/// Every counter that the driver reported, whether or not this library knows its name.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Counters(BTreeMap<Counter, u64>);

impl Counters {
    /// The value of one counter, if the driver has it.
    pub fn get(&self, counter: Counter) -> Option<u64> {
        self.0.get(&counter).copied()
    }

    /// All counters, in the driver's order.
    pub fn iter(&self) -> impl Iterator<Item = (Counter, u64)> + '_ {
        self.0.iter().map(|(&counter, &value)| (counter, value))
    }
}

impl FromIterator<(Counter, u64)> for Counters {
    fn from_iter<I: IntoIterator<Item = (Counter, u64)>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}
