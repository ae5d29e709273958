// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The library's state: start-up, channels, and the messages that have arrived.

use i2o_proto::extended::{cost, handshake, Engine, Inlet, Outlet, Ring, Shape, Side};
use i2o_proto::is_after;

use crate::directory::Directory;
use crate::hardware::{cause, Hardware, Register};
use crate::memory::{ring_size, Kinds, Prefix, RingBuffer};
use crate::pending::Pending;
use crate::queues::Queues;
use crate::send::Outbox;
use crate::session::Summons;
use crate::{
    Buffer, Buffers, Class, Config, Counters, Error, Label, LaneId, Lanes, PushRing,
    ServiceCounters, StaticTables, Tables, MAX_CALLS, MAX_MESSAGE,
};

const ALL_OUTBOUND: u32 = 0xf;

/// The BP's end of the link.
pub struct Bp<B: Buffer, L: Lanes<B>, T: Tables = StaticTables> {
    pub(crate) config: Config,
    pub(crate) engine: Engine<Kinds<B, L>>,
    pub(crate) counters: Counters,
    pub(crate) service_counters: ServiceCounters,
    pub(crate) inbound: B,
    pub(crate) outboxes: [Outbox<B>; 3],
    pub(crate) is_started: bool,
    /// What inbound message 1 held when it was last read.
    pub(crate) message1: u32,
    pub(crate) summons: Option<Summons>,
    /// Numbers the frames that are kept, so that classic messages keep their order across classes.
    /// The start of a session moves it on too.
    pub(crate) stamp: u32,
    /// What `stamp` became as the latest session began. Messages with an earlier one are left over.
    pub(crate) first_stamp: u32,
    /// How many of the latest inbound frames are not free yet. See [`Self::free_kept_frames`].
    pub(crate) kept: u32,
    pub(crate) offers_services: bool,
    pub(crate) boot_id: Option<u32>,
    pub(crate) now_ms: u64,
    pub(crate) directory: Directory<T::Listings>,
    pub(crate) pending: Pending<T::Calls>,
    /// The call whose request the engine is about to get.
    pub(crate) starting: Option<u32>,
    /// Where the frames go, in a session that has push.
    pub(crate) push_ring: Option<PushRing>,
}

impl<B: Buffer, L: Lanes<B>> Bp<B, L> {
    /// Makes an end whose channels are all closed. It does not touch the hardware.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless `config` [is valid](Config::is_valid) and the buffers suffice.
    pub fn new(config: Config, buffers: Buffers<B, L>) -> Result<Self, Error> {
        Self::with_tables(config, buffers, StaticTables::default())
    }
}

impl<B: Buffer, L: Lanes<B>, T: Tables> Bp<B, L, T> {
    /// Like [`Bp::new`], for an end that has services or calls the agent's.
    ///
    /// # Errors
    ///
    /// Also [`Error::Invalid`] for more listings than channels, or more slots than [`MAX_CALLS`].
    pub fn with_tables(config: Config, buffers: Buffers<B, L>, tables: T) -> Result<Self, Error> {
        let (listings, calls) = tables.split();
        if !config.is_valid() || buffers.inbound.len() < config.frame_buffer_len() {
            return Err(Error::Invalid);
        }
        let frame = Prefix {
            buffer: buffers.outbound,
            len: config.frame_buffer_len(),
        };
        let engine = Engine::new(Side::Host, buffers.lanes, frame).ok_or(Error::Invalid)?;
        if listings.len() > engine.channels().into() || calls.len() > MAX_CALLS {
            return Err(Error::Invalid);
        }
        Ok(Self {
            config,
            engine,
            service_counters: ServiceCounters::default(),
            counters: Counters::default(),
            inbound: buffers.inbound,
            outboxes: buffers.outboxes.map(Outbox::new),
            is_started: false,
            message1: handshake::GOODBYE,
            summons: None,
            stamp: 0,
            first_stamp: 0,
            kept: 0,
            offers_services: true,
            boot_id: None,
            now_ms: 0,
            directory: Directory::new(listings),
            pending: Pending::new(calls),
            starting: None,
            push_ring: None,
        })
    }

    /// Has the end greet without the feature of services, as firmware from before that does. It is
    /// for testing agents, and works only before [`Self::start`].
    pub fn hide_services(&mut self) {
        self.offers_services &= self.is_started;
    }

    pub(crate) fn queues<'a, H>(&'a mut self, hardware: &'a mut H) -> Queues<'a, H> {
        Queues {
            config: &self.config,
            hardware,
            counters: &mut self.counters,
        }
    }

    /// Lays out the queues, announces the extended link if it is on offer, and enables the unit.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] the second time.
    pub fn start(&mut self, hardware: &mut impl Hardware) -> Result<(), Error> {
        if core::mem::replace(&mut self.is_started, true) {
            return Err(Error::Invalid);
        }
        hardware.write(Register::InboundMask, cause::ALL);
        if !self.config.keeps_outbound_mask {
            hardware.write(Register::OutboundMask, ALL_OUTBOUND);
        }
        self.queues(hardware).lay_out();

        // What the agent said to an earlier life of the BP is void.
        hardware.write(Register::InboundCause, cause::ALL);
        self.message1 = hardware.read(Register::InboundMessage1);
        self.unmask(hardware, cause::POST);
        self.invite(hardware);
        self.queues(hardware).enable();
        Ok(())
    }

