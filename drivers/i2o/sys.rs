// SPDX-License-Identifier: GPL-2.0

//! Safe interfaces to what the `kernel` crate does not offer yet.
//!
//! All of the driver's `unsafe` is here, and none of its logic.

pub(crate) mod alarm;
pub(crate) mod bus;
pub(crate) mod bytes;
pub(crate) mod callbacks;
pub(crate) mod dma;
mod exports;
pub(crate) mod genl;
pub(crate) mod global;
pub(crate) mod glue;
pub(crate) mod irq;
pub(crate) mod lendable;
pub(crate) mod misc;
pub(crate) mod pci;
pub(crate) mod reboot;
pub(crate) mod sync;
pub(crate) mod task;
#[cfg(CONFIG_I2O_AGENT_KUNIT_TEST)]
mod tests;
pub(crate) mod user;
