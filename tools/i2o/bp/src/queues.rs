// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The four queues and their frames.
//!
//! The chip moves the agent's end of each queue, and this file the other. It keeps no copy of a
//! pointer, and follows no entry that does not name a frame of the right direction.

use i2o_proto::header::{Header, HEADER_LEN};

use crate::hardware::{Hardware, Register};
use crate::{ByteOrder, Config, Counters};

const ENTRY_LEN: u32 = 4;
const ENABLE: u32 = 1;

/// In their order in memory.
#[derive(Clone, Copy)]
pub(crate) enum Queue {
    InboundFree,
    InboundPost,
    OutboundPost,
    OutboundFree,
}

impl Queue {
    const ALL: [Self; 4] = [
        Self::InboundFree,
        Self::InboundPost,
        Self::OutboundPost,
        Self::OutboundFree,
    ];

    fn head_and_tail(self) -> (Register, Register) {
        match self {
            Self::InboundFree => (Register::InboundFreeHead, Register::InboundFreeTail),
            Self::InboundPost => (Register::InboundPostHead, Register::InboundPostTail),
            Self::OutboundPost => (Register::OutboundPostHead, Register::OutboundPostTail),
            Self::OutboundFree => (Register::OutboundFreeHead, Register::OutboundFreeTail),
        }
    }
}

/// The queues of a valid [`Config`], for the length of one call.
pub(crate) struct Queues<'a, H> {
    pub config: &'a Config,
    pub hardware: &'a mut H,
    pub counters: &'a mut Counters,
}

impl<H: Hardware> Queues<'_, H> {
    /// Turns the unit off, and fills both free queues.
    pub fn lay_out(&mut self) {
        self.hardware.write(Register::QueueControl, self.size());
        self.hardware
            .write(Register::QueueBase, self.config.queue_offset);
        for queue in Queue::ALL {
            let (head, tail) = queue.head_and_tail();
            let start = self.slot(queue, 0);
            self.hardware.write(head, start);
            self.hardware.write(tail, start);
        }
        for queue in [Queue::InboundFree, Queue::OutboundFree] {
            for index in 0..self.config.frames {
                let frame = self.first_frame(queue) + index * self.config.frame_stride;
                self.push(queue, frame);
            }
        }
    }

    pub fn enable(&mut self) {
        self.hardware
            .write(Register::QueueControl, self.size() | ENABLE);
    }

    /// The size field of queue control.
    fn size(&self) -> u32 {
        (self.config.queue_entries / 4096) << 1
    }

    fn ring_len(&self) -> u32 {
        self.config.queue_entries * ENTRY_LEN
    }

    /// The place in the SDRAM that a pointer stands for.
    fn slot(&self, queue: Queue, pointer: u32) -> u32 {
        let start = self.config.queue_offset + queue as u32 * self.ring_len();
        start + (pointer & (self.ring_len() - ENTRY_LEN))
    }

    fn first_frame(&self, queue: Queue) -> u32 {
        let config = self.config;
        match queue {
            Queue::InboundFree | Queue::InboundPost => config.frame_offset,
            _ => config.frame_offset + config.frames * config.frame_stride,
        }
    }

    pub fn len(&mut self, queue: Queue) -> u32 {
        let (head, tail) = queue.head_and_tail();
        let head = self.hardware.read(head);
        (head.wrapping_sub(self.hardware.read(tail)) & (self.ring_len() - 1)) / ENTRY_LEN
    }

    /// The frame that the first entry of a queue names, if any. The queue must not be empty.
    pub fn first(&mut self, queue: Queue) -> Option<u32> {
        self.behind_tail(queue, 0)
    }

    /// The same for the entry that was the first `skips` calls of [`Self::skip`] ago. It is still
    /// in the ring while its frame is not free, since a queue has more entries than there are
    /// frames.
    pub fn behind_tail(&mut self, queue: Queue, skips: u32) -> Option<u32> {
        let tail = self.hardware.read(queue.head_and_tail().1);
        let pointer = tail.wrapping_sub(skips.wrapping_mul(ENTRY_LEN));
        let mut bytes = [0; ENTRY_LEN as usize];
        self.hardware.load(self.slot(queue, pointer), &mut bytes);
        let entry = match self.config.entry_order {
            ByteOrder::Big => u32::from_be_bytes(bytes),
            ByteOrder::Little => u32::from_le_bytes(bytes),
        };
        let frame = entry.wrapping_sub(self.config.entry_base);
        let distance = frame.checked_sub(self.first_frame(queue))?;
        let index = distance.checked_div(self.config.frame_stride)?;
        (index < self.config.frames && index * self.config.frame_stride == distance)
            .then_some(frame)
    }

    /// Drops the first entry of a queue that is not empty.
    pub fn skip(&mut self, queue: Queue) {
        let (_, tail) = queue.head_and_tail();
        let next = self.hardware.read(tail).wrapping_add(ENTRY_LEN);
        self.hardware.write(tail, self.slot(queue, next));
    }

    /// There is room, since a queue has more entries than there are frames.
    pub fn push(&mut self, queue: Queue, frame: u32) {
        let entry = self.config.entry_base.wrapping_add(frame);
        let bytes = match self.config.entry_order {
            ByteOrder::Big => entry.to_be_bytes(),
            ByteOrder::Little => entry.to_le_bytes(),
        };
        let (head, _) = queue.head_and_tail();
        let pointer = self.hardware.read(head);
        self.hardware.store(self.slot(queue, pointer), &bytes);
        let next = pointer.wrapping_add(ENTRY_LEN);
        self.hardware.write(head, self.slot(queue, next));
    }

    /// The next free outbound frame, which stays in its queue.
    pub fn free_frame(&mut self) -> Option<u32> {
        for _ in 0..self.len(Queue::OutboundFree) {
            if let Some(frame) = self.first(Queue::OutboundFree) {
                return Some(frame);
            }
            self.skip(Queue::OutboundFree);
            self.counters.bad_entries += 1;
        }
        self.counters.no_frame += 1;
        None
    }

    /// Posts a frame if one is free. `data` must fit.
    pub fn post(&mut self, header: Header, data: &[u8]) -> Option<()> {
        let frame = self.free_frame()?;
        self.skip(Queue::OutboundFree);
        self.hardware
            .store(frame, &self.config.format().encode(header));
        self.hardware.store(frame + HEADER_LEN, data);
        self.push(Queue::OutboundPost, frame);
        self.counters.allocations += 1;
        Some(())
    }

    /// Copies the data of an inbound frame to `room`, unless its length is impossible.
    pub fn read<'r>(&mut self, frame: u32, room: &'r mut [u8]) -> Option<(Header, &'r [u8])> {
        let mut bytes = [0; HEADER_LEN as usize];
        self.hardware.load(frame, &mut bytes);
        let header = self.config.format().decode(bytes).ok()?;
        let data = room.get_mut(..header.len.into())?;
        self.hardware.load(frame + HEADER_LEN, data);
        Some((header, data))
    }
}
