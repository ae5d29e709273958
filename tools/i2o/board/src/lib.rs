// SPDX-License-Identifier: GPL-2.0

//! A model of the bridge processor (BP) and its GT-64120A, for testing the agent's driver.
//!
//! A [`Board`] is a chip, the firmware that runs on it, and a control mailbox for tests. It does
//! nothing by itself: [`Runner`] gives the firmware its thread, [`Server`] connects the bus to
//! QEMU, and [`Bridge`] the firmware to a program.
//! `Documentation/i2o/board-model.rst` is the manual.

// Only the loader of `--firmware-so` has any.
#![deny(unsafe_code)]

mod board;
mod bridge;
mod chip;
mod control;
mod counters;
mod engine;
mod firmware;
mod layout;
mod memory;
mod mp_memory;
mod options;
mod runner;
mod server;
mod text;

pub use board::Board;
pub use bridge::Bridge;
pub use counters::FirmwareCounters;
pub use firmware::{Application, Message, Verdict};
pub use mp_memory::MpMemory;
pub use options::Invocation;
pub use runner::Runner;
pub use server::Server;

/// The result of something that a user asked for; the error is a sentence for that user.
pub type Result<T> = std::result::Result<T, String>;
