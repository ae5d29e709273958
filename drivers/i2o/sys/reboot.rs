// SPDX-License-Identifier: GPL-2.0

//! A call before reboot and kexec, for which `pci::Driver` has no hook.

use kernel::{
    bindings,
    container_of,
    error::to_result,
    prelude::*,
    sync::Arc,
    types::Opaque, //
};

extern "C" {
    #[allow(improper_ctypes)]
    fn register_reboot_notifier(block: *mut bindings::notifier_block) -> c_int;
    #[allow(improper_ctypes)]
    fn unregister_reboot_notifier(block: *mut bindings::notifier_block) -> c_int;
}

/// Calls a method of its owner when the system is about to go down.
///
/// The owner borrows nothing, since a notifier that is leaked is still called.
///
/// # Invariants
///
/// `block` is registered.
#[pin_data(PinnedDrop)]
pub(crate) struct Notifier<T: Send + Sync + 'static> {
    #[pin]
    block: Opaque<bindings::notifier_block>,
    owner: Arc<T>,
    method: fn(&T),
}

// SAFETY: Any thread may unregister the block, and `T` is `Send` and `Sync`.
unsafe impl<T: Send + Sync + 'static> Send for Notifier<T> {}

impl<T: Send + Sync + 'static> Notifier<T> {
    pub(crate) fn new(owner: Arc<T>, method: fn(&T)) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            owner,
            method,
            // Last, since the call may come at once.
            block <- Opaque::try_ffi_init(|slot: *mut bindings::notifier_block| {
                // SAFETY: `slot` is valid for writes, and pinned until the drop unregisters it.
                to_result(unsafe {
                    slot.write(bindings::notifier_block {
                        notifier_call: Some(Self::call),
                        ..Default::default()
                    });
                    register_reboot_notifier(slot)
                })
            }),
        })
    }

    /// # Safety
    ///
    /// `block` must be inside a live `Notifier<T>`.
    unsafe extern "C" fn call(
        block: *mut bindings::notifier_block,
        _action: c_ulong,
        _data: *mut c_void,
    ) -> c_int {
        // SAFETY: The caller guarantees that `block` is inside a `Self`, whose drop waits for us.
        let this = unsafe { &*container_of!(Opaque::cast_from(block), Self, block) };
        (this.method)(&this.owner);
        bindings::NOTIFY_DONE as c_int
    }
}

#[pinned_drop]
impl<T: Send + Sync + 'static> PinnedDrop for Notifier<T> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: `block` is registered by the type invariant.
        unsafe { unregister_reboot_notifier(self.block.get()) };
    }
}
