// SPDX-License-Identifier: GPL-2.0 OR MIT

//! A rate limit.

use super::Nanos;

/// Admits so many events in each period.
#[derive(Clone, Copy, Debug)]
pub struct Throttle {
    budget: u32,
    period: Nanos,
    spent: u32,
    since: Nanos,
}

impl Throttle {
    /// Admits `budget` events in each `period`.
    pub const fn new(budget: u32, period: Nanos) -> Self {
        Self {
            budget,
            period,
            spent: 0,
            since: 0,
        }
    }

    /// Counts an event, and tells whether it is within the limit.
    pub fn admit(&mut self, now: Nanos) -> bool {
        if self.spent == 0 || now.wrapping_sub(self.since) >= self.period {
            self.since = now;
            self.spent = 0;
        }
        self.spent = self.spent.saturating_add(1);
        self.spent <= self.budget
    }

    /// Starts a new period.
    pub fn reset(&mut self) {
        self.spent = 0;
    }
}
