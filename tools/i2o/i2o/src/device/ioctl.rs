// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Safe wrappers for the ioctls.

#![allow(unsafe_code)]

use crate::{wait::whole_millis, Class, Error, Message, Outgoing, Result, Wait};
use i2o_proto::abi::{self, i2o_batch, i2o_channel, i2o_counters, i2o_info, i2o_msg, Ioctl};
use nix::errno::Errno;
use std::fs::File;
use std::os::fd::AsRawFd;

mod raw {
    use super::{abi::I2O_IOC_CODE as CODE, i2o_batch, i2o_channel, i2o_counters, i2o_info, Ioctl};

    nix::ioctl_read!(get_info, CODE, Ioctl::GetInfo, i2o_info);
    nix::ioctl_write_ptr!(get_counters, CODE, Ioctl::GetCounters, i2o_counters);
    nix::ioctl_write_ptr!(set_class, CODE, Ioctl::SetClass, u32);
    nix::ioctl_write_ptr!(claim, CODE, Ioctl::Claim, u32);
    nix::ioctl_write_ptr!(send, CODE, Ioctl::Send, i2o_batch);
    nix::ioctl_write_ptr!(recv, CODE, Ioctl::Recv, i2o_batch);
    nix::ioctl_write_ptr!(bind, CODE, Ioctl::Bind, u32);
    nix::ioctl_read!(get_channel, CODE, Ioctl::GetChannel, i2o_channel);
    nix::ioctl_write_ptr!(sync, CODE, Ioctl::Sync, u32);
}

/// Goes through `usize`, so that a 32-bit address is not sign-extended.
fn address<T>(pointer: *const T) -> u64 {
    pointer.expose_provenance() as u64
}

fn count(result: nix::Result<i32>) -> Result<usize> {
    result.map(|count| count as usize).map_err(Error::os)
}

fn narrow<T: TryFrom<U>, U>(value: U, errno: Errno) -> Result<T> {
    T::try_from(value).map_err(|_| Error::os(errno))
}

pub fn info(file: &File) -> Result<i2o_info> {
    let mut info = i2o_info::default();
    // SAFETY: The driver writes one `i2o_info`, for which all bit patterns are valid.
    count(unsafe { raw::get_info(file.as_raw_fd(), &mut info) })?;
    Ok(info)
}

/// Fills as much of `values` as there are counters, and returns how many there are.
pub fn counters(file: &File, values: &mut [u64]) -> Result<usize> {
    let request = i2o_counters {
        values: address(values.as_mut_ptr()),
        count: narrow(values.len(), Errno::EINVAL)?,
        reserved: 0,
    };
    // SAFETY: The driver writes at most `count` values, to a slice that we borrow mutably.
    count(unsafe { raw::get_counters(file.as_raw_fd(), &request) })
}

pub fn set_class(file: &File, class: u32) -> Result<()> {
    // SAFETY: The driver only reads the `u32`.
    count(unsafe { raw::set_class(file.as_raw_fd(), &class) }).map(drop)
}

pub fn claim(file: &File, claim: bool) -> Result<()> {
    // SAFETY: The driver only reads the `u32`.
    count(unsafe { raw::claim(file.as_raw_fd(), &u32::from(claim)) }).map(drop)
}

pub fn bind(file: &File, channel: u16) -> Result<()> {
    // SAFETY: The driver only reads the `u32`.
    count(unsafe { raw::bind(file.as_raw_fd(), &u32::from(channel)) }).map(drop)
}

pub fn channel(file: &File) -> Result<i2o_channel> {
    let mut channel = i2o_channel::default();
    // SAFETY: The driver writes one `i2o_channel`, for which all bit patterns are valid.
    count(unsafe { raw::get_channel(file.as_raw_fd(), &mut channel) })?;
    Ok(channel)
}

/// A `timeout_ms` of 0 is no limit.
pub fn sync(file: &File, timeout_ms: u32) -> Result<()> {
    // SAFETY: The driver only reads the `u32`.
    count(unsafe { raw::sync(file.as_raw_fd(), &timeout_ms) }).map(drop)
}

fn batch(entries: &mut [i2o_msg], flags: u32, wait: Wait) -> Result<i2o_batch> {
    let (flags, timeout_ms) = match wait {
        Wait::Forever => (flags, 0),
        Wait::Never => (flags | abi::I2O_BATCH_DONTWAIT, 0),
        Wait::For(limit) => (flags, whole_millis(limit)),
    };
    Ok(i2o_batch {
        msgs: address(entries.as_mut_ptr()),
        count: narrow(entries.len(), Errno::EINVAL)?,
        flags,
        timeout_ms,
        ..Default::default()
    })
}

fn entry(message: &Outgoing<'_>) -> Result<i2o_msg> {
    let class = message
        .class
        .map_or(abi::I2O_CLASS_DEFAULT, |class| class.raw());
    Ok(i2o_msg {
        data: address(message.data.as_ptr()),
        len: narrow(message.data.len(), Errno::EMSGSIZE)?,
        flags: message.raw_type.map_or(0, |_| abi::I2O_MSG_RAW_TYPE)
            | message.version.map_or(0, |_| abi::I2O_MSG_RAW_VERSION),
        channel: message.channel,
        msg_class: narrow(class, Errno::EINVAL)?,
        r#type: message.raw_type.unwrap_or(0),
        version: message.version.unwrap_or(0),
        ..Default::default()
    })
}

pub fn send(file: &File, messages: &[Outgoing<'_>], wait: Wait) -> Result<usize> {
    let mut entries = messages.iter().map(entry).collect::<Result<Vec<_>>>()?;
    let batch = batch(&mut entries, 0, wait)?;
    // SAFETY: The driver only reads the entries and their data, which outlive the call.
    count(unsafe { raw::send(file.as_raw_fd(), &batch) })
}

/// Receives into the capacity that each message's data has, with an entry for each.
pub fn recv(
    file: &File,
    entries: &mut [i2o_msg],
    messages: &mut [Message],
    flags: u32,
    wait: Wait,
) -> Result<usize> {
    let room = entries.len().min(messages.len());
    let entries = &mut entries[..room];
    for (entry, Message { data, .. }) in entries.iter_mut().zip(&mut *messages) {
        *entry = i2o_msg {
            data: address(data.as_mut_ptr()),
            capacity: data.capacity().try_into().unwrap_or(u32::MAX),
            ..Default::default()
        };
    }
    let batch = batch(entries, flags, wait)?;
    // SAFETY: The driver writes to the entries, for which all bit patterns are valid, and to at
    // most `capacity` bytes at each `data`, which a message owns. We borrow both mutably.
    let received = count(unsafe { raw::recv(file.as_raw_fd(), &batch) })?;
    for (entry, message) in entries.iter().zip(messages).take(received) {
        let len = message.data.capacity().min(entry.len as usize);
        // SAFETY: `len` is within the capacity, and the driver has written so many bytes.
        unsafe { message.data.set_len(len) };
        message.class = Class::from_raw(entry.msg_class.into());
        message.raw_type = entry.r#type;
        message.version = entry.version;
        message.channel = entry.channel;
        message.epoch = entry.epoch;
    }
    Ok(received)
}
