// SPDX-License-Identifier: GPL-2.0

//! Locks and wait queues, each in an allocation of its own so that its owner need not be pinned.

use kernel::{
    bindings,
    fs::File,
    prelude::*,
    static_lock_class,
    sync::{
        lock::{
            spinlock::SpinLockBackend,
            Backend,
            Guard,
            Lock, //
        },
        poll::{
            PollCondVarBox,
            PollTable, //
        }, //
    },
    time::Msecs, //
};

// Without debugging, a spinlock of a single processor has no fields.
#[allow(improper_ctypes)]
unsafe extern "C" {
    fn i2o_spin_lock_bh(lock: *mut bindings::spinlock_t);
    fn i2o_spin_unlock_bh(lock: *mut bindings::spinlock_t);
}

/// `spin_lock_bh`.
pub(crate) struct SoftirqBackend;

// SAFETY: It is a kernel spinlock, which ensures mutual exclusion.
unsafe impl Backend for SoftirqBackend {
    type State = bindings::spinlock_t;
    type GuardState = ();

    unsafe fn init(
        lock: *mut Self::State,
        name: *const c_char,
        key: *mut bindings::lock_class_key,
    ) {
        // SAFETY: The caller's promise is the same.
        unsafe { SpinLockBackend::init(lock, name, key) }
    }

    #[inline]
    unsafe fn lock(lock: *mut Self::State) {
        // SAFETY: The caller guarantees that the lock is initialised.
        unsafe { i2o_spin_lock_bh(lock) }
    }

    unsafe fn try_lock(_: *mut Self::State) -> Option<()> {
        None
    }

    #[inline]
    unsafe fn unlock(lock: *mut Self::State, _guard: &()) {
        // SAFETY: The caller guarantees that it holds the lock.
        unsafe { i2o_spin_unlock_bh(lock) }
    }

    unsafe fn assert_is_held(lock: *mut Self::State) {
        // SAFETY: The caller's promise is the same.
        unsafe { SpinLockBackend::assert_is_held(lock) }
    }
}

/// For tasks, which may sleep while they hold it.
pub(crate) type Mutex<T> = Pin<KBox<kernel::sync::Mutex<T>>>;

/// For tasks and softirqs.
pub(crate) type SpinLock<T> = Pin<KBox<Lock<T, SoftirqBackend>>>;
pub(crate) type SpinGuard<'a, T> = Guard<'a, T, SoftirqBackend>;

/// For interrupt handlers too.
pub(crate) type IrqLock<T> = Pin<KBox<kernel::sync::SpinLockIrq<T>>>;

/// Makes a lock of whichever of these kinds is wanted, with a lockdep class for this line.
macro_rules! new_lock {
    ($value:expr) => {{
        let (name, key) = (kernel::optional_name!(), kernel::static_lock_class!());
        let lock = kernel::sync::lock::Lock::new($value, name, key);
        kernel::alloc::KBox::pin_init(lock, kernel::alloc::flags::GFP_KERNEL)
    }};
}
pub(crate) use new_lock;

/// Where tasks sleep and pollers wait.
pub(crate) struct WaitQueue(PollCondVarBox);

impl WaitQueue {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self(PollCondVarBox::new(
            c"i2o_wait",
            static_lock_class!(),
        )?))
    }

    /// Unlocks, and sleeps until a wake-up, a signal or the timeout.
    pub(crate) fn wait<T, B: Backend>(&self, mut guard: Guard<'_, T, B>, timeout: Option<Msecs>) {
        let jiffies = super::task::jiffies(timeout) as c_ulong;
        let _ = self.0.wait_interruptible_timeout(&mut guard, jiffies);
    }

    pub(crate) fn register(&self, file: &File, table: &PollTable<'_>) {
        table.register_wait(file, &self.0);
    }

    pub(crate) fn wake_all(&self) {
        self.0.notify_all();
    }
}
