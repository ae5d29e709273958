// SPDX-License-Identifier: GPL-2.0 OR MIT

//! One end of an extended link: its sessions and its lanes.

use super::{
    output::Output,
    wire::{
        Hello,
        MIN_FRAME_LEN,
        VERSION, //
    },
    Class,
    Inlet,
    Label,
    Lane,
    LaneId,
    LaneSet,
    Outlet,
    Ring,
    Storage,
    Stored,
    CHANNELS,
    MAX_MESSAGE, //
};
use core::ops::{
    Deref,
    DerefMut, //
};

/// The kinds of memory that an [`Engine`] is given.
pub trait Memory {
    /// For received messages.
    type Storage: Storage;
    /// For the state of each lane.
    type Lanes: DerefMut<Target = [Lane<Self::Storage>]>;
    /// For the frame that is being filled.
    type Frame: DerefMut<Target = [u8]>;
    /// Holds a message that waits for frames.
    type Letter: Deref<Target = [u8]>;
}

/// Which end an [`Engine`] is.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Side {
    /// The main processor, which sends nothing until it has the host's hello.
    Agent,
    /// The bridge processor.
    Host,
}

/// How far a session has got.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Phase {
    /// There is none.
    Closed,
    /// The peer's hello is awaited.
    Greeting,
    /// The peer's first offers are awaited.
    Offering,
    /// Messages flow.
    Open,
}

/// One end of an extended link.
pub struct Engine<M: Memory> {
    pub(super) side: Side,
    pub(super) phase: Phase,
    pub(super) epoch: u32,
    /// What we can do.
    pub(super) own: Hello,
    /// What both can, from [`Phase::Offering`] on.
    pub(super) terms: Hello,
    pub(super) lanes: M::Lanes,
    /// Lanes that may have something to report.
    pub(super) news: LaneSet,
    /// Some of that is worth a frame of its own.
    pub(super) is_pressing: bool,
    /// Lanes that have sent since a tick found them quiet.
    pub(super) active: LaneSet,
    /// The number of the peer's next frame.
    pub(super) expected: u32,
    /// For each class, the channel whose message has partly arrived.
    pub(super) arriving: [Option<u16>; Class::ALL.len()],
    pub(super) output: Output<M>,
}

impl<M: Memory> Engine<M> {
    /// Makes an end with as many channels as `lanes` has room for, and frames as long as `frame`;
    /// unless that is no channel, or less than [`MIN_FRAME_LEN`]. All lanes start closed.
    pub fn new(side: Side, lanes: M::Lanes, frame: M::Frame) -> Option<Self> {
        let channels = (lanes.len() / Class::ALL.len()).min(CHANNELS.into());
        let frame_len = frame.len().min(i16::MAX as usize - 4) & !3;
        (channels > 0 && frame_len >= MIN_FRAME_LEN).then(|| Self {
            side,
            phase: Phase::Closed,
            epoch: 0,
            own: Hello {
                version: VERSION,
                channels: channels as u16,
                frame_len: frame_len as u32,
                features: 0,
            },
            terms: Hello::default(),
            lanes,
            news: LaneSet::default(),
            is_pressing: false,
            active: LaneSet::default(),
            expected: 0,
            arriving: Default::default(),
            output: Output::new(frame),
        })
    }

    /// How many channels this end has.
    pub fn channels(&self) -> u16 {
        self.own.channels
    }

    /// How far the session has got.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The challenge that began the session.
    pub fn epoch(&self) -> Option<u32> {
        (self.phase != Phase::Closed).then_some(self.epoch)
    }

    /// Starts a session, and ends any other as [`Self::end`] does.
    pub fn begin(&mut self, epoch: u32) {
        self.end();
        self.epoch = epoch;
        self.phase = Phase::Greeting;
        if self.side == Side::Host {
            self.greet();
        }
    }

    /// Ends the session, and tells how many messages had only partly arrived.
    ///
    /// Complete ones can still be had. What is [unconfirmed](Outlet::unconfirmed) is forgotten, so
    /// look at that first; and letters become [spent](Self::take_spent), sent or not.
    pub fn end(&mut self) -> u32 {
        self.phase = Phase::Closed;
        self.terms = Hello::default();
        self.news = LaneSet::default();
        self.is_pressing = false;
        self.active = LaneSet::default();
        self.expected = 0;
        self.arriving = Default::default();
        self.output.reset();
        let reset = |lane: &mut Lane<M::Storage>| {
            lane.outlet = Outlet::default();
            u32::from(lane.inlet.reset())
        };
        self.lanes.iter_mut().map(reset).sum()
    }

    /// The receiving half of a lane.
    pub fn inlet(&self, lane: LaneId) -> Option<&Inlet<M::Storage>> {
        self.lanes.get(lane.index()).map(|lane| &lane.inlet)
    }

    /// The sending half of a lane.
    pub fn outlet(&self, lane: LaneId) -> Option<&Outlet> {
        self.lanes.get(lane.index()).map(|lane| &lane.outlet)
    }

    /// The longest message that the peer takes, while the session and its end of `lane` are open.
    pub fn peer_max(&self, lane: LaneId) -> Option<u32> {
        let outlet = self.outlet(lane).filter(|_| self.phase == Phase::Open)?;
        outlet.peer_max()
    }

