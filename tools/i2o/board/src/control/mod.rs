// SPDX-License-Identifier: GPL-2.0

//! How a test drives the BP: commands, the mailbox that carries them, and triggers that delay them.

mod command;
mod execute;
mod mailbox;
mod traffic;
mod triggers;

pub use command::Command;
pub use mailbox::Mailbox;
pub use triggers::Triggers;
