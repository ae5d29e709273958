// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Room for a batch of received messages.

use super::ioctl;
use crate::{interruption::resuming, ErrorKind, Message, Result, Wait};
use i2o_proto::abi::i2o_msg;
use std::fs::File;

/// The room for each message behind the first, until a longer one has come.
const FIRST_SLOT: usize = 2 << 10;
/// The most that those grow to, all together.
const SLOTS_LIMIT: usize = 4 << 20;

/// Room for a batch of messages, to be used again by each [`recv_batch`].
///
/// No message is ever too long for it. Only the first of a batch has room for the longest, so a
/// long message may end one batch early and start the next.
///
/// [`recv_batch`]: crate::Device::recv_batch
#[derive(Debug)]
pub struct Inbox {
    entries: Vec<i2o_msg>,
    slot: usize,
    messages: Vec<Message>,
    filled: usize,
}

impl Inbox {
    /// Makes room for `count` messages, and for at least one.
    pub fn new(count: usize) -> Self {
        let count = count.max(1);
        Self {
            entries: vec![i2o_msg::default(); count],
            slot: FIRST_SLOT,
            messages: vec![Message::default(); count],
            filled: 0,
        }
    }

    /// The messages that the latest receive took; none if it failed.
    pub fn messages(&self) -> &[Message] {
        &self.messages[..self.filled]
    }

    /// Receives at most `limit` messages, which are likely to be at most `longest` bytes each.
    pub(super) fn fill(
        &mut self,
        file: &File,
        limit: usize,
        mut longest: usize,
        flags: u32,
        wait: Wait,
    ) -> Result<()> {
        let count = limit.min(self.entries.len());
        let (entries, messages) = (&mut self.entries[..count], &mut self.messages[..count]);
        self.filled = 0;
        self.filled = loop {
            for (index, Message { data, .. }) in messages.iter_mut().enumerate() {
                data.clear();
                data.reserve_exact(if index == 0 { longest } else { self.slot });
            }
            let result = resuming(wait, |wait| {
                ioctl::recv(file, entries, messages, flags, wait)
            });
            let needed = entries[0].len as usize;
            match result {
                Err(e) if e.kind() == ErrorKind::TooLong && needed > longest => longest = needed,
                result => break result?,
            }
        };

        let roomy = messages[0].data.len().next_power_of_two();
        if roomy <= SLOTS_LIMIT / count {
            self.slot = self.slot.max(roomy);
        }
        Ok(())
    }
}
