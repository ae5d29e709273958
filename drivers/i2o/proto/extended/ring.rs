// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The received messages of one lane.
//!
//! A message takes exactly its [`cost`] of the window, so credit can never promise more than there
//! is room for. One that starts near the end runs on into a spare area rather than wrap, so each
//! is in one piece.

use super::{
    is_after,
    Label,
    LaneId,
    Step,
    Tag,
    MAX_MESSAGE, //
};
use core::ops::Range;

/// The label and the stamp of a message lie ahead of its bytes.
const NOTE_LEN: u32 = 16;

/// There, the step of a call shares a word with the length.
const STEP_SHIFT: u32 = 24;

/// The credit that a message of `len` bytes takes.
pub const fn cost(len: u32) -> u32 {
    len.saturating_add(NOTE_LEN + 7) & !7
}

/// The memory of a ring.
pub trait Storage {
    /// Some of its bytes.
    fn bytes(&self, range: Range<usize>) -> Option<&[u8]>;

    /// Some of its bytes. They never overlap a message that is complete and not yet released.
    fn bytes_mut(&mut self, range: Range<usize>) -> Option<&mut [u8]>;
}

impl Storage for &mut [u8] {
    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        self.get(range)
    }

    fn bytes_mut(&mut self, range: Range<usize>) -> Option<&mut [u8]> {
        self.get_mut(range)
    }
}

/// How much a ring holds.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Shape {
    window: u32,
    fit: u32,
}

impl Shape {
    /// The greatest window.
    pub const MAX_WINDOW: u32 = 1 << 30;

    /// For messages of up to `fit` bytes that together cost up to `window`. Both are brought into
    /// range, and the window holds at least one such message.
    pub fn new(window: u32, fit: u32) -> Self {
        let fit = fit.min(MAX_MESSAGE);
        let window = (window.min(Self::MAX_WINDOW) & !7).max(cost(fit));
        Self { window, fit }
    }

    /// The most credit.
    pub const fn window(self) -> u32 {
        self.window
    }

    /// The longest message.
    pub const fn fit(self) -> u32 {
        self.fit
    }

    /// The bytes of [`Storage`] that it needs.
    pub const fn size(self) -> usize {
        (self.window + cost(self.fit)) as usize
    }
}

/// A complete message in a ring.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Stored {
    /// What its sender said.
    pub label: Label,
    /// What the ring's owner said when it began to arrive.
    pub stamp: u32,
    /// Where its bytes are in the [`Storage`].
    pub range: Range<usize>,
}

impl Stored {
    /// The one that a receiver gets first: by its stamp, then by its class, then by its place here.
    pub fn first(messages: impl Iterator<Item = Self>) -> Option<Self> {
        messages.reduce(|best, next| {
            let overtakes =
                next.stamp == best.stamp && next.label.lane.class < best.label.lane.class;
            if overtakes || is_after(best.stamp, next.stamp) {
                next
            } else {
                best
            }
        })
    }
}

/// A message that has begun to arrive.
struct Partial {
    message: Stored,
    filled: usize,
}

/// A queue of messages in memory of a fixed size.
pub struct Ring<S> {
    storage: S,
    shape: Shape,
    /// Where the first message starts.
    head: u32,
    /// The cost of the complete messages.
    used: u32,
    len: u32,
    partial: Option<Partial>,
}

impl<S: Storage> Ring<S> {
    /// Makes an empty ring, unless `storage` is too small.
    pub fn new(storage: S, shape: Shape) -> Option<Self> {
        storage.bytes(0..shape.size())?;
        Some(Self {
            storage,
            shape,
            head: 0,
            used: 0,
            len: 0,
            partial: None,
        })
    }

    /// Its memory.
    pub fn storage(&self) -> &S {
        &self.storage
    }

    pub(super) fn storage_mut(&mut self) -> &mut S {
        &mut self.storage
    }

    /// Its memory, for good.
    pub fn into_storage(self) -> S {
        self.storage
    }

    /// How much it holds.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The number of complete messages.
    pub fn len(&self) -> u32 {
        self.len
    }

    /// Tells whether it has not even a part of a message.
    pub fn is_empty(&self) -> bool {
        self.len == 0 && self.partial.is_none()
    }

    /// What is left of the window.
    pub fn room(&self) -> u32 {
        let partial = self.partial.as_ref();
        self.shape.window - self.used - partial.map_or(0, |it| cost(it.message.label.len))
    }

    /// Tells whether a message of `len` bytes can begin.
    pub fn takes(&self, len: u32) -> bool {
        self.partial.is_none() && len <= self.shape.fit && cost(len) <= self.room()
    }

