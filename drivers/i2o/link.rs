// SPDX-License-Identifier: GPL-2.0

//! A link to one bridge processor (BP).
//!
//! Each file here holds one type, and imports only from the files above it in this list. They
//! reach the kernel through `sys` alone, so the simulation runs them unchanged on a host.
//! `Documentation/i2o/internals.rst` follows a message through them.
//!
//! # Locks
//!
//! ```text
//! supervisor -> rings -> a channel's turn -> rx -> tx -> a channel's inbox -> gate -> leaves
//! ```
//!
//! Each is taken before those to its right. The first three are mutexes. The others are spinlocks,
//! so nothing sleeps between popping a frame and handing it back. None is held in a page fault.

// What all parts share.
mod bell;
mod boots;
mod budget;
mod counters;
mod error;
mod log;
mod message;
mod slab;
mod terms;

mod events;
mod table;

mod directory;

mod context;

mod bp_memory;
mod gate;

mod bp_clock;

// Where received messages wait.
mod calls;
mod classic_queue;
mod rx_lane;

mod inbox;

mod call_timer;

mod channels;

// Sending.
mod buffers;
mod ledger;
mod supply;

mod accounts;
mod framer;

mod send_queue;

mod tx;

// Receiving, and the memory for it.
mod call_worker;

mod arrival;
mod rings;

mod rx;

// The link as a whole.
mod status;

mod parts;

mod crash_report;
mod handshake;
mod liveness;

mod supervisor;

mod assembly;

// Its users.
mod endpoint;

mod receiver;
mod sender;

mod caller;

pub(crate) use self::{
    assembly::{
        Interrupt,
        Link,
        Running, //
    },
    bell::Bell,
    bp_memory::{
        BpMemory,
        MAX_READ, //
    },
    caller::Caller,
    calls::End,
    context::Context,
    directory::Entry,
    endpoint::Endpoint,
    error::{
        LinkError,
        LinkResult, //
    },
    events::Monitor,
    inbox::Role,
    message::{
        Envelope,
        Message, //
    },
    receiver::{
        Fate,
        Filter,
        Receiver, //
    },
    sender::{
        Sender,
        Source,
        BUNDLE, //
    },
    status::{
        ChannelStatus,
        Event,
        Status,
        MAX_BATCH, //
    }, //
    table::{
        Declaration,
        Intake,
        Table, //
    },
    terms::Terms,
};
