// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Netlink attributes, read and written.

use crate::{Error, Result};
use netlink_packet_core::{DefaultNla, Emitable, NlasIterator, NLA_F_NESTED, NLA_HEADER_SIZE};
use nix::errno::Errno;

/// The attributes of a request.
#[derive(Default)]
pub struct Builder {
    bytes: Vec<u8>,
    overflowed: bool,
}

impl Builder {
    pub fn bytes(mut self, kind: u16, value: &[u8]) -> Self {
        if u16::try_from(NLA_HEADER_SIZE + value.len()).is_err() {
            self.overflowed = true;
            return self;
        }
        let attribute = DefaultNla::new(kind, value.to_vec());
        let start = self.bytes.len();
        self.bytes.resize(start + attribute.buffer_len(), 0);
        attribute.emit(&mut self.bytes[start..]);
        self
    }

    pub fn u32(self, kind: u16, value: u32) -> Self {
        self.bytes(kind, &value.to_ne_bytes())
    }

    /// For a number that is 0 if it is absent.
    pub fn unless_zero(self, kind: u16, value: u32) -> Self {
        self.optional(kind, (value != 0).then(|| value.to_ne_bytes()))
    }

    pub fn string(self, kind: u16, value: &str) -> Self {
        self.bytes(kind, &[value.as_bytes(), b"\0"].concat())
    }

    pub fn optional<const N: usize>(self, kind: u16, value: Option<[u8; N]>) -> Self {
        match value {
            Some(value) => self.bytes(kind, &value),
            None => self,
        }
    }

    pub fn nest(mut self, kind: u16, inner: Self) -> Self {
        self.overflowed |= inner.overflowed;
        self.bytes(kind | NLA_F_NESTED, &inner.bytes)
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        if self.overflowed {
            return Err(Error::os(Errno::EMSGSIZE).explain("too long for a netlink attribute"));
        }
        Ok(self.bytes)
    }
}

/// The attributes of a reply or a notification. Those that nobody asks for do no harm.
pub struct Attributes<'a>(Vec<(u16, &'a [u8])>);

/// Reads an unsigned number of any width, so that a driver may widen one.
fn number(value: &[u8]) -> Option<u64> {
    match *value {
        [a] => Some(a.into()),
        [a, b] => Some(u16::from_ne_bytes([a, b]).into()),
        [a, b, c, d] => Some(u32::from_ne_bytes([a, b, c, d]).into()),
        _ => value.try_into().ok().map(u64::from_ne_bytes),
    }
}

impl<'a> Attributes<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let attributes = NlasIterator::new(bytes).map(|attribute| {
            let attribute = attribute.map_err(Error::malformed)?;
            let (kind, end) = (attribute.kind(), attribute.length().into());
            Ok((kind, &attribute.into_inner()[NLA_HEADER_SIZE..end]))
        });
        attributes.collect::<Result<_>>().map(Self)
    }

    pub fn values(&self) -> impl Iterator<Item = &'a [u8]> + '_ {
        self.0.iter().map(|&(_, value)| value)
    }

    /// Every attribute that is a number and fits `T`, with its kind.
    pub fn numbers<T: TryFrom<u64>>(&self) -> impl Iterator<Item = (u32, T)> + '_ {
        let typed =
            |&(kind, value): &(u16, _)| Some((kind.into(), number(value)?.try_into().ok()?));
        self.0.iter().filter_map(typed)
    }

    pub fn bytes(&self, kind: u16) -> Option<&'a [u8]> {
        self.0
            .iter()
            .find(|entry| entry.0 == kind)
            .map(|entry| entry.1)
    }

    pub fn string(&self, kind: u16) -> Option<String> {
        let text = self.bytes(kind)?.split(|&byte| byte == 0).next()?;
        Some(String::from_utf8_lossy(text).into_owned())
    }

    /// A nest that is absent is empty.
    pub fn nest(&self, kind: u16) -> Result<Self> {
        Self::parse(self.bytes(kind).unwrap_or_default())
    }

    pub fn optional<T: TryFrom<u64>>(&self, kind: u16) -> Option<T> {
        number(self.bytes(kind)?)?.try_into().ok()
    }

    pub fn required<T: TryFrom<u64>>(&self, kind: u16) -> Result<T> {
        self.optional(kind)
            .ok_or_else(|| Error::malformed(format_args!("no attribute {kind}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    #[test]
    fn values_come_back_across_padding_and_nests() {
        let inner = Builder::default().bytes(1, &u64::MAX.to_ne_bytes());
        let outer = Builder::default()
            .bytes(1, b"odd\0!")
            .nest(2, inner)
            .u32(3, 300);
        let bytes = outer.finish().unwrap();
        let parsed = Attributes::parse(&bytes).unwrap();
        assert_eq!(parsed.string(1).as_deref(), Some("odd"));
        assert_eq!(parsed.nest(2).unwrap().optional(1), Some(u64::MAX));
        assert_eq!(parsed.optional(3), Some(300u32));
        assert_eq!(parsed.optional::<u8>(3), None);
    }

    #[test]
    fn a_value_beyond_16_bits_of_length_is_refused() {
        let build = |length| Builder::default().bytes(1, &vec![0; length]).finish();
        assert!(build(65531).is_ok());
        assert_eq!(build(65532).unwrap_err().kind(), ErrorKind::TooLong);
    }

    #[test]
    fn a_cut_attribute_is_an_error() {
        let bytes = Builder::default().u32(1, 7).finish().unwrap();
        assert!(Attributes::parse(&bytes[..6]).is_err());
    }
}
