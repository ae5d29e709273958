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
const LONG_ONE_IN: u8 = 128;

/// All of a message's bytes follow from these.
#[derive(Clone, Copy)]
struct Label {
    sequence: u32,
    tag: u16,
    len: usize,
}

impl Label {
    fn bytes(self) -> impl Iterator<Item = u8> {
        let word = u64::from(self.sequence) << 32 | u64::from(self.tag) << 16 | self.len as u64;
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
    /// How often the BP had halted by the latest arrival.
    halts: u64,
}

pub struct Ledger {
    types: [u8; 3],
    max_data: usize,
    /// By tag and type.
    accounts: HashMap<(u16, u8), Account>,
    halts: u64,
    /// The tag of what it sends, while it is open.
    tag: Option<u16>,
    owed: u64,
    random: fastrand::Rng,
    /// The next sequence number of each class, which is the class again modulo 3.
    next: [u32; 3],
    message: Message,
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
            halts: 0,
            tag: None,
            owed: 0,
            random: fastrand::Rng::with_seed(0),
            next: [0, 1, 2],
            message: Message {
                version,
                ..Message::default()
            },
        })
    }

    /// Sends `burst` messages, and from now on one for each that arrives.
    pub fn open(&mut self, tag: u16, seed: u64, burst: u32) {
        self.tag = Some(tag);
        self.random.seed(seed);
        self.owed += u64::from(burst);
    }

    /// Stops sending, and returns the next sequence number of each class.
    pub fn close(&mut self) -> [u32; 3] {
        (self.tag, self.owed) = (None, 0);
        self.next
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
        if account.halts == self.halts {
            counters.ledger_unexplained += u64::from(skipped);
        }
        counters.ledger_received += 1;
        (account.next, account.halts) = (label.sequence.wrapping_add(1), self.halts);
        Verdict::Done
    }

    fn has_outgoing(&self) -> bool {
        self.owed != 0
    }

    fn offer(&mut self, send: &mut dyn FnMut(&Message) -> bool) {
        let Some(tag) = self.tag else { return };
        let class = self.random.usize(..self.types.len());
        let longest = match self.random.u8(..LONG_ONE_IN) {
            0 => self.max_data,
            _ => self.max_data.min(USUAL_SIZE),
        };
        let label = Label {
            sequence: self.next[class],
            tag,
            len: self.random.usize(LABEL_SIZE..=longest),
        };
        self.message.kind = self.types[class];
        self.message.data.clear();
        self.message.data.extend(label.bytes());
        if send(&self.message) {
            self.next[class] = self.next[class].wrapping_add(3);
            self.owed -= 1;
        }
    }

    fn halted(&mut self) {
        self.halts += 1;
        self.close();
    }
}
