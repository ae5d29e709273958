// SPDX-License-Identifier: GPL-2.0

//! A misc device with what `kernel::miscdevice` lacks: `poll`, `fsync`, a name made at run time,
//! and data for each device.

use super::glue::raw_device;
use kernel::{
    bindings,
    container_of,
    device::Device,
    error::{
        from_result,
        to_result, //
    },
    fs::File,
    iov::{
        IovIterDest,
        IovIterSource, //
    },
    module::this_module,
    prelude::*,
    seq_file::SeqFile,
    str::CString,
    sync::{
        aref::ARef,
        poll::PollTable, //
    },
    types::Opaque, //
};

// The bindings have only the `POLL*` bits, some of which differ between architectures.
pub(crate) const EPOLLIN: u32 = 0x001;
pub(crate) const EPOLLPRI: u32 = 0x002;
pub(crate) const EPOLLOUT: u32 = 0x004;
pub(crate) const EPOLLERR: u32 = 0x008;
pub(crate) const EPOLLHUP: u32 = 0x010;
pub(crate) const EPOLLRDNORM: u32 = 0x040;
pub(crate) const EPOLLWRNORM: u32 = 0x100;

/// An open file that has no position. Closing it drops it.
pub(crate) trait Operations: Send + Sync + Sized + 'static {
    /// What the files of one device share.
    type Device: Send + Sync + 'static;

    fn open(device: &Self::Device, file: &File) -> Result<Self>;
    fn read(&self, io: Io<'_>, to: &mut IovIterDest<'_>) -> Result<usize>;
    fn write(&self, io: Io<'_>, from: &mut IovIterSource<'_>) -> Result<usize>;
    /// `argument` is a pointer in every command, with one layout for all programs.
    fn ioctl(&self, file: &File, command: u32, argument: UserPtr) -> Result<usize>;
    /// The caller waits only for the `requested` events.
    fn poll(&self, file: &File, table: &PollTable<'_>, requested: u32) -> u32;
    fn fsync(&self, file: &File) -> Result;
    /// Adds to the file's entry in `/proc/PID/fdinfo`.
    fn show(&self, to: &SeqFile);
}

/// The terms of one read or write, beyond the file's flags.
#[derive(Clone, Copy)]
pub(crate) struct Io<'a> {
    pub(crate) file: &'a File,
    /// `IOCB_NOWAIT`.
    pub(crate) is_nowait: bool,
    /// `IOCB_DSYNC`.
    pub(crate) is_sync: bool,
}

/// A node's files in sysfs. `glue.c` lists them, and `i2o_show_attribute` fills them.
pub(crate) enum Attributes {
    Link,
    Channel,
}

// Only pointers cross, so it does not matter that a struct behind them has no fields.
#[allow(improper_ctypes)]
unsafe extern "C" {
    /// Each is the first of an array.
    static i2o_link_groups: *const bindings::attribute_group;
    static i2o_channel_groups: *const bindings::attribute_group;

    fn i2o_allow_nowait(file: *mut bindings::file);
    fn i2o_is_nowait(call: *const bindings::kiocb) -> bool;
    fn i2o_is_sync(call: *const bindings::kiocb) -> bool;
    fn i2o_requested_events(table: *const bindings::poll_table) -> bindings::__poll_t;
}

/// Keeps a device node, with mode 0600, in existence.
///
/// # Invariants
///
/// `misc` is registered, with [`Self::TABLE`]. The `private_data` of each file that was opened
/// through it comes from `KBox::<T>::into_raw`.
#[pin_data(PinnedDrop)]
pub(crate) struct Registration<T: Operations> {
    #[pin]
    misc: Opaque<bindings::miscdevice>,
    name: CString,
    parent: ARef<Device>,
    device: T::Device,
}

// SAFETY: Any thread may deregister the device, and the other fields are `Send`.
unsafe impl<T: Operations> Send for Registration<T> {}

