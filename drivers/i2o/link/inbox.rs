// SPDX-License-Identifier: GPL-2.0

//! One channel's received messages, and its receivers.
//!
//! A message stays here while a receiver copies it, and leaves only once that has worked.

use super::{
    bell::Bell,
    calls::Calls,
    classic_queue::ClassicQueue,
    context::Context,
    counters::Traffic,
    error::{
        LinkError,
        LinkResult, //
    },
    events::Events,
    rx_lane::{
        RxLane,
        Sequel, //
    },
    slab::{
        Key,
        List,
        Slab, //
    }, //
};
use crate::{
    proto::{
        abi::Class,
        config::Config,
        extended::{
            sizing,
            Label,
            LaneId,
            Shape,
            Stored, //
        }, //
    },
    sys::lendable::Lendable, //
};
use core::mem;
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// The most frames for one drain.
pub(super) const BATCH: u32 = 64;

/// How an endpoint receives.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Role {
    /// It does not.
    Sender,
    /// For as long as it exists, so the link takes messages from the BP ahead of its calls.
    Receiver,
    /// One message, which it takes from the BP itself if need be.
    Visitor,
    /// Only the replies to its own calls.
    Caller,
}

impl Role {
    pub(super) fn receives(self) -> bool {
        matches!(self, Self::Receiver | Self::Visitor)
    }
}

/// On whose behalf frames are taken from the BP.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Demand {
    /// The receivers, if there are any.
    Ahead,
    /// A caller that wants one message, and may be gone after it.
    One,
    /// A receiver that will look again rather than wait for an interrupt.
    Spin,
}

/// Why classic messages may wait in the BP with no interrupt to say so. A receiver must go and look.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Pause {
    /// There was no room, or no receiver.
    Held,
    /// A busy poller has masked the interrupt, which stays so for as long as there are messages.
    Polled,
}

/// The message that a receiver gets next.
pub(super) struct Next {
    pub(super) message: Stored,
    is_classic: bool,
}

pub(super) struct Inbox {
    channel: u16,
    pub(super) lanes: [RxLane; Class::ALL.len()],
    /// Channel 0 has one, and so do the channels for whose messages the table has rules.
    pub(super) classic: Option<ClassicQueue>,
    /// The link has paused, since the rules give this channel a message for which it has no room.
    pub(super) is_blocking: bool,
    pub(super) calls: Calls,
    pub(super) traffic: Traffic,
    /// The link is classic and has no rules, so messages are taken only for a receiver.
    pub(super) is_on_demand: bool,
    pub(super) pause: Option<Pause>,
    pub(super) receivers: Slab<Arc<Bell>>,
    /// Those of them that have ever waited.
    listeners: List,
    claimant: Option<Key>,
    /// That of the channel's service, if the claimant is confined to one.
    pub(super) claim_generation: Option<u32>,
    /// The channel is open even without a receiver.
    pub(super) is_held: bool,
    /// Its messages were announced, and no receiver has found it empty since.
    is_announced: bool,
}

impl Inbox {
    pub(super) fn new(channel: u16, config: &Config<'_>) -> Result<Self> {
        let fit = sizing::small().fit().max(config.format.max_len.into());
        let base = match channel {
            0 => Shape::new(config.rx_queue_size, fit),
            _ => sizing::small(),
        };
        Ok(Self {
            channel,
            lanes: core::array::from_fn(|_| RxLane::new(base)),
            classic: (channel == 0)
                .then(|| ClassicQueue::new(config, config.rx_limit))
                .transpose()?,
            is_blocking: false,
            calls: Calls::new(),
            traffic: Traffic::default(),
            is_on_demand: false,
            pause: None,
            receivers: Slab::with_room(2)?,
            listeners: List::default(),
            claimant: None,
            claim_generation: None,
            is_held: false,
            is_announced: false,
        })
    }

    pub(super) fn lane(&mut self, class: Class) -> &mut RxLane {
        &mut self.lanes[class.index()]
    }

    /// Tells whether the BP may send on it.
    pub(super) fn is_open(&self) -> bool {
        self.takes_messages() || self.calls.clients.len() > 0
    }

