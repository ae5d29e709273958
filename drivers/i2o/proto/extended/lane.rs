// SPDX-License-Identifier: GPL-2.0 OR MIT

//! A lane: one class of one channel. Order, credit and confirmation are all by lane.

use super::{
    Class,
    Step,
    Tag,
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
    /// The call of which it is a part.
    pub tag: Option<Tag>,
}

impl Label {
    /// Its tag, if it is a request.
    pub fn request(&self) -> Option<Tag> {
        self.tag.filter(|it| it.step == Step::Request)
    }

    /// Its tag, if it is a reply.
    pub fn reply(&self) -> Option<Tag> {
        self.tag.filter(|it| it.step == Step::Reply)
    }
}

/// How soon the peer has to hear of a change in a lane.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub enum News {
    /// There is no change.
    #[default]
    None,
    /// In the next frame that has room.
    Minor,
    /// Now, in a frame of its own if need be.
    Pressing,
}

const WORD_BITS: usize = u32::BITS as usize;

/// Some lanes. Those beyond [`CHANNELS`] are never in it.
#[derive(Clone, Default)]
pub struct LaneSet {
    words: [u32; LaneId::count(CHANNELS) / WORD_BITS],
    /// Bit `n` is set if word `n` is not 0.
    summary: u32,
    /// The lane whose turn it was last.
    last: Option<LaneId>,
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

    /// Tells whether it has a lane.
    pub fn contains(&self, lane: LaneId) -> bool {
        let (word, bit) = (lane.index() / WORD_BITS, lane.index() % WORD_BITS);
        self.words
            .get(word)
            .is_some_and(|bits| bits & 1 << bit != 0)
    }

    /// Takes out a lane.
    pub fn remove(&mut self, lane: LaneId) {
        let (word, bit) = (lane.index() / WORD_BITS, lane.index() % WORD_BITS);
        if let Some(bits) = self.words.get_mut(word) {
            *bits &= !(1 << bit);
            self.summary &= !(u32::from(*bits == 0) << word);
        }
    }

    /// Takes out the lowest lane.
    pub fn pop(&mut self) -> Option<LaneId> {
        let lane = self.lowest(self.summary, u32::MAX)?;
        self.remove(lane);
        Some(lane)
    }

    /// The lane whose turn it is: the lowest above the last to have had one, or else of all.
    pub fn next_in_turn(&self) -> Option<LaneId> {
        let after = |last: LaneId| {
            let (word, bit) = (last.index() / WORD_BITS, last.index() % WORD_BITS);
            let word = word.min(WORD_BITS - 1);
            self.lowest(1 << word, !1 << bit)
                .or_else(|| self.lowest(self.summary & !1 << word, u32::MAX))
        };
        let next = self.last.filter(|_| !self.is_empty()).and_then(after);
        next.or_else(|| self.lowest(self.summary, u32::MAX))
    }

    /// Takes out the lane whose turn it is, and gives the turn to the next.
    pub fn pop_in_turn(&mut self) -> Option<LaneId> {
        let lane = self.next_in_turn()?;
        self.remove(lane);
        self.last = Some(lane);
        Some(lane)
    }

    /// The lowest lane `among` the bits of the lowest of `words`.
    fn lowest(&self, words: u32, among: u32) -> Option<LaneId> {
        let word = words.trailing_zeros() as usize;
        let bits = self.words.get(word).filter(|it| **it & among != 0)?;
        LaneId::from_index(word * WORD_BITS + (bits & among).trailing_zeros() as usize)
    }

    /// Tells whether it has no lane.
    pub fn is_empty(&self) -> bool {
        self.summary == 0
    }
}

/// Some channels.
#[derive(Clone, Default)]
pub struct ChannelSet(LaneSet);

impl ChannelSet {
    /// Adds a channel.
    pub fn insert(&mut self, channel: u16) {
        let class = Class::Urgent;
        self.0.insert(LaneId { channel, class });
    }

    /// Tells whether it has no channel.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes out the lowest channel.
    pub fn pop(&mut self) -> Option<u16> {
        self.0.pop().map(|lane| lane.channel)
    }
}
