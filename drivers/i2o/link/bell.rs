// SPDX-License-Identifier: GPL-2.0

//! How the link gets the attention of one of its users.

use crate::sys::{
    alarm::Alarm,
    sync::WaitQueue, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// Each open file and each client has its own, so that nobody is woken for another's business.
pub(crate) struct Bell {
    /// Its pollers, its sleeping receivers and its syncs.
    pub(crate) queue: WaitQueue,
    /// What runs a client's callbacks.
    pub(crate) alarm: Option<Alarm>,
}

impl Bell {
    pub(crate) fn new(alarm: Option<Alarm>) -> Result<Arc<Self>> {
        let queue = WaitQueue::new()?;
        Ok(Arc::new(Self { queue, alarm }, GFP_KERNEL_ACCOUNT)?)
    }

    /// Any context may call this.
    pub(crate) fn ring(&self) {
        self.queue.wake_all();
        if let Some(alarm) = &self.alarm {
            alarm.set(0);
        }
    }
}
