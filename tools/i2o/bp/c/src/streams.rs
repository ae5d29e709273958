// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The functions for IP and the console.

use core::ffi::c_int;

use crate::foreign::bytes;
use crate::setup::End;
use crate::types::{code, status};

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_send_packet(
    end: &mut End,
    channel: u16,
    packet: *const u8,
    len: u32,
) -> c_int {
    // SAFETY: The caller's packet has this length, and sending does not change a ring.
    let packet = unsafe { bytes(packet, len) };
    status(|| end.bp.send_packet(&mut end.chip, channel, packet?))
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_write_console(
    end: &mut End,
    channel: u16,
    text: *const u8,
    len: u32,
) -> i32 {
    // SAFETY: The caller's text has this length, and sending does not change a ring.
    let text = unsafe { bytes(text, len) };
    let written = text.and_then(|text| end.bp.write_console(&mut end.chip, channel, text));
    written.map_or_else(code, |len| i32::try_from(len).unwrap_or(i32::MAX))
}

#[no_mangle]
pub extern "C" fn i2o_bp_console_opened(end: &mut End, channel: u16) -> c_int {
    end.bp.console_opened(channel).into()
}
