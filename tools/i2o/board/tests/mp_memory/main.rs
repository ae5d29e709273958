// SPDX-License-Identifier: GPL-2.0

//! What the model does to the MP's memory, and how it treats the processor's reads.

mod engine;
mod push;
mod reads;
mod rig;
mod server;
