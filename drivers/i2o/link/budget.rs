// SPDX-License-Identifier: GPL-2.0

//! Bytes that many share.

use kernel::sync::atomic::{
    Atomic,
    Relaxed, //
};

/// Each taker names a *reserve* that must stay free, and makes it grow with what it holds already.
/// So the budget is never used up, however many are greedy.
pub(super) struct Budget {
    limit: u32,
    used: Atomic<u32>,
}

impl Budget {
    pub(super) fn new(limit: u32) -> Self {
        Self {
            limit,
            used: Atomic::new(0),
        }
    }

    pub(super) fn used(&self) -> u32 {
        self.used.load(Relaxed)
    }

    pub(super) fn has(&self, bytes: u32, reserve: u32) -> bool {
        self.used() + bytes + reserve <= self.limit
    }

    /// Tells whether it could.
    pub(super) fn take(&self, bytes: u32, reserve: u32) -> bool {
        self.update(|used| (used + bytes + reserve <= self.limit).then_some(used + bytes))
    }

    pub(super) fn give_back(&self, bytes: u32) {
        self.update(|used| used.checked_sub(bytes));
    }

    fn update(&self, change: impl Fn(u32) -> Option<u32>) -> bool {
        let mut used = self.used();
        while let Some(new) = change(used) {
            match self.used.cmpxchg(used, new, Relaxed) {
                Ok(_) => return true,
                Err(found) => used = found,
            }
        }
        false
    }
}
