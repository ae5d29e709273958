// SPDX-License-Identifier: GPL-2.0

//! The receiving half of a lane, and what its ring should become.

use crate::{
    proto::extended::{
        sizing,
        Inlet,
        News,
        Ring,
        Shape,
        Storage, //
    },
    sys::lendable::Lendable, //
};
use core::{
    mem,
    ops::Range, //
};

impl Storage for Lendable {
    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        self.get(range)
    }

    fn bytes_mut(&mut self, range: Range<usize>) -> Option<&mut [u8]> {
        self.get_mut(range)
    }
}

/// What must follow a change to a lane, once its channel is unlocked.
#[derive(Clone, Copy, Default)]
#[must_use]
pub(super) struct Sequel {
    /// For the BP.
    pub(super) news: News,
    /// The ring may have to be replaced.
    pub(super) needs_review: bool,
}

impl Sequel {
    /// What must follow both changes.
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            news: self.news.max(other.news),
            needs_review: self.needs_review || other.needs_review,
        }
    }
}

pub(super) struct RxLane {
    pub(super) inlet: Inlet<Lendable>,
    /// The ring that it has for as long as it is open.
    pub(super) base: Shape,
    /// The BP has waited for an empty ring, with a message of this length.
    pub(super) wish: Option<u32>,
    /// A timer looks whether its larger ring is still in use.
    is_watched: bool,
    has_changed: bool,
}

impl RxLane {
    pub(super) fn new(base: Shape) -> Self {
        Self {
            inlet: Inlet::default(),
            base,
            wish: None,
            is_watched: false,
            has_changed: false,
        }
    }

    pub(super) fn shape(&self) -> Option<Shape> {
        self.inlet.ring().map(Ring::shape)
    }

    /// What a ring of `shape` would take from the device's budget.
    pub(super) fn charge(&self, shape: Option<Shape>) -> usize {
        shape
            .map_or(0, Shape::size)
            .saturating_sub(self.base.size())
    }

    /// Changes the inlet.
    pub(super) fn change<T>(
        &mut self,
        change: impl FnOnce(&mut Inlet<Lendable>) -> T,
    ) -> (T, Sequel) {
        let result = change(&mut self.inlet);
        self.has_changed = true;
        let (inlet, before) = (&self.inlet, self.wish);
        if !inlet.is_open() || inlet.is_withdrawn() {
            self.wish = None;
        } else if inlet.is_empty() && (inlet.was_starved() || inlet.want().is_some()) {
            let want = inlet.want().unwrap_or(0);
            let would_grow = self
                .shape()
                .is_some_and(|now| sizing::roomy(now, want) != now);
            self.wish = before.max(would_grow.then_some(want));
        }
        let starts_watch =
            self.charge(self.shape()) > 0 && !mem::replace(&mut self.is_watched, true);
        let sequel = Sequel {
            news: self.inlet.fresh_news(),
            needs_review: self.wish != before || starts_watch || self.successor().is_some(),
        };
        (result, sequel)
    }

    /// The smallest ring that holds its messages, if that is worth their copying.
    fn snug(&self) -> Option<Shape> {
        let ring = self.inlet.ring()?;
        let now = ring.shape();
        let snug = sizing::snug(now, self.base, now.window() - ring.room());
        (ring.is_empty() || snug.size() <= now.size() / 2).then_some(snug)
    }

    /// The ring, or the lack of one, that should replace one for which the BP has no more credit.
    pub(super) fn successor(&self) -> Option<Option<Shape>> {
        let snug = self.inlet.is_recalled().then(|| self.snug())??;
        Some((self.inlet.is_open() || !self.inlet.is_empty()).then_some(snug))
    }

    /// Tells whether it has changed since the last call. If not, the watch ends, and a ring that
    /// is mostly unused is taken off offer.
    pub(super) fn check_use(&mut self) -> (bool, Sequel) {
        if mem::take(&mut self.has_changed) {
            return (true, Sequel::default());
        }
        let mut sequel = Sequel::default();
        if self.snug().is_some() {
            sequel = self.change(Inlet::withdraw).1;
        }
        (self.is_watched, self.has_changed) = (false, false);
        (false, sequel)
    }
}
