// SPDX-License-Identifier: GPL-2.0

//! The memory for a session's received messages.
//!
//! Each open lane has a small base ring. One whose sender has had to wait gets a larger ring from
//! the device's budget, and gives it back when it falls idle or another lane is short of memory.
//! All of that runs in a worker, and nothing here runs while nothing changes.

use super::{
    channels::{
        Channel,
        Channels, //
    },
    context::Context,
    rx_lane::{
        RxLane,
        Sequel, //
    },
    slab::table,
    tx::Tx, //
};
use crate::{
    proto::{
        abi::Counter,
        extended::{
            sizing,
            Flush,
            Inlet,
            LaneId,
            LaneSet,
            Ring,
            Shape,
            MAX_MESSAGE, //
        },
        millis,
        Nanos, //
    },
    sys::{
        bytes::Effort,
        lendable::Lendable,
        sync::{
            new_lock,
            Mutex,
            SpinLock, //
        }, //
    }, //
};
use core::{
    iter,
    mem, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    time::Msecs, //
};

/// The least that a lane keeps a larger ring, and the time between tries of a failed allocation.
const RETRY: Msecs = 100;

/// A ring that has not changed for so long is idle.
const IDLE: Msecs = 500;

/// A lane whose next message does not fit its ring.
#[derive(Clone, Copy)]
struct Need {
    lane: LaneId,
    is_counted: bool,
}

/// Under a mutex, whose holder alone opens and closes channels.
pub(super) struct Rings {
    context: Arc<Context>,
    channels: Arc<Channels>,
    tx: Arc<SpinLock<Tx>>,
    /// Bytes beyond the base rings.
    pub(super) used: usize,
    /// The lanes that have them, and for each lane when it last grew.
    grown: LaneSet,
    grown_at: KVVec<Nanos>,
    /// In order of arrival.
    needs: KVec<Need>,
    /// Lanes that could not shrink, for want of memory for the smaller ring.
    unshrunk: LaneSet,
    /// When to look for idle rings, while any may be in use.
    idle_check: Option<Nanos>,
    /// Something is worth another try, even if nothing changes.
    must_retry: bool,
}

impl Rings {
    #[inline(never)]
    pub(super) fn new(
        context: Arc<Context>,
        channels: Arc<Channels>,
        tx: Arc<SpinLock<Tx>>,
    ) -> Result<Mutex<Self>> {
        let lanes = LaneId::count(context.channels());
        new_lock!(Self {
            context,
            channels,
            tx,
            used: 0,
            grown: LaneSet::default(),
            grown_at: table(lanes, || 0)?,
            needs: KVec::with_capacity(lanes, GFP_KERNEL)?,
            unshrunk: LaneSet::default(),
            idle_check: None,
            must_retry: false,
        })
    }

    fn limit(&self) -> usize {
        self.context.config().extended_memory as usize
    }

    fn look<T>(&self, id: LaneId, look: impl FnOnce(&mut RxLane) -> Option<T>) -> Option<T> {
        self.channels.with_lane(id, look)?
    }

    fn follow(&self, id: LaneId, sequel: Sequel) {
        Tx::tell(&self.tx, id, self.channels.follow(id, sequel));
    }

    /// Gives a lane a ring of `shape`, or none, if the budget, the memory and the lane allow it.
    fn resize(&mut self, id: LaneId, shape: Option<Shape>, effort: Effort) -> Result {
        let charges = self.look(id, |lane| {
            Some((lane.charge(lane.shape()), lane.charge(shape)))
        });
        let (old, new) = charges.ok_or(EINVAL)?;
        if self.used - old + new > self.limit() {
            return Err(ENOSPC);
        }
        let make =
            |shape: Shape| Ring::new(Lendable::zeroed(shape.size(), effort)?, shape).ok_or(EINVAL);
        let mut ring = shape.map(make).transpose()?;
        let replace = |lane: &mut RxLane| {
            lane.wish
                .take_if(|want| shape.is_none_or(|it| *want <= it.fit()));
            Some(lane.change(|inlet| inlet.replace(id, &mut ring)))
        };
        let (is_replaced, sequel) = self.look(id, replace).ok_or(EINVAL)?;
        self.follow(id, sequel);
        if !is_replaced {
            return Err(EBUSY);
        }

        self.used = self.used - old + new;
        if new == 0 {
            self.grown.remove(id);
        } else if new > old {
            self.grown.insert(id);
            self.grown_at[id.index()] = self.context.now();
        }
        Ok(())
    }

