// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What belongs to C: the hardware's callbacks, and memory into which C keeps pointers.

use core::ffi::c_void;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

use i2o_bp::{BusMaster, Error, Hardware, Register};

type Read = unsafe extern "C" fn(*mut c_void, u32) -> u32;
type Write = unsafe extern "C" fn(*mut c_void, u32, u32);
type Load = unsafe extern "C" fn(*mut c_void, u32, *mut u8, usize);
type Store = unsafe extern "C" fn(*mut c_void, u32, *const u8, usize);
pub type Push = unsafe extern "C" fn(*mut c_void, u32, *const u8, usize);

const OUTBOUND_DOORBELL: u32 = 0x2c;

/// `struct i2o_bp_hardware`. Only C makes one, and so vouches for the callbacks.
#[repr(C)]
pub struct Callbacks {
    context: *mut c_void,
    read: Option<Read>,
    write: Option<Write>,
    load: Option<Load>,
    store: Option<Store>,
}

/// The same, with none missing, and the optional one.
#[derive(Clone, Copy)]
pub struct Chip {
    context: *mut c_void,
    read: Read,
    write: Write,
    load: Load,
    store: Store,
    pub push: Option<Push>,
}

impl Chip {
    pub fn new(callbacks: &Callbacks) -> Option<Self> {
        Some(Self {
            context: callbacks.context,
            read: callbacks.read?,
            write: callbacks.write?,
            load: callbacks.load?,
            store: callbacks.store?,
            push: None,
        })
    }

    pub fn context(&self) -> *mut c_void {
        self.context
    }
}

impl Hardware for Chip {
    fn read(&mut self, register: Register) -> u32 {
        // SAFETY: The callback gets its own context.
        unsafe { (self.read)(self.context, register as u32) }
    }

    fn write(&mut self, register: Register, value: u32) {
        // SAFETY: The callback gets its own context.
        unsafe { (self.write)(self.context, register as u32, value) }
    }

    fn load(&mut self, offset: u32, data: &mut [u8]) {
        // SAFETY: The callback gets its own context, and a slice that it may fill.
        unsafe { (self.load)(self.context, offset, data.as_mut_ptr(), data.len()) }
    }

    fn store(&mut self, offset: u32, data: &[u8]) {
        // SAFETY: The callback gets its own context, and a slice that it may read.
        unsafe { (self.store)(self.context, offset, data.as_ptr(), data.len()) }
    }

    fn bus_master(&mut self) -> Option<&mut dyn BusMaster> {
        self.push.is_some().then_some(self)
    }
}

impl BusMaster for Chip {
    fn push(&mut self, address: u32, data: &[u8]) {
        if let Some(push) = self.push {
            // SAFETY: The callback gets the hardware's context, and a slice that it may read.
            unsafe { push(self.context, address, data.as_ptr(), data.len()) }
        }
    }

    fn ring_doorbell(&mut self, bits: u32) {
        // SAFETY: The callback gets its own context.
        unsafe { (self.write)(self.context, OUTBOUND_DOORBELL, bits) }
    }
}

/// Borrows bytes from C, which may give NULL for none.
///
/// # Safety
///
/// Unless `data` is NULL, it must point at so many bytes, which do not change while borrowed.
pub unsafe fn bytes<'a>(data: *const u8, len: u32) -> Result<&'a [u8], Error> {
    match len {
        0 => Ok(&[]),
        _ if data.is_null() => Err(Error::Invalid),
        // SAFETY: The caller vouches for it.
        _ => Ok(unsafe { core::slice::from_raw_parts(data, len as usize) }),
    }
}

/// Borrows a string from C, without its NUL, unless it has more than `longest` bytes.
///
/// # Safety
///
/// Unless `text` is NULL, it must point at a string, which does not change while borrowed.
pub unsafe fn string<'a>(text: *const u8, longest: usize) -> Result<&'a [u8], Error> {
    if text.is_null() {
        return Err(Error::Invalid);
    }
    // SAFETY: The search stops at the NUL.
    let len = (0..=longest).find(|index| unsafe { text.add(*index).read() } == 0);
    // SAFETY: These are the bytes ahead of it.
    unsafe { bytes(text, len.ok_or(Error::Invalid)? as u32) }
}

/// Bytes that C has given us for good. Unlike a `&mut [u8]`, it lets C use parts between calls.
pub struct Region(NonNull<[u8]>);

impl Region {
    /// Clears the bytes, which C need not have initialised.
    ///
    /// # Safety
    ///
    /// They must be writable for ever. Nothing else may write them during a call of the library.
    pub unsafe fn new(start: NonNull<u8>, len: usize) -> Self {
        // SAFETY: They are writable.
        unsafe { start.write_bytes(0, len) };
        Self(NonNull::slice_from_raw_parts(start, len))
    }
}

impl Deref for Region {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: See `new`. No borrow outlasts the call.
        unsafe { self.0.as_ref() }
    }
}

impl DerefMut for Region {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: See `new`. No borrow outlasts the call.
        unsafe { self.0.as_mut() }
    }
}
