// SPDX-License-Identifier: GPL-2.0

//! The two queue ports, and the chip's half of the rings behind them.

use super::custody::Claim;
use super::registers::{advance, cause, Queue, Register};
use super::{Chip, Event};
use crate::layout::Direction;
use crate::options::{FullQueue, PostCause};

/// What a port reads as when its queue is empty.
const EMPTY: u32 = u32::MAX;

impl Chip {
    /// The ring size that the BP has programmed; 0 while the unit is off.
    pub(super) fn ring_entries(&self) -> u32 {
        (self.state.registers[Register::QueueControl] >> 1 & 0x1f) * 4096
    }

    pub(super) fn head_and_tail(&self, queue: Queue) -> (u32, u32) {
        let (head, tail) = queue.pointers();
        (self.state.registers[head], self.state.registers[tail])
    }

    pub fn queued(&self, queue: Queue) -> u32 {
        let (head, tail) = self.head_and_tail(queue);
        (head.wrapping_sub(tail) / 4) & self.ring_entries().saturating_sub(1)
    }

    /// The real frames, injected entries aside, that the agent could pop.
    pub fn waiting_for_agent(&self, direction: Direction) -> u32 {
        let injected = self.state.custody[direction as usize].planted.len() as u32;
        self.queued(Queue::to_agent(direction))
            .saturating_sub(injected)
    }

    pub fn held_by_agent(&self, direction: Direction) -> u32 {
        self.state.custody[direction as usize].held()
    }

    pub(super) fn next_for_agent(&self, direction: Direction) -> u32 {
        match self.head_and_tail(Queue::to_agent(direction)) {
            (head, tail) if head == tail => EMPTY,
            (_, tail) => self.memory.word(tail),
        }
    }

    pub(super) fn port_read(&mut self, direction: Direction) -> (u32, Event) {
        match (direction, self.pop(direction)) {
            (Direction::Inbound, Some(entry)) => (entry, Event::InboundPop),
            (Direction::Inbound, None) => {
                self.counts.bus.inbound_empty_pops += 1;
                (EMPTY, Event::InboundEmpty)
            }
            (Direction::Outbound, popped) => match popped.or_else(|| self.storm_entry()) {
                Some(entry) => (entry, Event::OutboundPop),
                None => {
                    self.counts.bus.outbound_empty_pops += 1;
                    (EMPTY, Event::OutboundEmpty)
                }
            },
        }
    }

    fn pop(&mut self, direction: Direction) -> Option<u32> {
        let queue = Queue::to_agent(direction);
        let (head, tail) = self.head_and_tail(queue);
        if head == tail {
            return None;
        }
        let entry = self.memory.word(tail);
        self.state.registers[queue.pointers().1] = advance(tail, self.ring_entries());
        self.state.custody[direction as usize].popped(tail, entry);
        self.update_line();
        Some(entry)
    }

    pub(super) fn port_write(&mut self, direction: Direction, entry: u32) {
        let queue = Queue::from_agent(direction);
        self.state.freed_since_notice |= direction == Direction::Outbound;
        match self.state.custody[direction as usize].hand_back(entry) {
            Some(Claim::Held) => {}
            Some(Claim::Stale) => {
                self.counts.bus.stale_entries += 1;
                return self.lose_hand_back(direction);
            }
            Some(Claim::Injected) if self.looks_valid(entry) => {
                self.counts.bus.injected_returns += 1;
                match direction {
                    // It carries a message, so it must first reach the firmware.
                    Direction::Inbound => {
                        self.state.custody[direction as usize].surplus.push(entry)
                    }
                    Direction::Outbound => return,
                }
            }
            _ if self.looks_valid(entry) => self.complain(format!(
                "duplicate or invented entry {entry:#010x} for {queue:?}"
            )),
            _ => self.complain(format!("invalid entry {entry:#010x} for {queue:?}")),
        }
        if !self.push(queue, entry) {
            self.overflow(queue, entry);
        }
    }

    /// Accounts for a port write that never reaches its queue.
    pub(super) fn lose_hand_back(&mut self, direction: Direction) {
        match direction {
            Direction::Inbound => self.counts.bus.lost_inbound += 1,
            // The agent cannot know, and will send its notice.
            Direction::Outbound => self.state.freed_since_notice = true,
        }
    }

    /// Whether an entry passes every check that an agent can make.
    fn looks_valid(&self, entry: u32) -> bool {
        let offset = self.layout.offset(entry);
        let frame = offset..offset + self.layout.frame_size;
        offset.is_multiple_of(4) && self.layout.in_area(&frame) && !self.in_known_rings(&frame)
    }

    pub(super) fn in_known_rings(&self, span: &std::ops::Range<u32>) -> bool {
        !self.options.hide_queue_registers && self.layout.touches_rings(span)
    }

    /// Returns whether there was room.
    pub(super) fn push(&mut self, queue: Queue, entry: u32) -> bool {
        let (head, tail) = self.head_and_tail(queue);
        let next = advance(head, self.ring_entries());
        if next != tail {
            self.memory.set_word(head, entry);
            self.state.registers[queue.pointers().0] = next;
            if queue == Queue::InboundPost && self.options.post_cause == PostCause::Latched {
                self.state.registers[Register::InboundCause] |= cause::INBOUND_POST;
            }
        }
        next != tail
    }

    fn overflow(&mut self, queue: Queue, entry: u32) {
        self.complain(format!("write to {queue:?}, which is full"));
        if queue == Queue::OutboundFree {
            self.state.registers[Register::InboundCause] |= cause::FREE_OVERFLOW;
        }
        if self.options.full_queue == FullQueue::Hang {
            self.state.stalled = Some((queue, entry));
        }
    }

    pub(super) fn retry_stalled_write(&mut self) {
        if self
            .state
            .stalled
            .is_some_and(|(queue, entry)| self.push(queue, entry))
        {
            self.state.stalled = None;
        }
    }

    /// Whether the entry that the BP is adding to inbound-free is one injection too many.
    pub(super) fn absorbs_inbound_free(&mut self) -> bool {
        let head = self.state.registers[Register::InboundFreeHead];
        let surplus = &mut self.state.custody[Direction::Inbound as usize].surplus;
        let found = surplus
            .iter()
            .position(|&entry| entry == self.memory.word(head));
        found.map(|index| surplus.swap_remove(index)).is_some()
    }
}
