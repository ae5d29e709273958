// SPDX-License-Identifier: GPL-2.0

//! The Rust side of `glue.c`, and other plain calls into C.

use kernel::{
    bindings,
    prelude::*, //
};

unsafe extern "C" {
    static i2o_param_devices: *const c_char;
    static i2o_param_header_order: *const c_char;
    static i2o_param_entry_order: *const c_char;

    pub(crate) safe fn i2o_trace_send(
        id: u32,
        channel: u16,
        class: u32,
        kind: u8,
        len: u32,
        epoch: u32,
    );
    pub(crate) safe fn i2o_trace_receive(
        id: u32,
        channel: u16,
        class: u32,
        kind: u8,
        len: u32,
        epoch: u32,
    );
    pub(crate) safe fn i2o_trace_interrupt(id: u32, causes: u32);
    pub(crate) safe fn i2o_trace_link(id: u32, state: u32, reason: u32, epoch: u32);
}

/// The parameters `devices`, `header_order` and `entry_order`.
pub(crate) fn text_parameters() -> [&'static str; 3] {
    // SAFETY: They are read-only parameters, so they are set before the module's code runs, and
    // their C strings stay unchanged until it has gone.
    let texts = unsafe {
        [
            i2o_param_devices,
            i2o_param_header_order,
            i2o_param_entry_order,
        ]
        .map(|text| CStr::from_char_ptr(text))
    };
    // No parameter accepts the replacement, so its own check will name it.
    texts.map(|text| text.to_str().unwrap_or("?"))
}

/// The wall clock, in nanoseconds.
pub(crate) fn real_time() -> i64 {
    // SAFETY: There are no preconditions.
    unsafe { bindings::ktime_get_real() }
}

pub(crate) fn random() -> u32 {
    // SAFETY: There are no preconditions.
    unsafe { bindings::get_random_u32() }
}
