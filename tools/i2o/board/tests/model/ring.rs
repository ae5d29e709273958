// SPDX-License-Identifier: GPL-2.0

//! The agent's side of push. It spells out the format's numbers itself, so that it checks the BP's.

use i2o_proto::extended::push::Window;
use vm_memory::{Bytes, GuestAddress, GuestMemoryMmap};

use crate::agent::Agent;

const ADDRESS: u32 = 0x0123_4560;

pub struct PushRing {
    memory: GuestMemoryMmap,
    pub window: Window,
    /// How many lines have been read in this session.
    pub tail: u16,
    /// How many the BP knows of.
    pub told: u16,
}

impl PushRing {
    /// Gives the board memory for `size` bytes of frames and not a byte more, and lets it write.
    pub fn new(agent: &mut Agent, size: u32) -> Self {
        let range = (GuestAddress(ADDRESS.into()), 32 + size as usize);
        let memory = GuestMemoryMmap::from_ranges(&[range]).unwrap();
        agent.board.set_mp_memory(memory.clone());
        agent.board.config_write(0x04, &[6, 0]);
        Self {
            memory,
            window: Window {
                address: ADDRESS,
                size,
            },
            tail: 0,
            told: 0,
        }
    }

    fn word(&self, offset: u32) -> [u8; 4] {
        let address = GuestAddress((ADDRESS + offset).into());
        self.memory.read_obj(address).unwrap()
    }

    /// How many lines wait, by the head.
    pub fn waiting(&self, challenge: u32) -> u16 {
        let head = u32::from_be_bytes(self.word(0));
        match head >> 16 == challenge >> 16 {
            true => (head.wrapping_sub(challenge) as u16).wrapping_sub(self.tail),
            false => 0,
        }
    }

    /// Takes the next frame, with its classic header.
    pub fn take(&mut self, challenge: u32) -> Option<Vec<u8>> {
        if self.waiting(challenge) == 0 {
            return None;
        }
        let word = |at| self.word(32 + (u32::from(self.tail) * 32 + at) % self.window.size);
        let [high, low, ..] = word(0);
        let len = u16::from_be_bytes([high, low]);
        let frame = (0..len.into()).step_by(4).flat_map(word).collect();
        assert!(len.div_ceil(32) <= self.waiting(challenge));
        self.tail = self.tail.wrapping_add(len.div_ceil(32));
        Some(frame)
    }

    /// The notice to send, once a quarter of the ring has been read since the last one.
    pub fn notice(&mut self, challenge: u32) -> Option<u32> {
        if u32::from(self.tail.wrapping_sub(self.told)) * 32 < self.window.size / 4 {
            return None;
        }
        self.told = self.tail;
        Some(challenge & 0xffff_0000 | (challenge + u32::from(self.tail)) & 0xffff)
    }
}
