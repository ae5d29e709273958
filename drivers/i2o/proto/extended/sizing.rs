// SPDX-License-Identifier: GPL-2.0 OR MIT

//! How large the agent makes its rings.
//!
//! Rings for the longest message in every lane would take gigabytes. So each open lane has a small
//! *base* ring, and gets a larger one from a common budget when its sender has to wait.

use super::{
    cost,
    Shape, //
};

/// The window that a lane gets once its sender has run out of credit.
const BUSY_WINDOW: u32 = 128 << 10;

/// The base ring of every channel but 0.
pub fn small() -> Shape {
    Shape::new(6 << 10, 2016)
}

/// What a ring should become for a sender that waits with `want` bytes: one such message can
/// arrive while another is read.
pub fn roomy(now: Shape, want: u32) -> Shape {
    let fit = match want > now.fit() {
        true => want.checked_next_power_of_two().unwrap_or(want),
        false => now.fit(),
    };
    let window = cost(fit).saturating_mul(2).max(BUSY_WINDOW);
    Shape::new(window.max(now.window()), fit)
}

/// What a ring can shrink to that holds messages which cost `used`, and no less than `base`.
pub fn snug(now: Shape, base: Shape, used: u32) -> Shape {
    Shape::new(used.max(base.window()), used.min(now.fit()).max(base.fit()))
}

/// The least that a ring must become for a sender that waits with `want` bytes.
pub fn tight(now: Shape, want: u32) -> Shape {
    Shape::new(now.window(), want.max(now.fit()))
}
