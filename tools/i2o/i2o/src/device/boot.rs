// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What the driver knows of the BP's restarts.

use crate::Reason;
use i2o_proto::abi;

/// What the driver knows of the BP's restarts.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Boot {
    /// Starts at 1, and goes up each time that the link goes down.
    pub epoch: u32,
    /// The first epoch since the BP last rebooted, or may have.
    pub boot_epoch: u32,
    /// Differs from one boot of the BP to the next, if the firmware gives one.
    pub boot_id: Option<u32>,
    /// Why the link was last reset, also once it is up again.
    pub last_reason: Reason,
}

impl Boot {
    pub(super) fn new(raw: &abi::i2o_boot) -> Self {
        Self {
            epoch: raw.epoch,
            boot_epoch: raw.boot_epoch,
            boot_id: (raw.boot_id != 0).then_some(raw.boot_id),
            last_reason: Reason::from_raw(raw.last_reason),
        }
    }

    /// Whether the BP has forgotten what it was told in `epoch`.
    pub fn rebooted_since(&self, epoch: u32) -> bool {
        self.boot_epoch > epoch
    }
}
