// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Services: the names of channels, and what marks a message as a part of a call.

use super::abi::ServiceKind;

/// The longest name, in bytes.
pub const MAX_NAME: usize = 31;

/// The name of a service. It is safe in a path, a terminal, a uevent and JSON as it is.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Name([u8; MAX_NAME + 1]);

impl Name {
    /// Accepts 1 to 31 ASCII letters, digits, `.`, `_` and `-`, of which the first is a letter or
    /// a digit.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"._-".contains(byte);
        let is_valid = bytes.len() <= MAX_NAME
            && bytes.first()?.is_ascii_alphanumeric()
            && bytes.iter().all(is_allowed);
        let mut padded = [0; MAX_NAME + 1];
        padded
            .iter_mut()
            .zip(bytes)
            .for_each(|(to, from)| *to = *from);
        is_valid.then_some(Self(padded))
    }

    /// Its bytes.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.split(|byte| *byte == 0).next().unwrap_or_default()
    }

    /// Its text.
    pub fn as_str(&self) -> &str {
        core::str::from_utf8(self.as_bytes()).unwrap_or_default()
    }

    /// Its bytes, and at least one NUL.
    pub fn padded(&self) -> [u8; MAX_NAME + 1] {
        self.0
    }
}

/// What an end offers on a channel.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Service {
    /// No other service of the link has it.
    pub name: Name,
    /// The link gives it no meaning.
    pub version: u32,
    /// How the service is used.
    pub kind: ServiceKind,
}

/// Which half of a call a message is.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Step {
    /// From the caller.
    Request = 1,
    /// From the service.
    Reply = 2,
}

impl Step {
    /// The opposite of `as u8`.
    pub fn from_raw(raw: u8) -> Option<Self> {
        [Self::Request, Self::Reply]
            .into_iter()
            .find(|step| *step as u8 == raw)
    }
}

/// Makes a message a part of a call.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Tag {
    /// Which part.
    pub step: Step,
    /// In a reply, 0 for success or else the service's own code. It is 0 in a request.
    pub status: u16,
    /// The caller chooses it, and the reply repeats it.
    pub id: u32,
}

impl Tag {
    /// For the request of call `id`.
    pub const fn request(id: u32) -> Self {
        Self {
            step: Step::Request,
            status: 0,
            id,
        }
    }

    /// For its reply.
    pub const fn reply(id: u32, status: u16) -> Self {
        Self {
            step: Step::Reply,
            status,
            id,
        }
    }
}
