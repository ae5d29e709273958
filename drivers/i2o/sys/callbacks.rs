// SPDX-License-Identifier: GPL-2.0

//! The types of `<linux/i2o_agent.h>`, and calls into a C client.
//!
//! Control-flow integrity compares the types of a call through a pointer by their names. So each
//! type here has its name in C, and each pointer is a raw one that is `const` where C's is.

use crate::proto::abi::{
    i2o_info,
    i2o_msg,
    Class, //
};
use kernel::prelude::*;

/// A client, which C cannot look into.
#[repr(C)]
pub(super) struct i2o_client([u8; 0]);

#[repr(C)]
pub(super) struct i2o_client_msg {
    data: *const u8,
    len: u32,
    epoch: u32,
    flags: u16,
    channel: u16,
    msg_class: u8,
    kind: u8,
    version: u8,
    call_id: u32,
}

impl i2o_client_msg {
    /// The ID and the epoch of the request to which it replies.
    pub(super) fn request(&self) -> (u32, u32) {
        (self.call_id, self.epoch)
    }

    /// # Safety
    ///
    /// The `len` bytes of `data` must be valid for reading while `self` is borrowed.
    pub(super) unsafe fn parts(&self) -> (i2o_msg, &[u8]) {
        let data = match self.len {
            0 => &[],
            // SAFETY: The caller's promise.
            len => unsafe { core::slice::from_raw_parts(self.data, len as usize) },
        };
        let about = i2o_msg {
            flags: self.flags,
            channel: self.channel,
            msg_class: self.msg_class,
            r#type: self.kind,
            version: self.version,
            ..Default::default()
        };
        (about, data)
    }
}

pub(super) type RoomFunction = unsafe extern "C" fn(*mut i2o_client, *mut c_void, u8);

/// # Invariants
///
/// As for [`Callbacks`], and with their context.
pub(crate) struct RoomCallback(pub(super) RoomFunction);

type Callback<T> = Option<unsafe extern "C" fn(*mut i2o_client, *mut c_void, *const T)>;

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct i2o_client_ops {
    receive: Callback<i2o_client_msg>,
    link_event: Callback<i2o_info>,
}

/// What a C client gave to be called.
///
/// # Invariants
///
/// The functions may be called with `context`, from any thread, while the client is open.
pub(crate) struct Callbacks {
    pub(super) ops: i2o_client_ops,
    pub(super) context: *mut c_void,
}

// SAFETY: By the type invariant any thread may use `context`.
unsafe impl Send for Callbacks {}

// SAFETY: As above.
unsafe impl Sync for Callbacks {}

impl Callbacks {
    pub(crate) fn receives(&self) -> bool {
        self.ops.receive.is_some()
    }

    pub(crate) fn receive(
        &self,
        client: *const c_void,
        about: &i2o_msg,
        call_id: u32,
        data: &[u8],
    ) {
        let message = i2o_client_msg {
            data: data.as_ptr(),
            len: data.len() as u32,
            epoch: about.epoch,
            flags: about.flags,
            channel: about.channel,
            msg_class: about.msg_class,
            kind: about.r#type,
            version: about.version,
            call_id,
        };
        self.call(self.ops.receive, client, &message);
    }

    pub(crate) fn link_event(&self, client: *const c_void, info: &i2o_info) {
        self.call(self.ops.link_event, client, info);
    }

    pub(crate) fn room(&self, callback: &RoomCallback, client: *const c_void, class: Class) {
        // SAFETY: The type invariants allow the call.
        unsafe { callback.0(client.cast_mut().cast(), self.context, class as u8) };
    }

    fn call<T>(&self, callback: Callback<T>, client: *const c_void, argument: &T) {
        if let Some(callback) = callback {
            // SAFETY: The type invariant allows the call, and the argument outlives it.
            unsafe { callback(client.cast_mut().cast(), self.context, argument) };
        }
    }
}
