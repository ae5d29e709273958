// SPDX-License-Identifier: GPL-2.0

//! Cached memory that a device writes to, and a channel of a DMA engine.
//!
//! `kernel::dma` has only coherent memory, which is uncached on MIPS, and so nearly as slow to read
//! as the bus.

use super::glue::raw_device;
use core::{
    ops::Range,
    ptr::NonNull, //
};
use kernel::{
    bindings,
    device::Device,
    error::to_result,
    pci,
    prelude::*,
    sync::aref::ARef, //
};

type Address = bindings::dma_addr_t;

// Only pointers cross, so it does not matter that a struct behind them has no fields.
#[allow(improper_ctypes)]
unsafe extern "C" {
    fn i2o_dma_alloc(device: *mut bindings::device, len: usize, address: *mut Address) -> *mut u8;
    fn i2o_dma_free(device: *mut bindings::device, len: usize, start: *mut u8, address: Address);
    fn i2o_dma_sync(device: *mut bindings::device, address: Address, len: usize, for_cpu: bool);

    safe fn i2o_engine_request() -> *mut c_void;
    fn i2o_engine_release(channel: *mut c_void, source: Address, len: usize);
    fn i2o_engine_device(channel: *mut c_void) -> *mut bindings::device;
    fn i2o_engine_map(
        channel: *mut c_void,
        start: bindings::phys_addr_t,
        len: usize,
        source: *mut Address,
    ) -> c_int;
    fn i2o_engine_start(channel: *mut c_void, to: Address, from: Address, len: usize) -> c_int;
    fn i2o_engine_poll(channel: *mut c_void, cookie: c_int) -> c_int;
    fn i2o_engine_abort(channel: *mut c_void);
}

/// Zeroed memory for a device to write to. It starts as the device's, and its owner must stop the
/// device before dropping it.
///
/// # Invariants
///
/// `i2o_dma_alloc` has given `start` and `address` for `device` and `len`.
pub(crate) struct Buffer {
    device: ARef<Device>,
    start: NonNull<u8>,
    len: usize,
    address: Address,
}

// SAFETY: It owns plain bytes, and any thread may call the DMA API.
unsafe impl Send for Buffer {}

impl Buffer {
    pub(crate) fn new(device: &Device, len: usize) -> Result<Self> {
        let mut address = 0;
        // SAFETY: The device is valid, and only `address` is written.
        let start = unsafe { i2o_dma_alloc(raw_device(device), len, &mut address) };
        // INVARIANT: That was the call.
        Ok(Self {
            start: NonNull::new(start).ok_or(ENOMEM)?,
            device: device.into(),
            len,
            address,
        })
    }

    /// Where the device finds it, unless that is beyond a 32-bit bus.
    pub(crate) fn address(&self) -> Option<u32> {
        #[allow(clippy::useless_conversion)]
        u32::try_from(self.address).ok()
    }

    fn holds(&self, range: &Range<usize>) -> bool {
        range.start < range.end && range.end <= self.len
    }

    fn sync(&mut self, range: Range<usize>, for_cpu: bool) {
        if self.holds(&range) {
            let address = self.address + range.start as Address;
            // SAFETY: The range is inside the mapping.
            unsafe { i2o_dma_sync(raw_device(&self.device), address, range.len(), for_cpu) };
        }
    }

    /// Makes what the device has written to `range` visible.
    pub(crate) fn sync_for_cpu(&mut self, range: Range<usize>) {
        self.sync(range, true);
    }

    /// Gives `range` back to the device. On MIPS it is this that drops the cache's lines.
    pub(crate) fn sync_for_device(&mut self, range: Range<usize>) {
        self.sync(range, false);
    }

