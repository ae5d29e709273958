// SPDX-License-Identifier: GPL-2.0

//! The subcommands.

pub mod capture;
pub mod channels;
pub mod doctor;
pub mod events;
pub mod generate;
pub mod list;
pub mod perf;
pub mod ping;
pub mod recv;
pub mod registers;
pub mod send;
pub mod set;
pub mod stage;
pub mod status;
