// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The receiving half of a lane: what it offers the peer, and when the peer must hear of that.

use super::{
    cost,
    is_after,
    wire::{
        Offer,
        Request, //
    },
    Label,
    LaneId,
    News,
    Ring,
    Shape,
    Storage,
    Stored, //
};

/// What starts anew with each session.
#[derive(Default)]
struct Account {
    /// The cost of all messages that have begun to arrive. The counts wrap.
    received: u32,
    taken: u32,
    /// Goes up each time that an offer is taken back.
    turn: u16,
    /// The offer that the peer was last sent.
    told: Offer,
    /// The peer's latest.
    request: Request,
    /// The peer has had to wait since the ring was put in.
    was_starved: bool,
    /// What [`Inlet::fresh_news`] has said since the peer was last sent the offer.
    noted: News,
}

/// The receiving half of a lane.
pub struct Inlet<S> {
    ring: Option<Ring<S>>,
    /// The longest message that it is ever to take, while it is open.
    max: Option<u32>,
    /// The ring is not on offer.
    withdrawn: bool,
    /// So many of the first messages are not of this session, and are never confirmed.
    leftovers: u32,
    account: Account,
}

impl<S> Default for Inlet<S> {
    fn default() -> Self {
        Self {
            ring: None,
            max: None,
            withdrawn: false,
            leftovers: 0,
            account: Account::default(),
        }
    }
}

impl<S: Storage> Inlet<S> {
    /// Its ring.
    pub fn ring(&self) -> Option<&Ring<S>> {
        self.ring.as_ref()
    }

    /// The memory of its ring.
    pub fn storage_mut(&mut self) -> Option<&mut S> {
        self.ring.as_mut().map(Ring::storage_mut)
    }

    /// The number of complete messages.
    pub fn queued(&self) -> u32 {
        self.ring().map_or(0, Ring::len)
    }

    /// Tells whether it has not even a part of a message.
    pub fn is_empty(&self) -> bool {
        self.ring().is_none_or(Ring::is_empty)
    }

    /// Tells whether the peer may send.
    pub fn is_open(&self) -> bool {
        self.max.is_some()
    }

    /// Tells whether the ring is not on offer.
    pub fn is_withdrawn(&self) -> bool {
        self.withdrawn
    }

    /// The length of a message for which the peer waits.
    pub fn want(&self) -> Option<u32> {
        let want = self.account.request.want;
        want.filter(|want| self.max.is_some_and(|max| *want <= max))
    }

    /// Tells whether the peer has had to wait since the ring was put in.
    pub fn was_starved(&self) -> bool {
        self.account.was_starved
    }

    /// Tells whether the peer has no credit left that it could use.
    pub fn is_recalled(&self) -> bool {
        !self.is_on_offer() && self.account.request.seen == self.account.turn
    }

    /// Tells whether it is empty, and [stays so](Self::is_recalled).
    pub fn is_vacant(&self) -> bool {
        self.is_empty() && self.is_recalled()
    }

    fn is_on_offer(&self) -> bool {
        self.is_open() && !self.withdrawn && self.ring.is_some()
    }

    /// Tells whether a ring of `shape`, or none, would honour the credit that the peer has.
    fn honours(&self, shape: Option<Shape>) -> bool {
        let covers =
            |(old, new): (Shape, Shape)| new.window() >= old.window() && new.fit() >= old.fit();
        let grows = self.ring().map(Ring::shape).zip(shape).is_some_and(covers);
        self.ring.is_none() || self.is_recalled() || grows
    }

    /// Tells whether it is empty, and a ring of `shape`, or none, can take this one's place.
    pub fn can_become(&self, shape: Option<Shape>) -> bool {
        self.is_empty() && self.honours(shape)
    }

    /// Moves its messages to the empty `ring`, and leaves the old ring in that one's place. It
    /// tells whether it could: they must fit, and so must all that the peer has credit for.
    pub fn replace(&mut self, lane: LaneId, ring: &mut Option<Ring<S>>) -> bool {
        let is_fresh = ring.as_ref().is_none_or(Ring::is_empty);
        if !is_fresh || !self.honours(ring.as_ref().map(Ring::shape)) {
            return false;
        }
        let mut copy = || ring.as_mut()?.copy_from(self.ring.as_ref()?, lane);
        if !self.is_empty() && copy().is_none() {
            return false;
        }
        self.withdrawn = false;
        self.account.was_starved = false;
        core::mem::swap(&mut self.ring, ring);
        true
    }

    /// Notes that the offer is about to be taken back, if the peer has or may have it.
    fn take_back(&mut self) {
        let account = &mut self.account;
        if account.told.limit != account.received && account.told.turn == account.turn {
            account.turn = account.turn.wrapping_add(1);
        }
    }

    /// Lets the peer send messages of up to `max` bytes, or tells it to send no more. Beyond what
    /// the ring fits, the owner must answer a [want](Self::want) with [another](Self::replace).
    pub fn set_open(&mut self, max: Option<u32>) {
        if max < self.max {
            self.take_back();
        }
        self.max = max;
    }

