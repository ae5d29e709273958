// SPDX-License-Identifier: GPL-2.0

//! The messages that wait to be sent, and whose turn it is.
//!
//! A sender that has to wait leaves its message here, and whoever next finds room sends it. So the
//! order is exact, and nobody waits for a sleeper to be scheduled. Each lane is first in, first
//! out, and the lanes of a class take turns.
//!
//! A long message first waits *unfilled*, without its bytes. Its sender is woken to copy them only
//! when it is the first of its lane and has credit, so a thousand waiting senders take no memory.
//!
//! A sender that is refused, or interrupted, leaves nothing here but takes a *mark*: the ticket that
//! its message would have had. Once a later message has gone, it has had to wait as long as any
//! other, and so its next message is *accepted* into the queue at once. That gives it its share,
//! and keeps no room idle for a sender that may never come back.

use super::{
    accounts::Ticket,
    buffers::Buffers,
    error::LinkError,
    framer::Obstacle,
    slab::{
        table,
        Key,
        List,
        Slab, //
    }, //
};
use crate::{
    proto::{
        abi::Class,
        extended::{
            Label,
            LaneId,
            LaneSet, //
        }, //
    },
    sys::{
        bytes::Bytes,
        task::Sleeper, //
    }, //
};
use core::mem;
use kernel::prelude::*;

/// How many long messages of a class may have their bytes while they wait.
const MAX_FILLED: u32 = 2;

/// The most bytes for accepted messages.
const MAX_ACCEPTED: usize = 4 << 20;

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Stage {
    Waiting,
    /// Its sender is to copy the bytes in now.
    Filling,
    Sent,
    /// It has left its lane unsent. Without an error, its sender must start again.
    Returned(Option<LinkError>),
}

/// Under which limit an entry has its buffer.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Charge {
    /// None: it has no buffer, or a short one for as long as its sender is in the call.
    Free,
    Filled,
    Accepted,
}

pub(super) struct Entry {
    pub(super) label: Label,
    pub(super) ticket: Ticket,
    pub(super) account: Option<Key>,
    pub(super) buffer: Option<Bytes>,
    pub(super) stage: Stage,
    pub(super) sleeper: Option<Sleeper>,
    /// Its send has returned, so it is the link's alone.
    pub(super) is_detached: bool,
    charge: Charge,
}

impl Entry {
    pub(super) fn is_accepted(&self) -> bool {
        self.charge == Charge::Accepted
    }

    fn wake(&self) {
        if let Some(sleeper) = &self.sleeper {
            sleeper.wake();
        }
    }
}

#[derive(Default)]
pub(super) struct Lane {
    entries: List,
    /// What the first entry waits for, if that is the lane's own.
    pub(super) obstacle: Option<Obstacle>,
    /// The latest ticket that has gone.
    served: Ticket,
    /// The mark of senders without an account, such as netlink's.
    pub(super) shared_mark: Ticket,
}

/// The lanes of one class whose first entry waits only for its turn.
#[derive(Default)]
struct Turns {
    ready: LaneSet,
    unfilled: LaneSet,
    /// How many entries are [`Charge::Filled`].
    filled: u32,
    served: Ticket,
}

pub(super) struct SendQueue {
    pub(super) entries: Slab<Entry>,
    pub(super) buffers: Buffers,
    lanes: KVVec<Lane>,
    classes: KVVec<Turns>,
    last_ticket: Ticket,
    accepted_bytes: usize,
    /// How many entries are detached.
    pub(super) detached: u32,
}

impl SendQueue {
    pub(super) fn new(channels: u16, frame_len: u32) -> Result<Self> {
        Ok(Self {
            entries: Slab::with_room(16)?,
            buffers: Buffers::new(frame_len)?,
            lanes: table(LaneId::count(channels), Lane::default)?,
            classes: table(Class::ALL.len(), Turns::default)?,
            last_ticket: 0,
            accepted_bytes: 0,
            detached: 0,
        })
    }

