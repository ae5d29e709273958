// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The kernel-free half of the `i2o_agent` driver, compiled from the driver's own source files.

#![no_std]
#![forbid(unsafe_code)]

mod engine;
pub mod extended {
    //! The extended link, as both of its ends run it. See `Documentation/i2o/wire-format.rst`.

    pub use crate::engine::{Engine, Lane, Memory, Notice};
    pub use crate::shared::extended::*;
}
mod shared;

pub use shared::*;