    fn takes_messages(&self) -> bool {
        self.channel == 0 || self.receivers.len() > 0 || self.is_held
    }

    /// Tells whether only callers keep it open, so that nobody would read a plain message.
    pub(super) fn is_for_replies(&self) -> bool {
        self.calls.clients.len() > 0 && !self.takes_messages()
    }

    /// Tells whether a receiver could be given a message.
    pub(super) fn has_message(&self) -> bool {
        self.queued() > 0 && self.first(|_| true).is_some()
    }

    fn head(&self, class: Class) -> Option<Stored> {
        let (channel, ring) = (self.channel, self.lanes[class.index()].inlet.ring()?);
        ring.messages(LaneId { channel, class }).next()
    }

    /// The ID and the length of a reply that is the next of its lane.
    pub(super) fn waiting_reply(&self, class: Class) -> Option<(u32, u32)> {
        let head = self.head(class)?;
        Some((head.label.reply()?.id, head.label.len))
    }

    /// Tells whether the next of a lane is a message that only holds up the callers' replies.
    pub(super) fn has_unwanted(&self, class: Class) -> bool {
        self.is_for_replies()
            && self
                .head(class)
                .is_some_and(|it| it.label.reply().is_none())
    }

    /// Moves the replies at the head of a lane to their calls, as far as those have room.
    pub(super) fn deliver_replies(&mut self, context: &Context, class: Class) -> Sequel {
        let (mut sequel, mut has_moved) = (Sequel::default(), false);
        while let Some((tag, head)) = self
            .head(class)
            .and_then(|it| Some((it.label.reply()?, it)))
        {
            let lane = &mut self.lanes[class.index()];
            let data = lane.inlet.ring().and_then(|it| it.data(&head));
            if !self
                .calls
                .deliver(context, tag, u32::MAX, data.unwrap_or_default())
            {
                break;
            }
            sequel = sequel.and(lane.change(|inlet| inlet.release(head.label.lane)).1);
            has_moved = true;
        }
        if has_moved && self.has_message() {
            self.wake();
        }
        sequel
    }

    pub(super) fn queued(&self) -> u32 {
        let classic = self
            .classic
            .as_ref()
            .map_or(0, |it| it.backlog.len() as u32);
        classic + self.lanes.iter().map(|it| it.inlet.queued()).sum::<u32>()
    }

    /// The first of the messages that are `wanted`.
    pub(super) fn first(&self, wanted: impl Fn(&Stored) -> bool) -> Option<Next> {
        let classic = self
            .classic
            .as_ref()
            .and_then(|it| it.backlog.first(&wanted));
        let lanes = LaneId::of(self.channel).zip(&self.lanes);
        let heads = lanes.filter_map(|(id, lane)| {
            let messages = lane.inlet.ring()?.messages(id);
            messages
                .take_while(|it| it.label.reply().is_none())
                .find(&wanted)
        });
        // Within an epoch, classic messages have come before the session's.
        let message = Stored::first(Iterator::chain(classic.cloned().into_iter(), heads))?;
        let is_classic = classic == Some(&message);
        Some(Next {
            message,
            is_classic,
        })
    }

    /// The memory in which a message lies.
    pub(super) fn storage(&mut self, next: &Next) -> Option<&mut Lendable> {
        if next.is_classic {
            return self.classic.as_mut().map(|it| &mut it.storage);
        }
        self.lane(next.message.label.lane.class).inlet.storage_mut()
    }

    /// Drops a message, which must be the oldest of its class. That confirms it to the BP.
    pub(super) fn consume(&mut self, next: &Next) -> Sequel {
        let id = next.message.label.lane;
        let sequel = match self.classic.as_mut().filter(|_| next.is_classic) {
            Some(classic) => {
                classic.pop(id.class);
                Sequel::default()
            }
            None => self.lane(id.class).change(|inlet| inlet.release(id)).1,
        };
        self.await_news();
        sequel
    }

    /// Drops the messages that a receiver could be given, and counts them.
    pub(super) fn discard(&mut self) -> u32 {
        let mut count = 0;
        while let Some(next) = self.first(|_| true) {
            let _ = self.consume(&next);
            count += 1;
        }
        count
    }

