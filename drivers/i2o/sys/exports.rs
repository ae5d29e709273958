// SPDX-License-Identifier: GPL-2.0

//! The functions of `<linux/i2o_agent.h>`, and two for `glue.c`: C pointers in, references out.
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
    api::{
        chardev::Node,
        client::{
            self,
            Client, //
        }, //
    },
    proto::abi::{
        i2o_boot,
        i2o_call,
        i2o_channel,
        i2o_info,
        i2o_service, //
    },
    registry::Registry, //
};
use kernel::{
    error::from_result,
    page::PAGE_SIZE,
    prelude::*,
    str::{
        CStrExt,
        Formatter, //
    },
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

/// # Safety
///
/// `client` must be open, and `boot` valid for writing.
#[no_mangle]
unsafe extern "C" fn i2o_client_boot(client: *mut i2o_client, boot: *mut i2o_boot) {
    // SAFETY: The caller guarantees both.
    unsafe { boot.write((*client.cast::<Client>()).boot()) };
}

/// # Safety
///
/// As for `i2o_client_send`. `call` must be valid for reading and writing, and its `capacity` bytes
/// at `reply` for writing.
#[no_mangle]
unsafe extern "C" fn i2o_client_call(
    client: *mut i2o_client,
    request: *const i2o_client_msg,
    reply: *mut c_void,
    call: *mut i2o_call,
) -> c_int {
    // SAFETY: The caller guarantees all three.
    let (client, (about, data), call) =
        unsafe { (&*client.cast::<Client>(), (*request).parts(), &mut *call) };
    let capacity = call.capacity as usize;
    let keep = |data: &[u8]| {
        // SAFETY: The caller guarantees so much room, and `data` is the driver's own memory.
        unsafe {
            reply
                .cast::<u8>()
                .copy_from_nonoverlapping(data.as_ptr(), data.len().min(capacity))
        }
    };
    from_result(|| client.call(&about, data, call, keep).map(|()| 0))
}

/// # Safety
///
/// As for `i2o_client_send`.
#[no_mangle]
unsafe extern "C" fn i2o_client_reply(
    client: *mut i2o_client,
    reply: *const i2o_client_msg,
    status: u16,
    timeout_ms: u32,
) -> c_int {
    // SAFETY: The caller guarantees both.
    let (client, (about, data), request) = unsafe {
        (
            &*client.cast::<Client>(),
            (*reply).parts(),
            (*reply).request(),
        )
    };
    from_result(|| {
        client
            .reply(&about, data, request, status, timeout_ms)
            .map(|()| 0)
    })
}

/// # Safety
///
/// `name` must be a C string, and `service` valid for writing.
#[no_mangle]
unsafe extern "C" fn i2o_service_find(
    id: u32,
    name: *const c_char,
    service: *mut i2o_service,
) -> c_int {
    from_result(|| {
        // SAFETY: The caller guarantees both.
        unsafe {
            service.write(client::find_service(
                id,
                CStr::from_char_ptr(name).to_bytes(),
            )?)
        };
        Ok(0)
    })
}

/// The lowest ID of a device from `id` up, or else -1.
#[no_mangle]
extern "C" fn i2o_next_device(id: u32) -> c_int {
    let link = Registry::get().ok().and_then(|it| it.link_from(id));
    link.map_or(-1, |it| it.context().id as c_int)
}

/// # Safety
///
/// Only the `show` of an attribute of a [`Node`] may call this, with that node's `miscdevice`.
#[no_mangle]
unsafe extern "C" fn i2o_show_attribute(
    misc: *mut c_void,
    name: *const c_char,
    page: *mut c_char,
) -> isize {
    // SAFETY: Deregistering waits for a `show`, which has a static name and a zeroed page to fill.
    let (target, name, page) = unsafe {
        (
            Node::device_of(misc),
            CStr::from_char_ptr(name),
            core::slice::from_raw_parts_mut(page, PAGE_SIZE),
        )
    };
    let mut to = Formatter::new(page);
    match target.show(name.to_bytes(), &mut to) {
        Ok(()) => to.bytes_written() as isize,
        Err(error) => error.to_errno() as isize,
    }
}
