// SPDX-License-Identifier: GPL-2.0

//! When the worker for calls has to run next.

use super::{
    context::Context,
    inbox::Inbox,
    terms::to_msecs, //
};
use crate::{
    proto::{
        abi::Class,
        Nanos, //
    },
    sys::{
        alarm::{
            Alarm,
            Priority, //
        },
        sync::{
            new_lock,
            SpinLock, //
        }, //
    }, //
};
use kernel::prelude::*;

/// One alarm serves all calls. It is moved only to ring earlier, so calls that are answered in time
/// cost no timer.
pub(super) struct CallTimer {
    pub(super) alarm: Alarm,
    due: SpinLock<Option<Nanos>>,
}

impl CallTimer {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            alarm: Alarm::new(Priority::High)?,
            due: new_lock!(None)?,
        })
    }

    /// Has the alarm ring by `time`.
    pub(super) fn ring_by(&self, context: &Context, time: Nanos) {
        let mut due = self.due.lock();
        if due.is_none_or(|due| time < due) {
            *due = Some(time);
            // The kernel's timers ring up to an eighth late.
            let delay = to_msecs(time - context.now());
            self.alarm.set(delay - delay / 8);
        }
    }

    /// Has the alarm ring now, if a lane needs it to go on.
    pub(super) fn attend(&self, context: &Context, inbox: &Inbox, class: Class) {
        if inbox.waiting_reply(class).is_some() || inbox.has_unwanted(class) {
            self.ring_by(context, context.now());
        }
    }

    /// Notes that the alarm has rung.
    pub(super) fn forget(&self) {
        *self.due.lock() = None;
    }
}
