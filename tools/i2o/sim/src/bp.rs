// SPDX-License-Identifier: GPL-2.0

//! The BP's application on each channel: it shows the oracle what comes, and sends its quota.

use std::cell::Cell;

use i2o_board::{Application, FirmwareCounters, Message, Verdict};

use crate::oracle::{self, Stream, BP, CHANNELS};
use crate::proto::abi::Class;
use crate::services::server;
use crate::{dice, machine};

/// What one channel is to do.
#[derive(Clone, Copy)]
pub struct Plan {
    pub quota: u32,
    pub frame: u32,
    pub longest: u32,
}

thread_local!(static LEFT: [Cell<u32>; CHANNELS as usize] = Default::default());

pub fn left(channel: u16) -> u32 {
    LEFT.with(|it| it[usize::from(channel)].get())
}

fn set_left(channel: u16, left: u32) {
    LEFT.with(|it| it[usize::from(channel)].set(left));
}

pub fn start(channel: u16, plan: Plan) {
    set_left(channel, plan.quota);
    let next = None;
    machine::stir(|board| {
        board.play(
            channel,
            Peer {
                channel,
                plan,
                next,
            },
        )
    })
    .expect("a channel");
}

struct Peer {
    channel: u16,
    plan: Plan,
    /// The class and length of a message that was refused.
    next: Option<(Class, u32)>,
}

impl Application for Peer {
    fn deliver(&mut self, message: &mut Message, _: &mut FirmwareCounters) -> Verdict {
        if server::take(message) {
            return Verdict::Done;
        }
        let stream = Stream {
            sender: message.version,
            channel: self.channel,
            class: Class::ALL[usize::from(message.kind)],
        };
        oracle::with(|it| it.reach_bp(stream, &message.data));
        Verdict::Done
    }

    fn has_outgoing(&self) -> bool {
        left(self.channel) > 0 || server::has_outgoing()
    }

    fn offer(&mut self, limit: usize, send: &mut dyn FnMut(&Message) -> bool) {
        if server::has_outgoing() && (left(self.channel) == 0 || dice::one_in(2)) {
            return server::offer(send);
        }
        let (Plan { frame, longest, .. }, channel) = (self.plan, self.channel);
        let draft = || (dice::pick(Class::ALL), dice::length(frame, longest));
        let (class, len) = *self.next.get_or_insert_with(draft);
        let stream = Stream {
            sender: BP,
            channel,
            class,
        };
        let text = oracle::with(|it| it.begin(stream, len.min(limit as u32), 0));
        let mut message = Message {
            kind: class.index() as u8,
            version: BP,
            data: vec![0; text.len],
        };
        text.fill(&mut message.data);
        let is_sent = send(&message);
        oracle::with(|it| it.end(stream, text, is_sent));
        if is_sent {
            self.next = None;
            set_left(channel, left(channel) - 1);
        }
    }
}