    /// Has a receiver's bell rung from now on when messages begin to wait.
    pub(super) fn listen(&mut self, receiver: Key) {
        self.receivers.append(receiver, &mut self.listeners);
    }

    pub(super) fn remove_receiver(&mut self, receiver: Key) {
        self.receivers.remove(receiver, &mut self.listeners);
    }

    /// Wakes the receivers that could take a message.
    pub(super) fn wake(&self) {
        match self.claimant.and_then(|key| self.receivers.get(key)) {
            Some(bell) => bell.ring(),
            None => self.wake_all(),
        }
    }

    pub(super) fn wake_all(&self) {
        self.receivers
            .listed(self.listeners)
            .for_each(|bell| bell.ring());
    }

    pub(super) fn claimant(&self) -> Option<Key> {
        self.claimant
    }

    pub(super) fn locks_out(&self, receiver: Option<Key>) -> bool {
        self.claimant.is_some() && self.claimant != receiver
    }

    /// Ends the claim of a receiver that has lost its access to the channel.
    pub(super) fn review_claim(&mut self, context: &Context) {
        let is_lost = |it| context.directory.access(self.channel, it).is_none();
        if let Some(key) = self
            .claimant
            .filter(|_| self.claim_generation.is_some_and(is_lost))
        {
            let _ = self.set_claim(key, false);
        }
    }

    /// Takes or gives up the claim, and tells whether that was a change.
    pub(super) fn set_claim(&mut self, receiver: Key, claim: bool) -> LinkResult<bool> {
        if (self.claimant == Some(receiver)) == claim {
            return Ok(false);
        }
        if self.locks_out(Some(receiver)) {
            return Err(LinkError::Claimed);
        }
        self.claimant = claim.then_some(receiver);
        // Those who were turned away have to hear of the messages anew.
        self.is_announced &= claim;
        self.wake_all();
        Ok(true)
    }

    pub(super) fn is_announced(&self) -> bool {
        self.is_announced
    }

    /// Tells listeners that messages wait, unless they know.
    pub(super) fn announce(&mut self, events: &Events) {
        if !mem::replace(&mut self.is_announced, true) {
            events.add(|untold| untold.waiting.insert(self.channel));
        }
    }

    /// Makes the next message news again, if there is none now.
    pub(super) fn await_news(&mut self) {
        if self.is_announced && self.pause.is_none() && self.queued() == 0 {
            self.is_announced = false;
        }
    }

    /// Adds a classic message, and tells whether there was room for it.
    pub(super) fn push_classic(&mut self, label: Label, epoch: u32, data: &[u8]) -> bool {
        let queue = self.classic.as_mut();
        queue.and_then(|it| it.push(label, epoch, data)).is_some()
    }

    pub(super) fn room(&self) -> u32 {
        self.classic.as_ref().map_or(0, ClassicQueue::room)
    }

    /// Tells whether a classic message may be popped, which cannot be undone. If not, it pauses.
    pub(super) fn admit_classic(&mut self, demand: Demand) -> bool {
        let is_wanted = demand != Demand::Ahead || !self.is_on_demand || self.receivers.len() > 0;
        let admits = is_wanted && self.room() > 0;
        if !admits {
            self.pause.get_or_insert(Pause::Held);
        }
        admits
    }

    /// Ends a pause, since the BP has no more messages and the interrupt is about to be armed.
    pub(super) fn end_pause(&mut self) {
        self.pause = None;
        self.await_news();
    }

    /// Ends a pause if a caller in `role` is about to need a message, or if a whole batch would
    /// fit for the receivers. The caller must then drain as it is told.
    pub(super) fn resume(&mut self, role: Role) -> Option<Demand> {
        let (pause, is_empty) = (self.pause?, self.queued() == 0);
        let demand = match self.receivers.len() {
            0 if is_empty && role == Role::Visitor => Demand::One,
            1.. if is_empty || (pause == Pause::Held && self.room() >= BATCH) => Demand::Ahead,
            _ => return None,
        };
        self.pause = None;
        Some(demand)
    }
}
