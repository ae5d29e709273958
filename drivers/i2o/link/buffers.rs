// SPDX-License-Identifier: GPL-2.0

//! Buffers for messages on their way out, kept so that sending does not allocate.

use crate::sys::bytes::Bytes;
use core::mem;
use kernel::prelude::*;

const MAX_SHORT: usize = 128;
const MAX_SHORT_BYTES: usize = 256 << 10;

pub(super) struct Buffers {
    short: KVec<Bytes>,
    /// With two, one long message can be copied in while another goes out.
    long: [Option<Bytes>; 2],
    short_size: usize,
}

impl Buffers {
    /// Short buffers hold `frame_len` bytes.
    pub(super) fn new(frame_len: u32) -> Result<Self> {
        let short_size = frame_len.next_power_of_two() as usize;
        Ok(Self {
            short: KVec::with_capacity(MAX_SHORT.min(MAX_SHORT_BYTES / short_size), GFP_KERNEL)?,
            long: Default::default(),
            short_size,
        })
    }

    /// The size of a new buffer for `len` bytes, which must have been checked against a limit.
    pub(super) fn size_for(&self, len: u32) -> usize {
        self.short_size.max(len.next_power_of_two() as usize)
    }

    /// Gives a spare buffer for `len` bytes, or else the size of the one to allocate.
    pub(super) fn take(&mut self, len: u32) -> Result<Bytes, usize> {
        let size = self.size_for(len);
        if size == self.short_size {
            return self.short.pop().ok_or(size);
        }
        let mut spares = self.long.iter_mut();
        spares
            .find_map(|it| it.take_if(|it| it.len() == size))
            .ok_or(size)
    }

    pub(super) fn give_back(&mut self, buffer: Option<Bytes>) {
        match buffer {
            Some(buffer) if buffer.len() == self.short_size => {
                let _surplus = self.short.push_within_capacity(buffer);
            }
            Some(_) => {
                // The latest are the likeliest to fit the next messages.
                let [latest, older] = &mut self.long;
                *older = mem::replace(latest, buffer).or(older.take());
            }
            None => {}
        }
    }
}
