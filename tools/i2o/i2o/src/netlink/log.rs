// SPDX-License-Identifier: GPL-2.0 OR MIT

//! A part of the BP's log, as the driver gives it.

use super::Attributes;
use crate::Result;
use i2o_proto::abi::LogAttr;
use std::time::{Duration, SystemTime};

/// A part of the text of the BP's log. [`Log`](crate::Log) makes lines of it.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct LogText {
    /// The bytes, which may start and end in the middle of a line.
    pub data: Vec<u8>,
    /// Where they start. A position counts the bytes ever logged, and wraps.
    pub position: u32,
    /// The position at which the log ends.
    pub head: u32,
    /// The number that lines of the BP's latest boot have.
    pub boot: u32,
    /// One moment of that boot by the BP's clock and by ours, if the driver has seen the BP's run.
    pub clocks: Option<(Duration, SystemTime)>,
}

impl LogText {
    pub(super) fn parse(log: &Attributes<'_>) -> Result<Self> {
        let clocks = || {
            let bp = Duration::from_millis(log.optional(LogAttr::BpTime as u16)?);
            let mp = Duration::from_nanos(log.optional(LogAttr::MpTime as u16)?);
            Some((bp, SystemTime::UNIX_EPOCH.checked_add(mp)?))
        };
        Ok(Self {
            data: log.bytes(LogAttr::Data as u16).unwrap_or_default().to_vec(),
            position: log.required(LogAttr::Position as u16)?,
            head: log.required(LogAttr::Head as u16)?,
            boot: log.required(LogAttr::Boot as u16)?,
            clocks: clocks(),
        })
    }
}
