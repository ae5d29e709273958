// SPDX-License-Identifier: GPL-2.0

//! What calls need from a worker: their deadlines, and a clear way and memory for their replies.

use super::{
    channels::{
        Channel,
        Channels, //
    },
    context::Context,
    inbox::Inbox,
    rx_lane::Sequel,
    terms::to_msecs,
    tx::Tx, //
};
use crate::{
    proto::{
        abi::{
            Class,
            Counter, //
        },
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

/// The most long replies or stray messages of a lane in one run.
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

    /// Has the alarm ring now, if a lane needs it to go on.
    pub(super) fn attend(&self, context: &Context, inbox: &Inbox, class: Class) {
        if inbox.waiting_reply(class).is_some() || inbox.has_stray(class) {
            self.ring_by(context, context.now());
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
        if inbox.has_stray(lane.class) {
            drop(inbox);
            let sequel = drop_stray(context, channel, lane)?;
            Tx::tell(tx, lane, channels.follow(lane, sequel));
            continue;
        }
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
        drop(inbox);
        Tx::tell(tx, lane, channels.follow(lane, sequel));
        if is_stuck {
            return Some(RETRY);
        }
        task::relax();
    }
    Some(0)
}

/// Drops a lane's [stray message](Inbox::has_stray), unless its callers are left from an earlier
/// service. Then it is the new one's, and waits for a receiver.
fn drop_stray(context: &Context, channel: &Channel, lane: LaneId) -> Option<Sequel> {
    let (_turn, mut inbox) = (channel.turn.lock(), channel.inbox.lock());
    let entry = context.directory.entry(lane.channel);
    entry.filter(|it| it.is_callable())?;
    if !inbox.has_stray(lane.class) {
        return Some(Sequel::default());
    }
    context.counters.count(Counter::LateReplies);
    let sequel = inbox.lane(lane.class).change(|it| it.release(lane)).1;
    inbox.await_news();
    Some(sequel.and(inbox.deliver_replies(context, lane.class)))
}
