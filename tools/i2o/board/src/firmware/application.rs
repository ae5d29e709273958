// SPDX-License-Identifier: GPL-2.0

//! What the BP does with the messages that it receives, and what it sends of its own accord. A new
//! behaviour is one more [`Application`] and its [`Mode`].

use std::any::Any;

use clap::ValueEnum;

use super::Message;
use crate::counters::FirmwareCounters;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Mode {
    /// Send each message back
    Echo,
    /// Receive and count
    Sink,
    /// A sink that also sends
    Source,
    /// Receive only on command
    Manual,
    /// Check numbered messages, and send some
    Ledger,
    /// Pass messages to and from the socket of --bridge
    Bridge,
}

#[derive(PartialEq)]
pub enum Verdict {
    Done,
    /// Send the message, as the application left it, before its frame is freed.
    Reply,
}

pub trait Application: Any + Send {
    /// While it has no room, messages stay in inbound-post.
    fn has_room(&self) -> bool {
        true
    }

    fn deliver(&mut self, message: &mut Message, counters: &mut FirmwareCounters) -> Verdict;

    fn has_outgoing(&self) -> bool {
        false
    }

    /// Offers its next message to `send`, which returns whether it is done with it.
    fn offer(&mut self, _send: &mut dyn FnMut(&Message) -> bool) {}

    /// The BP has gone down.
    fn halted(&mut self) {}
}

pub struct Echo;

impl Application for Echo {
    fn deliver(&mut self, _: &mut Message, _: &mut FirmwareCounters) -> Verdict {
        Verdict::Reply
    }
}

pub struct Sink;

impl Application for Sink {
    fn deliver(&mut self, _: &mut Message, _: &mut FirmwareCounters) -> Verdict {
        Verdict::Done
    }
}

/// Leaves all messages to commands.
pub struct Manual;

impl Application for Manual {
    fn has_room(&self) -> bool {
        false
    }

    fn deliver(&mut self, _: &mut Message, _: &mut FirmwareCounters) -> Verdict {
        Verdict::Done
    }
}
