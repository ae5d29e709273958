// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The functions of an end that exists.

use core::ffi::c_int;
use core::mem::MaybeUninit;

use i2o_bp::{Counters, Error, Label, LaneId, Session};

use crate::foreign::{bytes, Callbacks, Chip, Push};
use crate::setup::End;
use crate::types::{code, flush, lane, status, Causes, Message, NO_MESSAGE};

#[no_mangle]
pub extern "C" fn i2o_bp_open(end: &mut End, channel: u16, max: u32) -> c_int {
    status(|| end.bp.open(channel, max))
}

#[no_mangle]
pub extern "C" fn i2o_bp_close(end: &mut End, channel: u16) {
    end.bp.close(channel);
}

#[no_mangle]
pub extern "C" fn i2o_bp_offer_push(end: &mut End, push: Option<Push>) -> c_int {
    status(|| {
        end.chip.push = Some(push.ok_or(Error::Invalid)?);
        Ok(())
    })
}

#[no_mangle]
pub extern "C" fn i2o_bp_is_pushing(end: &End) -> c_int {
    end.bp.is_pushing().into()
}

#[no_mangle]
pub extern "C" fn i2o_bp_start(end: &mut End) -> c_int {
    status(|| end.bp.start(&mut end.chip))
}

#[no_mangle]
pub extern "C" fn i2o_bp_interrupt(
    hardware: &Callbacks,
    causes: Option<&mut MaybeUninit<Causes>>,
) -> c_int {
    let found = Chip::new(hardware).map(|mut chip| i2o_bp::interrupt(&mut chip));
    let found = found.unwrap_or_default();
    if let Some(causes) = causes {
        causes.write(found.into());
    }
    found.wakes_task.into()
}

#[no_mangle]
pub extern "C" fn i2o_bp_poll(end: &mut End) -> c_int {
    let listener = end.listener();
    end.bp.poll(&mut end.chip, listener).into()
}

#[no_mangle]
pub extern "C" fn i2o_bp_describe(
    end: &End,
    message: &mut MaybeUninit<Message>,
    channel: u16,
    class: u8,
    len: u32,
) -> c_int {
    status(|| {
        let label = end.bp.label(channel, lane(channel, class)?.class, len);
        message.write(Message::new(label, core::ptr::null()));
        Ok(())
    })
}

#[no_mangle]
pub extern "C" fn i2o_bp_allocate(end: &mut End, message: &mut Message) -> c_int {
    status(|| {
        let room = end.bp.allocate(&mut end.chip, message.label()?)?;
        message.data = room.as_mut_ptr();
        Ok(())
    })
}

#[no_mangle]
pub extern "C" fn i2o_bp_post(end: &mut End, class: u8, flags: u32) -> c_int {
    status(|| (end.bp).post(&mut end.chip, lane(0, class)?.class, flush(flags)?))
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_send(end: &mut End, message: &Message, flags: u32) -> c_int {
    status(|| {
        let label = message.label()?;
        // SAFETY: The caller's data has this length. Should it lie in a ring, sending does not
        // borrow the bytes of any.
        let data = unsafe { bytes(message.data, label.len) }?;
        end.bp.send(&mut end.chip, label, data, flush(flags)?)
    })
}

/// In one class, or with 0 in any. All callers share this, as each kind of search is a long copy.
#[inline(never)]
fn next_message(end: &End, channel: u16, class: u8) -> Option<(Label, &[u8])> {
    let lanes = LaneId::of(channel).filter(|lane| class == 0 || class == lane.class as u8);
    end.bp.get_among(lanes)
}

#[no_mangle]
pub extern "C" fn i2o_bp_get(
    end: &End,
    channel: u16,
    class: u8,
    message: &mut MaybeUninit<Message>,
) -> c_int {
    if class != 0 && lane(channel, class).is_err() {
        return code(Error::Invalid);
    }
    next_message(end, channel, class).map_or(NO_MESSAGE, |(label, data)| {
        message.write(Message::new(label, data.as_ptr()));
        0
    })
}

#[no_mangle]
pub extern "C" fn i2o_bp_free(end: &mut End, channel: u16, class: u8) -> c_int {
    match lane(channel, class) {
        Ok(_) if next_message(end, channel, class).is_none() => NO_MESSAGE,
        lane => status(|| lane.map(|lane| end.bp.free(lane))),
    }
}

#[no_mangle]
pub extern "C" fn i2o_bp_peer_max(end: &End, channel: u16, class: u8) -> i32 {
    let max = lane(channel, class).and_then(|lane| end.bp.peer_max(lane).ok_or(Error::Closed));
    max.map_or_else(code, u32::cast_signed)
}

#[no_mangle]
pub extern "C" fn i2o_bp_unconfirmed(end: &End, channel: u16, class: u8) -> u32 {
    lane(channel, class).map_or(0, |lane| end.bp.unconfirmed(lane))
}

#[no_mangle]
pub extern "C" fn i2o_bp_session(end: &End) -> c_int {
    match end.bp.session() {
        Session::Classic => 0,
        Session::Greeting(_) => 1,
        Session::Open(_) => 2,
    }
}

#[no_mangle]
pub extern "C" fn i2o_bp_probe(end: &mut End) {
    end.bp.probe();
}

#[no_mangle]
pub extern "C" fn i2o_bp_leave(end: &mut End) {
    let listener = end.listener();
    end.bp.leave(&mut end.chip, listener);
}

#[no_mangle]
pub extern "C" fn i2o_bp_counters(end: &End, counters: &mut MaybeUninit<Counters>) {
    counters.write(*end.bp.counters());
}
