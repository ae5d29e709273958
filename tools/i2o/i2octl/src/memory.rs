// SPDX-License-Identifier: GPL-2.0

//! Who may read the BP's memory, and which part of it.

use crate::failure::{Failure, Result};
use i2o::{Reason, Status};

/// The unit's registers hide what lies below this offset.
pub const START: u32 = 4096;

/// The offset at which reads must end. Fails unless that is at least `needed`.
pub fn end(status: &Status, needed: u32) -> Result<u32> {
    match status.dump_size {
        None => Err(Failure::failed("this driver cannot read the BP's memory")),
        Some(size) if size < needed => Err(Failure::failed(format_args!(
            "dump_size is {size}; load the module with the size of the BP's memory, such as \
             dump_size=0x8000000"
        ))),
        Some(_) if status.reason == Reason::NO_RESPONSE => Err(Failure::failed(
            "the PCI function does not respond; try `i2octl doctor`",
        )),
        Some(size) => Ok(size),
    }
}
