// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Our calls, each from its start until the firmware has finished with its result.

use core::ops::DerefMut;

use i2o_proto::is_after;

use crate::LaneId;

/// The most calls that an end has at a time.
pub const MAX_CALLS: usize = 256;

/// How a call has ended.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// The service has answered with this status, of which 0 is success.
    Replied(u16),
    /// No reply came in time. The service may or may not have acted.
    TimedOut,
    /// The firmware gave up. The service may or may not have acted.
    Cancelled,
    /// The session ended before all of the request had left, so it is safe to send it again.
    NotSent,
    /// The session ended after that.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    /// Some of the request is not yet in a posted frame.
    Unposted,
    Sent,
    /// With the number of calls that had ended before it.
    Ended(Outcome, u32),
}

#[derive(Clone, Copy, Debug)]
struct Call {
    id: u32,
    lane: LaneId,
    deadline_ms: u64,
    state: State,
}

impl Call {
    fn outcome(&self) -> Option<Outcome> {
        match self.state {
            State::Ended(outcome, _) => Some(outcome),
            _ => None,
        }
    }
}

/// Room for one call. Start with its `default()`.
#[derive(Clone, Copy, Debug, Default)]
pub struct CallSlot(Option<Call>);

/// An ID is a serial number times [`MAX_CALLS`], plus the index of its slot. So a reply finds its
/// call at once, and an ID comes again only after 2^24 - 1 calls.
pub(crate) struct Pending<C> {
    slots: C,
    /// That of the latest call. It is never 0 again, so neither is an ID.
    serial: u32,
    /// How many calls have ended. The count wraps.
    ended: u32,
    /// Some call may be [`State::Unposted`].
    has_unposted: bool,
}

const SERIALS: u32 = u32::MAX / MAX_CALLS as u32;

impl<C: DerefMut<Target = [CallSlot]>> Pending<C> {
    pub fn new(slots: C) -> Self {
        Self {
            slots,
            serial: 0,
            ended: 0,
            has_unposted: false,
        }
    }

    fn calls(&self) -> impl Iterator<Item = &Call> {
        self.slots.iter().filter_map(|slot| slot.0.as_ref())
    }

    fn get(&self, id: u32) -> Option<&Call> {
        let call = self.slots.get(id as usize % MAX_CALLS)?.0.as_ref();
        call.filter(|call| call.id == id)
    }

    fn set(&mut self, id: u32, call: Option<Call>) {
        if let Some(slot) = self.slots.get_mut(id as usize % MAX_CALLS) {
            slot.0 = call;
        }
    }

    /// Notes a call whose request is about to be sent, and gives its ID, unless there is no room.
    pub fn begin(&mut self, lane: LaneId, deadline_ms: u64) -> Option<u32> {
        let index = self.slots.iter().position(|slot| slot.0.is_none())?;
        let id = (self.serial % SERIALS + 1) * MAX_CALLS as u32 + index as u32;
        let call = Call {
            id,
            lane,
            deadline_ms,
            state: State::Unposted,
        };
        self.set(id, Some(call));
        (self.serial, self.has_unposted) = (id / MAX_CALLS as u32, true);
        Some(id)
    }

    /// Forgets a call whose request was refused. It does not use up a serial number.
    pub fn abandon(&mut self, id: u32) {
        self.set(id, None);
        self.serial -= 1;
    }

    /// Notes that a frame was posted, and with it the end of each request but those `waiting`.
    pub fn posted(&mut self, waiting: impl Fn(u32, LaneId) -> bool) {
        if !core::mem::take(&mut self.has_unposted) {
            return;
        }
        let calls = self.slots.iter_mut().filter_map(|slot| slot.0.as_mut());
        for call in calls.filter(|call| call.state == State::Unposted) {
            match waiting(call.id, call.lane) {
                true => self.has_unposted = true,
                false => call.state = State::Sent,
            }
        }
    }

    /// Ends a call, unless it has ended or there is none.
    pub fn end(&mut self, id: u32, outcome: Outcome) -> Option<()> {
        let call = *self.get(id).filter(|call| call.outcome().is_none())?;
        let state = State::Ended(outcome, self.ended);
        self.set(id, Some(Call { state, ..call }));
        self.ended = self.ended.wrapping_add(1);
        Some(())
    }

    /// Ends a call for a reply that has come in `lane`, unless none awaits that.
    pub fn reply(&mut self, id: u32, lane: LaneId, status: u16) -> Option<()> {
        self.get(id).filter(|call| call.lane == lane)?;
        self.end(id, Outcome::Replied(status))
    }

    /// Tells whether this reply is a result that the firmware has not finished with.
    pub fn holds_reply(&self, id: u32, lane: LaneId) -> bool {
        let call = self.get(id).filter(|call| call.lane == lane);
        matches!(call.and_then(Call::outcome), Some(Outcome::Replied(_)))
    }

    /// Of the calls that have not ended, the one with the earliest deadline.
    fn next_due(&self) -> Option<Call> {
        let open = self.calls().filter(|call| call.outcome().is_none());
        open.min_by_key(|call| call.deadline_ms).copied()
    }

    /// Ends the calls whose deadline has come, and gives the next deadline.
    pub fn expire(&mut self, now_ms: u64) -> Option<u64> {
        loop {
            let call = self.next_due()?;
            if call.deadline_ms > now_ms {
                return Some(call.deadline_ms);
            }
            self.end(call.id, Outcome::TimedOut)?;
        }
    }

    /// Ends all calls that have not ended.
    pub fn end_session(&mut self) {
        while let Some(call) = self.next_due() {
            let outcome = match call.state {
                State::Unposted => Outcome::NotSent,
                _ => Outcome::Unknown,
            };
            self.end(call.id, outcome);
        }
    }

    /// The ID, the lane and the outcome of the call that ended first.
    pub fn first_ended(&self) -> Option<(u32, LaneId, Outcome)> {
        let ended = self.calls().filter_map(|call| match call.state {
            State::Ended(outcome, turn) => Some((turn, (call.id, call.lane, outcome))),
            _ => None,
        });
        let first = ended.reduce(|best, next| match is_after(best.0, next.0) {
            true => next,
            false => best,
        });
        first.map(|(_, call)| call)
    }

    /// Forgets a call that has ended, and gives its lane.
    pub fn finish(&mut self, id: u32) -> Option<LaneId> {
        let lane = self.get(id).filter(|call| call.outcome().is_some())?.lane;
        self.set(id, None);
        Some(lane)
    }
}
