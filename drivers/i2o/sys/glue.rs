// SPDX-License-Identifier: GPL-2.0

//! The Rust side of `glue.c`, and other plain calls into C.

use kernel::{
    bindings,
    device::Device,
    fmt::Arguments,
    prelude::*,
    str::CString, //
};

pub(crate) const HAS_COREDUMPS: bool = cfg!(CONFIG_DEV_COREDUMP);

// Only pointers cross, so it does not matter that a struct behind them has no fields.
#[allow(improper_ctypes)]
unsafe extern "C" {
    static i2o_param_devices: *const c_char;
    static i2o_param_header_order: *const c_char;
    static i2o_param_entry_order: *const c_char;

    /// Tells other modules that device `id` has changed. It may sleep.
    pub(crate) safe fn i2o_notify(id: u32);
    fn i2o_leave_coredump(device: *mut bindings::device, data: *const u8, len: usize);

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

pub(super) fn raw_device(device: &Device) -> *mut bindings::device {
    // `Device` is a transparent wrapper of an `Opaque<device>`.
    core::ptr::from_ref(device).cast_mut().cast()
}

/// Offers a copy of `data` as the device's coredump, unless it has one.
pub(crate) fn leave_coredump(device: &Device, data: &[u8]) {
    // SAFETY: The device and the bytes are valid.
    unsafe { i2o_leave_coredump(raw_device(device), data.as_ptr(), data.len()) };
}

/// Sends a `change` uevent with up to three `variables`, unless there is no memory for it.
pub(crate) fn change_uevent<const N: usize>(device: &Device, variables: [Arguments<'_>; N]) {
    const { assert!(N < 4) };
    let texts = variables.map(CString::try_from_fmt);
    let mut list = [core::ptr::null_mut(); 4];
    for (pointer, text) in list.iter_mut().zip(&texts) {
        let Ok(text) = text else {
            return;
        };
        *pointer = text.as_char_ptr().cast_mut();
    }
    // SAFETY: The device is valid. The list ends with null, and its strings are only read.
    unsafe {
        let object = &raw mut (*raw_device(device)).kobj;
        bindings::kobject_uevent_env(
            object,
            bindings::kobject_action_KOBJ_CHANGE,
            list.as_mut_ptr(),
        );
    }
}
