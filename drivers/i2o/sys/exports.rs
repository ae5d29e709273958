// SPDX-License-Identifier: GPL-2.0

//! The functions of `<linux/i2o_agent.h>`: C pointers in, references out.
//!
//! Control-flow integrity compares the types of a call through a pointer by their names. So each
//! type here has its name in C, and each pointer is a raw one that is `const` where C's is.

use crate::{
    client::Client,
    proto::abi::{
        i2o_channel,
        i2o_info,
        i2o_msg, //
    }, //
};
use kernel::{
    error::from_result,
    prelude::*,
    sync::Arc, //
};

/// A [`Client`], which C cannot look into.
#[repr(C)]
struct i2o_client([u8; 0]);

#[repr(C)]
struct i2o_client_msg {
    data: *const u8,
    len: u32,
    epoch: u32,
    flags: u16,
    channel: u16,
    msg_class: u8,
    kind: u8,
    version: u8,
}

type Callback<T> = Option<unsafe extern "C" fn(*mut i2o_client, *mut c_void, *const T)>;

#[derive(Clone, Copy)]
#[repr(C)]
struct i2o_client_ops {
    receive: Callback<i2o_client_msg>,
    link_event: Callback<i2o_info>,
}

/// What a C client gave to be called.
///
/// # Invariants
///
/// The functions may be called with `context`, from any thread, while the client is open.
pub(crate) struct Callbacks {
    ops: i2o_client_ops,
    context: *mut c_void,
}

// SAFETY: By the type invariant any thread may use `context`.
unsafe impl Send for Callbacks {}

// SAFETY: As above.
unsafe impl Sync for Callbacks {}

impl Callbacks {
    pub(crate) fn receives(&self) -> bool {
        self.ops.receive.is_some()
    }

    pub(crate) fn receive(&self, client: &Client, about: &i2o_msg, data: &[u8]) {
        let message = i2o_client_msg {
            data: data.as_ptr(),
            len: data.len() as u32,
            epoch: about.epoch,
            flags: about.flags,
            channel: about.channel,
            msg_class: about.msg_class,
            kind: about.r#type,
            version: about.version,
        };
        self.call(self.ops.receive, client, &message);
    }

    pub(crate) fn link_event(&self, client: &Client, info: &i2o_info) {
        self.call(self.ops.link_event, client, info);
    }

    fn call<T>(&self, callback: Callback<T>, client: &Client, argument: &T) {
        if let Some(callback) = callback {
            let client = core::ptr::from_ref(client).cast_mut().cast();
            // SAFETY: The type invariant allows the call, and the references outlive it.
            unsafe { callback(client, self.context, argument) };
        }
    }
}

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
    let (client, message) = unsafe { (&*client.cast::<Client>(), &*message) };
    let data = match message.len {
        0 => &[],
        // SAFETY: The caller guarantees that these bytes can be read.
        len => unsafe { core::slice::from_raw_parts(message.data, len as usize) },
    };
    let about = i2o_msg {
        flags: message.flags,
        channel: message.channel,
        msg_class: message.msg_class,
        r#type: message.kind,
        version: message.version,
        ..Default::default()
    };
    from_result(|| client.send(&about, data, flags, timeout_ms).map(|()| 0))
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
