// SPDX-License-Identifier: GPL-2.0 OR MIT

//! One whole end of an extended link, for an owner that has a single thread.
//!
//! The driver uses the same parts, but keeps each under a lock of its own.

use core::ops::{Deref, DerefMut};

use crate::abi::Class;
use crate::extended::push::Window;
use crate::extended::wire::{Announcement, Hello, Offer, Request};
use crate::extended::{
    Decoder, Encoder, Flush, Inlet, Label, LaneId, Lanes, Outlet, Phase, Refusal, Rejection, Ring,
    Side, Sink, Storage, Stored, CHANNELS, MAX_MESSAGE,
};
use crate::header::Header;
use crate::service::Service;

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

/// Both directions of a lane, at one end.
#[allow(missing_docs)]
pub struct Lane<S> {
    pub inlet: Inlet<S>,
    pub outlet: Outlet,
}

impl<S> Default for Lane<S> {
    fn default() -> Self {
        Self {
            inlet: Inlet::default(),
            outlet: Outlet::default(),
        }
    }
}

struct Table<M: Memory>(M::Lanes);

impl<M: Memory> Lanes for Table<M> {
    type Storage = M::Storage;

    fn outlet(&mut self, lane: LaneId) -> Option<&mut Outlet> {
        Some(&mut self.0.get_mut(lane.index())?.outlet)
    }

    fn inlet<T>(
        &mut self,
        lane: LaneId,
        access: impl FnOnce(&mut Inlet<M::Storage>) -> T,
    ) -> Option<T> {
        Some(access(&mut self.0.get_mut(lane.index())?.inlet))
    }
}

/// Something that a frame has brought.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Notice<'a> {
    /// A message is complete, and waits in its ring.
    Message(Label, &'a [u8]),
    /// The peer has reported on a lane: credit, confirmations, a want or a vacancy may be new.
    Report(LaneId),
    /// The peer has opened or closed its end of a lane, after its first offers.
    Peer(LaneId),
    /// The peer has said this of its service on a channel.
    Service(u16, Announcement),
}

/// One end of an extended link.
pub struct Engine<M: Memory> {
    encoder: Encoder<M::Frame, M::Letter>,
    decoder: Decoder,
    lanes: Table<M>,
}

/// Brings one frame into an engine.
struct Arrival<'a, M: Memory, F> {
    engine: &'a mut Engine<M>,
    stamp: u32,
    notify: F,
}

