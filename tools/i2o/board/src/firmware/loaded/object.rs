// SPDX-License-Identifier: GPL-2.0

//! The calls into a shared object and back, as `i2o_firmware.h` declares them.
//!
//! Whoever names the file vouches that it keeps to that header: it runs in the model's process.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::path::Path;
use std::ptr::{self, NonNull};
use std::slice;

// Only the shared object calls these functions, so nothing else would have them linked.
use i2o_bp_c as _;
use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};

use super::unit::Unit;

/// `struct i2o_bp_hardware`.
#[repr(C)]
struct Hardware {
    context: *mut c_void,
    read: extern "C" fn(*mut c_void, u32) -> u32,
    write: extern "C" fn(*mut c_void, u32, u32),
    load: unsafe extern "C" fn(*mut c_void, u32, *mut u8, usize),
    store: unsafe extern "C" fn(*mut c_void, u32, *const u8, usize),
}

/// The callbacks ignore their context, so that firmware can put its own there.
const HARDWARE: &Hardware = &Hardware {
    context: ptr::null_mut(),
    read,
    write,
    load,
    store,
};

thread_local! {
    /// The unit that [`lend`] has lent to the firmware that runs on this thread.
    static UNIT: Cell<Option<NonNull<c_void>>> = const { Cell::new(None) };
}

/// Lets the callbacks reach `unit` for the length of `call`.
fn lend<T>(mut unit: Unit<'_>, call: impl FnOnce() -> T) -> T {
    UNIT.set(Some(NonNull::from(&mut unit).cast()));
    let result = call();
    UNIT.set(None);
    result
}

fn with_unit<T>(action: impl FnOnce(&mut Unit<'_>) -> T) -> T {
    let Some(unit) = UNIT.get() else {
        eprintln!("i2o-board: the firmware uses the hardware outside its i2o_firmware_ functions");
        std::process::exit(2);
    };
    // SAFETY: `lend` is under way on this thread and does not touch the unit. No action calls back
    // into the firmware, so this is the only borrow.
    action(unsafe { unit.cast().as_mut() })
}

extern "C" fn read(_: *mut c_void, register: u32) -> u32 {
    with_unit(|unit| unit.read(register))
}

extern "C" fn write(_: *mut c_void, register: u32, value: u32) {
    with_unit(|unit| unit.write(register, value));
}

unsafe extern "C" fn load(_: *mut c_void, offset: u32, data: *mut u8, len: usize) {
    if len > 0 {
        // SAFETY: The firmware has so many bytes there for us to write, and this initialises them.
        let data = unsafe {
            data.write_bytes(0, len);
            slice::from_raw_parts_mut(data, len)
        };
        with_unit(|unit| unit.load(offset, data));
    }
}

unsafe extern "C" fn store(_: *mut c_void, offset: u32, data: *const u8, len: usize) {
    if len > 0 {
        // SAFETY: The firmware has so many bytes there for us to read.
        let data = unsafe { slice::from_raw_parts(data, len) };
        with_unit(|unit| unit.store(offset, data));
    }
}

/// `i2o_bp_push_fn`.
type Push = unsafe extern "C" fn(*mut c_void, u32, *const u8, usize);

unsafe extern "C" fn push(_: *mut c_void, address: u32, data: *const u8, len: usize) {
    if len > 0 {
        // SAFETY: The firmware has so many bytes there for us to read.
        let data = unsafe { slice::from_raw_parts(data, len) };
        with_unit(|unit| unit.chip.master_write(address, data));
    }
}

/// A shared object, which stays loaded while this exists.
pub struct Object {
    boot: unsafe extern "C" fn(&'static Hardware) -> c_int,
    interrupt: unsafe extern "C" fn() -> c_int,
    task: unsafe extern "C" fn() -> u32,
    offer_push: Option<unsafe extern "C" fn(Push)>,
    _library: Library,
}

impl Object {
    pub fn open(path: &Path) -> Result<Self, libloading::Error> {
        // A bare name would be looked for among the system's libraries.
        let path = Path::new(".").join(path);
        // SAFETY: The user vouches for its initialisers, and for the types of these functions.
        unsafe {
            // Now, so that a missing function is an error here and no crash later.
            let library = Library::open(Some(path), RTLD_NOW | RTLD_LOCAL)?;
            Ok(Self {
                boot: *library.get(b"i2o_firmware_boot")?,
                interrupt: *library.get(b"i2o_firmware_interrupt")?,
                task: *library.get(b"i2o_firmware_task")?,
                offer_push: library.get(b"i2o_firmware_offer_push").ok().map(|it| *it),
                _library: library,
            })
        }
    }

    pub fn boot(&self, unit: Unit<'_>) -> c_int {
        // SAFETY: The library is loaded, and the callbacks last for ever.
        lend(unit, || unsafe { (self.boot)(HARDWARE) })
    }

    /// Does nothing if the firmware has no use for push.
    pub fn offer_push(&self, unit: Unit<'_>) {
        if let Some(offer_push) = self.offer_push {
            // SAFETY: The library is loaded, and the callback lasts for ever.
            lend(unit, || unsafe { offer_push(push) });
        }
    }

    /// Returns whether the task is to run.
    pub fn interrupt(&self, unit: Unit<'_>) -> bool {
        // SAFETY: The library is loaded.
        lend(unit, || unsafe { (self.interrupt)() }) != 0
    }

    /// Returns the milliseconds after which it is to run again, or 0.
    pub fn task(&self, unit: Unit<'_>) -> u32 {
        // SAFETY: The library is loaded.
        lend(unit, || unsafe { (self.task)() })
    }
}
