// SPDX-License-Identifier: GPL-2.0 OR MIT

use i2o_proto::millis;
use i2o_proto::stuck::{LineWatch, Verdict};

/// The verdicts on `seconds` of interrupts at `rate`, with or without time left for threads.
fn verdicts(
    watch: &mut LineWatch,
    seconds: std::ops::Range<i64>,
    rate: i64,
    alive: bool,
) -> Vec<Verdict> {
    let judge = |n| {
        let now = n * millis(1000) / rate;
        if alive {
            watch.heartbeat(now);
        }
        watch.judge(now)
    };
    (seconds.start * rate..seconds.end * rate)
        .map(judge)
        .collect()
}

fn pauses(verdicts: &[Verdict]) -> usize {
    verdicts.iter().filter(|v| **v == Verdict::Pause).count()
}

#[test]
fn a_busy_neighbour_keeps_its_line() {
    let verdicts = verdicts(&mut LineWatch::new(20_000), 0..2, 19_000, true);
    assert_eq!(pauses(&verdicts), 0);
    assert!(verdicts
        .windows(1000)
        .all(|run| run.contains(&Verdict::Claim)));
}

#[test]
fn a_fast_storm_is_paused_at_once() {
    let verdicts = verdicts(&mut LineWatch::new(20_000), 0..1, 100_000, true);
    assert_eq!(
        verdicts.iter().position(|v| *v == Verdict::Pause),
        Some(200)
    );
}

#[test]
fn a_slow_storm_is_paused_once_it_starves_threads_but_not_for_ever() {
    let watch = &mut LineWatch::new(20_000);
    assert!(pauses(&verdicts(watch, 0..1, 2000, false)) > 0);
    assert!(pauses(&verdicts(watch, 1..2, 2000, true)) >= 2000 / 33);
    assert_eq!(pauses(&verdicts(watch, 6..7, 2000, true)), 0);
}
