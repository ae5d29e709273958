// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The functions of the log.

use core::ffi::c_int;
use core::mem::MaybeUninit;

use i2o_bp::Error;

use crate::foreign::{bytes, Callbacks, Chip};
use crate::types::status;

/// What `struct i2o_bp_log` holds.
pub struct Log {
    log: i2o_bp::Log,
    chip: Chip,
}

const _: () = assert!(size_of::<Log>() <= size_of::<[u64; 16]>());
const _: () = assert!(align_of::<Log>() <= align_of::<u64>());

#[no_mangle]
pub extern "C" fn i2o_bp_log_open(
    place: &mut MaybeUninit<Log>,
    hardware: &Callbacks,
    end: u32,
    size: u32,
) -> c_int {
    status(|| {
        let mut chip = Chip::new(hardware).ok_or(Error::Invalid)?;
        let log = i2o_bp::Log::open(&mut chip, end, size)?;
        place.write(Log { log, chip });
        Ok(())
    })
}

#[no_mangle]
pub extern "C" fn i2o_bp_log_set_time(log: &mut Log, now_ms: u64) {
    log.log.set_time(&mut log.chip, now_ms);
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_log_write(log: &mut Log, text: *const u8, len: u32) -> c_int {
    // SAFETY: The caller's text has this length.
    status(|| unsafe { bytes(text, len) }.map(|text| log.log.write(&mut log.chip, text)))
}
