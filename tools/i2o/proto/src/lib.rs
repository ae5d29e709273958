// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The kernel-free half of the `i2o_agent` driver, compiled from the driver's own source files.

#![no_std]
#![forbid(unsafe_code)]

mod shared;

pub use shared::*;
