// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Reads the BP's log line by line.

mod line;
mod lines;

pub use line::{LogLine, LogStamp};

use crate::{Netlink, Result};
use i2o_proto::log::MAX_SIZE;
use lines::Lines;

/// Reads the log that the BP keeps in its memory, also after the BP has crashed.
///
/// ```no_run
/// for line in i2o::Log::open(0)?.read()? {
///     println!("{}", line.text.escape_ascii());
/// }
/// # Ok::<(), i2o::Error>(())
/// ```
#[derive(Debug)]
pub struct Log {
    netlink: Netlink,
    id: u32,
    lines: Lines,
}

impl Log {
    /// Starts at the oldest line that the BP of device `id` still has.
    pub fn open(id: u32) -> Result<Self> {
        Ok(Self {
            netlink: Netlink::connect()?,
            id,
            lines: Lines::default(),
        })
    }

    /// Gives the lines that are new since the last call, which may be none. It never waits, and
    /// the BP does not tell when it logs, so call it from time to time.
    ///
    /// It fails as [`Netlink::log_read`] does, and can be called again after that.
    pub fn read(&mut self) -> Result<Vec<LogLine>> {
        let mut lines = Vec::new();
        // A BP that logs faster than we read must not keep us here.
        let mut budget = MAX_SIZE as usize;
        while budget > 0 {
            let text = match self.netlink.log_read(self.id, self.lines.position()) {
                Ok(text) => text,
                Err(error) if lines.is_empty() => return Err(error),
                Err(_) => break,
            };
            lines.extend(self.lines.feed(&text));
            if text.data.is_empty() || self.lines.position() == Some(text.head) {
                break;
            }
            budget = budget.saturating_sub(text.data.len());
        }
        Ok(lines)
    }
}