    /// How many messages of all lanes are unconfirmed.
    pub fn unconfirmed(&self) -> u32 {
        let counts = self.lanes.iter().map(|lane| lane.outlet.unconfirmed());
        counts.fold(0, u32::saturating_add)
    }

    /// Changes a lane, and sees to it that the peer hears of that.
    pub(super) fn change<T>(
        &mut self,
        id: LaneId,
        change: impl FnOnce(&mut Lane<M::Storage>) -> T,
    ) -> Option<T> {
        let lane = self.lanes.get_mut(id.index())?;
        let result = change(lane);
        if id.channel < self.terms.channels && (lane.inlet.has_news() || lane.outlet.has_news()) {
            self.news.insert(id);
            self.is_pressing = self.is_pressing
                || lane.inlet.has_pressing_news()
                || lane.outlet.has_pressing_news();
        }
        Some(result)
    }

    /// Lets the peer send messages of up to `max` bytes. Beyond what the lane's ring fits, the
    /// owner must answer a [want](Inlet::want) with [another](Self::replace_ring).
    pub fn open(&mut self, lane: LaneId, max: u32) {
        self.change(lane, |lane| lane.inlet.set_open(Some(max.min(MAX_MESSAGE))));
    }

    /// Tells the peer to send no more. What is on its way still arrives.
    pub fn close(&mut self, lane: LaneId) {
        self.change(lane, |lane| lane.inlet.set_open(None));
    }

    /// Takes back the lane's credit, so that its ring becomes [vacant](Inlet::is_vacant).
    pub fn withdraw(&mut self, lane: LaneId) {
        self.change(lane, |lane| lane.inlet.withdraw());
    }

    /// Swaps the lane's ring with `ring`, and tells whether it [could](Inlet::can_become).
    pub fn replace_ring(&mut self, lane: LaneId, ring: &mut Option<Ring<M::Storage>>) -> bool {
        let is_fresh = ring.as_ref().is_none_or(Ring::is_empty);
        let swap = |lane: &mut Lane<M::Storage>| {
            let can = is_fresh && lane.inlet.can_become(ring.as_ref().map(Ring::shape));
            if can {
                *ring = lane.inlet.replace(ring.take());
            }
            can
        };
        self.change(lane, swap).unwrap_or(false)
    }

    /// The memory of the lane's ring.
    pub fn storage_mut(&mut self, lane: LaneId) -> Option<&mut M::Storage> {
        self.lanes.get_mut(lane.index())?.inlet.storage_mut()
    }

    /// The complete messages of a lane, the oldest first.
    pub fn messages(&self, lane: LaneId) -> impl Iterator<Item = Stored> + '_ {
        let ring = self.inlet(lane).and_then(Inlet::ring);
        ring.into_iter().flat_map(move |ring| ring.messages(lane))
    }

    /// The first message of a channel that is `wanted`: by its stamp, then by its class, then by
    /// its arrival.
    pub fn first(&self, channel: u16, wanted: impl Fn(&Stored) -> bool) -> Option<Stored> {
        let mut best: Option<Stored> = None;
        for lane in LaneId::of(channel) {
            let ring = self.inlet(lane).and_then(Inlet::ring);
            if let Some(next) = ring.and_then(|ring| ring.messages(lane).find(&wanted)) {
                if best
                    .as_ref()
                    .is_none_or(|best| super::is_after(best.stamp, next.stamp))
                {
                    best = Some(next);
                }
            }
        }
        best
    }

    /// The bytes of a message that has not been released.
    pub fn data(&self, message: &Stored) -> Option<&[u8]> {
        let ring = self.inlet(message.label.lane)?.ring()?;
        ring.storage().bytes(message.range.clone())
    }

    /// Drops the oldest message of a lane, which confirms it and renews its credit.
    pub fn release(&mut self, id: LaneId) {
        self.change(id, |lane| lane.inlet.release(id));
    }

    /// Tells whether [`Self::store`] would take `len` bytes in any class of `channel`.
    pub fn can_store(&self, channel: u16, len: u32) -> bool {
        let takes = |lane| Some(self.inlet(lane)?.ring()?.takes(len));
        self.phase < Phase::Offering && LaneId::of(channel).all(|lane| takes(lane) == Some(true))
    }

    /// Queues a classic message, and tells whether it could. It cannot once the peer has credit.
    pub fn store(&mut self, label: Label, stamp: u32, data: &[u8]) -> bool {
        let lane = self.lanes.get_mut(label.lane.index());
        let lane = lane.filter(|_| self.phase < Phase::Offering);
        lane.is_some_and(|lane| lane.inlet.store(label, stamp, data).is_some())
    }

    /// Asks the peer to confirm each message so far as soon as it is taken.
    pub fn ask(&mut self, lane: LaneId) {
        self.change(lane, |lane| lane.outlet.ask());
    }

    /// Tells whether [`Self::tick`] has anything to do.
    pub fn needs_tick(&self) -> bool {
        !self.active.is_empty() || (!self.news.is_empty() && !self.is_pressing)
    }

    /// Has what was not worth a frame reported, and asks about lanes that have gone quiet. With
    /// one end that calls it now and then, neither end's confirmations grow old.
    pub fn tick(&mut self) {
        let mut active = core::mem::take(&mut self.active);
        while let Some(lane) = active.pop() {
            if self.change(lane, |lane| lane.outlet.tick()) == Some(true) {
                self.active.insert(lane);
            }
        }
        self.is_pressing |= !self.news.is_empty();
    }
}
