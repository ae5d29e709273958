// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The driver's logic that needs no kernel.
//!
//! Cargo compiles these files too, as the crate `i2o-proto`, which holds their tests. So they use
//! `core` alone, do not allocate, and reach each other through `super`.

pub mod abi;
pub mod address;
pub mod attributes;
pub mod backlog;
pub mod circuit;
pub mod config;
pub mod extended;
pub mod header;
pub mod layout;
pub mod log;
pub mod order;
pub mod progress;
pub mod rules;
pub mod service;
pub mod settings;
pub mod stuck;
pub mod throttle;

/// A time or a duration, in nanoseconds.
pub type Nanos = i64;

/// Converts milliseconds to [`Nanos`].
pub const fn millis(ms: u32) -> Nanos {
    ms as Nanos * 1_000_000
}

/// Tells whether `a` comes after `b` in a count that wraps.
pub const fn is_after(a: u32, b: u32) -> bool {
    (a.wrapping_sub(b) as i32) > 0
}
