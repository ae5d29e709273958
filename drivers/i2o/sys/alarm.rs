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

type Job = Arc<dyn Fn() + Send + Sync>;

/// Whose share of the processor an alarm's work gets.
#[derive(Clone, Copy)]
pub(crate) enum Priority {
    Normal,
    /// Far more than an ordinary thread's, but less than a real-time one's.
    High,
}

/// Calls a method of its owner from a workqueue.
pub(crate) struct Alarm(Pin<KBox<Work>>);

/// # Invariants
///
/// `work` is initialised, with [`Work::run`] as its function.
#[pin_data]
struct Work {
    #[pin]
    work: Opaque<bindings::delayed_work>,
    #[pin]
    job: SpinLock<Option<Job>>,
    priority: Priority,
}

// SAFETY: The workqueue functions may be called from any thread.
unsafe impl Send for Work {}

// SAFETY: As above, and they do their own locking.
unsafe impl Sync for Work {}

impl Work {
    fn new(priority: Priority) -> impl PinInit<Self> {
        pin_init!(Self {
            work <- Opaque::ffi_init(|slot: *mut bindings::delayed_work| {
                let name = c"i2o_alarm".as_char_ptr();
                // SAFETY: `slot` is valid for writes and pinned; the name and the keys are static.
                unsafe {
                    bindings::init_work_with_key(
                        &raw mut (*slot).work,
                        Some(Self::run),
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
            job <- new_spinlock!(None),
            priority,
        })
    }

    /// # Safety
    ///
    /// `work` must be inside a live `Work`.
    unsafe extern "C" fn run(work: *mut bindings::work_struct) {
        // SAFETY: The caller guarantees that `work` is inside a `Self`, whose alarm waits for us.
        let this = unsafe {
            let delayed = container_of!(work, bindings::delayed_work, work);
            &*container_of!(Opaque::cast_from(delayed), Self, work)
        };
        let job = this.job.lock().clone();
        if let Some(job) = job {
            job();
        }
    }
}

impl Alarm {
    pub(crate) fn new(priority: Priority) -> Result<Self> {
        KBox::pin_init(Work::new(priority), GFP_KERNEL).map(Self)
    }

    /// Gives the alarm its owner, whom it keeps alive until [`Self::stop`].
    pub(crate) fn start<T: Send + Sync + 'static>(&self, owner: Arc<T>, method: fn(&T)) -> Result {
        let job: Job = Arc::new(move || method(&owner), GFP_KERNEL)?;
        let _previous = self.0.job.lock().replace(job);
        Ok(())
    }

    /// Rings after `delay`, instead of whenever it would have. Any context may call this.
    pub(crate) fn set(&self, delay: Msecs) {
        // SAFETY: `work` is initialised by the type invariant, and the system's queues never go.
        unsafe {
            bindings::mod_delayed_work_on(
                bindings::wq_misc_consts_WORK_CPU_UNBOUND as c_int,
                match self.0.priority {
                    Priority::Normal => bindings::system_dfl_wq,
                    Priority::High => bindings::system_highpri_wq,
                },
                self.0.work.get(),
                msecs_to_jiffies(delay),
            )
        };
    }

    /// Rings now if it is set, and waits for the method to return.
    pub(crate) fn flush(&self) {
        // SAFETY: `work` is initialised by the type invariant.
        unsafe { bindings::flush_delayed_work(self.0.work.get()) };
    }

    /// Waits for the method to return, and never calls it again.
    pub(crate) fn stop(&self) {
        // SAFETY: `work` is initialised by the type invariant.
        unsafe { bindings::disable_delayed_work_sync(self.0.work.get()) };
        let _job = self.0.job.lock().take();
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        self.stop();
    }
}
