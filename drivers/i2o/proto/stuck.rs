// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Tells a stuck interrupt line from a busy neighbour, both of which interrupt for no cause of ours.
//!
//! The kernel disables a line for good, for all its users, once 999 interrupts in 1000 go
//! unclaimed. So we claim a few, and must then keep a stuck line from taking the processor.
//!
//! Their rates do not tell them apart. What does is that a neighbour claims its interrupts, which
//! shows in the kernel's count of unhandled ones.

use super::{
    millis,
    throttle::Throttle,
    Nanos, //
};

/// How long a stuck line is paused at a time.
pub const PAUSE_MS: u32 = 10;

const CLAIM_ONE_IN: u32 = 256;

/// So many interrupts in a row that nobody claims make a line suspect. A healthy one has a few, as
/// when a device lowers it late, or a neighbour's thread has yet to answer.
const SUSPECT_RUN: u32 = 16;

/// A suspect line that keeps a heartbeat from coming for so long is stuck, however slow it is.
const STARVATION: Nanos = millis(500);

/// For so long after that, a few interrupts are enough for a pause.
const PROBATION: Nanos = millis(5000);

/// What to do about an interrupt.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Verdict {
    /// Leave it to the neighbours.
    Pass,
    /// Say that it was ours.
    Claim,
    /// Say so, and disable the line for [`PAUSE_MS`].
    Pause,
}

/// Watches the interrupts that are not ours.
#[derive(Clone, Copy, Debug)]
pub struct LineWatch {
    usual: Throttle,
    strict: Throttle,
    strict_until: Nanos,
    heartbeat_due: Nanos,
    /// The interrupts since the last one that we claimed.
    passed: u32,
    /// The kernel's count at the last interrupt.
    unhandled: Option<u32>,
    /// The interrupts since the last one that a device had a cause for.
    run: u32,
}

impl LineWatch {
    /// Takes more than `limit` interrupts a second for a stuck line, unless a neighbour claims them.
    pub fn new(limit: u32) -> Self {
        Self {
            usual: Throttle::new(limit / (1000 / PAUSE_MS), millis(PAUSE_MS)),
            strict: Throttle::new(32, millis(100)),
            strict_until: 0,
            heartbeat_due: 0,
            passed: 0,
            unhandled: None,
            run: 0,
        }
    }

    /// Notes that a thread has run, and means to again at `next`.
    pub fn heartbeat(&mut self, next: Nanos) {
        self.heartbeat_due = next;
    }

    /// Notes an interrupt that was ours.
    pub fn claim(&mut self) {
        self.run = 0;
    }

    /// Tells whether the latest interrupts were all nobody's.
    pub fn is_suspect(&self) -> bool {
        self.run >= SUSPECT_RUN
    }

    /// Judges one interrupt. `unhandled` is the kernel's count of the earlier ones that nobody
    /// claimed; without it, every line is suspect.
    pub fn judge(&mut self, now: Nanos, unhandled: Option<u32>) -> Verdict {
        let was_neighbours = self.passed > 0 && unhandled.is_some() && unhandled == self.unhandled;
        self.unhandled = unhandled;
        self.run = match was_neighbours {
            true => 0,
            false => self.run.saturating_add(1),
        };
        let is_suspect = self.is_suspect();
        let is_starving = now.saturating_sub(self.heartbeat_due) > STARVATION;

        let throttle = match is_suspect && now < self.strict_until {
            true => &mut self.strict,
            false => &mut self.usual,
        };
        self.passed += 1;
        // A neighbour that claims whatever comes must not let a stuck line take the processor.
        let verdict = if !throttle.admit(now) && (is_suspect || is_starving) {
            throttle.reset();
            Verdict::Pause
        } else if self.passed < CLAIM_ONE_IN {
            return Verdict::Pass;
        } else if is_suspect && is_starving {
            self.strict_until = now.saturating_add(PROBATION);
            Verdict::Pause
        } else {
            Verdict::Claim
        };
        self.passed = 0;
        verdict
    }
}
