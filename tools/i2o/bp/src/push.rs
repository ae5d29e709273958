// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Frames that go into a ring in the agent's memory, so that it need not read them over the bus.

use i2o_proto::extended::push::{self, Window, BELL};
use i2o_proto::header::HEADER_LEN;

use crate::Class;

/// The means to write to the agent's memory. See [`crate::Hardware::bus_master`].
pub trait BusMaster {
    /// Copies `data` to a PCI address, with the CPU or a DMA engine. The address and the length are
    /// multiples of 4, and the length is not 0.
    ///
    /// Writes must arrive in the order of the calls, but may arrive after the call has returned.
    /// Any that are still queued at [`crate::Event::Ended`] must be finished or dropped there.
    fn push(&mut self, address: u32, data: &[u8]);

    /// Writes `bits` to the outbound doorbell, the unit's register 0x2c.
    fn ring_doorbell(&mut self, bits: u32);

    /// Puts one frame in the ring, which has room for it. Replace this only to test an agent with
    /// frames that are damaged, missing or repeated.
    fn push_frame(&mut self, ring: &mut PushRing, header: [u8; 4], data: &[u8]) {
        ring.put(self, header, data);
    }
}

/// The agent's ring, for the length of one session. Positions count its lines, and wrap.
pub struct PushRing {
    window: Window,
    challenge: u32,
    /// Where the next frame goes.
    head: u16,
    /// The head that the agent was last told.
    published: u16,
    /// How far the agent has said that it has read.
    tail: u16,
}

impl PushRing {
    pub(crate) fn new(window: Window, challenge: u32) -> Self {
        Self {
            window,
            challenge,
            head: 0,
            published: 0,
            tail: 0,
        }
    }

    /// Tells whether a frame with `len` bytes of data may go now. The last eighth of the ring is
    /// kept for urgent frames. Whatever is refused, more than a quarter is in use, so the agent
    /// will send a notice.
    pub(crate) fn has_room(&self, len: usize, class: Class) -> bool {
        let lines = self.window.lines();
        let reserve = if class == Class::Urgent { 0 } else { lines / 8 };
        let free = lines - self.head.wrapping_sub(self.tail);
        u16::try_from(len).is_ok_and(|len| push::lines_for(len) + reserve <= free)
    }

    /// Writes a frame with this classic header, and tells whether there was room for it.
    pub fn put<M: BusMaster + ?Sized>(
        &mut self,
        master: &mut M,
        header: [u8; 4],
        data: &[u8],
    ) -> bool {
        if !self.has_room(data.len(), Class::Urgent) {
            return false;
        }
        for (skip, mut rest) in [(0, &header[..]), (HEADER_LEN, data)] {
            for (offset, len) in self.window.parts(self.head, skip, rest.len() as u32) {
                let part;
                (part, rest) = rest.split_at_checked(len as usize).unwrap_or_default();
                if !part.is_empty() {
                    master.push(self.window.address + offset, part);
                }
            }
        }
        self.head = self.head.wrapping_add(push::lines_for(data.len() as u16));
        true
    }

    /// Tells whether so much is unpublished that the agent should start on it.
    pub(crate) fn has_long_burst(&self) -> bool {
        self.head.wrapping_sub(self.published) >= self.window.lines() / 4
    }

    /// Tells the agent of the frames that it has not been told of, if there are any.
    pub(crate) fn publish(&mut self, master: &mut dyn BusMaster) {
        if core::mem::replace(&mut self.published, self.head) != self.head {
            let word = push::word(self.challenge, self.head);
            master.push(self.window.address, &word.to_be_bytes());
            master.ring_doorbell(BELL);
        }
    }

    /// Takes a notice, and tells whether it is of this session. A position that the agent cannot
    /// have reached, or has passed before, frees nothing.
    pub(crate) fn hear(&mut self, notice: u32) -> bool {
        let Some(tail) = push::position(self.challenge, notice) else {
            return false;
        };
        if tail.wrapping_sub(self.tail) <= self.published.wrapping_sub(self.tail) {
            self.tail = tail;
        }
        true
    }
}
