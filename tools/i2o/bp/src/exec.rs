// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The executive service, which tells the agent about the firmware.

use crate::{Bp, Buffer, Error, Flush, Hardware, Lanes, Request, Tables};

/// The name under which to announce it, as a call service.
pub const EXEC_NAME: &str = "exec";

/// The version with which to announce it.
pub const EXEC_VERSION: u32 = 1;

/// The longest version of the firmware, in bytes.
pub const MAX_FIRMWARE_VERSION: usize = 128;

/// No reply is longer, even with the longest version and each number at its greatest.
pub const MAX_EXEC_REPLY: usize = 1024;

/// Lines of `KEY VALUE`. This does without `core::fmt`, which is large and can panic.
struct Text {
    bytes: [u8; MAX_EXEC_REPLY],
    len: usize,
}

impl Text {
    #[inline(never)]
    fn line(&mut self, key: &str, value: &[u8]) {
        for part in [key.as_bytes(), b" ", value, b"\n"] {
            let room = self.bytes.get_mut(self.len..).unwrap_or_default();
            for (to, from) in room.iter_mut().zip(part) {
                *to = *from;
                self.len += 1;
            }
        }
    }

    #[inline(never)]
    fn number(&mut self, key: &str, mut value: u64) {
        let mut digits = [0; u64::MAX.ilog10() as usize + 1];
        let mut start = digits.len();
        for digit in digits.iter_mut().rev() {
            (*digit, value, start) = (b'0' + (value % 10) as u8, value / 10, start - 1);
            if value == 0 {
                break;
            }
        }
        self.line(key, digits.get(start..).unwrap_or_default());
    }
}

impl<B: Buffer, L: Lanes<B>, T: Tables> Bp<B, L, T> {
    /// Answers a request as the executive service: with the boot ID, the firmware's `version`, the
    /// time of the latest [`Self::set_time`], and the counters.
    ///
    /// # Errors
    ///
    /// As for [`Self::reply`]. [`Error::Invalid`] unless `version` is printable ASCII, and at most
    /// [`MAX_FIRMWARE_VERSION`] bytes.
    pub fn reply_exec(
        &mut self,
        hardware: &mut impl Hardware,
        request: &Request,
        version: &[u8],
        flush: Flush,
    ) -> Result<(), Error> {
        let is_printable = version.iter().all(|byte| (b' '..=b'~').contains(byte));
        if !is_printable || version.len() > MAX_FIRMWARE_VERSION {
            return Err(Error::Invalid);
        }
        let mut text = Text {
            bytes: [0; MAX_EXEC_REPLY],
            len: 0,
        };
        text.number("boot-id", self.boot_id.unwrap_or(0).into());
        text.line("version", version);
        text.number("uptime-ms", self.now_ms);
        for (name, value) in self.counters.named().chain(self.service_counters.named()) {
            text.number(name, value);
        }
        let data = text.bytes.get(..text.len).unwrap_or_default();
        self.reply(hardware, request, 0, data, flush)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Counters, ServiceCounters};

    #[test]
    fn the_longest_reply_fits() {
        let (counters, more) = (Counters::default(), ServiceCounters::default());
        let names = counters.named().chain(more.named()).map(|(name, _)| name);
        let mut text = Text {
            bytes: [0; MAX_EXEC_REPLY],
            len: 0,
        };
        text.line("version", &[b'x'; MAX_FIRMWARE_VERSION]);
        for name in names.chain(["boot-id", "uptime-ms"]) {
            text.number(name, u64::MAX);
        }
        assert!(text.bytes[..text.len].ends_with(b"\nuptime-ms 18446744073709551615\n"));
    }
}
