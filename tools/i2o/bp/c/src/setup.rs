// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Makes an end in the firmware's memory.

use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

use i2o_bp::{Bp, Buffers, CallSlot, Error, Lane, LaneId, Listing, MAX_CALLS};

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
const _: () = assert!(align_of::<Listing>() <= ALIGNMENT && align_of::<CallSlot>() <= ALIGNMENT);

/// The sizes of the end itself, its lanes, listings and calls, two frames and three outboxes. An
/// end without services has `None` for `calls`.
fn parts(config: &Config, calls: Option<u32>) -> Option<[usize; 9]> {
    let (listings, calls) = calls.map_or((0, 0), |calls| (config.channels, calls));
    if calls as usize > MAX_CALLS {
        return None;
    }
    let frame = config.check()?.frame_buffer_len();
    let lanes = LaneId::count(config.channels as u16) * size_of::<Lane<Region>>();
    let [urgent, reliable, normal] = config.outboxes.map(|len| len as usize);
    Some([
        size_of::<End>(),
        lanes,
        listings as usize * size_of::<Listing>(),
        calls as usize * size_of::<CallSlot>(),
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
    total(parts(config, None))
}

#[no_mangle]
pub extern "C" fn i2o_bp_size_with_services(config: &Config, calls: u32) -> usize {
    total(parts(config, Some(calls)))
}

fn total(parts: Option<[usize; 9]>) -> usize {
    parts.map_or(0, |parts| {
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
    // SAFETY: The caller gives us the memory for good.
    unsafe { init(memory?, size, config, hardware, None) }
}

#[no_mangle]
pub unsafe extern "C" fn i2o_bp_init_with_services(
    memory: Option<NonNull<u8>>,
    size: usize,
    config: &Config,
    hardware: &Callbacks,
    calls: u32,
) -> Option<NonNull<End>> {
    // SAFETY: The caller gives us the memory for good.
    unsafe { init(memory?, size, config, hardware, Some(calls)) }
}

/// Fills a part with default values.
///
/// # Safety
///
/// The part must be aligned for them, and ours for good.
unsafe fn table<T: Default>((start, len): (NonNull<u8>, usize)) -> &'static mut [T] {
    let (first, count) = (start.cast::<T>(), len / size_of::<T>());
    // SAFETY: The part has room for so many.
    unsafe {
        (0..count).for_each(|index| first.add(index).write(T::default()));
        NonNull::slice_from_raw_parts(first, count).as_mut()
    }
}

/// # Safety
///
/// The `size` bytes at `memory` must be ours for good.
unsafe fn init(
    memory: NonNull<u8>,
    size: usize,
    config: &Config,
    hardware: &Callbacks,
    calls: Option<u32>,
) -> Option<NonNull<End>> {
    let parts = parts(config, calls).filter(|parts| size >= total(Some(*parts)))?;
    let chip = Chip::new(hardware)?;
    let mut offset = memory.addr().get().wrapping_neg() % ALIGNMENT;
    let [end, lanes, listings, calls, buffers @ ..] = parts.map(|len| {
        // SAFETY: `size` covers all parts with their padding.
        let start = unsafe { memory.add(offset) };
        offset += len.next_multiple_of(ALIGNMENT);
        (start, len)
    });

    let end = end.0.cast::<End>();
    // SAFETY: The parts are aligned, and ours for good.
    let (lanes, tables) = unsafe { (table(lanes), (table(listings), table(calls))) };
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
        bp: Bp::with_tables(config.check()?, buffers, tables).ok()?,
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