    /// Takes back the credit, so that it will be [recalled](Self::is_recalled).
    pub fn withdraw(&mut self) {
        self.take_back();
        self.withdrawn = true;
    }

    fn offer(&self) -> Offer {
        let ring = self.ring().filter(|_| self.is_on_offer());
        let (account, max) = (&self.account, self.max.unwrap_or(0));
        Offer {
            open: self.is_open(),
            turn: account.turn,
            max,
            fit: ring.map_or(0, |ring| ring.shape().fit().min(max)),
            limit: account.received.wrapping_add(ring.map_or(0, Ring::room)),
            taken: account.taken,
        }
    }

    /// Tells whether the offer is new, and gives it. The peer is now sent it if so.
    pub(super) fn tell(&mut self) -> (bool, Offer) {
        let offer = self.offer();
        self.account.noted = News::None;
        (
            core::mem::replace(&mut self.account.told, offer) != offer,
            offer,
        )
    }

    /// How the offer has changed since the peer was sent it.
    pub(super) fn all_news(&mut self) -> News {
        self.account.noted = News::None;
        self.fresh_news()
    }

    /// The same, unless it was said before. After each change, the owner must pass this to
    /// [`super::Encoder::note`].
    pub fn fresh_news(&mut self) -> News {
        let offer = self.offer();
        let news = match offer == self.account.told {
            false if self.is_pressing(offer) => News::Pressing,
            false => News::Minor,
            true => News::None,
        };
        if news <= self.account.noted {
            return News::None;
        }
        self.account.noted = news;
        news
    }

    /// Tells whether the change to `offer` is worth a frame of its own.
    fn is_pressing(&self, offer: Offer) -> bool {
        let Account { told, request, .. } = &self.account;
        let terms = |offer: &Offer| (offer.open, offer.turn, offer.max, offer.fit);
        let window = self.ring().map_or(0, |ring| ring.shape().window());
        let gain = offer.limit.wrapping_sub(told.limit) as i32;
        let credit = |offer: &Offer| offer.limit.wrapping_sub(self.account.received) as i32;
        // A starved peer is fed when there is plenty, or else when there will be no more.
        let feeds = |want| credit(told) < cost(want) as i32 && self.is_empty();
        terms(&offer) != terms(told)
            || (gain > 0 && (gain as u32 >= window / 4 || self.want().is_some_and(feeds)))
            || (offer.taken != told.taken && self.is_awaited(request.awaited))
    }

    /// Tells whether the peer asks for more confirmations than it was sent.
    fn is_awaited(&self, awaited: u32) -> bool {
        let confirmed = self.account.told.taken;
        let unconfirmed = self.account.taken.wrapping_sub(confirmed);
        // One more may be on its way. Anything beyond is a request that was met long ago.
        let reach = unconfirmed.saturating_add(self.queued()).saturating_add(1);
        (1..=reach).contains(&awaited.wrapping_sub(confirmed))
    }

    /// Takes the peer's request.
    pub fn hear(&mut self, request: Request) {
        self.account.request = request;
        self.account.was_starved |= request.want.is_some();
    }

    /// Takes a part of a message, the first with its label, unless the peer had no right to send
    /// it. Gives the message once it is complete.
    pub fn add(&mut self, first: Option<Label>, stamp: u32, data: &[u8]) -> Option<Option<Stored>> {
        first.map_or(Some(()), |label| self.begin(label, stamp))?;
        self.ring.as_mut()?.extend(data)
    }

    fn begin(&mut self, label: Label, stamp: u32) -> Option<()> {
        let account = &mut self.account;
        let received = account.received.wrapping_add(cost(label.len));
        // Terms that were taken back hold until the peer has seen that. The ring bounds those.
        let is_bound = account.request.seen == account.turn;
        if is_bound && (label.len > account.told.fit || is_after(received, account.told.limit)) {
            return None;
        }
        self.ring.as_mut()?.begin(label, stamp)?;
        account.received = received;
        Some(())
    }

    /// Adds a message from outside any session, unless there is no room.
    pub fn store(&mut self, label: Label, stamp: u32, data: &[u8]) -> Option<()> {
        let ring = self.ring.as_mut()?;
        ring.begin(label, stamp)?;
        let stored = ring.extend(data).flatten();
        ring.abandon();
        self.leftovers = ring.len();
        stored.map(drop)
    }

    /// Drops the oldest message, which confirms it and renews its credit.
    pub fn release(&mut self, lane: LaneId) {
        if self.ring.as_mut().is_some_and(|ring| ring.pop(lane)) {
            match self.leftovers.checked_sub(1) {
                Some(fewer) => self.leftovers = fewer,
                None => self.account.taken = self.account.taken.wrapping_add(1),
            }
        }
    }

    /// Ends the session, and tells whether that drops a part of a message.
    pub fn reset(&mut self) -> bool {
        self.account = Account::default();
        self.leftovers = self.queued();
        self.ring.as_mut().is_some_and(Ring::abandon)
    }
}