impl<T: Operations> Registration<T> {
    const TABLE: &'static bindings::file_operations = &bindings::file_operations {
        owner: this_module::<crate::LocalModule>().as_ptr(),
        open: Some(Self::open),
        release: Some(Self::release),
        read_iter: Some(Self::read),
        write_iter: Some(Self::write),
        unlocked_ioctl: Some(Self::ioctl),
        compat_ioctl: bindings::compat_ptr_ioctl,
        poll: Some(Self::poll),
        fsync: Some(Self::fsync),
        show_fdinfo: Some(Self::show),
        ..pin_init::zeroed()
    };

    pub(crate) fn new(
        name: CString,
        parent: &Device,
        attributes: Attributes,
        device: T::Device,
    ) -> impl PinInit<Self, Error> {
        let parent = ARef::from(parent);
        let misc = bindings::miscdevice {
            minor: bindings::MISC_DYNAMIC_MINOR as c_int,
            name: name.as_char_ptr(),
            fops: Self::TABLE,
            parent: raw_device(&parent),
            groups: match attributes {
                Attributes::Link => (&raw const i2o_link_groups).cast_mut(),
                Attributes::Channel => (&raw const i2o_channel_groups).cast_mut(),
            },
            mode: 0o600,
            ..Default::default()
        };
        try_pin_init!(Self {
            name,
            parent,
            device,
            // Last, since a file may be opened at once.
            misc <- Opaque::try_ffi_init(|slot: *mut bindings::miscdevice| {
                // SAFETY: `slot` is valid for writes, and pinned until the drop deregisters it.
                // The name and the parent are kept for as long.
                to_result(unsafe {
                    slot.write(misc);
                    bindings::misc_register(slot)
                })
            }),
        })
    }

    /// The node's own device in sysfs.
    pub(crate) fn device(&self) -> &Device {
        // SAFETY: `misc` is registered by the type invariant, and so has a device.
        unsafe { Device::from_raw((*self.misc.get()).this_device) }
    }

    /// # Safety
    ///
    /// `misc` must be that of a `Self`, and stay registered for `'a`.
    pub(super) unsafe fn device_of<'a>(misc: *mut c_void) -> &'a T::Device {
        // SAFETY: The caller's promise. That field is initialised before `misc` is registered.
        unsafe { &(*container_of!(misc.cast::<Opaque<bindings::miscdevice>>(), Self, misc)).device }
    }

    /// # Safety
    ///
    /// Only `misc_open` may call this.
    unsafe extern "C" fn open(inode: *mut bindings::inode, file: *mut bindings::file) -> c_int {
        // SAFETY: `misc_open` puts the `miscdevice` in `private_data`, and holds the mutex that
        // `misc_deregister` takes. The file is valid, and not shared yet.
        let (device, opened) = unsafe {
            (
                Self::device_of((*file).private_data),
                File::from_raw_file(file),
            )
        };
        from_result(|| {
            let state = KBox::new(T::open(device, opened)?, GFP_KERNEL_ACCOUNT)?;
            // SAFETY: Both pointers are valid, and the file is not shared yet.
            unsafe {
                bindings::stream_open(inode, file);
                i2o_allow_nowait(file);
                (*file).private_data = KBox::into_raw(state).cast();
            }
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// `file` must have been opened by [`Self::open`], and this must be its last use.
    unsafe extern "C" fn release(_inode: *mut bindings::inode, file: *mut bindings::file) -> c_int {
        // SAFETY: By the type invariant this is the box that `open` made.
        drop(unsafe { KBox::<T>::from_raw((*file).private_data.cast()) });
        0
    }

    /// # Safety
    ///
    /// `file` must have been opened by [`Self::open`], and stay open for `'a`.
    unsafe fn borrow<'a>(file: *mut bindings::file) -> (&'a T, &'a File) {
        // SAFETY: By the type invariant `private_data` is a `T`. A stream has no position, so
        // `fdget_pos` has nothing to guard.
        unsafe { (&*(*file).private_data.cast(), File::from_raw_file(file)) }
    }

    /// # Safety
    ///
    /// `call` must be valid for `'a`, and be on a file that [`Self::open`] has opened.
    unsafe fn borrow_call<'a>(call: *mut bindings::kiocb) -> (&'a T, Io<'a>) {
        // SAFETY: The caller's promise.
        let ((state, file), is_nowait, is_sync) = unsafe {
            (
                Self::borrow((*call).ki_filp),
                i2o_is_nowait(call),
                i2o_is_sync(call),
            )
        };
        (
            state,
            Io {
                file,
                is_nowait,
                is_sync,
            },
        )
    }

    /// # Safety
    ///
    /// Only the VFS may call this, as `show_fdinfo`.
    unsafe extern "C" fn show(to: *mut bindings::seq_file, file: *mut bindings::file) {
        // SAFETY: The VFS passes one of our files and a `seq_file` that is ours for the call.
        let ((state, _), to) = unsafe { (Self::borrow(file), SeqFile::from_raw(to)) };
        state.show(to);
    }

    /// # Safety
    ///
    /// Only the VFS may call this, as `read_iter`.
    unsafe extern "C" fn read(call: *mut bindings::kiocb, to: *mut bindings::iov_iter) -> isize {
        // SAFETY: The VFS passes one of our files and a destination, both valid for the call.
        let ((state, io), to) = unsafe { (Self::borrow_call(call), IovIterDest::from_raw(to)) };
        to_ssize(state.read(io, to))
    }

    /// # Safety
    ///
    /// Only the VFS may call this, as `write_iter`.
    unsafe extern "C" fn write(call: *mut bindings::kiocb, from: *mut bindings::iov_iter) -> isize {
        // SAFETY: The VFS passes one of our files and a source, both valid for the call.
        let ((state, io), from) =
            unsafe { (Self::borrow_call(call), IovIterSource::from_raw(from)) };
        to_ssize(state.write(io, from))
    }

    /// # Safety
    ///
    /// Only the VFS may call this, as `unlocked_ioctl`.
    unsafe extern "C" fn ioctl(file: *mut bindings::file, command: c_uint, arg: c_ulong) -> c_long {
        // SAFETY: The VFS passes one of our files, which stays open for the call.
        let (state, file) = unsafe { Self::borrow(file) };
        to_ssize(state.ioctl(file, command, UserPtr::from_addr(arg)))
    }

    /// # Safety
    ///
    /// Only the VFS may call this, as `poll`.
    unsafe extern "C" fn poll(
        file: *mut bindings::file,
        table: *mut bindings::poll_table,
    ) -> bindings::__poll_t {
        // SAFETY: The VFS passes one of our files, and a table that is null or valid for the call.
        let ((state, file), requested, table) = unsafe {
            (
                Self::borrow(file),
                i2o_requested_events(table),
                PollTable::from_raw(table),
            )
        };
        state.poll(file, &table, requested)
    }

    /// # Safety
    ///
    /// Only the VFS may call this, as `fsync`.
    unsafe extern "C" fn fsync(
        file: *mut bindings::file,
        _start: bindings::loff_t,
        _end: bindings::loff_t,
        _only_data: c_int,
    ) -> c_int {
        // SAFETY: The VFS passes one of our files, which stays open for the call.
        let (state, file) = unsafe { Self::borrow(file) };
        from_result(|| state.fsync(file).map(|()| 0))
    }
}

fn to_ssize(result: Result<usize>) -> isize {
    result.map_or_else(|error| error.to_errno() as isize, |count| count as isize)
}

#[pinned_drop]
impl<T: Operations> PinnedDrop for Registration<T> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: `misc` is registered by the type invariant.
        unsafe { bindings::misc_deregister(self.misc.get()) };
    }
}
