// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Messages, without the header that the driver adds and strips.

use crate::Class;

/// The longest message on an extended link, in bytes.
pub const MAX_MESSAGE: usize = i2o_proto::extended::MAX_MESSAGE as usize;

/// A message to send.
///
/// Anything that refers to bytes converts to one with the defaults.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Outgoing<'a> {
    pub(crate) data: &'a [u8],
    pub(crate) class: Option<Class>,
    pub(crate) raw_type: Option<u8>,
    pub(crate) version: Option<u8>,
    pub(crate) channel: u16,
}

impl<'a> Outgoing<'a> {
    /// A message with these bytes, which may be none.
    pub fn new(data: &'a [u8]) -> Self {
        Self {
            data,
            class: None,
            raw_type: None,
            version: None,
            channel: 0,
        }
    }

    /// Sets the class. The default is that of the [`Device`](crate::Device), or else reliable.
    pub fn class(self, class: Class) -> Self {
        Self {
            class: Some(class),
            ..self
        }
    }

    /// Sets the header's `Type`, in place of the type of the class.
    pub fn raw_type(self, raw_type: u8) -> Self {
        Self {
            raw_type: Some(raw_type),
            ..self
        }
    }

    /// Sets the header's `Version`, in place of the configured one.
    pub fn version(self, version: u8) -> Self {
        Self {
            version: Some(version),
            ..self
        }
    }

    /// Sets the channel for [`Netlink::send`](crate::Netlink::send). A [`Device`](crate::Device)
    /// sends on the one that it is bound to, and refuses any but that and the default, 0.
    pub fn channel(self, channel: u16) -> Self {
        Self { channel, ..self }
    }
}

impl<'a, T: AsRef<[u8]> + ?Sized> From<&'a T> for Outgoing<'a> {
    fn from(data: &'a T) -> Self {
        Self::new(data.as_ref())
    }
}

/// A message that was received or monitored.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// Its bytes, which may be none.
    pub data: Vec<u8>,
    /// Its class; reliable if its type is none of the three configured ones.
    pub class: Class,
    /// The header's `Type`.
    pub raw_type: u8,
    /// The header's `Version`.
    pub version: u8,
    /// Its channel; 0 on a classic link.
    pub channel: u16,
    /// The link's epoch when it arrived.
    pub epoch: u32,
}

/// An empty reliable message, with zero in every other field.
impl Default for Message {
    fn default() -> Self {
        Self {
            data: Vec::new(),
            class: Class::RELIABLE,
            raw_type: 0,
            version: 0,
            channel: 0,
            epoch: 0,
        }
    }
}