impl<M: Memory, F: FnMut(Notice<'_>)> Sink for Arrival<'_, M, F> {
    fn hello(&mut self, peer: Hello) -> Option<Hello> {
        self.engine.encoder.agree(peer, &mut self.engine.lanes)
    }

    fn service(&mut self, channel: u16, announcement: Announcement) {
        (self.notify)(Notice::Service(channel, announcement));
    }

    fn report(&mut self, lane: LaneId, offer: Offer, request: Request) -> Option<()> {
        let engine = &mut *self.engine;
        let was_open = engine.peer_max(lane).is_some();
        engine.change(lane, |inlet| inlet.hear(request));
        engine.encoder.hear(lane, offer, &mut engine.lanes)?;
        (self.notify)(Notice::Report(lane));
        if engine.peer_max(lane).is_some() != was_open {
            (self.notify)(Notice::Peer(lane));
        }
        Some(())
    }

    fn part(&mut self, lane: LaneId, first: Option<Label>, data: &[u8]) -> Option<bool> {
        let add = |inlet: &mut Inlet<_>| inlet.add(first, self.stamp, data);
        let Some(message) = self.engine.lanes.inlet(lane, add)?? else {
            return Some(false);
        };
        (self.notify)(Notice::Message(message.label, self.engine.data(&message)?));
        Some(true)
    }

    fn ready(&mut self) {
        self.engine.encoder.open();
    }

    fn probed(&mut self) {
        self.engine.encoder.answer_probe();
    }
}

impl<M: Memory> Engine<M> {
    /// Makes an end with as many channels as `lanes` has room for, and frames as long as `frame`;
    /// unless that is no channel, or too short a frame. All lanes start closed.
    pub fn new(side: Side, lanes: M::Lanes, frame: M::Frame) -> Option<Self> {
        let channels = (lanes.len() / Class::ALL.len()).min(CHANNELS.into());
        Some(Self {
            encoder: Encoder::new(side, channels as u16, frame)?,
            decoder: Decoder::default(),
            lanes: Table(lanes),
        })
    }

    /// How many channels this end has.
    pub fn channels(&self) -> u16 {
        self.encoder.channels()
    }

    /// How far the session has got.
    pub fn phase(&self) -> Phase {
        self.encoder.phase()
    }

    /// The challenge that began the session.
    pub fn epoch(&self) -> Option<u32> {
        self.encoder.challenge()
    }

    /// Starts a session, and ends any other as [`Self::end`] does.
    pub fn begin(&mut self, epoch: u32) {
        self.end();
        self.encoder.begin(epoch);
        self.decoder = Decoder::new(epoch);
    }

    /// Ends the session, and tells how many messages had only partly arrived.
    ///
    /// Complete ones can still be had. What is [unconfirmed](Outlet::unconfirmed) is forgotten, so
    /// look at that first; and letters become [spent](Self::take_spent), sent or not.
    pub fn end(&mut self) -> u32 {
        self.encoder.end();
        self.decoder = Decoder::default();
        let reset = |lane: &mut Lane<M::Storage>| {
            lane.outlet = Outlet::default();
            u32::from(lane.inlet.reset())
        };
        self.lanes.0.iter_mut().map(reset).sum()
    }

    /// Takes a frame from the peer. Messages that begin in it get `stamp`.
    pub fn accept(
        &mut self,
        header: Header,
        data: &[u8],
        stamp: u32,
        notify: impl FnMut(Notice<'_>),
    ) -> Result<(), Rejection> {
        let mut decoder = core::mem::take(&mut self.decoder);
        let mut arrival = Arrival {
            engine: self,
            stamp,
            notify,
        };
        let result = decoder.accept(header, data, &mut arrival);
        self.decoder = decoder;
        if result == Err(Rejection::Damaged) {
            self.probe();
        }
        result
    }

    /// The receiving half of a lane.
    pub fn inlet(&self, lane: LaneId) -> Option<&Inlet<M::Storage>> {
        self.lanes.0.get(lane.index()).map(|lane| &lane.inlet)
    }

    /// The sending half of a lane.
    pub fn outlet(&self, lane: LaneId) -> Option<&Outlet> {
        self.lanes.0.get(lane.index()).map(|lane| &lane.outlet)
    }

    /// The longest message that the peer takes, while the session and its end of `lane` are open.
    pub fn peer_max(&self, lane: LaneId) -> Option<u32> {
        let outlet = self.outlet(lane).filter(|_| self.phase() == Phase::Open)?;
        outlet.peer_max()
    }

    /// How many messages of all lanes are unconfirmed.
    pub fn unconfirmed(&self) -> u32 {
        let counts = self.lanes.0.iter().map(|lane| lane.outlet.unconfirmed());
        counts.fold(0, u32::saturating_add)
    }

    /// Changes an inlet, and sees to it that the peer hears of that.
    fn change<T>(
        &mut self,
        lane: LaneId,
        change: impl FnOnce(&mut Inlet<M::Storage>) -> T,
    ) -> Option<T> {
        let change = |inlet: &mut Inlet<_>| (change(inlet), inlet.fresh_news());
        let (result, news) = self.lanes.inlet(lane, change)?;
        self.encoder.note(lane, news);
        Some(result)
    }

    /// Lets the peer send messages of up to `max` bytes. Beyond what the lane's ring fits, the
    /// owner must answer a [want](Inlet::want) with [another](Self::replace_ring).
    pub fn open(&mut self, lane: LaneId, max: u32) {
        self.change(lane, |inlet| inlet.set_open(Some(max.min(MAX_MESSAGE))));
    }

    /// Tells the peer to send no more. What is on its way still arrives.
    pub fn close(&mut self, lane: LaneId) {
        self.change(lane, |inlet| inlet.set_open(None));
    }

    /// Takes back the lane's credit, so that its ring becomes [vacant](Inlet::is_vacant).
    pub fn withdraw(&mut self, lane: LaneId) {
        self.change(lane, Inlet::withdraw);
    }

    /// Swaps the lane's ring with `ring`, and tells whether it [could](Inlet::can_become).
    pub fn replace_ring(&mut self, lane: LaneId, ring: &mut Option<Ring<M::Storage>>) -> bool {
        self.change(lane, |inlet| inlet.is_empty() && inlet.replace(lane, ring)) == Some(true)
    }

    /// The memory of the lane's ring.
    pub fn storage_mut(&mut self, lane: LaneId) -> Option<&mut M::Storage> {
        self.lanes.0.get_mut(lane.index())?.inlet.storage_mut()
    }

    /// The complete messages of a lane, the oldest first.
    pub fn messages(&self, lane: LaneId) -> impl Iterator<Item = Stored> + '_ {
        let ring = self.inlet(lane).and_then(Inlet::ring);
        // Not `flat_map`, which is a lot of code for the BP-side library.
        let mut messages = ring.map(|ring| ring.messages(lane));
        core::iter::from_fn(move || messages.as_mut()?.next())
    }

    /// The first message of a channel that is `wanted`, in the order of [`Stored::first`].
    pub fn first(&self, channel: u16, wanted: impl Fn(&Stored) -> bool) -> Option<Stored> {
        Stored::first(LaneId::of(channel).filter_map(|lane| self.messages(lane).find(&wanted)))
    }

    /// The bytes of a message that has not been released.
    pub fn data(&self, message: &Stored) -> Option<&[u8]> {
        self.inlet(message.label.lane)?.ring()?.data(message)
    }

    /// Drops the oldest message of a lane, which confirms it and renews its credit.
    pub fn release(&mut self, lane: LaneId) {
        self.change(lane, |inlet| inlet.release(lane));
    }

    /// Tells whether [`Self::store`] would take `len` bytes in any class of `channel`.
    pub fn can_store(&self, channel: u16, len: u32) -> bool {
        let takes = |lane| Some(self.inlet(lane)?.ring()?.takes(len));
        self.phase() < Phase::Offering && LaneId::of(channel).all(|lane| takes(lane) == Some(true))
    }

    /// Queues a classic message, and tells whether it could. It cannot once the peer has credit.
    pub fn store(&mut self, label: Label, stamp: u32, data: &[u8]) -> bool {
        let store = |inlet: &mut Inlet<_>| inlet.store(label, stamp, data).is_some();
        self.phase() < Phase::Offering && self.lanes.inlet(label.lane, store) == Some(true)
    }

    /// See [`Encoder::offer_services`].
    pub fn offer_services(&mut self, boot_id: u32) {
        self.encoder.offer_services(boot_id);
    }

    /// See [`Encoder::offer_push`].
    pub fn offer_push(&mut self, ring: Window) {
        self.encoder.offer_push(ring);
    }

    /// See [`Encoder::ring`].
    pub fn ring(&self) -> Option<Window> {
        self.encoder.ring()
    }

    /// See [`Encoder::has_services`].
    pub fn has_services(&self) -> bool {
        self.encoder.has_services()
    }

    /// See [`Encoder::peer_boot_id`].
    pub fn peer_boot_id(&self) -> Option<u32> {
        self.encoder.peer_boot_id()
    }

    /// See [`Encoder::announce`].
    pub fn announce(&mut self, channel: u16, service: Option<Service>) -> bool {
        self.encoder.announce(channel, service)
    }

    /// See [`Encoder::ask`].
    pub fn ask(&mut self, lane: LaneId) {
        self.encoder.ask(lane, &mut self.lanes);
    }

    /// See [`Encoder::needs_tick`].
    pub fn needs_tick(&self) -> bool {
        self.encoder.needs_tick()
    }

    /// See [`Encoder::tick`].
    pub fn tick(&mut self) {
        self.encoder.tick(&mut self.lanes);
    }

    /// See [`Encoder::probe`].
    pub fn probe(&mut self) {
        self.encoder.probe();
    }

    /// See [`Encoder::admit`].
    pub fn admit(&mut self, lane: LaneId, len: u32) -> Result<(), Refusal> {
        self.encoder.admit(lane, len, &mut self.lanes)
    }

    /// See [`Encoder::pack`].
    pub fn pack(&mut self, label: Label, data: &[u8]) -> Result<(), Refusal> {
        self.encoder.pack(label, data, &mut self.lanes)
    }

    /// See [`Encoder::can_queue`].
    pub fn can_queue(&self, class: Class) -> bool {
        self.encoder.can_queue(class)
    }

    /// See [`Encoder::queue`].
    pub fn queue(&mut self, label: Label, letter: &mut Option<M::Letter>) -> Result<(), Refusal> {
        self.encoder.queue(label, letter, &mut self.lanes)
    }

    /// See [`Encoder::take_spent`].
    pub fn take_spent(&mut self, class: Class) -> Option<M::Letter> {
        self.encoder.take_spent(class)
    }

    /// See [`Encoder::unposted`].
    pub fn unposted(&self) -> u32 {
        self.encoder.unposted()
    }

    /// See [`Encoder::next_frame`].
    pub fn next_frame(&mut self, flush: Flush) -> Option<(Class, Header, &[u8])> {
        self.encoder.next_frame(flush, &mut self.lanes)
    }

    /// See [`Encoder::posted`].
    pub fn posted(&mut self) {
        self.encoder.posted();
    }
}
