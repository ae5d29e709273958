// SPDX-License-Identifier: GPL-2.0

//! One channel's calls to the BP, from their start until their results are taken.
//!
//! A call is listed before its request is sent, since the reply may come at once. But it has an
//! outcome only if that send succeeds, so its caller sees it only once it is *started*.
//!
//! Each call owns the memory for its reply. So a reply never waits in the channel's queue for its
//! caller, and a caller that is frozen holds up no other.

use super::{
    bell::Bell,
    context::Context,
    error::{
        LinkError,
        LinkResult, //
    },
    slab::{
        Key,
        List,
        Slab, //
    }, //
};
use crate::{
    proto::{
        abi::{
            i2o_call,
            Counter,
            Outcome,
            I2O_MAX_CALLS, //
        },
        millis,
        service::Tag,
        Nanos, //
    },
    sys::{
        bytes::Bytes,
        glue, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    time::Msecs, //
};

/// An ID is the result of a system call.
pub(super) const MAX_ID: u32 = i32::MAX as u32;

/// How many IDs of unanswered calls are kept from being used again.
pub(super) const MAX_RETIRED: usize = 1024;

/// How long a reply waits for memory.
const PATIENCE: Msecs = 1000;

/// How a call has ended.
#[derive(Clone, Copy)]
pub(crate) struct End {
    pub(crate) id: u32,
    pub(crate) cookie: u64,
    pub(crate) outcome: Outcome,
    pub(crate) status: u16,
    pub(crate) epoch: u32,
    /// Of the reply.
    pub(crate) len: u32,
}

impl End {
    /// The answer to `I2O_IOC_RESULT` with this argument.
    pub(crate) fn describe(&self, argument: i2o_call) -> i2o_call {
        let Self {
            id,
            cookie,
            outcome,
            status,
            epoch,
            len,
        } = *self;
        i2o_call {
            id,
            cookie,
            outcome: outcome as u8,
            status,
            epoch,
            len,
            ..argument
        }
    }
}

pub(super) struct Call {
    id: u32,
    client: Key,
    cookie: u64,
    deadline: Option<Nanos>,
    is_started: bool,
    /// The number of the first frame that may hold its request.
    frame: Option<u64>,
    /// For the reply. It is away while the result is being copied.
    buffer: Option<Bytes>,
    /// What the buffer takes from the budget.
    size: u32,
    /// Its reply has waited for a larger buffer since then.
    starved_since: Option<Nanos>,
    end: Option<End>,
}

/// An endpoint that calls.
pub(super) struct Client {
    bell: Arc<Bell>,
    calls: u32,
    bytes: u32,
    /// Its started calls that have ended, in that order.
    ended: List,
    /// A reply was dropped for want of memory, and it has taken no result since.
    is_overflowing: bool,
}

pub(super) struct Calls {
    pub(super) all: Slab<Call>,
    pub(super) clients: Slab<Client>,
    /// Those that have not ended, the oldest first.
    open: List,
    /// The IDs of calls whose replies may yet come, the oldest first.
    pub(super) retired: KVVec<u32>,
    last_id: u32,
    bytes: u32,
}

impl Calls {
    pub(super) fn new() -> Self {
        Self {
            all: Slab::new(),
            clients: Slab::new(),
            open: List::default(),
            retired: KVVec::new(),
            // Classic firmware may still answer the calls of an earlier driver.
            last_id: glue::random(),
            bytes: 0,
        }
    }

    /// [`Self::clients`] must have room.
    pub(super) fn join(&mut self, bell: Arc<Bell>) -> Result<Key> {
        self.clients.insert(Client {
            bell,
            calls: 0,
            bytes: 0,
            ended: List::default(),
            is_overflowing: false,
        })
    }

    /// Forgets a client and its calls.
    pub(super) fn leave(&mut self, context: &Context, client: Key) {
        self.end_each(context, Outcome::Cancelled, |it| it.client == client);
        while let Some(key) = self.clients.get(client).and_then(|it| it.ended.first()) {
            self.remove(context, key);
        }
        self.clients.remove(client, &mut List::default());
        if self.clients.len() == 0 {
            self.all = Slab::new();
        }
    }

    /// How much of the budget must stay free when a client gets more of it. A channel that is at
    /// its limit for long replies can still start calls.
    fn reserve(&self, client: Key, is_for_reply: bool) -> u32 {
        let channel = if is_for_reply {
            self.bytes
        } else {
            self.bytes / 2
        };
        channel + self.clients.get(client).map_or(0, |it| it.bytes)
    }

    /// Tells whether a client may start another call.
    pub(super) fn admits(&self, context: &Context, client: Key) -> bool {
        !self.is_at_limit(client)
            && context
                .call_memory
                .has(context.frame_len(), self.reserve(client, false))
    }

    pub(super) fn is_at_limit(&self, client: Key) -> bool {
        self.clients
            .get(client)
            .is_none_or(|it| it.calls >= I2O_MAX_CALLS)
    }

    /// Finds an ID that differs, in the bits of `mask`, from all whose replies may come.
    fn next_id(&mut self, mask: u32) -> Option<u32> {
        let half = (mask / 2) as usize;
        let retired = self.retired.iter().rev().take(half + 1).copied();
        let open = self.all.listed(self.open).map(|it| it.id);
        if open.clone().count() >= half {
            return None;
        }
        let used = Iterator::chain(open, retired);
        loop {
            self.last_id = self.last_id.wrapping_add(1) & MAX_ID;
            let id = self.last_id;
            if id != 0 && used.clone().all(|other| (other ^ id) & mask != 0) {
                return Some(id);
            }
        }
    }

    /// Lists a call whose ID has to fit `mask`, and gives that ID. [`Self::all`] must have room.
    /// [`Self::start`] or [`Self::remove`] must follow.
    pub(super) fn add(
        &mut self,
        context: &Context,
        client: Key,
        mask: u32,
        cookie: u64,
        buffer: Bytes,
    ) -> LinkResult<(Key, u32)> {
        let id = self.next_id(mask).filter(|_| self.admits(context, client));
        let (id, size) = (id.ok_or(LinkError::TooManyCalls)?, buffer.len() as u32);
        let key = self.all.insert(Call {
            id,
            client,
            cookie,
            deadline: None,
            is_started: false,
            frame: None,
            buffer: Some(buffer),
            size: 0,
            starved_since: None,
            end: None,
        })?;
        self.all.append(key, &mut self.open);
        self.clients.get_mut(client).ok_or(EINVAL)?.calls += 1;
        if self.charge(context, key, size, false).is_none() {
            self.remove(context, key);
            return Err(LinkError::TooManyCalls);
        }
        Ok((key, id))
    }

    /// Raises what a call takes from the budget to `size`, if the budget allows it.
    fn charge(&mut self, context: &Context, key: Key, size: u32, is_for_reply: bool) -> Option<()> {
        let reserve = self.reserve(self.all.get(key)?.client, is_for_reply);
        let call = self.all.get_mut(key)?;
        let (client, more) = (
            self.clients.get_mut(call.client)?,
            size.checked_sub(call.size)?,
        );
        context.call_memory.take(more, reserve).then_some(())?;
        call.size = size;
        client.bytes += more;
        self.bytes += more;
        Some(())
    }

    pub(super) fn remove(&mut self, context: &Context, key: Key) -> Option<()> {
        let call = self.all.get(key)?;
        let client = self.clients.get_mut(call.client)?;
        let list = if call.end.is_some() {
            &mut client.ended
        } else {
            &mut self.open
        };
        let size = self.all.remove(key, list)?.size;
        if client.calls == I2O_MAX_CALLS {
            client.bell.ring();
        }
        client.calls -= 1;
        client.bytes -= size;
        self.bytes -= size;
        context.call_memory.give_back(size);
        Some(())
    }

    /// Notes that the link has taken a call's request.
    pub(super) fn start(&mut self, key: Key, deadline: Option<Nanos>) -> Option<()> {
        let call = self.all.get_mut(key)?;
        (call.is_started, call.deadline) = (true, deadline);
        self.publish(key)
    }

    /// Shows a call to its client, if it has both started and ended.
    fn publish(&mut self, key: Key) -> Option<()> {
        let call = self
            .all
            .get(key)
            .filter(|it| it.is_started && it.end.is_some())?;
        let client = self.clients.get_mut(call.client)?;
        self.all.append(key, &mut client.ended);
        client.bell.ring();
        Some(())
    }

    fn find_open(&self, id: u32, mask: u32) -> Option<Key> {
        self.all.find(self.open, |it| (it.id ^ id) & mask == 0)
    }

    /// Notes that a call's request is in that `frame`, or waits for later ones.
    pub(super) fn note_sent(&mut self, id: u32, frame: u64) -> Option<()> {
        self.all.get_mut(self.find_open(id, u32::MAX)?)?.frame = Some(frame);
        Some(())
    }

    /// Ends a call whose request was accepted, but has been dropped from the send queue.
    pub(super) fn note_dropped(&mut self, context: &Context, id: u32) -> Option<()> {
        self.end(
            context,
            self.find_open(id, u32::MAX)?,
            Outcome::NotSent,
            (0, 0),
        )
    }

    /// Gives an open call its one outcome.
    fn end(
        &mut self,
        context: &Context,
        key: Key,
        outcome: Outcome,
        (status, len): (u16, u32),
    ) -> Option<()> {
        let call = self.all.get_mut(key).filter(|it| it.end.is_none())?;
        let (id, cookie, epoch) = (call.id, call.cookie, context.epoch());
        call.end = Some(End {
            id,
            cookie,
            outcome,
            status,
            epoch,
            len,
        });
        self.all.unlist(key, &mut self.open);
        if outcome != Outcome::Replied {
            context.counters.count(Counter::UnansweredCalls);
        }
        if !matches!(outcome, Outcome::Replied | Outcome::NotSent) {
            if self.retired.len() == MAX_RETIRED {
                let _oldest = self.retired.remove(0);
            }
            let _ = self.retired.push_within_capacity(id);
        }
        self.publish(key)
    }

    fn end_each(&mut self, context: &Context, outcome: Outcome, is_meant: impl Fn(&Call) -> bool) {
        let mut next = self.open.first();
        while let Some(key) = next {
            next = self.all.next(key);
            if self.all.get(key).is_some_and(&is_meant) {
                self.end(context, key, outcome, (0, 0));
            }
        }
    }

    /// Ends the calls whose requests are in the frames of the epoch that is ending. The frame
    /// `unposted` was still being filled.
    pub(super) fn reset(&mut self, context: &Context, unposted: u64) {
        self.end_each(context, Outcome::NotSent, |it| it.frame == Some(unposted));
        self.end_each(context, Outcome::Unknown, |it| it.frame.is_some());
    }

    /// Ends the calls whose time is up, and gives the next deadline.
    pub(super) fn expire(&mut self, context: &Context) -> Option<Nanos> {
        let now = context.now();
        self.end_each(context, Outcome::TimedOut, |it| {
            it.deadline.is_some_and(|it| it <= now)
        });
        self.all
            .listed(self.open)
            .filter_map(|it| it.deadline)
            .min()
    }

    /// Ends a client's call, unless it has ended.
    pub(super) fn cancel(&mut self, context: &Context, client: Key, id: u32) -> LinkResult {
        let key = self.find(client, id).ok_or(LinkError::NoSuchCall)?;
        self.end(context, key, Outcome::Cancelled, (0, 0));
        Ok(())
    }

    /// Gives a reply, whose ID has the bits of `mask`, to its call, or else drops it. Returns
    /// `false` if it has to wait until the call has a [larger buffer](Self::enlarge).
    pub(super) fn deliver(&mut self, context: &Context, tag: Tag, mask: u32, data: &[u8]) -> bool {
        let Some(key) = self.find_open(tag.id, mask) else {
            if let Some(index) = self.retired.iter().position(|id| (id ^ tag.id) & mask == 0) {
                let _answered = self.retired.remove(index);
            }
            context.counters.count(Counter::LateReplies);
            return true;
        };
        let buffer = self.all.get_mut(key).and_then(|it| it.buffer.as_mut());
        let Some(room) = buffer.and_then(|it| it.get_mut(..data.len())) else {
            return false;
        };
        room.copy_from_slice(data);
        self.end(
            context,
            key,
            Outcome::Replied,
            (tag.status, data.len() as u32),
        );
        true
    }

    /// Tells whether the budget has a buffer of `len` bytes for the call `id`.
    pub(super) fn may_enlarge(&self, context: &Context, id: u32, len: u32) -> bool {
        let call = self
            .find_open(id, u32::MAX)
            .and_then(|key| self.all.get(key));
        call.is_some_and(|it| context.call_memory.has(len, self.reserve(it.client, true)))
    }

    /// Gives the call `id` a larger `buffer`. If there is none for too long, it ends the call.
    pub(super) fn enlarge(
        &mut self,
        context: &Context,
        id: u32,
        buffer: Option<Bytes>,
    ) -> Option<()> {
        let key = self.find_open(id, u32::MAX)?;
        let buffer = buffer.filter(|it| self.charge(context, key, it.len() as u32, true).is_some());
        let (call, now) = (self.all.get_mut(key)?, context.now());
        if buffer.is_some() {
            call.buffer = buffer;
            return Some(());
        }
        let since = *call.starved_since.get_or_insert_with(|| {
            context.counters.count(Counter::MemoryWaits);
            now
        });
        let client = self.clients.get_mut(call.client)?;
        client.is_overflowing |= now - since >= millis(PATIENCE);
        client.is_overflowing.then_some(())?;
        self.end(context, key, Outcome::Unknown, (0, 0))
    }

    /// A client's started call, unless its result is being taken.
    fn find(&self, client: Key, id: u32) -> Option<Key> {
        let is_it =
            |it: &Call| it.id == id && it.client == client && it.is_started && it.buffer.is_some();
        let ended = self.all.find(self.clients.get(client)?.ended, is_it);
        ended.or_else(|| self.all.find(self.open, is_it))
    }

    /// The first of a client's calls whose result can be taken.
    pub(super) fn first_ended(&self, client: Key) -> Option<Key> {
        self.all
            .find(self.clients.get(client)?.ended, |it| it.buffer.is_some())
    }

    /// Lends out the result of a client's call `id`, or of any, if it has ended.
    /// [`Self::remove`] or [`Self::take_back`] must follow.
    pub(super) fn lend(
        &mut self,
        client: Key,
        id: Option<u32>,
    ) -> LinkResult<Option<(Key, End, Bytes)>> {
        let key = match id {
            Some(id) => Some(self.find(client, id).ok_or(LinkError::NoSuchCall)?),
            None => self.first_ended(client),
        };
        Ok(key.and_then(|key| {
            let call = self.all.get_mut(key)?;
            let result = (key, call.end?, call.buffer.take()?);
            self.clients.get_mut(client)?.is_overflowing = false;
            Some(result)
        }))
    }

    pub(super) fn take_back(&mut self, key: Key, buffer: Bytes) -> Option<()> {
        self.all.get_mut(key)?.buffer = Some(buffer);
        self.publish(key)
    }
}
