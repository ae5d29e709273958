// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Makes an end in the firmware's memory.

use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

use i2o_bp::{Bp, Buffers, Error, Lane, LaneId};

use crate::foreign::{Callbacks, Chip, Region};
use crate::types::{lane, status, Config, Event, Notify};

/// `struct i2o_bp`.
pub struct End {
    pub bp: Bp<Region, &'static mut [Lane<Region>]>,
    pub chip: Chip,
    notify: Option<Notify>,
}

impl End {
    /// Passes events on to C.
    pub fn listener(&self) -> impl FnMut(i2o_bp::Event) + use<> {
        let (notify, context) = (self.notify, self.chip.context());
        move |event| {
            if let Some(notify) = notify {
                // SAFETY: The callback gets the context that came with it.
                unsafe { notify(context, &Event::from(event)) }
            }
        }
    }
}

/// Every part of the firmware's memory starts at a multiple of this.
const ALIGNMENT: usize = 8;
const _: () = assert!(align_of::<End>() <= ALIGNMENT && align_of::<Lane<Region>>() <= ALIGNMENT);

/// The sizes of the end itself, its lanes, two frames and three outboxes.
fn parts(config: &Config) -> Option<[usize; 7]> {
    let frame = config.check()?.frame_buffer_len();
    let lanes = LaneId::count(config.channels as u16) * size_of::<Lane<Region>>();
    let [urgent, reliable, normal] = config.outboxes.map(|len| len as usize);
    Some([
        size_of::<End>(),
        lanes,
        frame,
        frame,
        urgent,
        reliable,
        normal,
    ])
}

#[no_mangle]
pub extern "C" fn i2o_bp_default_config(config: &mut MaybeUninit<Config>) {
    config.write(Config::router());
}

#[no_mangle]
pub extern "C" fn i2o_bp_size(config: &Config) -> usize {
    parts(config).map_or(0, |parts| {
        let padded = parts.map(|len| len.next_multiple_of(ALIGNMENT));
        padded.iter().sum::<usize>() + ALIGNMENT - 1
    })
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_init(
    memory: Option<NonNull<u8>>,
    size: usize,
    config: &Config,
    hardware: &Callbacks,
) -> Option<NonNull<End>> {
    let (parts, chip) = (parts(config)?, Chip::new(hardware)?);
    let memory = memory.filter(|_| size >= i2o_bp_size(config))?;
    let mut offset = memory.addr().get().wrapping_neg() % ALIGNMENT;
    let [end, lanes, buffers @ ..] = parts.map(|len| {
        // SAFETY: `size` covers all parts with their padding.
        let start = unsafe { memory.add(offset) };
        offset += len.next_multiple_of(ALIGNMENT);
        (start, len)
    });

    let count = LaneId::count(config.channels as u16);
    let (end, lanes) = (end.0.cast::<End>(), lanes.0.cast::<Lane<Region>>());
    // SAFETY: The part is aligned, ours for good, and has room for so many lanes.
    let lanes = unsafe {
        (0..count).for_each(|index| lanes.add(index).write(Lane::default()));
        NonNull::slice_from_raw_parts(lanes, count).as_mut()
    };
    // SAFETY: The parts are ours for good, and do not overlap.
    let buffers = buffers.map(|(start, len)| unsafe { Region::new(start, len) });
    let [inbound, outbound, outboxes @ ..] = buffers;
    let buffers = Buffers {
        lanes,
        inbound,
        outbound,
        outboxes,
    };
    let value = End {
        bp: Bp::new(config.check()?, buffers).ok()?,
        chip,
        notify: config.notify,
    };
    // SAFETY: The part is aligned, and has room for it.
    unsafe { end.write(value) };
    Some(end)
}

#[no_mangle]
pub extern "C" fn i2o_bp_ring_size(window: u32, longest: u32) -> usize {
    i2o_bp::ring_size(window, longest)
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_attach(
    end: &mut End,
    channel: u16,
    class: u8,
    memory: Option<NonNull<u8>>,
    size: usize,
    longest: u32,
) -> c_int {
    status(|| {
        let lane = lane(channel, class)?;
        // Before the memory is cleared: it may be the ring that the lane has.
        end.bp.check_ring(lane, size, longest)?;
        // SAFETY: The caller gives us the memory for good.
        let ring = unsafe { Region::new(memory.ok_or(Error::Invalid)?, size) };
        end.bp.attach(lane, ring, longest)
    })
}
