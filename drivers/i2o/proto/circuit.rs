// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Spots a queue entry that the BP has duplicated, at no cost on the bus while all is well.
//!
//! Frames go round: the agent pushes one onto a ring, the BP takes it, and in time the agent pops
//! it from another ring. A frame that is popped while it still waits in the first ring is a
//! duplicate. Only a read of that ring's tail can tell, but frames mostly come back in the order
//! in which they went, and then there is no need to ask.

use super::{
    is_after,
    layout::Frame, //
};
use core::ops::DerefMut;

/// Where a frame was last pushed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Visit {
    /// No frame is at offset 0, so that stands for none.
    offset: u32,
    position: u32,
}

/// A frame that may be a duplicate.
#[derive(Clone, Copy, Debug)]
pub struct Doubt {
    /// 1 for the frame that was pushed last.
    age: u32,
}

impl Doubt {
    /// Decides, from the number of entries that are `waiting` in the ring that we push onto.
    pub fn is_duplicate(self, waiting: u32) -> bool {
        self.age <= waiting
    }
}

/// The history of the frames of one direction.
pub struct Circuit<S> {
    /// Indexed by a frame's offset. Frames that share a slot only hide each other's duplicates.
    visits: S,
    pushed: u32,
    frames_seen: u32,
    /// The position of the frame that is due back next, once one is known to have come back.
    due: Option<u32>,
}

impl<S: DerefMut<Target = [Visit]>> Circuit<S> {
    /// With so few frames in a circuit, a duplicate is too likely to be the one that is due.
    const SMALL: u32 = 8;

    /// Makes a circuit that remembers as many frames as `visits` has slots.
    pub fn new(visits: S) -> Self {
        Self {
            visits,
            pushed: 0,
            frames_seen: 0,
            due: None,
        }
    }

    /// Forgets all frames.
    pub fn reset(&mut self) {
        self.visits.fill(Visit::default());
        self.pushed = 0;
        self.frames_seen = 0;
        self.due = None;
    }

    /// How many frames were pushed since the last reset. The count wraps.
    pub fn pushed(&self) -> u32 {
        self.pushed
    }

    /// How many different frames were pushed since the last reset, at least.
    pub fn frames_seen(&self) -> u32 {
        self.frames_seen
    }

    fn slot(&self, frame: Frame) -> Option<usize> {
        let number = frame.span().start().checked_div(frame.span().size())?;
        (number as usize).checked_rem(self.visits.len())
    }

    fn position(&self, frame: Frame) -> Option<u32> {
        let visit = self.visits.get(self.slot(frame)?)?;
        (visit.offset == frame.span().start()).then_some(visit.position)
    }

    /// Notes that `frame` was pushed.
    pub fn push(&mut self, frame: Frame) {
        let position = self.pushed;
        self.pushed = position.wrapping_add(1);
        if let Some(visit) = self.slot(frame).and_then(|slot| self.visits.get_mut(slot)) {
            let offset = frame.span().start();
            self.frames_seen += u32::from(visit.offset == 0);
            *visit = Visit { offset, position };
        }
    }

    /// Tells whether a frame that was just popped has come back suspiciously early.
    pub fn doubt(&self, frame: Frame) -> Option<Doubt> {
        let position = self.position(frame)?;
        let age = self.pushed.wrapping_sub(position);
        let overtakes = self.due.is_none_or(|due| is_after(position, due));
        (overtakes || age <= Self::SMALL).then_some(Doubt { age })
    }

    /// Notes that `frame` was popped, and is no duplicate.
    pub fn returned(&mut self, frame: Frame) {
        let in_turn = |position: &u32| self.due.is_none_or(|due| !is_after(due, *position));
        if let Some(position) = self.position(frame).filter(in_turn) {
            self.due = Some(position.wrapping_add(1));
        }
    }
}
