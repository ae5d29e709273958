// SPDX-License-Identifier: GPL-2.0

//! The model as an agent sees it, without QEMU.

mod agent;
mod bridge;
mod calling;
mod chip;
mod commands;
mod complaints;
mod extended;
mod faults;
mod firmware;
mod kept_frames;
mod ledger;
mod loaded;
mod log;
mod peer;
mod post_cause;
mod push;
mod ring;
mod sdram;
mod server;
mod services;
mod sessions;
mod streams;
