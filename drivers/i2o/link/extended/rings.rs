// SPDX-License-Identifier: GPL-2.0

//! The memory for received messages.
//!
//! Each open lane has a base ring. One whose sender has had to wait gets a larger ring while it is
//! empty, from the link's budget, and keeps it until another lane is short of memory.

use super::{
    Extended,
    State, //
};
use crate::{
    proto::{
        abi::Counter,
        config::Config,
        extended::{
            sizing,
            Inlet,
            LaneId,
            Ring,
            Shape,
            Storage,
            CHANNELS, //
        },
        millis,
        Nanos, //
    },
    sys::lendable::Lendable, //
};
use core::{
    mem,
    ops::Range, //
};
use kernel::{
    prelude::*,
    time::Msecs, //
};

/// The time between tries while memory is short, and the least that a lane keeps a larger ring.
const REVIEW: Msecs = 100;

impl Storage for Lendable {
    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        self.get(range)
    }

    fn bytes_mut(&mut self, range: Range<usize>) -> Option<&mut [u8]> {
        self.get_mut(range)
    }
}

pub(super) struct Budget {
    /// The base ring of channel 0, which also holds classic messages.
    first_base: Shape,
    /// Bytes beyond the base rings.
    limit: usize,
    used: usize,
    /// Lanes whose next message does not fit their ring, in order of arrival.
    short: KVec<LaneId>,
    /// A ring could not shrink, for want of memory for the new one.
    needs_retry: bool,
    next_review: Nanos,
}

impl Budget {
    pub(super) fn new(config: &Config<'_>) -> Result<Self> {
        let fit = sizing::small().fit().max(config.format.max_len.into());
        Ok(Self {
            first_base: Shape::new(config.rx_queue_size, fit),
            limit: config.extended_memory as usize,
            used: 0,
            short: KVec::with_capacity(LaneId::count(CHANNELS), GFP_KERNEL)?,
            needs_retry: false,
            next_review: 0,
        })
    }

    pub(super) fn used(&self) -> u32 {
        self.used as u32
    }

    fn base(&self, lane: LaneId) -> Shape {
        match lane.channel {
            0 => self.first_base,
            _ => sizing::small(),
        }
    }

    fn charge(&self, lane: LaneId, shape: Option<Shape>) -> usize {
        let size = shape.map_or(0, Shape::size);
        size.saturating_sub(self.base(lane).size())
    }
}

impl State {
    fn shape(&self, lane: LaneId) -> Option<Shape> {
        self.engine.inlet(lane)?.ring().map(Ring::shape)
    }

    fn inlet_is(&self, lane: LaneId, condition: impl FnOnce(&Inlet<Lendable>) -> bool) -> bool {
        self.engine.inlet(lane).is_some_and(condition)
    }

    /// Gives a lane a ring of `shape`, or none.
    fn resize(&mut self, lane: LaneId, shape: Option<Shape>) -> Result {
        let budget = &self.budget;
        let used = budget.used - budget.charge(lane, self.shape(lane)) + budget.charge(lane, shape);
        if used > budget.limit {
            return Err(ENOMEM);
        }
        let make = |shape: Shape| Ring::new(Lendable::zeroed(shape.size())?, shape).ok_or(EINVAL);
        let mut ring = shape.map(make).transpose()?;
        if !self.engine.replace_ring(lane, &mut ring) {
            return Err(EBUSY);
        }
        self.budget.used = used;
        Ok(())
    }

    /// Gives a lane its base ring, unless it has a ring.
    pub(super) fn furnish(&mut self, lane: LaneId) -> Result {
        match self.shape(lane) {
            Some(_) => Ok(()),
            None => self.resize(lane, Some(self.budget.base(lane))),
        }
    }

    /// Frees a ring that is no longer on offer, once it can, and tells whether it did.
    fn shrink(&mut self, lane: LaneId) -> bool {
        if !self.inlet_is(lane, |inlet| inlet.is_vacant() && inlet.ring().is_some()) {
            return false;
        }
        let is_open = self.inlet_is(lane, Inlet::is_open);
        let result = self.resize(lane, is_open.then(|| self.budget.base(lane)));
        self.budget.needs_retry |= result.is_err();
        result.is_ok()
    }

    /// The ring of an empty lane that is on offer, and the length for which its sender waits.
    fn wish(&self, lane: LaneId) -> Option<(Shape, u32)> {
        let inlet = self.engine.inlet(lane)?;
        let can_grow = inlet.is_open() && inlet.is_empty() && !inlet.is_withdrawn();
        let waits = inlet.was_starved() || inlet.want().is_some();
        let shape = self.shape(lane).filter(|_| can_grow && waits)?;
        Some((shape, inlet.want().unwrap_or(0)))
    }

