// SPDX-License-Identifier: GPL-2.0

//! Knows what each message holds, and judges each arrival: once, whole, in order, or reported.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::LazyLock;

use crate::proto::{abi::Class, extended::MAX_MESSAGE, is_after};
use crate::sched::trace;

pub const CHANNELS: u16 = 4;
/// Each sender has a number, which travels as the `Version` of its messages. This is the BP's.
pub const BP: u8 = 0;
/// A message starts with its number, if it has room for that.
const NUMBER: usize = 4;
const SHIFTS: usize = 4093;
const LANES: usize = 3 * CHANNELS as usize;

static NOISE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut noise = vec![0; MAX_MESSAGE as usize + SHIFTS];
    fastrand::Rng::with_seed(0).fill(&mut noise);
    noise
});

/// One sender's messages in one lane.
#[derive(Clone, Copy, Debug)]
pub struct Stream {
    pub sender: u8,
    pub channel: u16,
    pub class: Class,
}

impl Stream {
    fn lane(self) -> usize {
        3 * usize::from(self.channel) + self.class.index()
    }
}

/// Stands for the bytes of a message.
#[derive(Clone, Copy, Debug)]
pub struct Text {
    /// It counts all sends of a world.
    pub number: u32,
    pub len: usize,
}

impl Text {
    fn parts(self) -> ([u8; NUMBER], &'static [u8]) {
        let rest = &NOISE[self.number as usize % SHIFTS..][..self.len.saturating_sub(NUMBER)];
        (self.number.to_le_bytes(), rest)
    }

    pub fn fill(self, buffer: &mut [u8]) {
        let ((number, noise), (head, rest)) =
            (self.parts(), buffer.split_at_mut(self.len.min(NUMBER)));
        head.copy_from_slice(&number[..head.len()]);
        rest.copy_from_slice(noise);
    }

    fn is(self, data: &[u8]) -> bool {
        let ((number, noise), head) = (self.parts(), self.len.min(NUMBER));
        data.len() == self.len && data[..head] == number[..head] && &data[head..] == noise
    }
}

#[derive(Debug)]
struct Sent {
    text: Text,
    /// The link's epoch before the send.
    epoch: u32,
    /// The first number that was given out after the send had returned.
    successor: u32,
    /// A reset has been reported that may have lost it.
    is_excused: bool,
}

#[derive(Default)]
struct Book {
    pending: VecDeque<Sent>,
    /// The numbers of the last message that was skipped, and of the last that came.
    skipped: u32,
    arrived: u32,
    /// The last that was too short to carry its number.
    nameless: u32,
}

#[derive(Default)]
pub struct Oracle {
    books: Vec<Book>,
    numbers: u32,
    /// For each lane towards the BP, the highest number that has come.
    latest: [u32; LANES],
    /// For each lane from the BP, the epoch of the last message.
    epochs: [Option<u32>; LANES],
    /// An epoch in which a message was lost, and which must therefore end.
    doomed: Option<u32>,
    /// The BP is being disturbed, so messages may be lost.
    pub is_stormy: bool,
    pub delivered: u64,
    /// How many messages of each sender the BP has taken.
    pub shares: [u32; 32],
    tx_lost: u64,
}

thread_local!(static ORACLE: RefCell<Oracle> = RefCell::default());

/// `ask` must not call the driver.
pub fn with<T>(ask: impl FnOnce(&mut Oracle) -> T) -> T {
    ORACLE.with_borrow_mut(ask)
}

impl Oracle {
    fn book(&mut self, stream: Stream) -> &mut Book {
        let index = usize::from(stream.sender) * LANES + stream.lane();
        if index >= self.books.len() {
            self.books.resize_with(index + 1, Book::default);
        }
        &mut self.books[index]
    }

    pub fn next_number(&self) -> u32 {
        self.numbers + 1
    }

    /// Notes a message of about `len` bytes that is about to be sent.
    pub fn begin(&mut self, stream: Stream, len: u32, epoch: u32) -> Text {
        self.numbers += 1;
        let (number, mut len, book) = (self.numbers, len as usize, self.book(stream));
        // Two without their numbers could be taken for each other.
        let is_clear = book
            .pending
            .front()
            .is_none_or(|it| it.text.number > book.nameless);
        if len < NUMBER && is_clear {
            book.nameless = number;
        } else {
            len = len.max(NUMBER);
        }
        let text = Text { number, len };
        book.pending.push_back(Sent {
            text,
            epoch,
            successor: u32::MAX,
            is_excused: false,
        });
        text
    }

    /// Notes how its send ended.
    pub fn end(&mut self, stream: Stream, text: Text, is_accepted: bool) {
        let (successor, book) = (self.next_number(), self.book(stream));
        let place = book
            .pending
            .iter()
            .rposition(|it| it.text.number == text.number);
        match (place, is_accepted) {
            (Some(place), true) => book.pending[place].successor = successor,
            (Some(place), false) => _ = book.pending.remove(place),
            (None, true) => {}
            (None, false) => panic!("a send failed, but its message came: {stream:?} {text:?}"),
        }
    }

