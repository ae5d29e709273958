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
        self.remaining -= 1;
        self.sequence = self.sequence.wrapping_add(1);
    }
}
