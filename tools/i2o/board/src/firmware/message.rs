// SPDX-License-Identifier: GPL-2.0

//! Messages and their header.

use crate::layout::HEADER_SIZE;
use crate::options::{ByteOrder, FirmwareOptions};

#[derive(Clone, Debug, Default)]
pub struct Message {
    pub kind: u8,
    pub version: u8,
    pub data: Vec<u8>,
}

impl Message {
    /// The `MsgLen` that describes this message.
    pub fn length(&self, options: &FirmwareOptions) -> i16 {
        (self.data.len() + counted_header(options)) as i16
    }

    /// This message's header, with any `MsgLen`.
    pub fn header(&self, length: i16, options: &FirmwareOptions) -> [u8; HEADER_SIZE] {
        let [first, second] = match options.header_order {
            ByteOrder::Big => length.to_be_bytes(),
            ByteOrder::Little => length.to_le_bytes(),
        };
        [first, second, self.version, self.kind]
    }

    /// Takes type and version from a header, and returns the data's size unless it is negative.
    pub fn adopt(&mut self, header: [u8; HEADER_SIZE], options: &FirmwareOptions) -> Option<usize> {
        let [first, second, version, kind] = header;
        (self.version, self.kind) = (version, kind);
        let length = match options.header_order {
            ByteOrder::Big => i16::from_be_bytes([first, second]),
            ByteOrder::Little => i16::from_le_bytes([first, second]),
        };
        usize::try_from(length)
            .ok()?
            .checked_sub(counted_header(options))
    }
}

fn counted_header(options: &FirmwareOptions) -> usize {
    if options.length_excludes_header {
        0
    } else {
        HEADER_SIZE
    }
}
