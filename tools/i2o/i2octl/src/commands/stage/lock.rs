// SPDX-License-Identifier: GPL-2.0

//! Keeps two runs of `stage` out of one region.

use crate::failure::{warn, Context, Exit, Failure, Result};
use crate::{processes, target};
use std::fs::{File, TryLockError};

/// An flock(2) on `/dev/i2oN`, which ends with the process, however that ends.
pub struct Lock {
    _node: Option<File>,
}

impl Lock {
    /// Does not wait: whoever came next would overwrite an image that the BP is flashing.
    pub fn take(id: u32) -> Result<Self> {
        let path = i2o::device_path(id);
        // Only for writing, or the driver would start to take messages from the BP.
        let node = match File::options().write(true).open(&path) {
            Ok(node) => node,
            // Staging itself needs only netlink.
            Err(error) => {
                let path = path.display();
                warn(format_args!(
                    "{path}: {error}; without it, another `i2octl stage` cannot be kept out"
                ));
                return Ok(Self { _node: None });
            }
        };
        match node.try_lock() {
            Ok(()) => Ok(Self { _node: Some(node) }),
            Err(TryLockError::Error(error)) => Err(error).about(path.display()),
            Err(TryLockError::WouldBlock) => {
                let files = processes::open_files(id);
                let holders = processes::owners(files.iter().filter(|file| file.locks));
                let text = format!(
                    "{}: the staging region is in use{}; nothing was written",
                    target::name(id),
                    processes::mention(" by ", &holders)
                );
                Err(Failure::new(Exit::TryLater, text))
            }
        }
    }
}
