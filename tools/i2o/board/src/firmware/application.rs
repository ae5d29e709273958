// SPDX-License-Identifier: GPL-2.0

//! What the BP does with the messages that it receives. A new behaviour is one more
//! [`Application`] and its [`Mode`].

use clap::ValueEnum;

use super::Message;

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
}

impl Mode {
    /// The application that receives in this mode, if any does.
    pub fn application(self) -> Option<Box<dyn Application>> {
        match self {
            Self::Echo => Some(Box::new(Echo)),
            Self::Sink | Self::Source => Some(Box::new(Sink)),
            Self::Manual => None,
        }
    }
}

#[derive(PartialEq)]
pub enum Verdict {
    Done,
    /// Send the message, as the application left it, before its frame is freed.
    Reply,
}

pub trait Application: Send {
    fn deliver(&mut self, message: &mut Message) -> Verdict;
}

struct Echo;

impl Application for Echo {
    fn deliver(&mut self, _: &mut Message) -> Verdict {
        Verdict::Reply
    }
}

struct Sink;

impl Application for Sink {
    fn deliver(&mut self, _: &mut Message) -> Verdict {
        Verdict::Done
    }
}