    /// `id` must be of a channel that the link has.
    pub(super) fn lane(&mut self, id: LaneId) -> &mut Lane {
        &mut self.lanes[id.index()]
    }

    fn turns(&mut self, class: Class) -> &mut Turns {
        &mut self.classes[class.index()]
    }

    pub(super) fn first(&self, id: LaneId) -> Option<Key> {
        self.lanes.get(id.index())?.entries.first()
    }

    /// The first entry of a lane that is `wanted`.
    pub(super) fn find(&self, id: LaneId, wanted: impl Fn(&Entry) -> bool) -> Option<Key> {
        let entries = self.lanes.get(id.index())?.entries;
        self.entries.find(entries, wanted)
    }

    /// Tells whether a message of the class waits for its turn.
    pub(super) fn is_crowded(&self, class: Class) -> bool {
        let turns = &self.classes[class.index()];
        !turns.ready.is_empty() || !turns.unfilled.is_empty()
    }

    /// How many senders wait in a call.
    pub(super) fn waiting(&mut self) -> u32 {
        let is_waiting = |it: &&mut Entry| {
            !it.is_detached && matches!(it.stage, Stage::Waiting | Stage::Filling)
        };
        self.entries.items().filter(is_waiting).count() as u32
    }

    pub(super) fn new_ticket(&mut self) -> Ticket {
        self.last_ticket += 1;
        self.last_ticket
    }

    pub(super) fn note_served(&mut self, id: LaneId, ticket: Ticket) {
        let served = &mut self.lane(id).served;
        *served = ticket.max(*served);
        let served = &mut self.turns(id.class).served;
        *served = ticket.max(*served);
    }

    /// Tells whether a message of `len` bytes would be accepted from the holder of `mark`. Other
    /// lanes' messages count only if this one `is_clear` of obstacles of its own.
    pub(super) fn honours(&mut self, mark: Ticket, id: LaneId, len: u32, is_clear: bool) -> bool {
        let served = if is_clear {
            self.turns(id.class).served
        } else {
            self.lane(id).served
        };
        (1..served).contains(&mark)
            && self.accepted_bytes + self.buffers.size_for(len) <= MAX_ACCEPTED
    }

    /// Adds a message to its lane. [`Self::entries`] must have room.
    pub(super) fn push(
        &mut self,
        label: Label,
        account: Option<Key>,
        buffer: Option<Bytes>,
        is_accepted: bool,
    ) -> Result<Key> {
        let entry = Entry {
            label,
            ticket: self.new_ticket(),
            account,
            stage: if is_accepted && buffer.is_none() {
                Stage::Filling
            } else {
                Stage::Waiting
            },
            buffer,
            sleeper: None,
            is_detached: false,
            charge: if is_accepted {
                Charge::Accepted
            } else {
                Charge::Free
            },
        };
        let key = self.entries.insert(entry)?;
        self.entries
            .append(key, &mut self.lanes[label.lane.index()].entries);
        if is_accepted {
            self.accepted_bytes += self.buffers.size_for(label.len);
        }
        Ok(key)
    }

    /// Frees an entry's buffer, and its share of the limits.
    fn discharge(&mut self, key: Key) {
        let Some(entry) = self.entries.get_mut(key) else {
            return;
        };
        self.buffers.give_back(entry.buffer.take());
        let label = entry.label;
        match mem::replace(&mut entry.charge, Charge::Free) {
            Charge::Free => {}
            Charge::Filled => self.turns(label.lane.class).filled -= 1,
            Charge::Accepted => self.accepted_bytes -= self.buffers.size_for(label.len),
        }
    }

    /// Drops an entry, and gives its buffer if it still has one.
    pub(super) fn remove(&mut self, key: Key) -> Option<Bytes> {
        let entry = self.entries.get_mut(key)?;
        let (id, buffer) = (entry.label.lane, entry.buffer.take());
        self.detached -= u32::from(entry.is_detached);
        self.discharge(key);
        self.entries
            .remove(key, &mut self.lanes[id.index()].entries);
        buffer
    }

