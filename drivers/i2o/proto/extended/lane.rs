// SPDX-License-Identifier: GPL-2.0 OR MIT

//! A lane: one class of one channel. Order, credit and confirmation are all by lane.

use super::{
    Class,
    Inlet,
    Outlet,
    CHANNELS, //
};

const CLASSES: usize = Class::ALL.len();

/// Names a lane.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[allow(missing_docs)]
pub struct LaneId {
    pub channel: u16,
    pub class: Class,
}

impl LaneId {
    /// How many lanes so many channels have.
    pub const fn count(channels: u16) -> usize {
        channels as usize * CLASSES
    }

    /// The lanes of a channel, the most urgent first.
    pub fn of(channel: u16) -> impl Iterator<Item = Self> + Clone {
        Class::ALL.iter().map(move |&class| Self { channel, class })
    }

    /// The lanes of the first so many channels.
    pub fn all(channels: u16) -> impl Iterator<Item = Self> {
        (0..channels).flat_map(Self::of)
    }

    /// Its place in [`Self::all`].
    pub const fn index(self) -> usize {
        Self::count(self.channel) + self.class.index()
    }

    fn from_index(index: usize) -> Option<Self> {
        Some(Self {
            channel: u16::try_from(index / CLASSES).ok()?,
            class: *Class::ALL.get(index % CLASSES)?,
        })
    }
}

/// All that is said of a message, but for its bytes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Label {
    /// Where it travels.
    pub lane: LaneId,
    /// As in a classic header.
    pub kind: u8,
    /// As in a classic header.
    pub version: u8,
    /// The number of its bytes.
    pub len: u32,
}

/// Both directions of a lane, at one end.
#[allow(missing_docs)]
pub struct Lane<S> {
    pub inlet: Inlet<S>,
    pub outlet: Outlet,
}

impl<S> Default for Lane<S> {
    fn default() -> Self {
        Self {
            inlet: Inlet::default(),
            outlet: Outlet::default(),
        }
    }
}

const WORD_BITS: usize = u32::BITS as usize;

/// Some lanes. Those beyond [`CHANNELS`] are never in it.
#[derive(Clone, Default)]
pub struct LaneSet {
    words: [u32; LaneId::count(CHANNELS) / WORD_BITS],
    /// Bit `n` is set if word `n` is not 0.
    summary: u32,
}

impl LaneSet {
    /// Adds a lane.
    pub fn insert(&mut self, lane: LaneId) {
        let (word, bit) = (lane.index() / WORD_BITS, lane.index() % WORD_BITS);
        if let Some(bits) = self.words.get_mut(word) {
            *bits |= 1 << bit;
            self.summary |= 1 << word;
        }
    }

    /// Takes out the lowest lane.
    pub fn pop(&mut self) -> Option<LaneId> {
        self.take_lowest(self.summary, u32::MAX)
    }

    /// Takes out the lowest lane above `last`, or else the lowest of all.
    pub(super) fn pop_after(&mut self, last: LaneId) -> Option<LaneId> {
        let (word, bit) = (last.index() / WORD_BITS, last.index() % WORD_BITS);
        let word = word.min(WORD_BITS - 1);
        self.take_lowest(1 << word, !1 << bit)
            .or_else(|| self.take_lowest(self.summary & !1 << word, u32::MAX))
            .or_else(|| self.pop())
    }

    /// Takes out the lowest lane `among` the bits of the lowest of `words`.
    fn take_lowest(&mut self, words: u32, among: u32) -> Option<LaneId> {
        let word = words.trailing_zeros() as usize;
        let bits = self.words.get_mut(word).filter(|it| **it & among != 0)?;
        let bit = (*bits & among).trailing_zeros() as usize;
        *bits &= !(1 << bit);
        if *bits == 0 {
            self.summary &= !(1 << word);
        }
        LaneId::from_index(word * WORD_BITS + bit)
    }

    /// Tells whether it has no lane.
    pub fn is_empty(&self) -> bool {
        self.summary == 0
    }
}
