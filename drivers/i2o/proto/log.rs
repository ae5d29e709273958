// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The log that a BP keeps in its own memory: a ring of text, and behind it a [`Descriptor`] that
//! ends where the I2O area ends. `Documentation/i2o/wire-format.rst` describes both.

/// The bytes of a descriptor.
pub const DESCRIPTOR_LEN: u32 = 32;
/// The longest line, with its numbers and its newline. The BP moves its head after each line.
pub const MAX_LINE: u32 = 256;
/// The least size of the text.
pub const MIN_SIZE: u32 = 1 << 10;
/// The greatest.
pub const MAX_SIZE: u32 = 1 << 18;

/// Where [`Descriptor::head`] lies in a descriptor.
pub const HEAD_OFFSET: u32 = 8;
/// Where [`Descriptor::now_ms`] does.
pub const NOW_OFFSET: u32 = 16;
/// Where [`Descriptor::lines`] does.
pub const LINES_OFFSET: u32 = 24;

const MAGIC: u32 = u32::from_be_bytes(*b"I2OL");

/// The state of a log.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Descriptor {
    /// The bytes of the ring.
    pub size: u32,
    /// How many bytes were ever written. It wraps.
    pub head: u32,
    /// Counts the starts of the BP that have found this log.
    pub boot: u32,
    /// The BP's clock, when it last looked.
    pub now_ms: u64,
    /// How many lines were ever written. It wraps.
    pub lines: u32,
}

/// Tells whether a ring may have `size` bytes.
pub const fn is_valid_size(size: u32) -> bool {
    size.is_power_of_two() && MIN_SIZE <= size && size <= MAX_SIZE
}

impl Descriptor {
    /// Gives its bytes.
    pub fn encode(&self) -> [u8; DESCRIPTOR_LEN as usize] {
        let (high, low) = ((self.now_ms >> 32) as u32, self.now_ms as u32);
        let words = [
            MAGIC, self.size, self.head, self.boot, high, low, self.lines,
        ];
        let mut bytes = [0; DESCRIPTOR_LEN as usize];
        for (to, word) in bytes.as_chunks_mut().0.iter_mut().zip(words) {
            *to = word.to_be_bytes();
        }
        bytes
    }

    /// The opposite of [`Self::encode`], unless the bytes are no descriptor.
    pub fn decode(bytes: &[u8; DESCRIPTOR_LEN as usize]) -> Option<Self> {
        let words = bytes.as_chunks().0.first_chunk()?.map(u32::from_be_bytes);
        let [magic, size, head, boot, high, low, lines] = words;
        (magic == MAGIC && is_valid_size(size)).then_some(Self {
            size,
            head,
            boot,
            now_ms: u64::from(high) << 32 | u64::from(low),
            lines,
        })
    }

    /// How many bytes before the head are sure to be text, although a line may be under way.
    pub fn held(&self) -> u32 {
        self.head.min(self.size.saturating_sub(MAX_LINE))
    }

    /// Gives `position` if the text from there on is still held, and else the oldest that is.
    pub fn clamp(&self, position: u32) -> u32 {
        let behind = self.head.wrapping_sub(position);
        self.head.wrapping_sub(behind.min(self.held()))
    }
}
