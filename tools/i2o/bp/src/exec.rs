// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The executive service, which tells the agent about the firmware.

use crate::text::Text;
use crate::{
    Bp, Buffer, Counters, Error, Flush, Hardware, Lanes, Request, ServiceCounters, Tables,
};

/// The name under which to announce it, as a call service.
pub const EXEC_NAME: &str = "exec";

/// The version with which to announce it.
pub const EXEC_VERSION: u32 = 1;

/// The longest version of the firmware, in bytes.
pub const MAX_FIRMWARE_VERSION: usize = 128;

/// No reply is longer, even with the longest version and each number at its greatest.
pub const MAX_EXEC_REPLY: usize = 1024;

/// Adds a line for each value, with its key from `keys`, which has spaces between them.
#[inline(never)]
fn add_lines(text: &mut Text<'_>, keys: &[u8], values: &[u64]) {
    for (key, value) in keys.split(|byte| *byte == b' ').zip(values) {
        text.word(key, b' ');
        text.number(*value, b'\n');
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
        let mut buffer = [0; MAX_EXEC_REPLY];
        let mut text = Text::new(&mut buffer);
        add_lines(&mut text, b"boot-id", &[self.boot_id.unwrap_or(0).into()]);
        text.word(b"version", b' ');
        text.word(version, b'\n');
        add_lines(&mut text, b"uptime-ms", &[self.now_ms]);
        add_lines(&mut text, Counters::NAMES, &self.counters.values());
        add_lines(
            &mut text,
            ServiceCounters::NAMES,
            &self.service_counters.values(),
        );
        self.reply(hardware, request, 0, text.bytes(), flush)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_reply_fits() {
        let (counters, more) = (Counters::default(), ServiceCounters::default());
        let names = counters.named().chain(more.named()).map(|(name, _)| name);
        let mut buffer = [0; MAX_EXEC_REPLY];
        let mut text = Text::new(&mut buffer);
        text.word(b"version", b' ');
        text.word(&[b'x'; MAX_FIRMWARE_VERSION], b'\n');
        for name in names.chain(["boot-id", "uptime-ms"]) {
            add_lines(&mut text, name.as_bytes(), &[u64::MAX]);
        }
        assert!(text
            .bytes()
            .ends_with(b"\nuptime-ms 18446744073709551615\n"));
    }
}
