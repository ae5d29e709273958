// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The extended link, as both of its ends run it. See `Documentation/i2o/wire-format.rst`.
//!
//! An [`Engine`] turns messages into frames and frames into messages. Its owner moves the frames,
//! supplies all memory, and does the locking and the waiting.

pub mod book;
pub mod crc;
mod engine;
pub mod handshake;
mod inlet;
mod intake;
mod lane;
mod outlet;
mod output;
mod ring;
pub mod sizing;
pub mod wire;

pub use self::{
    engine::{
        Engine,
        Memory,
        Phase,
        Side, //
    },
    inlet::Inlet,
    intake::{
        Notice,
        Rejection, //
    },
    lane::{
        Label,
        Lane,
        LaneId,
        LaneSet, //
    },
    outlet::{
        Outlet,
        Refusal, //
    },
    output::Flush,
    ring::{
        cost,
        Ring,
        Shape,
        Storage,
        Stored, //
    }, //
};

use super::{
    abi::Class,
    header::Header,
    is_after, //
};

/// The most channels that an [`Engine`] has.
pub const CHANNELS: u16 = 256;

/// The longest message, in bytes.
pub const MAX_MESSAGE: u32 = 1 << 20;
