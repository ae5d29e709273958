// SPDX-License-Identifier: GPL-2.0

//! The subcommands.

pub mod call;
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
pub mod services;
pub mod set;
pub mod stage;
pub mod status;
pub mod table;
pub mod wait;
