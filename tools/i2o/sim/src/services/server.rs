// SPDX-License-Identifier: GPL-2.0

//! The BP's side of the services.

use std::cell::RefCell;
use std::collections::VecDeque;

use i2o_board::{Application, FirmwareCounters, Message, Verdict};

use super::{calls, topics, version};
use crate::{dice, machine};

/// The replies of classic firmware: a byte for the channel, and then the request.
#[derive(Default)]
struct Replies {
    due: VecDeque<Message>,
    /// These come much too late, when their IDs may have gone round.
    shelved: Vec<Message>,
}

thread_local!(static REPLIES: RefCell<Replies> = RefCell::default());

/// Takes a classic message if it is for a service, and tells whether it was.
pub fn take(message: &Message) -> bool {
    assert_ne!(
        message.version,
        version::FORBIDDEN,
        "a message has passed the rules"
    );
    let Some(channel) = message.version.checked_sub(version::REQUEST) else {
        return false;
    };
    let is_timed = calls::with(|it| it.reach_bp(channel.into(), &message.data));
    let reply = Message {
        kind: message.kind,
        version: version::REPLY,
        data: [&[channel], &message.data[..]].concat(),
    };
    REPLIES.with_borrow_mut(|Replies { due, shelved }| {
        if dice::one_in(256) {
            due.extend(shelved.drain(..));
        }
        match fastrand::u32(..64) {
            0 if is_timed => shelved.push(reply),
            1..8 => due.push_front(reply),
            _ => due.push_back(reply),
        }
    });
    true
}

pub fn has_outgoing() -> bool {
    topics::quota() > 0 || REPLIES.with_borrow(|it| !it.due.is_empty())
}

/// Offers a reply or a topic's message to a classic link.
pub fn offer(send: &mut dyn FnMut(&Message) -> bool) {
    REPLIES.with_borrow_mut(|Replies { due, .. }| match due.front() {
        Some(reply) if topics::quota() == 0 || dice::one_in(2) => {
            if send(reply) {
                due.pop_front();
            }
        }
        _ => topics::with(|it| it.offer(send)),
    });
}

/// Runs beside a call service of the model, which echoes.
struct Bystander {
    channel: u16,
    strays: u32,
}

/// Watches a call service's requests, and sends so many plain messages among its replies.
pub fn send_strays(channel: u16, strays: u32) {
    machine::stir(|board| board.play(channel, Bystander { channel, strays })).expect("a channel");
}

impl Application for Bystander {
    fn deliver(&mut self, message: &mut Message, _: &mut FirmwareCounters) -> Verdict {
        self.answered(&message.data);
        Verdict::Done
    }

    fn answered(&mut self, request: &[u8]) {
        calls::with(|it| it.reach_bp(self.channel, request));
    }

    fn has_outgoing(&self) -> bool {
        self.strays > 0
    }

    fn offer(&mut self, _: usize, send: &mut dyn FnMut(&Message) -> bool) {
        self.strays -= u32::from(send(&Message {
            kind: fastrand::u8(..3),
            version: 0,
            data: vec![0; dice::spread(3000) as usize],
        }));
    }
}
