// SPDX-License-Identifier: GPL-2.0 OR MIT

use i2o_proto::millis;
use i2o_proto::stuck::{LineWatch, Verdict};

/// An interrupt line, with the kernel's count of the interrupts that nobody claimed.
struct Line {
    watch: LineWatch,
    unhandled: Option<u32>,
    /// Whether the neighbour claims the interrupt of this number.
    is_neighbours: fn(i64) -> bool,
}

impl Line {
    fn new(is_neighbours: fn(i64) -> bool) -> Self {
        Self {
            watch: LineWatch::new(20_000),
            unhandled: Some(0),
            is_neighbours,
        }
    }

    /// The verdicts on `seconds` of interrupts at `rate`, with or without time left for threads.
    fn verdicts(&mut self, seconds: std::ops::Range<i64>, rate: i64, alive: bool) -> Vec<Verdict> {
        let judge = |n| {
            let now = n * millis(1000) / rate;
            if alive {
                self.watch.heartbeat(now);
            }
            let verdict = self.watch.judge(now, self.unhandled);
            if verdict == Verdict::Pass && !(self.is_neighbours)(n) {
                self.unhandled = self.unhandled.map(|count| count + 1);
            }
            verdict
        };
        (seconds.start * rate..seconds.end * rate)
            .map(judge)
            .collect()
    }
}

fn pauses(verdicts: &[Verdict]) -> usize {
    verdicts.iter().filter(|v| **v == Verdict::Pause).count()
}

fn first_pause(verdicts: &[Verdict]) -> Option<usize> {
    verdicts.iter().position(|v| *v == Verdict::Pause)
}

#[test]
fn a_line_below_the_limit_is_neither_paused_nor_left_to_the_kernel() {
    let verdicts = Line::new(|_| false).verdicts(0..2, 19_000, true);
    assert_eq!(pauses(&verdicts), 0);
    assert!(verdicts
        .windows(1000)
        .all(|run| run.contains(&Verdict::Claim)));
}

#[test]
fn a_neighbour_above_the_limit_keeps_its_line() {
    let verdicts = Line::new(|_| true).verdicts(0..1, 100_000, true);
    assert_eq!(pauses(&verdicts), 0);
}

#[test]
fn a_neighbour_with_some_spurious_interrupts_keeps_its_line() {
    let verdicts = Line::new(|n| n % 4 == 0).verdicts(0..1, 100_000, true);
    assert_eq!(pauses(&verdicts), 0);
}

#[test]
fn a_neighbour_is_not_blamed_for_a_late_heartbeat() {
    let verdicts = Line::new(|_| true).verdicts(0..2, 2000, false);
    assert_eq!(pauses(&verdicts), 0);
}

#[test]
fn a_fast_storm_is_paused_at_once() {
    let verdicts = Line::new(|_| false).verdicts(0..1, 100_000, true);
    assert_eq!(first_pause(&verdicts), Some(200));
}

#[test]
fn a_storm_is_paused_though_a_neighbour_has_work() {
    let verdicts = Line::new(|n| n % 50 == 0).verdicts(0..1, 100_000, true);
    assert!(pauses(&verdicts) >= 100_000 / 250);
}

#[test]
fn a_storm_is_paused_though_the_kernel_counts_nothing() {
    let mut line = Line::new(|_| false);
    line.unhandled = None;
    assert_eq!(first_pause(&line.verdicts(0..1, 100_000, true)), Some(200));
}

#[test]
fn a_storm_that_a_neighbour_claims_is_paused_once_it_starves_threads() {
    let verdicts = Line::new(|_| true).verdicts(0..1, 100_000, false);
    assert!(pauses(&verdicts) > 0);
}

#[test]
fn a_slow_storm_is_paused_once_it_starves_threads_but_not_for_ever() {
    let mut line = Line::new(|_| false);
    assert!(pauses(&line.verdicts(0..1, 2000, false)) > 0);
    assert!(pauses(&line.verdicts(1..2, 2000, true)) >= 2000 / 33);
    assert_eq!(pauses(&line.verdicts(6..7, 2000, true)), 0);
}

#[test]
fn stray_interrupts_between_our_own_are_not_blamed_for_a_late_heartbeat() {
    let mut line = Line::new(|_| false);
    for second in 0..1000 {
        assert_eq!(pauses(&line.verdicts(second..second + 1, 2, false)), 0);
        line.watch.claim();
    }
}

#[test]
fn only_a_run_of_interrupts_that_nobody_claims_makes_a_line_suspect() {
    let mut line = Line::new(|n| n >= 16);
    line.verdicts(0..15, 1, true);
    assert!(!line.watch.is_suspect());
    line.verdicts(15..16, 1, true);
    assert!(line.watch.is_suspect());
    line.verdicts(16..18, 1, true);
    assert!(!line.watch.is_suspect());
}
