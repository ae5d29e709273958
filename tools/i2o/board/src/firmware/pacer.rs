// SPDX-License-Identifier: GPL-2.0

//! The service time of a saturated BP.

use std::time::{Duration, Instant};

/// When there is next something to do. Sooner is less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Due {
    Now,
    At(Instant),
    Never,
}

/// Lets one message through for each service time. Each deadline follows from the last one, not
/// from the clock, so oversleeping is made up for and the average rate is exact.
pub struct Pacer {
    service_time: Duration,
    deadline: Option<Instant>,
}

impl Pacer {
    pub fn new(microseconds: u32) -> Self {
        Self {
            service_time: Duration::from_micros(microseconds.into()),
            deadline: None,
        }
    }

    /// When to ask [`Self::admits`] again, given that there is work.
    pub fn due(&self) -> Due {
        self.deadline.map_or(Due::Now, Due::At)
    }

    pub fn admits(&mut self, clock: impl FnOnce() -> Instant) -> bool {
        if self.service_time.is_zero() {
            return true;
        }
        let now = clock();
        let deadline = self.deadline.get_or_insert(now + self.service_time);
        let served = *deadline <= now;
        if served {
            *deadline += self.service_time;
        }
        served
    }

    /// There is no work, and idle time earns no credit.
    pub fn rest(&mut self) {
        self.deadline = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn oversleeping_is_made_up_for_but_resting_is_not() {
        let start = Instant::now();
        let admitted_at = |pacer: &mut Pacer, microseconds| {
            let now = start + Duration::from_micros(microseconds);
            (0..).take_while(|_| pacer.admits(|| now)).count()
        };
        let mut pacer = Pacer::new(100);
        assert_eq!(admitted_at(&mut pacer, 0), 0);
        assert_eq!(admitted_at(&mut pacer, 350), 3);
        assert_eq!(admitted_at(&mut pacer, 400), 1);
        pacer.rest();
        assert_eq!(admitted_at(&mut pacer, 9000), 0);
        assert_eq!(admitted_at(&mut pacer, 9100), 1);
    }
}
