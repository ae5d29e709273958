// SPDX-License-Identifier: GPL-2.0

//! Delayed work that can be moved and stopped.

use kernel::{
    bindings,
    container_of,
    new_spinlock,
    prelude::*,
    static_lock_class,
    sync::{
        Arc,
        SpinLock, //
    },
    time::{
        msecs_to_jiffies,
        Msecs, //
    },
    types::Opaque, //
};

/// Calls a method of its owner from a workqueue.
///
/// The owner borrows nothing, since an alarm that is leaked can still ring.
///
/// # Invariants
///
/// `work` is initialised, with [`Alarm::ring`] as its function.
#[pin_data(PinnedDrop)]
pub(crate) struct Alarm<T: Send + Sync + 'static> {
    #[pin]
    work: Opaque<bindings::delayed_work>,
    #[pin]
    owner: SpinLock<Option<Arc<T>>>,
    method: fn(&T),
}

// SAFETY: The workqueue functions may be called from any thread, and `T` is `Send` and `Sync`.
unsafe impl<T: Send + Sync + 'static> Send for Alarm<T> {}

// SAFETY: As above, and they do their own locking.
unsafe impl<T: Send + Sync + 'static> Sync for Alarm<T> {}

impl<T: Send + Sync + 'static> Alarm<T> {
    pub(crate) fn new(method: fn(&T)) -> impl PinInit<Self> {
        pin_init!(Self {
            work <- Opaque::ffi_init(|slot: *mut bindings::delayed_work| {
                let name = c"i2o_alarm".as_char_ptr();
                // SAFETY: `slot` is valid for writes and pinned; the name and the keys are static.
                unsafe {
                    bindings::init_work_with_key(
                        &raw mut (*slot).work,
                        Some(Self::ring),
                        false,
                        name,
                        static_lock_class!().as_ptr(),
                    );
                    bindings::timer_init_key(
                        &raw mut (*slot).timer,
                        Some(bindings::delayed_work_timer_fn),
                        bindings::TIMER_IRQSAFE,
                        name,
                        static_lock_class!().as_ptr(),
                    );
                }
            }),
            owner <- new_spinlock!(None),
            method,
        })
    }

    /// # Safety
    ///
    /// `work` must be inside a live `Alarm<T>`.
    unsafe extern "C" fn ring(work: *mut bindings::work_struct) {
        // SAFETY: The caller guarantees that `work` is inside a `Self`, whose drop waits for us.
        let this = unsafe {
            let delayed = container_of!(work, bindings::delayed_work, work);
            &*container_of!(Opaque::cast_from(delayed), Self, work)
        };
        let owner = this.owner.lock().clone();
        if let Some(owner) = owner {
            (this.method)(&owner);
        }
    }

    /// Gives the alarm its owner, whom it keeps alive until [`Self::stop`].
    pub(crate) fn start(&self, owner: Arc<T>) {
        let _previous = self.owner.lock().replace(owner);
    }

    /// Rings after `delay`, instead of whenever it would have. Any context may call this.
    pub(crate) fn set(&self, delay: Msecs) {
        // SAFETY: `work` is initialised by the type invariant, and the system's queue never goes.
        unsafe {
            bindings::mod_delayed_work_on(
                bindings::wq_misc_consts_WORK_CPU_UNBOUND as c_int,
                bindings::system_dfl_wq,
                self.work.get(),
                msecs_to_jiffies(delay),
            )
        };
    }

    /// Waits for the method to return, and never calls it again.
    pub(crate) fn stop(&self) {
        // SAFETY: `work` is initialised by the type invariant.
        unsafe { bindings::disable_delayed_work_sync(self.work.get()) };
        let _owner = self.owner.lock().take();
    }
}

#[pinned_drop]
impl<T: Send + Sync + 'static> PinnedDrop for Alarm<T> {
    fn drop(self: Pin<&mut Self>) {
        self.stop();
    }
}
