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
//! | [`Caller`]  | Calls to a service of the BP, one or many at a time.             |
//! | [`Server`]  | Answers to the BP's calls.                                       |
//! | [`Netlink`] | Status, settings, signals and staging; messages without waiting. |
//! | [`Events`]  | Changes of state, doorbells and message register 1.              |
//! | [`Monitor`] | A copy of all traffic.                                           |
//! | [`Log`]     | The BP's log, line by line.                                      |
//!
//! An extended link adds channels ([`Device::bind`]), messages of up to [`MAX_MESSAGE`] bytes, and
//! confirmation ([`Device::sync`]).
//!
//! A service is a channel with a name. [`Netlink::services`] lists them, [`wait_for_service`] waits
//! for one, and [`Device::open_service`] opens one. A [`Table`] gives them to classic firmware.
//!
//! Each call that can block takes a [`Wait`], and whatever can be waited for has a file descriptor
//! for an event loop. The feature `tokio` adds the module `tokio`.
//!
//! A newer driver may report states, counters or events that this version does not know. Unknown
//! values keep their numbers, and unknown attributes and events are passed over.

#![deny(missing_docs)]
#![deny(unsafe_code)]

mod call;
mod counters;
mod device;
mod directory;
mod error;
mod interruption;
mod log;
mod message;
mod netlink;
#[cfg(feature = "tokio")]
pub mod tokio;
mod values;
mod wait;

pub use call::{CallId, Finished, Outcome, Reply, Request, MAX_CALLS};
pub use counters::Counters;
pub use device::{device_path, Access, Channel, Delivery, Device, Inbox, Info};
pub use device::{Boot, Caller, Incoming, Server, Service};
pub use directory::{check_service_name, node_path, service_channel, wait_for_service};
pub use error::{Error, ErrorKind, Result};
pub use log::{Log, LogLine, LogStamp};
pub use message::{Message, Outgoing, MAX_MESSAGE};
pub use netlink::{ChannelStatus, Event, Events, Monitor, Netlink, Record, Settings, Status};
pub use netlink::{Declaration, IdField, Rule, ServiceStatus, Table};
pub use netlink::{LogText, Memory, Traffic, MEMORY_CHUNK};
pub use netlink::{NETLINK_MAX_MESSAGE, STAGE_CHUNK};
pub use values::{Class, Counter, Direction, Reason, Setting, State, UnknownName};
pub use values::{Provider, RxPath, ServiceKind};
pub use wait::Wait;
