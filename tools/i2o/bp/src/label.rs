// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What the firmware says and learns of a message.

use i2o_proto::extended;
use i2o_proto::service::Tag;

use crate::LaneId;

/// All that is said of a message, but for its bytes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Label {
    /// Where it travels.
    pub lane: LaneId,
    /// As in a classic header.
    pub kind: u8,
    /// As in a classic header.
    pub version: u8,
    /// The number of its bytes.
    pub len: u32,
}

impl Label {
    pub(crate) fn untagged(label: extended::Label) -> Self {
        Self {
            lane: label.lane,
            kind: label.kind,
            version: label.version,
            len: label.len,
        }
    }

    pub(crate) fn tagged(self, tag: Option<Tag>) -> extended::Label {
        extended::Label {
            lane: self.lane,
            kind: self.kind,
            version: self.version,
            len: self.len,
            tag,
        }
    }
}
