// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The extended link, as both of its ends run it. See `Documentation/i2o/wire-format.rst`.
//!
//! An [`Encoder`] turns messages into frames, and a [`Decoder`] frames into messages. Each lane has
//! an [`Outlet`] and an [`Inlet`] for its credit. Their owner moves the frames, supplies all
//! memory, and does the locking and the waiting.

pub mod book;
pub mod crc;
mod decoder;
mod encoder;
pub mod handshake;
mod inlet;
mod lane;
mod outlet;
pub mod push;
mod ring;
pub mod sizing;
pub mod wire;

pub use self::{
    decoder::{
        Decoder,
        Rejection,
        Sink, //
    },
    encoder::{
        Encoder,
        Flush,
        Lanes, //
    },
    inlet::Inlet,
    lane::{
        ChannelSet,
        Label,
        LaneId,
        LaneSet,
        News, //
    },
    outlet::{
        Outlet,
        Refusal, //
    },
    ring::{
        cost,
        Ring,
        Shape,
        Storage,
        Stored, //
    }, //
};

use super::{
    abi::{
        Class,
        ServiceKind, //
    },
    header::{
        Header,
        HEADER_LEN, //
    },
    is_after,
    service::{
        Name,
        Service,
        Step,
        Tag, //
    }, //
};

/// Which end of the link this is.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Side {
    /// The main processor, which sends nothing until it has the host's hello.
    Agent,
    /// The bridge processor.
    Host,
}

/// How far a session has got.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub enum Phase {
    /// There is none.
    #[default]
    Closed,
    /// The peer's hello is awaited.
    Greeting,
    /// The peer's first offers are awaited.
    Offering,
    /// Messages flow.
    Open,
}

/// The most channels that an end has.
pub const CHANNELS: u16 = 256;

/// The longest message, in bytes.
pub const MAX_MESSAGE: u32 = 1 << 20;
