// SPDX-License-Identifier: GPL-2.0

//! The model as an agent sees it, without QEMU.

mod agent;
mod chip;
mod commands;
mod complaints;
mod faults;
mod firmware;
mod sdram;
mod server;
