// SPDX-License-Identifier: GPL-2.0 OR MIT

//! A part of the BP's memory.

use super::Attributes;
use crate::{Error, Result};
use i2o_proto::abi::MemoryAttr;
use std::time::Duration;

/// The most bytes that one [`Netlink::memory_read`](crate::Netlink::memory_read) gives.
pub const MEMORY_CHUNK: usize = 16384;

/// A part of the BP's memory.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Memory {
    /// As many bytes as were asked for.
    pub data: Vec<u8>,
    /// [`Status::boot_epoch`](crate::Status::boot_epoch) after the read.
    pub boot_epoch: u32,
    /// How long the driver's loads took.
    pub duration: Duration,
}

impl Memory {
    pub(super) fn parse(memory: &Attributes<'_>, len: usize) -> Result<Self> {
        let data = memory.bytes(MemoryAttr::Data as u16).unwrap_or_default();
        if data.len() != len {
            let found = data.len();
            return Err(Error::malformed(format_args!("{found} of {len} bytes")));
        }
        Ok(Self {
            data: data.to_vec(),
            boot_epoch: memory.required(MemoryAttr::BootEpoch as u16)?,
            duration: Duration::from_nanos(memory.required(MemoryAttr::Duration as u16)?),
        })
    }
}
