// SPDX-License-Identifier: GPL-2.0

//! A message as its sender gives it, as it travels, and as receivers and monitors see it.

use super::error::{
    LinkError,
    LinkResult, //
};
use crate::proto::{
    abi::{
        i2o_msg,
        Class,
        I2O_CLASS_DEFAULT,
        I2O_MSG_RAW_TYPE,
        I2O_MSG_RAW_VERSION, //
    },
    extended::{
        Label,
        LaneId, //
    },
    header::Format,
    service::Tag, //
};

/// How messages travel in frames. The handshake chooses, and both directions follow.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Framing {
    /// Not at all.
    None,
    /// One in each frame, on channel 0 and with no credit.
    Classic,
    /// Frames of the session with this challenge flow, but no messages are sent yet.
    Handshake(u32),
    /// That session is open.
    Session,
}

/// What a sender says about a message.
#[derive(Clone, Copy, Default)]
pub(crate) struct Envelope {
    /// `None` for the default.
    pub(crate) class: Option<Class>,
    pub(crate) kind: Option<u8>,
    pub(crate) version: Option<u8>,
    pub(crate) tag: Option<Tag>,
    /// The only epoch in which it may go, as for a reply.
    pub(crate) epoch: Option<u32>,
}

impl Envelope {
    /// Checks an `enum i2o_class`.
    pub(crate) fn parse_class(raw: u32) -> LinkResult<Option<Class>> {
        match Class::from_raw(raw) {
            None if raw != I2O_CLASS_DEFAULT => Err(LinkError::Invalid(c"there is no such class")),
            class => Ok(class),
        }
    }

    /// Checks a message of a sender that is bound to `channel`.
    pub(crate) fn from_abi(message: &i2o_msg, channel: u16) -> LinkResult<Self> {
        if message.flags & !(I2O_MSG_RAW_TYPE | I2O_MSG_RAW_VERSION) != 0 {
            return Err(LinkError::Invalid(c"unknown message flags"));
        }
        if ![0, channel].contains(&message.channel) {
            return Err(LinkError::Invalid(c"that is not the sender's channel"));
        }
        let raw = |flag: u16, value| (message.flags & flag != 0).then_some(value);
        Ok(Self {
            class: Self::parse_class(message.msg_class.into())?,
            kind: raw(I2O_MSG_RAW_TYPE, message.r#type),
            version: raw(I2O_MSG_RAW_VERSION, message.version),
            ..Default::default()
        })
    }

    /// The same, as the reply to the request `id` that came in `epoch`.
    pub(crate) fn into_reply(self, id: u32, epoch: u32, status: u16) -> Self {
        Self {
            tag: Some(Tag::reply(id, status)),
            epoch: Some(epoch),
            ..self
        }
    }

    /// Fills in what the sender has left open.
    pub(super) fn label(self, format: &Format, channel: u16, len: u32) -> Label {
        let class = self.class.unwrap_or(Class::Reliable);
        Label {
            lane: LaneId { channel, class },
            kind: self.kind.unwrap_or(format.kinds[class.index()]),
            version: self.version.unwrap_or(format.version),
            len,
            tag: self.tag,
        }
    }
}

pub(crate) struct Message<'a> {
    pub(crate) label: Label,
    pub(crate) epoch: u32,
    pub(crate) data: &'a [u8],
}

impl Message<'_> {
    /// The ID of a request, or else 0.
    pub(crate) fn call_id(&self) -> u32 {
        self.label.tag.map_or(0, |it| it.id)
    }

    /// All that a receiver is told, but for where the data went.
    pub(crate) fn describe(&self) -> i2o_msg {
        i2o_msg {
            len: self.label.len,
            epoch: self.epoch,
            channel: self.label.lane.channel,
            msg_class: self.label.lane.class as u8,
            r#type: self.label.kind,
            version: self.label.version,
            ..Default::default()
        }
    }
}