    /// The same, if that message cannot come without a larger ring.
    fn need(&self, lane: LaneId) -> Option<(Shape, u32)> {
        self.wish(lane).filter(|(shape, want)| *want > shape.fit())
    }

    fn grow(&mut self, lane: LaneId, shape: Shape, now: Nanos) -> bool {
        let has_grown = self.resize(lane, Some(shape)).is_ok();
        if has_grown {
            self.channels[lane.channel].grown_at[lane.class.index()] = now;
        }
        has_grown
    }

    /// Tells whether a lane could have what it needs without waiting for any receiver.
    fn is_within_reach(&self, lane: LaneId) -> bool {
        let charge = |lane| self.budget.charge(lane, self.shape(lane));
        let occupied = LaneId::all(CHANNELS).filter(|it| !self.inlet_is(*it, Inlet::is_empty));
        let least = self.need(lane).map(|(now, want)| sizing::tight(now, want));
        self.budget.charge(lane, least) + occupied.map(charge).sum::<usize>() <= self.budget.limit
    }

    /// Takes back the larger rings that are not new: the empty ones if that helps, or else the
    /// others, which go once they are read.
    fn reclaim(&mut self, now: Nanos) {
        let mut short = self.budget.short.iter().copied();
        let next = short.find(|lane| self.is_within_reach(*lane));
        for lane in LaneId::all(CHANNELS).filter(|lane| Some(*lane) != next) {
            let age = now - self.channels[lane.channel].grown_at[lane.class.index()];
            if self.budget.charge(lane, self.shape(lane)) > 0
                && age >= millis(REVIEW)
                && self.inlet_is(lane, Inlet::is_empty) == next.is_some()
            {
                self.engine.withdraw(lane);
                self.shrink(lane);
            }
        }
    }

    /// Gives memory to the lanes that are short of it, in order. One that has to wait for a
    /// receiver is passed over, since that may take for ever.
    fn serve_short(&mut self, now: Nanos) {
        let mut index = 0;
        while let Some(&lane) = self.budget.short.get(index) {
            let is_alone = self.budget.short.len() == 1;
            let is_served = self.need(lane).is_none_or(|(shape, want)| {
                (is_alone && self.grow(lane, sizing::roomy(shape, want), now))
                    || self.grow(lane, sizing::tight(shape, want), now)
            });
            if is_served {
                let _ = self.budget.short.remove(index);
            } else if self.is_within_reach(lane) {
                return;
            } else {
                index += 1;
            }
        }
    }
}

impl Extended<'_> {
    /// Suits a lane's ring to its use, after a change that may allow or call for that.
    pub(super) fn tend(self, state: &mut State, lane: LaneId) {
        if !state.inlet_is(lane, Inlet::is_empty) {
            return;
        }
        let has_shrunk = state.shrink(lane);
        let is_new = state.need(lane).is_some() && !state.budget.short.contains(&lane);
        if is_new {
            // Those who have waited come first.
            let _ = state.budget.short.push_within_capacity(lane);
        }
        if has_shrunk || is_new {
            state.serve_short(self.link.now());
        }
        if is_new && state.budget.short.contains(&lane) {
            self.link.count(Counter::MemoryWaits);
            state.reclaim(self.link.now());
            state.serve_short(self.link.now());
        }

        if !state.budget.short.is_empty() || state.budget.needs_retry {
            self.schedule(state, REVIEW);
        } else if let Some((shape, want)) = state.wish(lane) {
            let roomy = sizing::roomy(shape, want);
            if roomy != shape {
                state.grow(lane, roomy, self.link.now());
            }
        }
    }

    pub(super) fn tend_all(self, state: &mut State) {
        LaneId::all(CHANNELS).for_each(|lane| self.tend(state, lane));
    }

    /// Tries again while memory is short.
    pub(super) fn review_rings(self, state: &mut State) {
        if state.budget.short.is_empty() && !state.budget.needs_retry {
            return;
        }
        let now = self.link.now();
        if now >= state.budget.next_review {
            state.budget.next_review = now + millis(REVIEW / 2);
            if mem::take(&mut state.budget.needs_retry) {
                self.tend_all(state);
            }
            state.serve_short(now);
            if !state.budget.short.is_empty() {
                state.reclaim(now);
                state.serve_short(now);
            }
        }
        self.schedule(state, REVIEW);
    }
}