    /// Readies a channel to be opened. [`Self::update`] must follow, even after a failure.
    pub(super) fn prepare<'a>(
        &mut self,
        channels: &'a Channels,
        number: u16,
    ) -> Result<&'a Channel> {
        let channel = channels.get_or_make(&self.context, number)?;
        let has_rings = self.context.config().extended;
        for id in LaneId::of(number).filter(|_| has_rings) {
            if let Some(base) = self.look(id, |lane| lane.shape().is_none().then_some(lane.base)) {
                self.resize(id, Some(base), Effort::Full)?;
            }
        }
        Ok(channel)
    }

    /// Opens or closes a channel for the BP, as its users now call for.
    pub(super) fn update(&mut self, number: u16) {
        let Some(channel) = self.channels.get(number) else {
            return;
        };
        let mut tx = self.tx.lock();
        for id in LaneId::of(number) {
            let mut inbox = channel.inbox.lock();
            let max = inbox.is_open().then_some(MAX_MESSAGE);
            let ((), sequel) = inbox.lane(id.class).change(|inlet| inlet.set_open(max));
            self.channels
                .call_timer
                .attend(&self.context, &inbox, id.class);
            drop(inbox);
            tx.framer.encoder.note(id, self.channels.follow(id, sequel));
        }
        tx.pump(Flush::All);
    }

    /// Suits the rings to their use. The channels' alarm calls this.
    pub(super) fn review(&mut self) {
        let now = self.context.now();
        let mut unshrunk = mem::take(&mut self.unshrunk);
        for _ in LaneId::all(self.context.channels()) {
            let Some(id) = unshrunk.pop().or_else(|| self.channels.next_unreviewed()) else {
                break;
            };
            self.review_lane(id);
            self.idle_check.get_or_insert(now + millis(IDLE));
        }
        if self.idle_check.is_some_and(|due| now >= due) {
            self.idle_check = self.find_idle().then_some(now + millis(IDLE));
        }
        if !self.needs.is_empty() {
            self.serve_needs(now);
        }

        let alarm = &self.channels.review_alarm;
        if mem::take(&mut self.must_retry) || !self.unshrunk.is_empty() {
            alarm.set(RETRY);
        } else if self.idle_check.is_some() {
            alarm.set(IDLE / 2);
        }
        // That may have put off a review that someone has just asked for.
        if self.channels.has_unreviewed() {
            alarm.set(0);
        }
    }

    fn review_lane(&mut self, id: LaneId) {
        if let Some(successor) = self.look(id, |lane| lane.successor()) {
            if self.resize(id, successor, Effort::Modest) == Err(ENOMEM) {
                self.unshrunk.insert(id);
            }
        }
        let Some((shape, want)) = self.look(id, |lane| lane.shape().zip(lane.wish)) else {
            return;
        };
        if want <= shape.fit() {
            // More room would only be faster, so those in need come first.
            let roomy = Some(sizing::roomy(shape, want));
            if !self.needs.is_empty() || self.resize(id, roomy, Effort::Modest).is_err() {
                self.look(id, |lane| lane.wish.take_if(|it| *it == want));
            }
        } else if !self.needs.iter().any(|need| need.lane == id) {
            let _ = self.needs.push_within_capacity(Need {
                lane: id,
                is_counted: false,
            });
        }
    }

    fn grown(&self) -> impl Iterator<Item = LaneId> + use<> {
        let mut lanes = self.grown.clone();
        iter::from_fn(move || lanes.pop())
    }

    /// Takes back the idle rings, and tells whether any other is in use.
    fn find_idle(&self) -> bool {
        let is_in_use = |id| {
            let (is_in_use, sequel) = self.channels.with_lane(id, RxLane::check_use)?;
            self.follow(id, sequel);
            is_in_use.then_some(())
        };
        self.grown().filter_map(is_in_use).count() > 0
    }

    /// Gives memory to the lanes in need, in order. One that could have it only from a ring with
    /// unread messages is passed over, since that may take for ever.
    fn serve_needs(&mut self, now: Nanos) {
        let unread =
            |lane: &mut RxLane| (!lane.inlet.is_empty()).then(|| lane.charge(lane.shape()));
        let pinned: usize = self.grown().filter_map(|id| self.look(id, unread)).sum();
        let (mut index, mut next) = (0, None);
        while let Some(id) = self.needs.get(index).map(|need| need.lane) {
            match self.serve(id) {
                None => drop(self.needs.remove(index)),
                Some(charge) if charge + pinned <= self.limit() => {
                    next = Some(id);
                    break;
                }
                Some(_) => index += 1,
            }
        }
        for need in self.needs.iter_mut().filter(|it| !it.is_counted) {
            need.is_counted = true;
            self.context.counters.count(Counter::MemoryWaits);
        }
        if !self.needs.is_empty() {
            self.reclaim(next, now);
        }
    }

    /// Grows a lane's ring if it still needs that. If it cannot, gives the least charge.
    fn serve(&mut self, id: LaneId) -> Option<usize> {
        let (shape, want, charge) = self.look(id, |lane| {
            let (shape, want) = lane
                .shape()
                .zip(lane.wish)
                .filter(|(it, want)| *want > it.fit())?;
            Some((shape, want, lane.charge(Some(sizing::tight(shape, want)))))
        })?;
        let roomy = (self.needs.len() == 1).then(|| sizing::roomy(shape, want));
        for shape in [roomy, Some(sizing::tight(shape, want))]
            .into_iter()
            .flatten()
        {
            let error = self.resize(id, Some(shape), Effort::Modest).err()?;
            self.must_retry |= error != ENOSPC;
        }
        Some(charge)
    }

    /// Takes back the larger rings that are not new: the empty ones if that helps the lane that is
    /// `next`, or else the others, which shrink as they are read.
    fn reclaim(&mut self, next: Option<LaneId>, now: Nanos) {
        for id in self.grown().filter(|id| Some(*id) != next) {
            if now - self.grown_at[id.index()] < millis(RETRY) {
                self.must_retry = true;
                continue;
            }
            let withdraw = |lane: &mut RxLane| {
                let is_due = !lane.inlet.is_withdrawn() && lane.inlet.is_empty() == next.is_some();
                is_due.then(|| lane.change(Inlet::withdraw).1)
            };
            if let Some(sequel) = self.look(id, withdraw) {
                self.follow(id, sequel);
            }
        }
    }
}
