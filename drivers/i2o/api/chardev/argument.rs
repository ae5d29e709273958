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

/// Where a program wants a message, and the structure that describes it.
pub(super) struct Room {
    pub(super) answer: UserPtr,
    pub(super) data: u64,
    pub(super) capacity: u32,
    pub(super) may_truncate: bool,
}

impl Room {
    /// How many of `len` bytes it takes, unless they are too many.
    pub(super) fn part(&self, len: usize) -> Option<usize> {
        let part = len.min(self.capacity as usize);
        (part == len || self.may_truncate).then_some(part)
    }

    /// Copies out `data` if that fits, and `answer` even if it does not.
    pub(super) fn fill<T: IntoBytes + Immutable>(&self, answer: &T, data: &[u8]) -> LinkResult {
        let part = self.part(data.len()).and_then(|len| data.get(..len));
        if let Some(part @ [_, ..]) = part {
            store(pointer(self.data)?, part)?;
        }
        store(self.answer, answer)?;
        part.map(drop).ok_or(LinkError::BufferTooShort)
    }

    /// Fetches the pages for an answer `T`, and for a message of `len` bytes.
    pub(super) fn fault_in<T>(&self, len: usize) -> Result {
        user::fault_in_writable(self.answer, size_of::<T>())?;
        match self.part(len) {
            None | Some(0) => Ok(()),
            Some(part) => user::fault_in_writable(pointer(self.data)?, part),
        }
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
