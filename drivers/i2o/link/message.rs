// SPDX-License-Identifier: GPL-2.0

//! A message as a link shows it to receivers and monitors.

use crate::proto::{
    abi::{
        i2o_msg,
        Class, //
    },
    extended::{
        Label,
        LaneId, //
    },
    header::Header, //
};

pub(crate) struct Message<'a> {
    pub(crate) label: Label,
    pub(crate) epoch: u32,
    pub(crate) data: &'a [u8],
}

impl<'a> Message<'a> {
    /// A message with a frame of its own, whose data is at the start of `buffer`.
    pub(super) fn classic(class: Class, header: Header, epoch: u32, buffer: &'a [u8]) -> Self {
        Self {
            label: Label {
                lane: LaneId { channel: 0, class },
                kind: header.kind,
                version: header.version,
                len: header.len.into(),
            },
            epoch,
            data: buffer.get(..header.len.into()).unwrap_or_default(),
        }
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
