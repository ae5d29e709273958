// SPDX-License-Identifier: GPL-2.0

//! The terms of one operation on a link.

use super::error::{
    LinkError,
    LinkResult, //
};
use crate::{
    proto::{
        millis,
        Nanos, //
    },
    sys::task, //
};
use kernel::time::Msecs;

#[derive(Clone, Copy)]
pub(crate) struct Terms {
    /// It may wait for the BP.
    pub(super) may_wait: bool,
    /// It may not even sleep for memory or for a mutex.
    pub(super) is_atomic: bool,
    pub(super) deadline: Option<Nanos>,
    /// That of the call which it starts, if it starts one.
    pub(super) call_deadline: Option<Nanos>,
    /// It is a batch that will return its count, and not the error that ends it.
    pub(super) has_progress: bool,
    /// It is a batch with another message behind this one.
    pub(super) has_more: bool,
}

impl Terms {
    pub(crate) const IMMEDIATE: Self = Self {
        may_wait: false,
        is_atomic: false,
        deadline: None,
        call_deadline: None,
        has_progress: false,
        has_more: false,
    };

    /// For a send from a softirq, or under a spinlock.
    pub(crate) const ATOMIC: Self = Self {
        is_atomic: true,
        ..Self::IMMEDIATE
    };

    /// A `timeout_ms` of 0 is no limit.
    pub(crate) fn new(may_wait: bool, timeout_ms: u32) -> Self {
        Self {
            may_wait,
            ..Self::IMMEDIATE
        }
        .for_call(timeout_ms)
    }

    /// The same batch, for a call that has its own `timeout_ms`.
    pub(crate) fn for_call(self, timeout_ms: u32) -> Self {
        let call_deadline = (timeout_ms > 0).then(|| task::now() + millis(timeout_ms));
        Self {
            deadline: [self.deadline, call_deadline].into_iter().flatten().min(),
            call_deadline,
            ..self
        }
    }

    /// The same call, once it has moved a message.
    pub(crate) fn after_progress(self) -> Self {
        Self {
            has_progress: true,
            ..self
        }
    }

    /// The same call, for a message that others follow or for its last.
    pub(crate) fn with_more(self, has_more: bool) -> Self {
        Self { has_more, ..self }
    }

    /// Fails if a signal is pending.
    pub(crate) fn check_signal(&self) -> LinkResult {
        match self.deadline {
            _ if !task::signal_pending() => Ok(()),
            None => Err(LinkError::Restart),
            Some(_) => Err(LinkError::Interrupted),
        }
    }

    /// Tells for how long it may sleep, if there is a limit.
    ///
    /// # Errors
    ///
    /// A signal is pending, or the time is up.
    pub(super) fn time_left(&self) -> LinkResult<Option<Msecs>> {
        self.check_signal()?;
        let Some(left) = self.deadline.map(|deadline| deadline - task::now()) else {
            return Ok(None);
        };
        if left <= 0 {
            return Err(LinkError::TimedOut);
        }
        Ok(Some(to_msecs(left)))
    }
}

/// Rounds a wait up. The router's processor cannot divide 64 bits, so a long one is cut short.
pub(super) fn to_msecs(wait: Nanos) -> Msecs {
    (wait.clamp(0, millis(4000)) as u32).div_ceil(millis(1) as u32)
}
