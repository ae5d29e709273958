// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Reads the attributes of a netlink message.

/// A run of attributes. Reading stops at the first that is malformed.
#[derive(Clone, Copy, Debug)]
pub struct Attributes<'a>(pub &'a [u8]);

impl<'a> Iterator for Attributes<'a> {
    /// The type, without its flags, and the value.
    type Item = (u16, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        const HEADER: usize = 4;
        const TYPE_MASK: u16 = 0x3fff;

        let &[len_0, len_1, type_0, type_1] = self.0.first_chunk::<HEADER>()?;
        let len = usize::from(u16::from_ne_bytes([len_0, len_1]));
        let value = self.0.get(HEADER..len)?;
        self.0 = self.0.get(len.next_multiple_of(4)..).unwrap_or_default();
        Some((u16::from_ne_bytes([type_0, type_1]) & TYPE_MASK, value))
    }
}

impl<'a> Attributes<'a> {
    /// The value of the last attribute of type `kind`, as with the kernel's own parser.
    pub fn bytes(self, kind: u16) -> Option<&'a [u8]> {
        let (_, value) = self.filter(|(other, _)| *other == kind).last()?;
        Some(value)
    }

    /// The same, if it is one byte.
    pub fn u8(self, kind: u16) -> Option<u8> {
        Some(u8::from_ne_bytes(self.bytes(kind)?.try_into().ok()?))
    }

    /// The same, if it is four bytes.
    pub fn u32(self, kind: u16) -> Option<u32> {
        Some(u32::from_ne_bytes(self.bytes(kind)?.try_into().ok()?))
    }
}
