// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Exchange messages with a bridge processor (BP) through the `i2o_agent` Linux driver.
//!
//! ```no_run
//! use i2o::{Access, Class, Device, Outgoing, Wait};
//!
//! let device = Device::open(i2o::device_path(0), Access::Both)?;
//! device.send(Outgoing::new(b"hello").class(Class::URGENT), Wait::Forever)?;
//! let reply = device.recv(Wait::Forever)?;
//! println!("{}: {}", reply.class, reply.data.escape_ascii());
//! # Ok::<(), i2o::Error>(())
//! ```
//!
//! | Type        | Use                                                              |
//! |-------------|------------------------------------------------------------------|
//! | [`Device`]  | Messages through `/dev/i2oN`, singly or in batches.              |
//! | [`Netlink`] | Status, settings, signals and staging; messages without waiting. |
//! | [`Events`]  | Changes of state, doorbells and message register 1.              |
//! | [`Monitor`] | A copy of all traffic.                                           |
//!
//! An extended link adds channels ([`Device::bind`]), messages of up to [`MAX_MESSAGE`] bytes, and
//! confirmation ([`Device::sync`]).
//!
//! Each call that can block takes a [`Wait`], and whatever can be waited for has a file descriptor
//! for an event loop. The feature `tokio` adds the module `tokio`.
//!
//! A newer driver may report states, counters or events that this version does not know. Unknown
//! values keep their numbers, and unknown attributes and events are passed over.

#![deny(missing_docs)]
#![deny(unsafe_code)]

mod counters;
mod device;
mod error;
mod interruption;
mod message;
mod netlink;
#[cfg(feature = "tokio")]
pub mod tokio;
mod values;
mod wait;

pub use counters::Counters;
pub use device::{device_path, Access, Channel, Delivery, Device, Inbox, Info};
pub use error::{Error, ErrorKind, Result};
pub use message::{Message, Outgoing, MAX_MESSAGE};
pub use netlink::{ChannelStatus, Event, Events, Monitor, Netlink, Record, Settings, Status};
pub use netlink::{NETLINK_MAX_MESSAGE, STAGE_CHUNK};
pub use values::{Class, Counter, Direction, Reason, Setting, State, UnknownName};
pub use wait::Wait;
