// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Safe wrappers for the ioctls.

#![allow(unsafe_code)]

use super::Incoming;
use crate::{wait::whole_millis, Class, Error, Message, Outgoing, Result, Wait};
use crate::{CallId, ErrorKind, Finished, Request};
use i2o_proto::abi::{self, i2o_batch, i2o_channel, i2o_counters, i2o_info, i2o_msg, Ioctl};
use i2o_proto::abi::{i2o_boot, i2o_call, i2o_service};
use nix::errno::Errno;
use std::fs::File;
use std::os::fd::AsRawFd;

/// The room for a reply or a request, until the driver says that it is longer.
const FIRST_CAPACITY: usize = 2 << 10;

mod raw {
    use super::{abi::I2O_IOC_CODE as CODE, i2o_batch, i2o_channel, i2o_counters, i2o_info, Ioctl};
    use super::{i2o_boot, i2o_call, i2o_service};

    nix::ioctl_read!(get_info, CODE, Ioctl::GetInfo, i2o_info);
    nix::ioctl_write_ptr!(get_counters, CODE, Ioctl::GetCounters, i2o_counters);
    nix::ioctl_write_ptr!(set_class, CODE, Ioctl::SetClass, u32);
    nix::ioctl_write_ptr!(claim, CODE, Ioctl::Claim, u32);
    nix::ioctl_write_ptr!(send, CODE, Ioctl::Send, i2o_batch);
    nix::ioctl_write_ptr!(recv, CODE, Ioctl::Recv, i2o_batch);
    nix::ioctl_write_ptr!(bind, CODE, Ioctl::Bind, u32);
    nix::ioctl_read!(get_channel, CODE, Ioctl::GetChannel, i2o_channel);
    nix::ioctl_write_ptr!(sync, CODE, Ioctl::Sync, u32);
    nix::ioctl_write_ptr!(call, CODE, Ioctl::Call, i2o_call);
    nix::ioctl_readwrite!(result, CODE, Ioctl::Result, i2o_call);
    nix::ioctl_write_ptr!(cancel, CODE, Ioctl::Cancel, u32);
    nix::ioctl_readwrite!(accept, CODE, Ioctl::Accept, i2o_call);
    nix::ioctl_write_ptr!(reply, CODE, Ioctl::Reply, i2o_call);
    nix::ioctl_read!(get_service, CODE, Ioctl::GetService, i2o_service);
    nix::ioctl_read!(get_boot, CODE, Ioctl::GetBoot, i2o_boot);
    nix::ioctl_write_ptr!(calls, CODE, Ioctl::Calls, i2o_batch);
    nix::ioctl_write_ptr!(results, CODE, Ioctl::Results, i2o_batch);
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

pub fn service(file: &File) -> Result<i2o_service> {
    let mut service = i2o_service::default();
    // SAFETY: The driver writes one `i2o_service`, for which all bit patterns are valid.
    count(unsafe { raw::get_service(file.as_raw_fd(), &mut service) })?;
    Ok(service)
}

pub fn boot(file: &File) -> Result<i2o_boot> {
    let mut boot = i2o_boot::default();
    // SAFETY: The driver writes one `i2o_boot`, for which all bit patterns are valid.
    count(unsafe { raw::get_boot(file.as_raw_fd(), &mut boot) })?;
    Ok(boot)
}

/// The `flags` and the `timeout_ms` that stand for a wait.
fn limits(flags: u32, wait: Wait) -> (u32, u32) {
    match wait {
        Wait::Forever => (flags, 0),
        Wait::Never => (flags | abi::I2O_BATCH_DONTWAIT, 0),
        Wait::For(limit) => (flags, whole_millis(limit)),
    }
}

fn class(class: Option<Class>) -> Result<u8> {
    let raw = class.map_or(abi::I2O_CLASS_DEFAULT, Class::raw);
    narrow(raw, Errno::EINVAL)
}

fn batch<T>(entries: &mut [T], flags: u32, wait: Wait) -> Result<i2o_batch> {
    let (flags, timeout_ms) = limits(flags, wait);
    Ok(i2o_batch {
        msgs: address(entries.as_mut_ptr()),
        count: narrow(entries.len(), Errno::EINVAL)?,
        flags,
        timeout_ms,
        ..Default::default()
    })
}

fn entry(message: &Outgoing<'_>) -> Result<i2o_msg> {
    Ok(i2o_msg {
        data: address(message.data.as_ptr()),
        len: narrow(message.data.len(), Errno::EMSGSIZE)?,
        flags: message.raw_type.map_or(0, |_| abi::I2O_MSG_RAW_TYPE)
            | message.version.map_or(0, |_| abi::I2O_MSG_RAW_VERSION),
        channel: message.channel,
        msg_class: class(message.class)?,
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

/// A request or a reply that is to be sent.
fn outgoing(data: &[u8], msg_class: Option<Class>, flags: u32, wait: Wait) -> Result<i2o_call> {
    let (flags, timeout_ms) = limits(flags, wait);
    Ok(i2o_call {
        data: address(data.as_ptr()),
        len: narrow(data.len(), Errno::EMSGSIZE)?,
        msg_class: class(msg_class)?,
        flags,
        timeout_ms,
        ..Default::default()
    })
}

fn request_entry(request: &Request<'_>, flags: u32, left: Wait) -> Result<i2o_call> {
    Ok(i2o_call {
        cookie: request.cookie,
        ..outgoing(request.data, request.class, flags, left)?
    })
}

/// `left` is the time for the whole call.
pub fn call(file: &File, request: &Request<'_>, flags: u32, left: Wait) -> Result<CallId> {
    let call = request_entry(request, flags, left)?;
    // SAFETY: The driver only reads the structure and its data, which outlive the call.
    count(unsafe { raw::call(file.as_raw_fd(), &call) }).map(|id| CallId(id as u32))
}

/// `wait` is for room on the link. Each call has its request's time.
pub fn calls(file: &File, requests: &[Request<'_>], wait: Wait) -> Result<Vec<CallId>> {
    let entries = requests.iter().map(|it| request_entry(it, 0, it.wait()));
    let mut entries = entries.collect::<Result<Vec<_>>>()?;
    let batch = batch(&mut entries, 0, wait)?;
    // SAFETY: The driver writes only to the entries, for which all bit patterns are valid. They
    // and their data outlive the call.
    let started = count(unsafe { raw::calls(file.as_raw_fd(), &batch) })?;
    Ok(entries
        .iter()
        .take(started)
        .map(|it| CallId(it.id))
        .collect())
}

/// Takes at most `limit` results, and stops before one of more than [`FIRST_CAPACITY`] bytes.
pub fn results(file: &File, limit: usize, wait: Wait) -> Result<Vec<Finished>> {
    let mut room = Box::<[[u8; FIRST_CAPACITY]]>::new_uninit_slice(limit);
    let entries = room.iter_mut().map(|slot| i2o_call {
        data: address(slot.as_mut_ptr()),
        capacity: FIRST_CAPACITY as u32,
        ..Default::default()
    });
    let mut entries = Vec::from_iter(entries);
    let batch = batch(&mut entries, 0, wait)?;
    // SAFETY: The driver writes to the entries, for which all bit patterns are valid, and to at
    // most `capacity` bytes at each `data`, which is a slot of `room`.
    let taken = count(unsafe { raw::results(file.as_raw_fd(), &batch) })?;
    let finished = entries.iter().zip(&room).take(taken).map(|(entry, slot)| {
        let len = FIRST_CAPACITY.min(entry.len as usize);
        // SAFETY: `len` is within the slot, and the driver has written so many bytes.
        let data = unsafe { std::slice::from_raw_parts(slot.as_ptr().cast(), len) };
        Finished::new(entry, data.to_vec())
    });
    Ok(finished.collect())
}

pub fn reply(file: &File, request: &Incoming, status: u16, data: &[u8], wait: Wait) -> Result<()> {
    let call = i2o_call {
        id: request.id,
        epoch: request.epoch,
        status,
        ..outgoing(data, Some(request.class), 0, wait)?
    };
    // SAFETY: The driver only reads the structure and its data, which outlive the call.
    count(unsafe { raw::reply(file.as_raw_fd(), &call) }).map(drop)
}

pub fn cancel(file: &File, id: u32) -> Result<()> {
    // SAFETY: The driver only reads the `u32`.
    count(unsafe { raw::cancel(file.as_raw_fd(), &id) }).map(drop)
}

/// An `id` of 0 is any call.
pub fn result(file: &File, id: u32, wait: Wait) -> Result<(i2o_call, Vec<u8>)> {
    take(file, Take::Result(id), wait)
}

pub fn accept(file: &File, wait: Wait) -> Result<(i2o_call, Vec<u8>)> {
    take(file, Take::Request, wait)
}

#[derive(Clone, Copy)]
enum Take {
    Result(u32),
    Request,
}

/// Takes a result or a request, of any length.
fn take(file: &File, what: Take, wait: Wait) -> Result<(i2o_call, Vec<u8>)> {
    let (flags, timeout_ms) = limits(0, wait);
    let (ioctl, id): (unsafe fn(_, _) -> _, _) = match what {
        Take::Result(id) => (raw::result, id),
        Take::Request => (raw::accept, 0),
    };
    let mut data = Vec::<u8>::with_capacity(FIRST_CAPACITY);
    loop {
        let mut call = i2o_call {
            data: address(data.as_mut_ptr()),
            capacity: data.capacity().try_into().unwrap_or(u32::MAX),
            id,
            flags,
            timeout_ms,
            ..Default::default()
        };
        // SAFETY: With either ioctl, the driver writes one `i2o_call`, for which all bit patterns
        // are valid, and at most `capacity` bytes at `data`, which we own.
        let result = count(unsafe { ioctl(file.as_raw_fd(), &raw mut call) });
        let len = call.len as usize;
        match result {
            Ok(_) => {
                // SAFETY: That is within the capacity, and the driver has written so many bytes.
                unsafe { data.set_len(len.min(data.capacity())) };
                return Ok((call, data));
            }
            Err(e) if e.kind() == ErrorKind::TooLong && len > data.capacity() => {
                data = Vec::with_capacity(len);
            }
            Err(error) => return Err(error),
        }
    }
}
