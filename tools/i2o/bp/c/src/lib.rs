// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The C interface of [`i2o_bp`]. `include/i2o_bp.h` documents every name here, and what each
//! function asks of its caller. A pointer that must be valid is a reference on this side.

#![cfg_attr(target_os = "none", no_std)]
#![allow(clippy::missing_safety_doc)]

mod calls;
mod foreign;
mod log;
mod services;
mod setup;
mod streams;
mod types;

#[cfg(target_os = "none")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    unsafe extern "C" {
        /// Defined nowhere, so that a build in which a panic is reachable does not link.
        safe fn i2o_bp_must_not_panic() -> !;
    }
    i2o_bp_must_not_panic()
}
