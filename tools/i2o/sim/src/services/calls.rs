// SPDX-License-Identifier: GPL-2.0

//! Knows each call's request, and judges what reaches the BP.

use std::cell::RefCell;
use std::ops::Range;

use crate::oracle::{self, Text};

/// Where a classic request has its ID. It is at least so long.
pub const ID: Range<usize> = 4..8;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Open,
    Reached,
    /// The driver has said that it was not sent.
    Unsent,
}

struct Request {
    len: usize,
    channel: u16,
    is_timed: bool,
    fate: Fate,
}

#[derive(Default)]
pub struct Calls {
    /// By their numbers.
    requests: Vec<Request>,
    /// For each channel, the calls that are open or have ended without a reply.
    unanswered: [u32; super::CHANNELS as usize],
}

thread_local!(static CALLS: RefCell<Calls> = RefCell::default());

/// `ask` must not call the driver.
pub fn with<T>(ask: impl FnOnce(&mut Calls) -> T) -> T {
    CALLS.with_borrow_mut(ask)
}

/// Tells whether `data` is that of a request, whatever ID it was given.
pub fn is_copy(text: Text, data: &[u8]) -> bool {
    let mut own = vec![0; text.len];
    text.fill(&mut own);
    data.len() == own.len()
        && data[..ID.start] == own[..ID.start]
        && data[ID.end..] == own[ID.end..]
}

impl Calls {
    pub fn unanswered(&mut self, channel: u16) -> &mut u32 {
        &mut self.unanswered[usize::from(channel)]
    }

    /// Notes a call that is about to be started.
    pub fn begin(&mut self, channel: u16, len: u32, is_timed: bool) -> Text {
        let (number, len) = (self.requests.len() as u32, ID.end.max(len as usize));
        self.requests.push(Request {
            len,
            channel,
            is_timed,
            fate: Fate::Open,
        });
        *self.unanswered(channel) += 1;
        Text { number, len }
    }

    fn settle(&mut self, number: u32, fate: Fate) -> &Request {
        let request = self
            .requests
            .get_mut(number as usize)
            .expect("a damaged request");
        let before = std::mem::replace(&mut request.fate, fate);
        assert_eq!(before, Fate::Open, "request {number} is {fate:?} as well");
        request
    }

    pub fn note_unsent(&mut self, text: Text) {
        let channel = self.settle(text.number, Fate::Unsent).channel;
        *self.unanswered(channel) -= 1;
    }

    /// Takes a request that has reached the BP, and tells whether its call has a deadline.
    pub fn reach_bp(&mut self, channel: u16, data: &[u8]) -> bool {
        let number = u32::from_le_bytes(*data.first_chunk().expect("a whole request"));
        let request = self.settle(number, Fate::Reached);
        let text = Text {
            number,
            len: request.len,
        };
        assert!(is_copy(text, data), "damaged: request {text:?}");
        assert_eq!(
            channel, request.channel,
            "request {number} has reached another service"
        );
        oracle::with(|it| it.delivered += 1);
        request.is_timed
    }
}
