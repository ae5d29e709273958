// SPDX-License-Identifier: GPL-2.0

//! The subcommands.

pub mod call;
pub mod capture;
pub mod channels;
pub mod console;
pub mod doctor;
pub mod dump;
pub mod events;
pub mod generate;
pub mod list;
pub mod log;
pub mod measure;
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
pub mod top;
pub mod wait;
