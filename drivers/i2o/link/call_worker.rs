// SPDX-License-Identifier: GPL-2.0

//! What calls need from a worker: their deadlines, and a clear way and memory for their replies.

use super::{
    channels::{
        Channel,
        Channels, //
    },
    context::Context,
    rx_lane::Sequel,
    tx::Tx, //
};
use crate::{
    proto::{
        abi::Counter,
        extended::LaneId,
        millis, //
    },
    sys::{
        bytes::{
            Bytes,
            Effort, //
        },
        sync::SpinLock,
        task, //
    }, //
};
use kernel::{
    prelude::*,
    time::Msecs, //
};

/// The time between tries to find memory for a reply.
const RETRY: Msecs = 10;

/// The most long replies or unwanted messages of a lane in one run.
const BATCH: u32 = 16;

/// Runs when the [timer](Channels::call_timer) rings.
pub(super) fn run(context: &Context, channels: &Channels, tx: &SpinLock<Tx>) {
    let timer = &channels.call_timer;
    timer.forget();
    for channel in channels.all() {
        let deadline = channel.inbox.lock().calls.expire(context);
        deadline.inspect(|it| timer.ring_by(context, *it));
        for lane in LaneId::of(channel.number) {
            if let Some(delay) = move_replies(context, channels, tx, channel, lane) {
                timer.ring_by(context, context.now() + millis(delay));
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
        if inbox.has_unwanted(lane.class) {
            drop(inbox);
            let sequel = drop_unwanted(context, channel, lane)?;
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

/// Drops a lane's [unwanted message](super::inbox::Inbox::has_unwanted), unless its callers are left from an earlier
/// service. Then it is the new one's, and waits for a receiver.
fn drop_unwanted(context: &Context, channel: &Channel, lane: LaneId) -> Option<Sequel> {
    let (_turn, mut inbox) = (channel.turn.lock(), channel.inbox.lock());
    let entry = context.directory.entry(lane.channel);
    entry.filter(|it| it.is_callable())?;
    if !inbox.has_unwanted(lane.class) {
        return Some(Sequel::default());
    }
    context.counters.count(Counter::LateReplies);
    let sequel = inbox.lane(lane.class).change(|it| it.release(lane)).1;
    inbox.await_news();
    Some(sequel.and(inbox.deliver_replies(context, lane.class)))
}
