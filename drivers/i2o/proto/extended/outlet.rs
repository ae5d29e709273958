// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The sending half of a lane: its credit, and what the peer has confirmed.

use super::{
    cost,
    is_after,
    wire::{
        Offer,
        Request, //
    },
    News,
    MAX_MESSAGE, //
};

/// Why a message cannot be sent now.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Refusal {
    /// There is no session, or the peer's end of the lane is closed.
    Closed,
    /// The peer never takes one so long.
    TooLong,
    /// The peer has to find memory for one so long.
    NoFit,
    /// The peer has to take earlier messages first.
    NoCredit,
    /// An earlier message has to find frames first.
    Busy,
}

/// The sending half of a lane.
#[derive(Default)]
pub struct Outlet {
    /// The peer's latest.
    offer: Offer,
    /// The cost of all messages. The counts wrap.
    spent: u32,
    sent: u32,
    /// What `sent` was at the latest tick.
    sent_at_tick: u32,
    request: Request,
    /// The request that the peer was last sent.
    told: Request,
    /// The latest message is not yet wholly in frames.
    is_busy: bool,
}

impl Outlet {
    /// The longest message that the peer takes, while its end is open.
    pub fn peer_max(&self) -> Option<u32> {
        self.offer.open.then_some(self.offer.max.min(MAX_MESSAGE))
    }

    /// How many messages were sent in this session. The count wraps.
    pub fn sent(&self) -> u32 {
        self.sent
    }

    /// How many of them the peer has confirmed. The count wraps.
    pub fn confirmed(&self) -> u32 {
        self.offer.taken
    }

    /// How many of them it has not.
    pub fn unconfirmed(&self) -> u32 {
        self.sent.wrapping_sub(self.confirmed())
    }

    /// Tells whether a message was refused for want of credit, and still would be.
    pub fn is_starved(&self) -> bool {
        self.request.want.is_some()
    }

    /// Tells whether the peer has room for a message of `len` bytes.
    pub fn check(&self, len: u32) -> Result<(), Refusal> {
        if len > self.peer_max().ok_or(Refusal::Closed)? {
            Err(Refusal::TooLong)
        } else if len > self.offer.fit {
            Err(Refusal::NoFit)
        } else if is_after(self.spent.wrapping_add(cost(len)), self.offer.limit) {
            Err(Refusal::NoCredit)
        } else {
            Ok(())
        }
    }

    fn lacks(&self, len: u32) -> bool {
        matches!(self.check(len), Err(Refusal::NoFit | Refusal::NoCredit))
    }

    /// Asks the peer for the room that a message of `len` bytes lacks.
    pub(super) fn want(&mut self, len: u32) {
        if self.lacks(len) {
            self.request.want = self.request.want.max(Some(len));
        }
    }

    /// Asks the peer to confirm each message so far as soon as it is taken.
    pub(super) fn ask(&mut self) {
        if self.unconfirmed() > 0 {
            self.request.awaited = self.sent;
        }
    }

    /// Asks, if nothing was sent since the last call. Tells whether another should follow.
    pub(super) fn tick(&mut self) -> bool {
        let is_quiet = core::mem::replace(&mut self.sent_at_tick, self.sent) == self.sent;
        if is_quiet {
            self.ask();
        }
        !is_quiet
    }

    pub(super) fn spend(&mut self, len: u32) {
        self.spent = self.spent.wrapping_add(cost(len));
        self.sent = self.sent.wrapping_add(1);
    }

    pub(super) fn is_busy(&self) -> bool {
        self.is_busy
    }

    pub(super) fn set_busy(&mut self, is_busy: bool) {
        self.is_busy = is_busy;
        self.acknowledge_turn();
    }

    /// Only behind all that was sent on the strength of an earlier offer.
    fn acknowledge_turn(&mut self) {
        if !self.is_busy {
            self.request.seen = self.offer.turn;
        }
    }

    /// Takes the peer's new offer, unless it confirms what was never sent.
    pub(super) fn hear(&mut self, offer: Offer) -> Option<()> {
        if offer.taken.wrapping_sub(self.confirmed()) > self.unconfirmed() {
            return None;
        }
        self.offer = offer;
        self.request.want = self.request.want.filter(|want| self.lacks(*want));
        self.acknowledge_turn();
        Some(())
    }

    /// The request, which the peer is now sent.
    pub(super) fn tell(&mut self) -> Request {
        self.told = self.request;
        self.told
    }

    /// How the request has changed since the peer was sent it. The end of a want is minor.
    pub(super) fn news(&self) -> News {
        let want = self.request.want.or(self.told.want);
        if self.request == self.told {
            News::None
        } else if (Request {
            want,
            ..self.request
        }) == self.told
        {
            News::Minor
        } else {
            News::Pressing
        }
    }
}
