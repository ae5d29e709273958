// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Room for a batch of received messages.

use super::ioctl;
use crate::{Class, ErrorKind, Message, Result, Wait};
use i2o_proto::abi::i2o_msg;
use std::fs::File;

/// The most room that a message is given until a longer one has come.
const FIRST_SLOT_LIMIT: usize = 32 << 10;

/// Room for a batch of messages, to be used again by each [`recv_batch`].
///
/// It grows to fit the messages, so none is ever too long for it.
///
/// [`recv_batch`]: crate::Device::recv_batch
#[derive(Debug)]
pub struct Inbox {
    entries: Vec<i2o_msg>,
    slot: usize,
    bytes: Vec<u8>,
    messages: Vec<Message>,
    filled: usize,
}

impl Inbox {
    /// Makes room for `count` messages, and for at least one.
    pub fn new(count: usize) -> Self {
        let count = count.max(1);
        Self {
            entries: vec![i2o_msg::default(); count],
            slot: 0,
            bytes: Vec::new(),
            messages: vec![Message::default(); count],
            filled: 0,
        }
    }

    /// The messages that the latest receive took; none if it failed.
    pub fn messages(&self) -> &[Message] {
        &self.messages[..self.filled]
    }

    pub(super) fn into_first(mut self) -> Message {
        self.messages.swap_remove(0)
    }

    /// Receives at most `limit` messages, which are likely to be at most `longest` bytes each.
    pub(super) fn fill(
        &mut self,
        file: &File,
        limit: usize,
        longest: usize,
        flags: u32,
        wait: Wait,
    ) -> Result<()> {
        let count = limit.min(self.entries.len());
        let entries = &mut self.entries[..count];
        self.filled = 0;
        self.slot = self.slot.max(longest.clamp(1, FIRST_SLOT_LIMIT));
        self.filled = loop {
            self.bytes.resize(self.slot * count, 0);
            let result = ioctl::recv(file, entries, &mut self.bytes, flags, wait);
            let needed = entries[0].len as usize;
            match result {
                Err(e) if e.kind() == ErrorKind::TooLong && needed > self.slot => {
                    self.slot = needed
                }
                result => break result?,
            }
        };

        let received = entries[..self.filled]
            .iter()
            .zip(self.bytes.chunks(self.slot));
        for (message, (entry, bytes)) in self.messages.iter_mut().zip(received) {
            bytes[..entry.len as usize].clone_into(&mut message.data);
            message.class = Class::from_raw(entry.msg_class.into());
            message.raw_type = entry.r#type;
            message.version = entry.version;
            message.channel = entry.channel;
            message.epoch = entry.epoch;
        }
        Ok(())
    }
}
