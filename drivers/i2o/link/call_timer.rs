// SPDX-License-Identifier: GPL-2.0

//! What calls need from a worker: their deadlines, and memory for their long replies.

use super::{
    channels::{
        Channel,
        Channels, //
    },
    context::Context,
    terms::to_msecs,
    tx::Tx, //
};
use crate::{
    proto::{
        extended::LaneId,
        millis,
        Nanos, //
    },
    sys::{
        alarm::{
            Alarm,
            Priority, //
        },
        bytes::{
            Bytes,
            Effort, //
        },
        sync::{
            new_lock,
            SpinLock, //
        },
        task, //
    }, //
};
use kernel::{
    prelude::*,
    time::Msecs, //
};

/// The time between tries to find memory for a reply.
const RETRY: Msecs = 10;

/// The most long replies of a lane in one run.
const BATCH: u32 = 16;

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

    pub(super) fn on_alarm(&self, context: &Context, channels: &Channels, tx: &SpinLock<Tx>) {
        *self.due.lock() = None;
        for channel in channels.all() {
            let deadline = channel.inbox.lock().calls.expire(context);
            deadline.inspect(|it| self.ring_by(context, *it));
            for lane in LaneId::of(channel.number) {
                if let Some(delay) = move_replies(context, channels, tx, channel, lane) {
                    self.ring_by(context, context.now() + millis(delay));
                }
            }
        }
    }
}

/// Moves a lane's replies to their calls. If any is left, it tells when to go on.
fn move_replies(
    context: &Context,
    channels: &Channels,
    tx: &SpinLock<Tx>,
    channel: &Channel,
    lane: LaneId,
) -> Option<Msecs> {
    for _ in 0..BATCH {
        let inbox = channel.inbox.lock();
        let (id, len) = inbox.waiting_reply(lane.class)?;
        let is_affordable = inbox.calls.may_enlarge(context, id, len);
        drop(inbox);
        let buffer = is_affordable.then(|| Bytes::zeroed(len as usize, Effort::Modest));

        let mut inbox = channel.inbox.lock();
        inbox
            .calls
            .enlarge(context, id, buffer.and_then(Result::ok));
        let sequel = inbox.deliver_replies(context, lane.class);
        let is_stuck = inbox.waiting_reply(lane.class) == Some((id, len));
        if inbox.has_message() {
            inbox.wake();
        }
        drop(inbox);
        Tx::tell(tx, lane, channels.follow(lane, sequel));
        if is_stuck {
            return Some(RETRY);
        }
        task::relax();
    }
    Some(0)
}