    /// Unmasks `causes`, beside those that are always of interest.
    pub(crate) fn unmask(&self, hardware: &mut impl Hardware, mut causes: u32) {
        if self.config.extended {
            causes |= cause::MESSAGE1;
        }
        let wanted = causes | cause::MESSAGE0 | cause::DOORBELL;
        hardware.write(Register::InboundMask, cause::ALL & !wanted);
    }

    /// What it has done so far.
    pub fn counters(&self) -> &Counters {
        &self.counters
    }

    /// The same, to be cleared or carried over.
    pub fn counters_mut(&mut self) -> &mut Counters {
        &mut self.counters
    }

    /// What it has dropped of services and calls.
    pub fn service_counters(&self) -> &ServiceCounters {
        &self.service_counters
    }

    /// The same, to be cleared or carried over.
    pub fn service_counters_mut(&mut self) -> &mut ServiceCounters {
        &mut self.service_counters
    }

    /// Gives a lane its ring for good, for messages of up to `longest` bytes. All of `buffer`
    /// beyond the [least](crate::ring_size) is further credit.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if there is no such lane, if it has a ring, or if `buffer` is too small.
    pub fn attach(&mut self, lane: LaneId, buffer: B, longest: u32) -> Result<(), Error> {
        self.check_ring(lane, buffer.len(), longest)?;
        let len = u32::try_from(buffer.len()).unwrap_or(u32::MAX);
        let shape = Shape::new(len.saturating_sub(cost(longest)), longest);
        let ring = Ring::new(RingBuffer(buffer), shape).ok_or(Error::Invalid)?;
        self.engine.replace_ring(lane, &mut Some(ring));
        Ok(())
    }

    /// Tells what [`Self::attach`] would say to a buffer of `size` bytes.
    pub fn check_ring(&self, lane: LaneId, size: usize, longest: u32) -> Result<(), Error> {
        let is_bare = self.engine.inlet(lane).is_some() && self.ring(lane).is_none();
        let fits = longest <= MAX_MESSAGE && size >= ring_size(0, longest);
        (is_bare && fits).then_some(()).ok_or(Error::Invalid)
    }

    pub(crate) fn ring(&self, lane: LaneId) -> Option<&Ring<RingBuffer<B>>> {
        self.engine.inlet(lane)?.ring()
    }

    /// Lets the agent send messages of up to `max` bytes, or what the ring takes, in each class of
    /// `channel` that has a ring. It hears of that with the next [`Self::poll`].
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if none has.
    pub fn open(&mut self, channel: u16, max: u32) -> Result<(), Error> {
        let mut outcome = Err(Error::Invalid);
        for lane in LaneId::of(channel) {
            if let Some(shape) = self.ring(lane).map(Ring::shape) {
                self.engine.open(lane, max.min(shape.fit()));
                outcome = Ok(());
            }
        }
        outcome
    }

    /// Tells the agent to send no more on `channel`. What is on its way still arrives, and a
    /// classic agent cannot be told.
    pub fn close(&mut self, channel: u16) {
        LaneId::of(channel).for_each(|lane| self.engine.close(lane));
    }

    /// Tells whether our end of a lane is open.
    pub fn is_open(&self, lane: LaneId) -> bool {
        self.engine.inlet(lane).is_some_and(Inlet::is_open)
    }

    /// How many messages of a lane wait to be freed.
    pub fn queued(&self, lane: LaneId) -> u32 {
        self.engine.inlet(lane).map_or(0, Inlet::queued)
    }

    /// How many of this session's messages the agent has yet to confirm in a lane.
    pub fn unconfirmed(&self, lane: LaneId) -> u32 {
        self.engine.outlet(lane).map_or(0, Outlet::unconfirmed)
    }

    /// The next message of a channel, which stays there until [`Self::free`]. Classic messages
    /// come in their order of arrival, and a session's by their class first. It never gives
    /// a request or a reply, nor what lies behind one.
    pub fn get(&self, channel: u16) -> Option<(Label, &[u8])> {
        self.get_among(LaneId::of(channel))
    }

    /// The same for any lanes. Where that leaves a choice, it takes the first of them.
    pub fn get_among(&self, lanes: impl IntoIterator<Item = LaneId>) -> Option<(Label, &[u8])> {
        let message = lanes
            .into_iter()
            .filter_map(|lane| self.engine.messages(lane).next())
            .filter(|message| message.label.tag.is_none())
            .reduce(|best, next| match is_after(best.stamp, next.stamp) {
                true => next,
                false => best,
            })?;
        Some((Label::untagged(message.label), self.engine.data(&message)?))
    }

    /// Drops the oldest message of a lane. The next [`Self::poll`] confirms it to the agent and
    /// renews its credit, or frees its frame if it is a classic one. It leaves a part of a call.
    pub fn free(&mut self, lane: LaneId) {
        let first = self.engine.messages(lane).next();
        if first.is_some_and(|message| message.label.tag.is_none()) {
            self.engine.release(lane);
            self.sweep(lane);
        }
    }

    /// The label for `len` bytes, with the configured version and the type of `class`.
    pub fn label(&self, channel: u16, class: Class, len: u32) -> Label {
        Label {
            lane: LaneId { channel, class },
            kind: self.config.types[class.index()],
            version: self.config.version,
            len,
        }
    }
}
