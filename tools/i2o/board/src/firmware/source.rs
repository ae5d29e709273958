// SPDX-License-Identifier: GPL-2.0

//! A stream of messages that a receiver can verify.

use super::Message;

#[derive(Default)]
pub struct Source {
    remaining: u64,
    sequence: u32,
    message: Message,
}

impl Source {
    pub const ENDLESS: u64 = u64::MAX;

    /// `count` messages with the type, version and size of `template`.
    pub fn new(count: u64, template: Message) -> Self {
        Self {
            remaining: count,
            sequence: 0,
            message: template,
        }
    }

    pub fn has_more(&self) -> bool {
        self.remaining != 0
    }

    pub fn size(&self) -> usize {
        self.message.data.len()
    }

    /// Stops, and returns how many messages that drops: only the current one if it was endless.
    pub fn abandon(&mut self) -> u64 {
        match std::mem::take(&mut self.remaining) {
            Self::ENDLESS => 1,
            remaining => remaining,
        }
    }

    pub fn current(&mut self) -> &Message {
        let data = &mut self.message.data;
        for (index, byte) in data.iter_mut().enumerate() {
            *byte = (self.sequence as u8).wrapping_add(index as u8);
        }
        for (byte, digit) in data.iter_mut().zip(self.sequence.to_be_bytes()) {
            *byte = digit;
        }
        &self.message
    }

    pub fn advance(&mut self) {
        self.remaining -= u64::from(self.remaining != Self::ENDLESS);
        self.sequence = self.sequence.wrapping_add(1);
    }
}