    /// Fills `to` from `offset` on, if that is inside. A device that breaks its rules may change the
    /// bytes meanwhile, so only the copy can be checked.
    pub(crate) fn copy_out(&self, offset: usize, to: &mut [u8]) {
        if self.holds(&(offset..offset.saturating_add(to.len()))) {
            // SAFETY: Both ranges are valid. It is C's copy, so no reference sees the source.
            unsafe {
                let from = self.start.as_ptr().add(offset);
                bindings::memcpy(to.as_mut_ptr().cast(), from.cast(), to.len());
            }
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let device = raw_device(&self.device);
        // SAFETY: By the type invariant.
        unsafe { i2o_dma_free(device, self.len, self.start.as_ptr(), self.address) };
    }
}

/// A memcpy channel.
///
/// # Invariants
///
/// It owns `raw`. Unless `source_len` is 0, so many bytes are mapped for it at `source`.
struct Channel {
    raw: NonNull<c_void>,
    source: Address,
    source_len: usize,
}

// SAFETY: Any thread may use a channel.
unsafe impl Send for Channel {}

impl Drop for Channel {
    fn drop(&mut self) {
        // SAFETY: By the type invariant. It waits until the engine has stopped.
        unsafe { i2o_engine_release(self.raw.as_ptr(), self.source, self.source_len) };
    }
}

/// A channel of a DMA engine that copies from a part of BAR0 to a buffer of its own.
///
/// # Invariants
///
/// The engine writes to the buffer only while there is a `transfer`.
pub(crate) struct Engine {
    /// Above the buffer, so that it stops before that is freed.
    channel: Channel,
    buffer: Buffer,
    /// The part of BAR0.
    source: Range<u32>,
    transfer: Option<c_int>,
}

impl Engine {
    /// Takes any free channel, to copy up to `capacity` bytes at a time from `source`.
    pub(crate) fn request(
        device: &pci::Device,
        source: Range<u32>,
        capacity: usize,
    ) -> Result<Self> {
        if bindings::resource_size_t::from(source.end) > device.resource_len(0)? {
            return Err(EINVAL);
        }
        let start = device.resource_start(0)? + bindings::resource_size_t::from(source.start);
        // INVARIANT: The request gives a channel to own, or null.
        let mut channel = Channel {
            raw: NonNull::new(i2o_engine_request()).ok_or(ENODEV)?,
            source: 0,
            source_len: 0,
        };
        let raw = channel.raw.as_ptr();
        // SAFETY: The channel is ours, and the range is inside the BAR.
        to_result(unsafe { i2o_engine_map(raw, start, source.len(), &mut channel.source) })?;
        channel.source_len = source.len();
        // SAFETY: The channel keeps its device alive.
        let buffer = Buffer::new(
            unsafe { Device::from_raw(i2o_engine_device(raw)) },
            capacity,
        )?;
        Ok(Self {
            channel,
            buffer,
            source,
            transfer: None,
        })
    }

    /// See [`Buffer::sync_for_cpu`].
    pub(crate) fn sync_for_cpu(&mut self, len: usize) {
        self.buffer.sync_for_cpu(0..len);
    }

    /// See [`Buffer::sync_for_device`].
    pub(crate) fn sync_for_device(&mut self, len: usize) {
        self.buffer.sync_for_device(0..len);
    }

    /// Starts to copy `len` bytes from an `offset` of BAR0, unless a transfer has yet to end.
    pub(crate) fn start(&mut self, offset: u32, len: usize) -> Result {
        let skip = offset.checked_sub(self.source.start).ok_or(EINVAL)?;
        let room = self.source.end.saturating_sub(offset) as usize;
        if self.transfer.is_some() || len > room.min(self.buffer.len) {
            return Err(EINVAL);
        }
        let (to, from) = (
            self.buffer.address,
            self.channel.source + Address::from(skip),
        );
        // SAFETY: Both ranges are mapped, and nothing borrows the buffer.
        let cookie = unsafe { i2o_engine_start(self.channel.raw.as_ptr(), to, from, len) };
        to_result(cookie)?;
        self.transfer = Some(cookie);
        Ok(())
    }

    /// Tells whether the transfer has ended, and fails if it has ended badly.
    pub(crate) fn poll(&mut self) -> Result<bool> {
        // SAFETY: The channel is ours.
        let status =
            unsafe { i2o_engine_poll(self.channel.raw.as_ptr(), self.transfer.ok_or(EINVAL)?) };
        if status != 0 {
            self.transfer = None;
        }
        to_result(status).map(|()| status != 0)
    }

    /// Asks the engine to stop. It may not, so no other transfer can be started.
    pub(crate) fn abort(&mut self) {
        // SAFETY: The channel is ours.
        unsafe { i2o_engine_abort(self.channel.raw.as_ptr()) };
    }

    /// The first `len` bytes of the buffer, unless a transfer has yet to end.
    pub(crate) fn bytes(&self, len: usize) -> Option<&[u8]> {
        (self.transfer.is_none() && len <= self.buffer.len).then(|| {
            // SAFETY: They are inside, and nothing writes to them until the next `start`.
            unsafe { core::slice::from_raw_parts(self.buffer.start.as_ptr(), len) }
        })
    }
}