    /// Both must be within the window.
    fn advance(&self, place: u32, cost: u32) -> u32 {
        let next = place + cost;
        next.checked_sub(self.shape.window).unwrap_or(next)
    }

    fn note(place: u32) -> Range<usize> {
        place as usize..(place + NOTE_LEN) as usize
    }

    fn body(place: u32, len: u32) -> Range<usize> {
        let start = Self::note(place).end;
        start..start + len as usize
    }

    /// Starts a message, unless there is no room. [`Self::extend`] must follow.
    pub(super) fn begin(&mut self, label: Label, stamp: u32) -> Option<()> {
        if !self.takes(label.len) {
            return None;
        }
        let place = self.advance(self.head, self.used);
        let note = self.storage.bytes_mut(Self::note(place))?;
        let (step, status, id) = label
            .tag
            .map_or((0, 0, 0), |it| (it.step as u8, it.status, it.id));
        let [high, low] = status.to_be_bytes();
        let words = [
            u32::from(step) << STEP_SHIFT | label.len,
            stamp,
            u32::from_ne_bytes([label.version, label.kind, high, low]),
            id,
        ];
        for (index, word) in words.into_iter().enumerate() {
            *note.get_mut(4 * index..)?.first_chunk_mut()? = word.to_ne_bytes();
        }
        let range = Self::body(place, label.len);
        self.partial = Some(Partial {
            filled: range.start,
            message: Stored {
                label,
                stamp,
                range,
            },
        });
        Some(())
    }

    /// Adds to the message that has begun, unless that is too much. Gives it once it is complete.
    pub(super) fn extend(&mut self, data: &[u8]) -> Option<Option<Stored>> {
        let Partial { message, filled } = self.partial.as_mut()?;
        let end = Some(*filled + data.len()).filter(|end| *end <= message.range.end)?;
        self.storage.bytes_mut(*filled..end)?.copy_from_slice(data);
        *filled = end;
        if end < message.range.end {
            return Some(None);
        }
        self.used += cost(message.label.len);
        self.len += 1;
        Some(self.partial.take().map(|partial| partial.message))
    }

    /// Drops the message that has begun, and tells whether there was one.
    pub(super) fn abandon(&mut self) -> bool {
        self.partial.take().is_some()
    }

    /// Checked, since firmware in C can write where it should not.
    fn read(&self, lane: LaneId, place: u32) -> Option<Stored> {
        let note = self.storage.bytes(Self::note(place))?;
        let (first, rest) = note.split_first_chunk()?;
        let (stamp, rest) = rest.split_first_chunk()?;
        let (&[version, kind, high, low], id) = rest.split_first_chunk()?;
        let (first, id) = (u32::from_ne_bytes(*first), *id.first_chunk()?);
        let len = first & ((1 << STEP_SHIFT) - 1);
        let tag = Step::from_raw((first >> STEP_SHIFT) as u8).map(|step| Tag {
            step,
            status: u16::from_be_bytes([high, low]),
            id: u32::from_ne_bytes(id),
        });
        (len <= self.shape.fit && cost(len) <= self.used).then(|| Stored {
            label: Label {
                lane,
                kind,
                version,
                len,
                tag,
            },
            stamp: u32::from_ne_bytes(*stamp),
            range: Self::body(place, len),
        })
    }

    /// The complete messages, the oldest first.
    pub fn messages(&self, lane: LaneId) -> impl Iterator<Item = Stored> + '_ {
        let mut place = self.head;
        (0..self.len).map_while(move |_| {
            let message = self.read(lane, place)?;
            place = self.advance(place, cost(message.label.len));
            Some(message)
        })
    }

    /// The bytes of one of its messages.
    pub fn data(&self, message: &Stored) -> Option<&[u8]> {
        self.storage.bytes(message.range.clone())
    }

    /// Adds all that `other` holds, unless there is no room.
    pub(super) fn copy_from(&mut self, other: &Self, lane: LaneId) -> Option<()> {
        let partial = other.partial.as_ref().map(|it| Stored {
            range: it.message.range.start..it.filled,
            ..it.message
        });
        other.messages(lane).chain(partial).try_for_each(|message| {
            self.begin(message.label, message.stamp)?;
            self.extend(other.data(&message)?).map(drop)
        })
    }

    /// Drops the oldest message, and tells whether there was one.
    pub(super) fn pop(&mut self, lane: LaneId) -> bool {
        let Some(message) = self.messages(lane).next() else {
            return false;
        };
        let cost = cost(message.label.len);
        self.head = self.advance(self.head, cost);
        self.used -= cost;
        self.len -= 1;
        true
    }
}
