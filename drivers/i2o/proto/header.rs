// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The header that starts each frame.

use super::{
    abi::Class,
    order::ByteOrder, //
};

/// The size of a header, in bytes.
pub const HEADER_LEN: u32 = 4;

/// A header whose length has been checked.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Header {
    /// The length of the data, without the header.
    pub len: u16,
    /// The `Version` byte.
    pub version: u8,
    /// The `Type` byte.
    pub kind: u8,
}

/// How the BP's firmware spells a header.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// The byte order of `MsgLen`.
    pub order: ByteOrder,
    /// Whether `MsgLen` counts the header itself.
    pub length_has_header: bool,
    /// The longest data that a frame holds.
    pub max_len: u16,
    /// The `Version` to send.
    pub version: u8,
    /// The `Type` of urgent, reliable and normal messages.
    pub kinds: [u8; 3],
}

impl Format {
    fn overhead(&self) -> u16 {
        if self.length_has_header {
            HEADER_LEN as u16
        } else {
            0
        }
    }

    /// Makes the header for `len` bytes in `class`, unless they are too many.
    pub fn header(&self, class: Class, len: usize) -> Option<Header> {
        let [urgent, reliable, normal] = self.kinds;
        Some(Header {
            len: u16::try_from(len).ok().filter(|len| *len <= self.max_len)?,
            version: self.version,
            kind: match class {
                Class::Urgent => urgent,
                Class::Reliable => reliable,
                Class::Normal => normal,
            },
        })
    }

    /// The class of a received message. A type that we do not know is reliable.
    pub fn class(&self, header: Header) -> Class {
        match self.kinds {
            [urgent, _, _] if urgent == header.kind => Class::Urgent,
            [_, _, normal] if normal == header.kind => Class::Normal,
            _ => Class::Reliable,
        }
    }

    /// Gives the bytes of `header`, in the order of their addresses.
    pub fn encode(&self, header: Header) -> [u8; 4] {
        let length = header.len.saturating_add(self.overhead());
        let [first, second] = match self.order {
            ByteOrder::Big => length.to_be_bytes(),
            ByteOrder::Little => length.to_le_bytes(),
        };
        [first, second, header.version, header.kind]
    }

    /// The opposite of [`Self::encode`].
    ///
    /// # Errors
    ///
    /// The value of `MsgLen`, if no frame can hold such a message.
    pub fn decode(&self, [first, second, version, kind]: [u8; 4]) -> Result<Header, i16> {
        let length = match self.order {
            ByteOrder::Big => i16::from_be_bytes([first, second]),
            ByteOrder::Little => i16::from_le_bytes([first, second]),
        };
        u16::try_from(length)
            .ok()
            .and_then(|length| length.checked_sub(self.overhead()))
            .filter(|len| *len <= self.max_len)
            .map(|len| Header { len, version, kind })
            .ok_or(length)
    }

    /// The same format in the other byte order.
    pub fn swapped(&self) -> Self {
        Self {
            order: self.order.other(),
            ..*self
        }
    }
}
