// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The functions and structures for services and calls.

use core::ffi::c_int;
use core::mem::MaybeUninit;

use i2o_bp::{CallError, Error, Name, Outcome, ServiceCounters, ServiceKind};
use i2o_bp::{MAX_FIRMWARE_VERSION, MAX_NAME};

use crate::foreign::{bytes, string};
use crate::setup::End;
use crate::types::{code, flush, lane, status, Message, NO_MESSAGE};

const NO_SERVICE: c_int = -8;
const TOO_MANY_CALLS: c_int = -9;

#[repr(C)]
pub struct Service {
    name: [u8; MAX_NAME + 1],
    version: u32,
    kind: u32,
}

#[repr(C)]
pub struct Request {
    data: *const u8,
    len: u32,
    id: u32,
    session: u32,
    channel: u16,
    class: u8,
}

impl Request {
    fn check(&self) -> Result<i2o_bp::Request, Error> {
        let lane = lane(self.channel, self.class)?;
        Ok(i2o_bp::Request::new(lane, self.id, self.session))
    }
}

#[repr(C)]
pub struct CallResult {
    data: *const u8,
    len: u32,
    id: u32,
    status: u16,
    outcome: u8,
}

/// # Safety
///
/// As for [`string`].
unsafe fn read_name(name: *const u8) -> Result<Name, Error> {
    // SAFETY: The caller vouches for it.
    Name::new(unsafe { string(name, MAX_NAME) }?).ok_or(Error::Invalid)
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_announce(
    end: &mut End,
    channel: u16,
    name: *const u8,
    kind: u32,
    version: u32,
) -> c_int {
    status(|| {
        let service = i2o_bp::Service {
            // SAFETY: The caller gives a string.
            name: unsafe { read_name(name) }?,
            version,
            kind: ServiceKind::from_raw(kind).ok_or(Error::Invalid)?,
        };
        end.bp.announce(channel, service)
    })
}

#[no_mangle]
pub extern "C" fn i2o_bp_withdraw(end: &mut End, channel: u16) {
    end.bp.withdraw(channel);
}

#[no_mangle]
pub extern "C" fn i2o_bp_has_services(end: &End) -> c_int {
    end.bp.has_services().into()
}

#[no_mangle]
pub extern "C" fn i2o_bp_boot_id(end: &End) -> u32 {
    end.bp.boot_id().unwrap_or(0)
}

#[no_mangle]
pub extern "C" fn i2o_bp_peer_service(
    end: &End,
    channel: u16,
    service: &mut MaybeUninit<Service>,
) -> c_int {
    end.bp.peer_service(channel).map_or(NO_SERVICE, |found| {
        service.write(Service {
            name: found.name.padded(),
            version: found.version,
            kind: found.kind as u32,
        });
        0
    })
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_find(end: &End, name: *const u8) -> c_int {
    // SAFETY: The caller gives a string.
    let name = unsafe { read_name(name) };
    name.map_or_else(code, |it| end.bp.find(&it).map_or(NO_SERVICE, c_int::from))
}

#[no_mangle]
pub extern "C" fn i2o_bp_request(
    end: &End,
    channel: u16,
    class: u8,
    request: &mut MaybeUninit<Request>,
) -> c_int {
    let found = match lane(channel, class) {
        Ok(lane) => end.bp.request_in(lane),
        Err(_) if class == 0 => end.bp.request(channel),
        Err(error) => return code(error),
    };
    found.map_or(NO_MESSAGE, |(found, data)| {
        request.write(Request {
            data: data.as_ptr(),
            len: data.len() as u32,
            id: found.id,
            session: found.session,
            channel,
            class: found.lane.class as u8,
        });
        0
    })
}

#[no_mangle]
pub extern "C" fn i2o_bp_take(end: &mut End, request: &Request) {
    if let Ok(request) = request.check() {
        end.bp.take(&request);
    }
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_reply(
    end: &mut End,
    request: &Request,
    reply_status: u16,
    data: *const u8,
    len: u32,
    flags: u32,
) -> c_int {
    status(|| {
        // SAFETY: The caller's data has this length, and replying does not change a ring.
        let data = unsafe { bytes(data, len) }?;
        let (request, flush) = (request.check()?, flush(flags)?);
        (end.bp).reply(&mut end.chip, &request, reply_status, data, flush)
    })
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_reply_exec(
    end: &mut End,
    request: &Request,
    version: *const u8,
    flags: u32,
) -> c_int {
    status(|| {
        // SAFETY: The caller gives a string.
        let version = unsafe { string(version, MAX_FIRMWARE_VERSION) }?;
        (end.bp).reply_exec(&mut end.chip, &request.check()?, version, flush(flags)?)
    })
}

#[no_mangle]
pub extern "C" fn i2o_bp_set_time(end: &mut End, now_ms: u64) -> u32 {
    end.bp.set_time(now_ms).unwrap_or(0)
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_call(
    end: &mut End,
    message: &Message,
    timeout_ms: u32,
    flags: u32,
    id: &mut MaybeUninit<u32>,
) -> c_int {
    let mut call = || {
        let label = message.label()?;
        // SAFETY: The caller's data has this length, and calling does not change a ring.
        let data = unsafe { bytes(message.data, label.len) }?;
        (end.bp).call(&mut end.chip, label, data, timeout_ms, flush(flags)?)
    };
    match call() {
        Ok(started) => {
            id.write(started);
            0
        }
        Err(CallError::Refused(error)) => code(error),
        Err(CallError::TooMany) => TOO_MANY_CALLS,
        Err(_) => NO_SERVICE,
    }
}

#[no_mangle]
pub extern "C" fn i2o_bp_cancel(end: &mut End, id: u32) -> c_int {
    status(|| end.bp.cancel(id).then_some(()).ok_or(Error::Invalid))
}

#[no_mangle]
pub extern "C" fn i2o_bp_result(end: &End, result: &mut MaybeUninit<CallResult>) -> c_int {
    end.bp.result().map_or(NO_MESSAGE, |found| {
        let (outcome, status) = match found.outcome {
            Outcome::Replied(status) => (1, status),
            Outcome::TimedOut => (2, 0),
            Outcome::Cancelled => (3, 0),
            Outcome::NotSent => (4, 0),
            _ => (5, 0),
        };
        result.write(CallResult {
            data: found.data.as_ptr(),
            len: found.data.len() as u32,
            id: found.id,
            status,
            outcome,
        });
        0
    })
}

#[no_mangle]
pub extern "C" fn i2o_bp_finish(end: &mut End, id: u32) -> c_int {
    status(|| end.bp.finish(id).then_some(()).ok_or(Error::Invalid))
}

#[no_mangle]
pub extern "C" fn i2o_bp_service_counters(end: &End, counters: &mut MaybeUninit<ServiceCounters>) {
    counters.write(*end.bp.service_counters());
}
