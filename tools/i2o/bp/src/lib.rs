// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The bridge processor's (BP's) end of the link, for its firmware. It speaks the classic protocol
//! and the extended one, allocates nothing and never waits.
//!
//! The firmware supplies the [`Hardware`] and all [`Buffers`]. Its interrupt handler calls
//! [`interrupt`], which shares no state with the rest. Everything else is a method of [`Bp`], and
//! belongs to one task or under one lock. `Documentation/i2o/bp-library.rst` is the manual.
//!
//! This task sends back what comes on channel 0:
//!
//! ```
//! use i2o_bp::{Bp, Flush, Hardware, Lane};
//!
//! type Link<'a> = Bp<&'a mut [u8], &'a mut [Lane<&'a mut [u8]>]>;
//!
//! fn on_wake_up(bp: &mut Link<'_>, chip: &mut impl Hardware, copy: &mut [u8]) {
//!     while bp.poll(chip, |_| ()) {
//!         while let Some((label, data)) = bp.get(0) {
//!             let copy = &mut copy[..data.len()];
//!             copy.copy_from_slice(data);
//!             if bp.send(chip, label, copy, Flush::Full).is_err() {
//!                 break;
//!             }
//!             bp.free(label.lane);
//!         }
//!     }
//! }
//! ```

#![no_std]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod bp;
mod call;
mod config;
mod counters;
mod directory;
mod error;
mod exec;
mod hardware;
mod interrupt;
mod label;
mod log;
mod memory;
mod pending;
mod push;
mod queues;
mod receive;
mod send;
mod serve;
mod session;
mod streams;
mod task;
mod text;

pub use i2o_proto::abi::{Class, ServiceKind};
pub use i2o_proto::extended::{Flush, LaneId, CHANNELS, MAX_MESSAGE};
pub use i2o_proto::order::ByteOrder;
pub use i2o_proto::service::{Name, Service, MAX_NAME};

pub use bp::Bp;
pub use call::{CallError, CallResult};
pub use config::Config;
pub use counters::{Counters, ServiceCounters};
pub use directory::Listing;
pub use error::Error;
pub use exec::{EXEC_NAME, EXEC_VERSION, MAX_EXEC_REPLY, MAX_FIRMWARE_VERSION};
pub use hardware::{Hardware, Register};
pub use interrupt::{interrupt, Causes};
pub use label::Label;
pub use log::{Log, ROUTER_LOG_END};
pub use memory::{ring_size, Buffer, Buffers, Lane, Lanes, StaticTables, Tables};
pub use pending::{CallSlot, Outcome, MAX_CALLS};
pub use push::{BusMaster, PushRing};
pub use serve::Request;
pub use session::Session;
pub use streams::{CONSOLE_NAME, CONSOLE_VERSION, MAX_PACKET, NET_NAME, NET_VERSION};
pub use task::Event;
