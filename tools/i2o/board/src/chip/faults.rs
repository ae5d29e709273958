// SPDX-License-Identifier: GPL-2.0

//! The faults that commands inject into the chip.

use clap::ValueEnum;

use super::registers::{advance, Queue, Register};
use super::Chip;
use crate::layout::Direction;
use crate::text::number;
use crate::Result;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Storm {
    Doorbell,
    Message0,
    Message1,
    Post,
    Entries,
}

/// An entry to inject.
#[derive(Clone, Copy, Debug)]
pub enum BadEntry {
    Address(u32),
    Outside,
    Misaligned,
    InQueues,
    Straddling,
    Duplicate,
}

impl std::str::FromStr for BadEntry {
    type Err = String;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match text {
            "outside" => Self::Outside,
            "misaligned" => Self::Misaligned,
            "in-queues" => Self::InQueues,
            "straddling" => Self::Straddling,
            "duplicate" => Self::Duplicate,
            _ => Self::Address(number(text)?),
        })
    }
}

#[derive(Default)]
pub struct Faults {
    pub vanished: bool,
    pub stuck: bool,
    pub nonsense_pointers: bool,
    /// The offset of a byte of SDRAM that takes no write, and its value.
    pub stuck_byte: Option<(u32, u8)>,
    /// Indexed by [`Storm`].
    storms: [bool; 5],
    noise: u32,
}

impl Faults {
    fn rages(&self, storm: Storm) -> bool {
        self.storms[storm as usize]
    }

    pub fn fakes_post(&self) -> bool {
        self.rages(Storm::Post) || self.rages(Storm::Entries)
    }

    /// Arbitrary words, the same in every run.
    pub fn noise(&mut self) -> u32 {
        self.noise = self
            .noise
            .wrapping_mul(1_664_525)
            .wrapping_add(1_013_904_223);
        self.noise
    }
}

impl Chip {
    pub fn set_vanished(&mut self, vanished: bool) {
        self.state.faults.vanished = vanished;
        self.update_line();
    }

    pub fn set_stuck(&mut self, stuck: bool) {
        self.state.faults.stuck = stuck;
        self.update_line();
    }

    pub fn set_nonsense_pointers(&mut self, nonsense: bool) {
        self.state.faults.nonsense_pointers = nonsense;
    }

    pub fn set_storm(&mut self, storm: Storm, raging: bool) {
        self.state.faults.storms[storm as usize] = raging;
        self.renew_storms();
        self.update_line();
    }

    pub(super) fn renew_storms(&mut self) {
        for (storm, register) in [
            (Storm::Doorbell, Register::OutboundDoorbell),
            (Storm::Message0, Register::OutboundMessage0),
            (Storm::Message1, Register::OutboundMessage1),
        ] {
            if self.state.faults.rages(storm) && self.is_on() {
                self.bp_write(register, 1);
            }
        }
    }

    /// The next entry of an `entries` storm: misaligned, so invalid under any geometry.
    pub(super) fn storm_entry(&mut self) -> Option<u32> {
        let faults = &mut self.state.faults;
        let offset = faults
            .rages(Storm::Entries)
            .then(|| faults.noise() >> 8 | 1)?;
        Some(self.layout.entry(offset))
    }

    /// Puts an entry where the agent will pop it: last in outbound-post, first in inbound-free.
    pub fn inject(&mut self, direction: Direction, bad: BadEntry) -> Result<()> {
        let entry = self.resolve(direction, bad)?;
        let queue = Queue::to_agent(direction);
        let (head, tail) = self.head_and_tail(queue);
        if !self.push(queue, entry) {
            return Err("the queue is full".into());
        }

        let entries = self.ring_entries();
        let planted = &mut self.state.custody[direction as usize].planted;
        let slot = match direction {
            Direction::Outbound => head,
            Direction::Inbound => planted.back().map_or(tail, |&last| advance(last, entries)),
        };
        planted.push_back(slot);

        // Shift the later entries up. Moving the tail back instead would look like a restart.
        let (mut cursor, mut carried) = (slot, entry);
        while cursor != advance(head, entries) {
            let displaced = self.memory.word(cursor);
            self.memory.set_word(cursor, carried);
            (cursor, carried) = (advance(cursor, entries), displaced);
        }
        self.update_line();
        Ok(())
    }

    fn resolve(&self, direction: Direction, bad: BadEntry) -> Result<u32> {
        let layout = &self.layout;
        Ok(match bad {
            BadEntry::Address(address) => layout.reorder(address),
            BadEntry::Outside => layout.entry(layout.area.end),
            BadEntry::Misaligned => layout.entry(layout.frame_offset(direction, 0) + 2),
            BadEntry::InQueues => layout.entry(layout.rings.start),
            BadEntry::Straddling => layout.entry((layout.area.end - 4) & !3),
            BadEntry::Duplicate => self.last_entry(direction).ok_or("nothing to duplicate")?,
        })
    }

    fn last_entry(&self, direction: Direction) -> Option<u32> {
        let last_popped = self.state.custody[direction as usize].last_popped;
        if direction == Direction::Inbound || self.queued(Queue::OutboundPost) == 0 {
            return last_popped;
        }
        let (head, tail) = self.head_and_tail(Queue::OutboundPost);
        let slots =
            std::iter::successors(Some(tail), |&slot| Some(advance(slot, self.ring_entries())));
        slots
            .take_while(|&slot| slot != head)
            .last()
            .map(|slot| self.memory.word(slot))
    }
}
