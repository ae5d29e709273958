// SPDX-License-Identifier: GPL-2.0

//! Tells the BP's reboots from the link's other resets.

use crate::proto::abi::{
    i2o_boot,
    Reason, //
};

#[derive(Clone, Copy)]
pub(crate) struct Boots {
    /// Of the latest reset.
    pub(crate) last_reason: Reason,
    /// The first epoch since the BP last rebooted, or may have.
    pub(crate) boot_epoch: u32,
    /// The boot ID of the latest session, and the first epoch of that boot.
    known: Option<(u32, u32)>,
}

impl Boots {
    pub(super) const FIRST: Self = Self {
        last_reason: Reason::None,
        boot_epoch: 1,
        known: None,
    };

    pub(crate) fn id(&self) -> Option<u32> {
        self.known.map(|(id, _)| id)
    }

    /// Notes that the link has come up. An ID overrules what the registers have suggested.
    pub(super) fn meet(&mut self, id: Option<u32>, epoch: u32) {
        if let Some((id, (known, first_epoch))) = id.zip(self.known) {
            self.boot_epoch = if id == known { first_epoch } else { epoch };
        }
        self.known = id.map(|id| (id, self.boot_epoch));
    }

    /// The answer to `I2O_IOC_GET_BOOT`.
    pub(crate) fn describe(&self, epoch: u32) -> i2o_boot {
        i2o_boot {
            epoch,
            boot_epoch: self.boot_epoch,
            boot_id: self.id().unwrap_or(0),
            last_reason: self.last_reason as u32,
            ..Default::default()
        }
    }
}
