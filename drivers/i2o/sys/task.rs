// SPDX-License-Identifier: GPL-2.0

//! The running task, and the clock.

use crate::proto::Nanos;
use kernel::{
    bindings,
    prelude::*,
    sync::aref::ARef,
    task::{
        Task,
        MAX_SCHEDULE_TIMEOUT, //
    },
    time::{
        delay::fsleep,
        msecs_to_jiffies,
        Delta,
        Msecs, //
    }, //
};

unsafe extern "C" {
    safe fn i2o_cond_resched();
    safe fn i2o_need_resched() -> bool;
    safe fn i2o_prepare_to_sleep();
}

/// The monotonic clock.
pub(crate) fn now() -> Nanos {
    // SAFETY: There are no preconditions.
    unsafe { bindings::ktime_get() }
}

/// Lets other tasks run, if any should.
pub(crate) fn relax() {
    i2o_cond_resched();
}

/// Tells whether another task should have this processor.
pub(crate) fn should_yield() -> bool {
    i2o_need_resched()
}

pub(crate) fn signal_pending() -> bool {
    current!().signal_pending()
}

/// Sleeps for so long, whatever happens.
pub(crate) fn delay(time: Msecs) {
    fsleep(Delta::from_millis(time.into()));
}

pub(super) fn jiffies(timeout: Option<Msecs>) -> c_long {
    // `msecs_to_jiffies` takes a greater value for infinity.
    let convert = |time: Msecs| msecs_to_jiffies(time.min(i32::MAX as Msecs)) as c_long;
    timeout.map_or(MAX_SCHEDULE_TIMEOUT, convert)
}

/// A task that waits for something of its own, and so needs no wait queue.
pub(crate) struct Sleeper(ARef<Task>);

impl Sleeper {
    pub(crate) fn current() -> Self {
        Self(ARef::from(&**current!()))
    }

    /// Drops the `guard` of a spinlock, and sleeps until a wake-up, a signal or the timeout.
    pub(crate) fn sleep<G>(guard: G, timeout: Option<Msecs>) {
        i2o_prepare_to_sleep();
        drop(guard);
        // SAFETY: There are no preconditions.
        unsafe { bindings::schedule_timeout(jiffies(timeout)) };
    }

    pub(crate) fn wake(&self) {
        self.0.wake_up();
    }
}