    /// Takes an entry out of its lane, and tells its sender how it has fared.
    pub(super) fn finish(&mut self, key: Key, stage: Stage) {
        let Some(entry) = self.entries.get_mut(key) else {
            return;
        };
        if entry.is_detached {
            let buffer = self.remove(key);
            return self.buffers.give_back(buffer);
        }
        entry.stage = stage;
        entry.wake();
        let id = entry.label.lane;
        self.entries
            .unlist(key, &mut self.lanes[id.index()].entries);
        if stage == Stage::Sent {
            self.discharge(key);
        }
    }

    /// Has those of a lane's senders start again whose messages have not been accepted.
    pub(super) fn return_waiting(&mut self, id: LaneId) {
        while let Some(key) = self.find(id, |it| !it.is_accepted()) {
            self.finish(key, Stage::Returned(None));
        }
    }

    /// Notes what the first entry of a lane waits for: an `obstacle`, or else its turn.
    pub(super) fn classify(&mut self, id: LaneId, obstacle: Option<Obstacle>) {
        self.lane(id).obstacle = obstacle;
        let turns = &mut self.classes[id.class.index()];
        turns.ready.remove(id);
        turns.unfilled.remove(id);
        let first = self.lanes[id.index()].entries.first();
        let Some((key, entry)) = first.and_then(|key| Some((key, self.entries.get(key)?))) else {
            return;
        };
        match obstacle {
            _ if entry.stage == Stage::Filling => {}
            // A lane that has stalled must not keep a buffer from the others.
            Some(_) if entry.charge == Charge::Filled => self.discharge(key),
            Some(_) => {}
            None if entry.buffer.is_some() => turns.ready.insert(id),
            None => turns.unfilled.insert(id),
        }
        if id.class == Class::Normal && obstacle.is_some_and(|it| !it.is_brief()) {
            self.wake_lane(id);
        }
    }

    /// The entry of a class whose turn it is.
    pub(super) fn next(&self, class: Class) -> Option<Key> {
        self.first(self.classes[class.index()].ready.next_in_turn()?)
    }

    /// Gives the turn of a class to the next lane.
    pub(super) fn pass_turn(&mut self, class: Class) {
        self.turns(class).ready.pop_in_turn();
    }

    /// Has unfilled entries filled, as far as the limit allows.
    pub(super) fn grant_buffers(&mut self) {
        for turns in self.classes.iter_mut() {
            while turns.filled < MAX_FILLED {
                let lane = turns.unfilled.pop_in_turn();
                let first = lane.and_then(|id| self.lanes[id.index()].entries.first());
                let Some(entry) = first.and_then(|key| self.entries.get_mut(key)) else {
                    break;
                };
                (entry.stage, entry.charge) = (Stage::Filling, Charge::Filled);
                entry.wake();
                turns.filled += 1;
            }
        }
    }

    fn wake_lane(&self, id: LaneId) {
        let entries = self.lanes[id.index()].entries;
        self.entries.listed(entries).for_each(Entry::wake);
    }

    /// Wakes the senders of normal messages, who do not wait for a link that is full.
    pub(super) fn wake_normal(&self) {
        let turns = &self.classes[Class::Normal.index()];
        for lanes in [&turns.ready, &turns.unfilled]
            .into_iter()
            .filter(|it| !it.is_empty())
        {
            let mut lanes = lanes.clone();
            core::iter::from_fn(|| lanes.pop()).for_each(|id| self.wake_lane(id));
        }
    }

    /// Wakes the senders of an account's messages.
    pub(super) fn wake_account(&mut self, account: Key) {
        let entries = self.entries.items();
        entries
            .filter(|it| it.account == Some(account))
            .for_each(|it| it.wake());
    }
}
