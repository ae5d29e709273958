// SPDX-License-Identifier: GPL-2.0

//! Moves the arguments of ioctls from and to a program.

use crate::{
    link::{
        LinkError,
        LinkResult,
        Source, //
    },
    proto::abi::i2o_msg,
    sys::user, //
};
use kernel::{
    prelude::*,
    uaccess::{
        UserPtr,
        UserSlice, //
    }, //
};
use zerocopy::Immutable;

pub(super) fn load<T: FromBytes + IntoBytes>(from: UserPtr) -> Result<T> {
    let mut value = T::new_zeroed();
    let bytes = value.as_mut_bytes();
    UserSlice::new(from, bytes.len())
        .reader()
        .read_slice(bytes)?;
    Ok(value)
}

pub(super) fn store<T: IntoBytes + Immutable + ?Sized>(to: UserPtr, value: &T) -> Result {
    let bytes = value.as_bytes();
    UserSlice::new(to, bytes.len()).writer().write_slice(bytes)
}

/// A 32-bit kernel must not cut an address short, and reach what was never meant.
pub(super) fn pointer(address: u64) -> Result<UserPtr> {
    usize::try_from(address)
        .map(UserPtr::from_addr)
        .map_err(|_| EFAULT)
}

pub(super) fn check_reserved<T: IntoBytes + Immutable>(field: &T) -> LinkResult {
    match field.as_bytes().iter().all(|byte| *byte == 0) {
        true => Ok(()),
        false => Err(LinkError::Invalid(c"a reserved field is not zero")),
    }
}

impl Source for i2o_msg {
    fn size(&self) -> usize {
        self.len as usize
    }

    fn copy_to(&mut self, buffer: &mut [u8]) -> Result {
        match buffer.len() {
            0 => Ok(()),
            len => UserSlice::new(pointer(self.data)?, len)
                .reader()
                .read_slice(buffer),
        }
    }

    fn fault_in(&mut self) -> Result {
        user::fault_in_readable(pointer(self.data)?, self.size())
    }
}