    /// Finds a message among those that may come, and gives its place.
    pub fn recognise(&mut self, stream: Stream, data: &[u8]) -> usize {
        let book = self.book(stream);
        let place = book.pending.iter().position(|it| it.text.is(data));
        place.unwrap_or_else(|| {
            let (len, number) = (data.len(), data.first_chunk().map(|it| u32::from_le_bytes(*it)));
            let (last, next) = (book.arrived, book.pending.front());
            panic!("damaged, repeated or late: {stream:?} number {number:?} of {len} bytes; last {last}, expected {next:?}")
        })
    }

    fn doom(&mut self, epoch: u32) {
        if self.doomed.is_none_or(|it| is_after(epoch, it)) {
            self.doomed = Some(epoch);
        }
    }

    /// Takes a message off its book, and gives it with the last of those that it skips.
    fn arrive(&mut self, stream: Stream, data: &[u8]) -> (Sent, Option<Sent>) {
        let (place, is_stormy) = (self.recognise(stream, data), self.is_stormy);
        self.delivered += 1;
        self.tx_lost += if stream.sender == BP { 0 } else { place as u64 };
        let book = self.book(stream);
        let check = |it: &Sent| {
            assert!(
                it.is_excused || is_stormy,
                "lost or overtaken: {stream:?} {it:?}"
            )
        };
        book.pending.range(..place).for_each(check);
        let skipped = book.pending.drain(..place).next_back();
        let sent = book.pending.pop_front().expect("it was recognised");
        book.arrived = sent.text.number;
        book.skipped = skipped.as_ref().map_or(book.skipped, |it| it.text.number);
        trace!("arrived: {stream:?} {:?}, skipping {place}", sent.text);
        (sent, skipped)
    }

    pub fn reach_bp(&mut self, stream: Stream, data: &[u8]) {
        let (sent, skipped) = self.arrive(stream, data);
        skipped.inspect(|it| self.doom(it.epoch));
        self.shares[usize::from(stream.sender)] += 1;
        let latest = &mut self.latest[stream.lane()];
        assert!(
            *latest < sent.successor,
            "overtaken by {latest} of another sender: {stream:?} {sent:?}"
        );
        *latest = sent.text.number.max(*latest);
    }

    /// Only a session knows at once where messages are missing, and that `is_exact`.
    pub fn reach_reader(&mut self, stream: Stream, data: &[u8], epoch: u32, is_exact: bool) {
        let (sent, skipped) = self.arrive(stream, data);
        let before = self.epochs[stream.lane()].replace(epoch);
        if let Some(before) = before.filter(|_| skipped.is_some()) {
            assert!(
                !is_exact || is_after(epoch, before),
                "a gap within an epoch: {stream:?} {sent:?}"
            );
            self.doom(before);
        }
    }

    /// A sync has said that the BP has all of a stream's messages from number `first` on.
    pub fn confirm(&mut self, stream: Stream, first: u32) {
        let book = self.book(stream);
        let missing = book
            .pending
            .back()
            .map_or(book.skipped, |it| it.text.number);
        assert!(
            missing < first,
            "confirmed but not taken: {stream:?} number {missing}"
        );
    }

    /// Ends a storm, which took the link from the epoch `before` to `now`.
    pub fn excuse(&mut self, before: u32, now: u32) {
        self.is_stormy = false;
        let doomed = self.doomed.take();
        assert!(
            doomed.is_none_or(|it| is_after(now, it)),
            "a loss in epoch {now}, but no reset"
        );
        for (index, book) in self.books.iter_mut().enumerate() {
            for sent in &mut book.pending {
                sent.is_excused |= is_after(now, if index < LANES { before } else { sent.epoch });
            }
        }
    }

    /// Gives a message that must still come: to the BP, or to a channel that `is_read`.
    pub fn owed(&self, is_read: impl Fn(u16) -> bool) -> Option<(usize, Text)> {
        let counts = |(index, _): &(usize, &Book)| *index >= LANES || is_read(*index as u16 / 3);
        self.books
            .iter()
            .enumerate()
            .filter(counts)
            .find_map(|(index, book)| {
                let last = book.pending.iter().rfind(|it| it.successor != u32::MAX)?;
                (!last.is_excused).then_some((index % LANES, last.text))
            })
    }

    /// How many accepted messages the BP has never taken.
    pub fn tx_lost(&self) -> u64 {
        let pending = self
            .books
            .iter()
            .skip(LANES)
            .map(|it| it.pending.len() as u64);
        self.tx_lost + pending.sum::<u64>()
    }
}
