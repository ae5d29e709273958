// SPDX-License-Identifier: GPL-2.0 OR MIT

//! A line of the BP's log.

use std::str::FromStr;
use std::time::{Duration, SystemTime};

/// A line of the BP's log.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct LogLine {
    /// `None` if the line is damaged. `text` then has all of it.
    pub stamp: Option<LogStamp>,
    /// When it was written, by our clock and to about half a second. That is known only for a boot
    /// of the BP whose clock the driver has seen running.
    pub time: Option<SystemTime>,
    /// So many lines before this one were overwritten before they could be read.
    pub lost: u32,
    /// Any bytes but a newline. Escape them before you show them.
    pub text: Vec<u8>,
}

/// What the BP puts in front of each line.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct LogStamp {
    /// Counts lines from 0, across the BP's restarts.
    pub number: u32,
    /// Counts those restarts.
    pub boot: u32,
    /// The BP's clock.
    pub uptime: Duration,
}

fn decimal<T: FromStr>(digits: &[u8]) -> Option<T> {
    str::from_utf8(digits).ok()?.parse().ok()
}

fn split(line: &[u8]) -> Option<(LogStamp, &[u8])> {
    let mut fields = line.splitn(4, |&byte| byte == b' ');
    let stamp = LogStamp {
        number: decimal(fields.next()?)?,
        boot: decimal(fields.next()?)?,
        uptime: Duration::from_millis(decimal(fields.next()?)?),
    };
    Some((stamp, fields.next().unwrap_or_default()))
}

impl LogLine {
    /// Reads `NUMBER BOOT MILLISECONDS TEXT`.
    pub(super) fn parse(line: &[u8]) -> Self {
        let parts = split(line);
        Self {
            stamp: parts.map(|(stamp, _)| stamp),
            text: parts.map_or(line, |(_, text)| text).to_vec(),
            ..Self::default()
        }
    }
}
