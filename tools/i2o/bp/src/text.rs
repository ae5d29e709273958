// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Text and numbers in a buffer. This does without `core::fmt`, which is large and can panic.

/// What does not fit its buffer is dropped.
pub(crate) struct Text<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl<'a> Text<'a> {
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    pub fn bytes(&self) -> &[u8] {
        self.buffer.get(..self.len).unwrap_or_default()
    }

    pub fn room(&self) -> usize {
        self.buffer.len() - self.len
    }

    /// Adds `bytes`, and then `end`.
    #[inline(never)]
    pub fn word(&mut self, bytes: &[u8], end: u8) {
        for byte in bytes.iter().chain([&end]) {
            if let Some(place) = self.buffer.get_mut(self.len) {
                *place = *byte;
                self.len += 1;
            }
        }
    }

    /// Adds `value` in decimal, and then `end`.
    #[inline(never)]
    pub fn number(&mut self, mut value: u64, end: u8) {
        let mut digits = [0; u64::MAX.ilog10() as usize + 1];
        let mut start = digits.len();
        for digit in digits.iter_mut().rev() {
            (*digit, start) = (b'0' + divide_by_ten(&mut value), start - 1);
            if value == 0 {
                break;
            }
        }
        self.word(digits.get(start..).unwrap_or_default(), end);
    }
}

/// Returns the remainder. It goes byte by byte, since a 32-bit CPU would need a long routine for
/// dividing 64 bits at once.
fn divide_by_ten(value: &mut u64) -> u8 {
    let (mut bytes, mut remainder) = (value.to_be_bytes(), 0);
    for byte in &mut bytes {
        let part = u16::from_be_bytes([remainder, *byte]);
        (*byte, remainder) = ((part / 10) as u8, (part % 10) as u8);
    }
    *value = u64::from_be_bytes(bytes);
    remainder
}
