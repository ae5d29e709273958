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
    /// Serve exec, echo, routes, console and net, and echo on other channels
    Services,
}

#[derive(PartialEq)]
pub enum Verdict {
    Done,
    /// Send the message, as the application left it, before its frame is freed.
    Reply,
}

pub trait Application: Any + Send {
    /// The longest message that it takes on an extended link, unless it keeps its channel closed.
    fn longest(&self) -> Option<u32> {
        Some(u32::MAX)
    }

    /// While it has no room, messages wait.
    fn has_room(&self) -> bool {
        true
    }

    fn deliver(&mut self, message: &mut Message, counters: &mut FirmwareCounters) -> Verdict;

    fn has_outgoing(&self) -> bool {
        false
    }

    /// Offers its next message, of up to `limit` bytes, to `send`, which returns whether it is done
    /// with it.
    fn offer(&mut self, _limit: usize, _send: &mut dyn FnMut(&Message) -> bool) {}

    /// The last `count` messages that it sent in a class will never be confirmed.
    fn unconfirmed(&mut self, _class: usize, _count: u32) {}

    /// The call service on its channel has answered this request.
    fn answered(&mut self, _request: &[u8]) {}

    /// The BP has gone down, or its session has ended.
    fn halted(&mut self) {}

    /// The last message came before that, and its successors may be lost.
    fn expect_gap(&mut self) {}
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

/// Keeps its channel closed.
pub struct Closed;

impl Application for Closed {
    fn longest(&self) -> Option<u32> {
        None
    }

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
