// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Rules that sort classic messages into channels, and find the IDs of calls in them.

use super::{
    abi::Direction,
    header::Header, //
};
use core::ops::{
    DerefMut,
    Range, //
};

/// The most bytes of a message that one rule looks at.
pub const MAX_PATTERN: usize = 8;

/// What a rule looks at.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub struct View {
    /// The one direction that the rule is for, or `None` for both.
    pub direction: Option<Direction>,
    /// It looks at the header's `Type`.
    pub has_kind: bool,
    /// It looks at the header's `Version`.
    pub has_version: bool,
    /// Where its bytes start in the data.
    pub offset: u16,
    /// How many there are, up to [`MAX_PATTERN`]. A message that lacks any does not match.
    pub len: u8,
    /// The bits of them that count.
    pub mask: [u8; MAX_PATTERN],
}

/// What is seen through a [`View`]. All that is not looked at is 0.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
#[allow(missing_docs)]
pub struct Sight {
    pub kind: u8,
    pub version: u8,
    pub bytes: [u8; MAX_PATTERN],
}

impl View {
    fn look(&self, direction: Direction, header: Header, data: &[u8]) -> Option<Sight> {
        let part = data.get(self.offset.into()..)?.get(..self.len.into())?;
        let byte = |index: usize| part.get(index).map_or(0, |it| it & self.mask[index]);
        self.covers(direction).then(|| Sight {
            kind: if self.has_kind { header.kind } else { 0 },
            version: if self.has_version { header.version } else { 0 },
            bytes: core::array::from_fn(byte),
        })
    }

    /// Tells whether it applies to messages that go in `direction`.
    pub fn covers(&self, direction: Direction) -> bool {
        self.direction.is_none_or(|own| own == direction)
    }
}

/// Gives a channel the messages in which `view` shows `sight`.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
#[allow(missing_docs)]
pub struct Rule {
    pub view: View,
    pub sight: Sight,
    /// Of the rules that match, the one with the lowest rank wins.
    pub rank: u16,
    pub channel: u16,
}

/// Finds the channel of a message, in a time that grows with the number of different views, and
/// hardly with the number of rules.
pub struct Classifier<S> {
    /// Sorted, so those with one view lie together. Each has the index of the next view's first.
    rules: S,
}

impl<S: DerefMut<Target = [(Rule, usize)]>> Classifier<S> {
    /// Takes rules in any order, each with a number that it overwrites.
    pub fn new(mut rules: S) -> Self {
        rules.sort_unstable();
        let mut end = 0;
        for group in rules.chunk_by_mut(|(a, _), (b, _)| a.view == b.view) {
            end += group.len();
            group.iter_mut().for_each(|(_, next)| *next = end);
        }
        Self { rules }
    }

    /// The rules, in no useful order.
    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().map(|(rule, _)| rule)
    }

    /// The channel of a message: that of the first rule to match, or else 0.
    pub fn channel(&self, direction: Direction, header: Header, data: &[u8]) -> u16 {
        let mut start = 0;
        let groups = core::iter::from_fn(|| {
            let (first, end) = self.rules.get(start)?;
            let group = self.rules.get(core::mem::replace(&mut start, *end)..*end)?;
            Some((first.view, group))
        });
        let matches = groups.filter_map(|(view, group)| {
            let sight = view.look(direction, header, data)?;
            let (rule, _) = group.get(group.partition_point(|(it, _)| it.sight < sight))?;
            (rule.sight == sight).then_some(rule)
        });
        matches.min_by_key(|it| it.rank).map_or(0, |it| it.channel)
    }
}

/// Where classic firmware has the ID of a call, which it copies from a request to its reply.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct IdField {
    /// Where it starts in a request's data.
    pub request_offset: u16,
    /// Where it starts in a reply's.
    pub reply_offset: u16,
    /// Its size in bytes, from 1 to 4. It is big-endian.
    pub len: u8,
}

impl IdField {
    fn at(&self, offset: u16) -> Range<usize> {
        offset.into()..usize::from(offset) + usize::from(self.len)
    }

    /// The greatest ID that it holds.
    pub fn max(&self) -> u32 {
        (1..self.len).fold(0xff, |max, _| max << 8 | 0xff)
    }

    /// Puts `id` into a request, unless that is too short.
    pub fn write(&self, request: &mut [u8], id: u32) -> Option<()> {
        let field = request.get_mut(self.at(self.request_offset))?;
        for (to, from) in field.iter_mut().rev().zip(id.to_le_bytes()) {
            *to = from;
        }
        Some(())
    }

    /// The ID in a reply, unless that is too short.
    pub fn read(&self, reply: &[u8]) -> Option<u32> {
        let field = reply.get(self.at(self.reply_offset))?;
        Some(field.iter().fold(0, |id, byte| id << 8 | u32::from(*byte)))
    }
}
