// SPDX-License-Identifier: GPL-2.0

//! Every choice of a world comes from its thread's seeded generator.

/// Is true once in `n` times, or never if that is 0.
pub fn one_in(n: u32) -> bool {
    n != 0 && fastrand::u32(..n) == 0
}

pub fn pick<T: Copy>(items: &[T]) -> T {
    items[fastrand::usize(..items.len())]
}

/// A number up to `max`, with each order of magnitude about as likely as another.
pub fn spread(max: u32) -> u32 {
    fastrand::u32(..=max >> fastrand::u32(..=max.max(1).ilog2()))
}

/// The length of a message, for frames that hold `frame` bytes.
pub fn length(frame: u32, longest: u32) -> u32 {
    let len = match fastrand::u32(..if longest > 500_000 { 8 } else { 64 }) {
        0 if longest > frame => longest - spread(longest),
        1 if longest > frame => spread(longest),
        2 => (frame + 8).saturating_sub(fastrand::u32(..48)),
        3..8 => spread(frame),
        _ => fastrand::u32(..48),
    };
    len.min(longest)
}
