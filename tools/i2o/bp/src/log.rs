// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The log: lines of text in the shared SDRAM, which the agent can read even after a crash.

use i2o_proto::log::{is_valid_size, Descriptor, DESCRIPTOR_LEN, MAX_LINE};

use crate::text::Text;
use crate::{Error, Hardware};

/// Where the log ends with the driver's defaults: at the end of the I2O area.
pub const ROUTER_LOG_END: u32 = 0x0600_0000;

/// The writer of the log. It shares nothing with [`crate::Bp`], so it works before the link is set
/// up and in an exception handler. It needs a lock of its own if several tasks use it.
pub struct Log {
    /// Where in the SDRAM the text starts.
    start: u32,
    /// The original. The one in the SDRAM is a copy, which the agent could change.
    descriptor: Descriptor,
}

impl Log {
    /// Starts a log with `size` bytes of text, which with 32 more end at the offset `end` of the
    /// SDRAM. If an earlier boot has left one of that size there, its lines stay.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless `size` is a power of two from 1 KiB to 256 KiB, and `end` is a
    /// multiple of 4 with that much room below it.
    pub fn open(hardware: &mut impl Hardware, end: u32, size: u32) -> Result<Self, Error> {
        if !is_valid_size(size) || !end.is_multiple_of(4) || end < size + DESCRIPTOR_LEN {
            return Err(Error::Invalid);
        }
        let mut bytes = [0; DESCRIPTOR_LEN as usize];
        hardware.load(end - DESCRIPTOR_LEN, &mut bytes);
        let descriptor = match Descriptor::decode(&bytes) {
            Some(old) if old.size == size => Descriptor {
                boot: old.boot.wrapping_add(1),
                now_ms: 0,
                ..old
            },
            _ => Descriptor {
                size,
                ..Descriptor::default()
            },
        };
        let start = end - DESCRIPTOR_LEN - size;
        let log = Self { start, descriptor };
        log.publish(hardware);
        Ok(log)
    }

    /// Tells the log how many milliseconds the BP has been up. Later lines carry this time. The
    /// agent can convert it to its own clock if this is called a few times a second.
    pub fn set_time(&mut self, hardware: &mut impl Hardware, now_ms: u64) {
        self.descriptor.now_ms = now_ms;
        self.publish(hardware);
    }

    /// Adds `text` as a line, with or without its newline. If it has more newlines, or does not fit
    /// a line of 256 bytes, it becomes several lines. The oldest ones make room.
    pub fn write(&mut self, hardware: &mut impl Hardware, mut text: &[u8]) {
        loop {
            text = self.write_line(hardware, text);
            if text.is_empty() {
                break;
            }
        }
    }

    /// Adds the first line of `text`, and returns the rest.
    fn write_line<'t>(&mut self, hardware: &mut impl Hardware, text: &'t [u8]) -> &'t [u8] {
        let mut buffer = [0; MAX_LINE as usize];
        let mut line = Text::new(&mut buffer);
        line.number(self.descriptor.lines.into(), b' ');
        line.number(self.descriptor.boot.into(), b' ');
        line.number(self.descriptor.now_ms, b' ');
        let fitting = text.iter().take(line.room() - 1);
        let len = fitting.take_while(|byte| **byte != b'\n').count();
        let (first, rest) = text.split_at_checked(len).unwrap_or_default();
        line.word(first, b'\n');

        self.append(hardware, line.bytes());
        self.descriptor.lines = self.descriptor.lines.wrapping_add(1);
        self.publish(hardware);
        rest.strip_prefix(b"\n").unwrap_or(rest)
    }

    /// Writes at the head, in whole words since the hardware may have no other way.
    fn append(&mut self, hardware: &mut impl Hardware, mut bytes: &[u8]) {
        let Descriptor { head, size, .. } = &mut self.descriptor;
        while !bytes.is_empty() {
            let (offset, skip) = (self.start + (*head & (*size - 4)), *head as usize % 4);
            let mut word = [0; 4];
            if skip > 0 || bytes.len() < word.len() {
                hardware.load(offset, &mut word);
            }
            for place in &mut word[skip..] {
                if let Some(byte) = bytes.split_off_first() {
                    (*place, *head) = (*byte, head.wrapping_add(1));
                }
            }
            hardware.store(offset, &word);
        }
    }

    fn publish(&self, hardware: &mut impl Hardware) {
        hardware.store(self.start + self.descriptor.size, &self.descriptor.encode());
    }
}
