// SPDX-License-Identifier: GPL-2.0

//! What the model does to the MP's memory, and how it counts wide reads.

mod engine;
mod push;
mod rig;
mod server;
mod wide;
