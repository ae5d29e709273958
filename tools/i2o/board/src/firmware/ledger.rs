// SPDX-License-Identifier: GPL-2.0

//! The BP's end of a soak test. It is the auditor rather than a part of the BP, so its books
//! outlive restarts.

use std::collections::HashMap;

use super::application::{Application, Verdict};
use super::Message;
use crate::counters::FirmwareCounters;
use crate::Result;

/// A sequence number, a tag and the length.
const LABEL_SIZE: usize = 8;
const USUAL_SIZE: usize = 40;
/// One message in so many may fill a frame.
const LONG_ONE_IN: u16 = 128;
/// One in so many may be as long as was asked for.
const LONGEST_ONE_IN: u16 = 1024;

/// All of a message's bytes follow from these.
#[derive(Clone, Copy)]
struct Label {
    sequence: u32,
    tag: u16,
    len: usize,
}

impl Label {
    fn bytes(self) -> impl Iterator<Item = u8> {
        let word =
            u64::from(self.sequence) << 32 | u64::from(self.tag) << 16 | u64::from(self.len as u16);
        let start = (self.sequence as u8).wrapping_add(self.tag as u8);
        let filler = (LABEL_SIZE..self.len).map(move |index| start.wrapping_add(index as u8));
        word.to_be_bytes().into_iter().chain(filler)
    }

    /// The label of a message that is whole.
    fn verify(data: &[u8]) -> Option<Self> {
        let word = u64::from_be_bytes(*data.first_chunk()?);
        let label = Self {
            sequence: (word >> 32) as u32,
            tag: (word >> 16) as u16,
            len: data.len(),
        };
        label.bytes().eq(data.iter().copied()).then_some(label)
    }
}

/// What has arrived from one sender in one class.
#[derive(Default)]
struct Account {
    next: u32,
    /// How many gaps had been excused by the latest arrival.
    excuses: u64,
}

pub struct Ledger {
    types: [u8; 3],
    max_data: usize,
    /// By tag and type.
    accounts: HashMap<(u16, u8), Account>,
    excuses: u64,
    /// The tag of what it sends, while it is open.
    tag: Option<u16>,
    owed: u64,
    longest: usize,
    /// For each class, since it was opened.
    pub unconfirmed: [u32; 3],
    random: fastrand::Rng,
    /// The next sequence number of each class, which is the class again modulo 3.
    next: [u32; 3],
    message: Message,
    /// The class of `message`, while it has yet to be sent.
    refused: Option<usize>,
}

impl Ledger {
    pub fn new(types: [u8; 3], version: u8, max_data: usize) -> Result<Self> {
        if max_data < LABEL_SIZE {
            return Err(format!("a ledger needs room for {LABEL_SIZE} bytes"));
        }
        Ok(Self {
            types,
            max_data,
            accounts: HashMap::new(),
            excuses: 0,
            tag: None,
            owed: 0,
            longest: max_data,
            unconfirmed: [0; 3],
            refused: None,
            random: fastrand::Rng::with_seed(0),
            next: [0, 1, 2],
            message: Message {
                version,
                ..Message::default()
            },
        })
    }

    /// Sends `burst` messages, and from now on one for each that arrives.
    pub fn open(&mut self, tag: u16, seed: u64, burst: u32, longest: Option<usize>) {
        (self.tag, self.unconfirmed, self.refused) = (Some(tag), [0; 3], None);
        self.longest = longest.unwrap_or(self.max_data);
        self.random.seed(seed);
        self.owed += u64::from(burst);
    }

    /// Stops sending, and returns the next sequence number of each class.
    pub fn close(&mut self) -> [u32; 3] {
        (self.tag, self.owed, self.refused) = (None, 0, None);
        self.next
    }

    /// One more than the number of the last message that it has taken with this tag and type.
    pub fn expects(&self, tag: u16, kind: u8) -> u32 {
        self.accounts.get(&(tag, kind)).map_or(0, |it| it.next)
    }

    /// Makes the next message, and returns its class.
    fn compose(&mut self, tag: u16, limit: usize) -> usize {
        let class = self.random.usize(..self.types.len());
        let longest = match self.random.u16(..LONGEST_ONE_IN) {
            0 => self.longest,
            lot if lot % LONG_ONE_IN == 0 => self.longest.min(self.max_data),
            _ => self.longest.min(USUAL_SIZE),
        };
        let label = Label {
            sequence: self.next[class],
            tag,
            len: self
                .random
                .usize(LABEL_SIZE..=longest.min(limit).max(LABEL_SIZE)),
        };
        self.message.kind = self.types[class];
        self.message.data.clear();
        self.message.data.extend(label.bytes());
        class
    }
}

impl Application for Ledger {
    fn deliver(&mut self, message: &mut Message, counters: &mut FirmwareCounters) -> Verdict {
        self.owed += u64::from(self.tag.is_some());
        let Some(label) = Label::verify(&message.data) else {
            counters.ledger_damaged += 1;
            return Verdict::Done;
        };
        let account = self.accounts.entry((label.tag, message.kind)).or_default();
        let Some(skipped) = label.sequence.checked_sub(account.next) else {
            counters.ledger_disordered += 1;
            return Verdict::Done;
        };
        if account.excuses == self.excuses {
            counters.ledger_unexplained += u64::from(skipped);
        }
        counters.ledger_received += 1;
        (account.next, account.excuses) = (label.sequence.wrapping_add(1), self.excuses);
        Verdict::Done
    }

    fn has_outgoing(&self) -> bool {
        self.owed != 0
    }

    fn offer(&mut self, limit: usize, send: &mut dyn FnMut(&Message) -> bool) {
        let Some(tag) = self.tag else { return };
        // It insists, or the long ones would never find room.
        let refused = self
            .refused
            .take()
            .filter(|_| self.message.data.len() <= limit);
        let class = refused.unwrap_or_else(|| self.compose(tag, limit));
        if send(&self.message) {
            self.next[class] = self.next[class].wrapping_add(3);
            self.owed -= 1;
        } else {
            self.refused = Some(class);
        }
    }

    fn unconfirmed(&mut self, class: usize, count: u32) {
        self.unconfirmed[class] += count;
    }

    fn expect_gap(&mut self) {
        self.excuses += 1;
    }

    fn halted(&mut self) {
        self.expect_gap();
        self.close();
    }
}
