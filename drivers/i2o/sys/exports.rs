// SPDX-License-Identifier: GPL-2.0

//! The functions of `<linux/i2o_agent.h>`: C pointers in, references out.
//!
//! They are the driver's entry points, so nothing imports this file.

use super::callbacks::{
    i2o_client,
    i2o_client_msg,
    i2o_client_ops,
    Callbacks,
    RoomCallback,
    RoomFunction, //
};
use crate::{
    api::client::Client,
    proto::abi::{
        i2o_channel,
        i2o_info, //
    }, //
};
use kernel::{
    error::from_result,
    prelude::*,
    sync::Arc, //
};

/// # Safety
///
/// `ops` must be null or valid for reading. Its callbacks must stay callable with `context` until
/// `i2o_client_close` has returned.
#[no_mangle]
unsafe extern "C" fn i2o_client_open(
    id: u32,
    ops: *const i2o_client_ops,
    context: *mut c_void,
    flags: u32,
) -> *mut i2o_client {
    // SAFETY: The caller's promise is the same.
    unsafe { i2o_client_open_channel(id, 0, ops, context, flags) }
}

/// # Safety
///
/// As for `i2o_client_open`.
#[no_mangle]
unsafe extern "C" fn i2o_client_open_channel(
    id: u32,
    channel: u32,
    ops: *const i2o_client_ops,
    context: *mut c_void,
    flags: u32,
) -> *mut i2o_client {
    // SAFETY: The caller guarantees that `ops` is null or valid.
    let ops = unsafe { ops.as_ref() };
    // INVARIANT: The caller's promise.
    let callbacks = ops.map(|&ops| Callbacks { ops, context }).ok_or(EINVAL);
    match callbacks.and_then(|callbacks| Client::open(id, channel, callbacks, flags)) {
        Ok(client) => Arc::into_raw(client).cast_mut().cast(),
        Err(error) => error.to_ptr(),
    }
}

/// # Safety
///
/// `client` must come from `i2o_client_open`, and must not be used again.
#[no_mangle]
unsafe extern "C" fn i2o_client_close(client: *mut i2o_client) {
    // SAFETY: The caller returns the reference that `i2o_client_open` gave out.
    unsafe { Arc::<Client>::from_raw(client.cast()) }.close();
}

/// # Safety
///
/// `client` must be open, and `message` and the `len` bytes of its `data` valid for reading.
#[no_mangle]
unsafe extern "C" fn i2o_client_send(
    client: *mut i2o_client,
    message: *const i2o_client_msg,
    flags: u32,
    timeout_ms: u32,
) -> c_int {
    // SAFETY: The caller guarantees both.
    let (client, (about, data)) = unsafe { (&*client.cast::<Client>(), (*message).parts()) };
    from_result(|| client.send(&about, data, flags, timeout_ms).map(|()| 0))
}

/// # Safety
///
/// As for `i2o_client_send`.
#[no_mangle]
unsafe extern "C" fn i2o_client_try_send(
    client: *mut i2o_client,
    message: *const i2o_client_msg,
) -> c_int {
    // SAFETY: The caller guarantees both.
    let (client, (about, data)) = unsafe { (&*client.cast::<Client>(), (*message).parts()) };
    from_result(|| client.try_send(&about, data).map(|()| 0))
}

/// # Safety
///
/// `client` must be open, and `room` must be callable until `i2o_client_close` has returned.
#[no_mangle]
unsafe extern "C" fn i2o_client_on_room(client: *mut i2o_client, room: RoomFunction) -> c_int {
    // SAFETY: The caller guarantees that the client is open.
    let client = unsafe { &*client.cast::<Client>() };
    // INVARIANT: The caller's promise.
    from_result(|| client.set_room_callback(RoomCallback(room)).map(|()| 0))
}

/// # Safety
///
/// `client` must be open.
#[no_mangle]
unsafe extern "C" fn i2o_client_sync(client: *mut i2o_client, timeout_ms: u32) -> c_int {
    // SAFETY: The caller guarantees that the client is open.
    let client = unsafe { &*client.cast::<Client>() };
    from_result(|| client.sync(timeout_ms).map(|()| 0))
}

/// # Safety
///
/// `client` must be open, and `channel` valid for writing.
#[no_mangle]
unsafe extern "C" fn i2o_client_channel(client: *mut i2o_client, channel: *mut i2o_channel) {
    // SAFETY: The caller guarantees both.
    unsafe { channel.write((*client.cast::<Client>()).channel()) };
}

/// # Safety
///
/// `client` must be open, and `info` valid for writing.
#[no_mangle]
unsafe extern "C" fn i2o_client_info(client: *mut i2o_client, info: *mut i2o_info) {
    // SAFETY: The caller guarantees both.
    unsafe { info.write((*client.cast::<Client>()).info()) };
}
