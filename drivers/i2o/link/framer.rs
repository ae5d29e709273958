// SPDX-License-Identifier: GPL-2.0

//! Puts messages into frames. On the way out, only this file knows one framing from the other.

use super::{
    calls::Calls,
    channels::Channels,
    context::Context,
    counters::Traffic,
    error::{
        LinkError,
        LinkResult, //
    },
    message::{
        Envelope,
        Framing, //
    },
    slab::table,
    supply::Supply,
    table::{
        Declaration,
        Table, //
    },
    terms::Terms, //
};
use crate::{
    proto::{
        abi::{
            Class,
            Counter,
            Direction, //
        },
        extended::{
            wire::MIN_FRAME_LEN,
            ChannelSet,
            Encoder,
            Flush,
            Inlet,
            Label,
            LaneId,
            Lanes,
            Outlet,
            Phase,
            Refusal,
            Side,
            CHANNELS, //
        },
        header::Header,
        service::Service, //
    },
    sys::{
        bytes::Bytes,
        lendable::Lendable, //
    }, //
};
use core::mem;
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// What keeps a message from going now.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Obstacle {
    Down,
    PeerClosed,
    /// The BP never takes one so long.
    TooLong,
    /// The BP has to take messages of the lane.
    Credit,
    /// The BP has to find memory.
    Fit,
    /// The BP has to free a frame.
    Frames,
    /// Other messages go first, but the link is not full.
    Turn,
}

impl Obstacle {
    /// The error for a call that does not wait for it. A normal message waits only for what does
    /// not mean a full link.
    pub(super) fn error(self, terms: &Terms, class: Class) -> Option<LinkError> {
        match self {
            Self::TooLong => Some(LinkError::TooLong),
            _ if terms.may_wait && (class != Class::Normal || self.is_brief()) => None,
            Self::Down => Some(LinkError::Down),
            Self::PeerClosed => Some(LinkError::PeerClosed),
            _ if terms.may_wait => Some(LinkError::NoFrame),
            _ => Some(LinkError::Full),
        }
    }

    pub(super) fn is_brief(self) -> bool {
        matches!(self, Self::Fit | Self::Turn)
    }

    /// Tells whether the lane works, and is only full.
    pub(super) fn is_congestion(self) -> bool {
        !matches!(self, Self::Down | Self::PeerClosed | Self::TooLong)
    }
}

/// The sending half of each lane is here, and the receiving half with its channel.
pub(super) struct LaneTable {
    outlets: KVVec<Outlet>,
    channels: Arc<Channels>,
}

impl Lanes for LaneTable {
    type Storage = Lendable;

    fn outlet(&mut self, lane: LaneId) -> Option<&mut Outlet> {
        self.outlets.get_mut(lane.index())
    }

    fn inlet<T>(
        &mut self,
        lane: LaneId,
        access: impl FnOnce(&mut Inlet<Lendable>) -> T,
    ) -> Option<T> {
        self.channels
            .with_lane(lane, |lane| access(&mut lane.inlet))
    }
}

/// What has yet to be added to the counters.
#[derive(Default)]
struct Uncounted {
    frames: u32,
    messages: u32,
    bytes: u32,
}

fn classic_header(label: Label) -> Header {
    Header {
        len: label.len as u16,
        version: label.version,
        kind: label.kind,
    }
}

/// Writes a classic call's ID into its request, and checks that the message is its channel's to send.
fn apply_rules(rules: &Table, label: Label, data: &mut [u8]) -> LinkResult {
    let channel = label.lane.channel;
    if let Some((field, tag)) = rules.id_field(channel).zip(label.tag) {
        let written = field.write(data, tag.id);
        written.ok_or(LinkError::Invalid(c"the request is too short for its ID"))?;
    }
    let is_own = rules.sort(Direction::Tx, classic_header(label), data) == channel;
    is_own.then_some(()).ok_or(LinkError::AgainstRules)
}

fn own_service(table: Option<&Table>, channel: u16) -> Option<Service> {
    match table?.declaration(channel)? {
        Declaration::Mp(service) => Some(service),
        _ => None,
    }
}

pub(super) struct Framer {
    context: Arc<Context>,
    framing: Framing,
    pub(super) supply: Supply,
    /// It has a session only with the two framings that need one.
    pub(super) encoder: Encoder<KVec<u8>, Bytes>,
    pub(super) lanes: LaneTable,
    table: Option<Arc<Table>>,
    /// The channels of whose services the BP has yet to hear.
    unannounced: ChannelSet,
    /// How many frames were ever posted, which is the number of the next.
    posted: u64,
    uncounted: Uncounted,
    /// Of each channel.
    traffic: KVVec<Traffic>,
}

impl Framer {
    // Not inlined, so that the stack never holds all of a link's parts at once.
    #[inline(never)]
    pub(super) fn new(
        context: Arc<Context>,
        supply: Supply,
        channels: Arc<Channels>,
    ) -> Result<KBox<Self>> {
        let frame = KVec::zeroed(MIN_FRAME_LEN.max(context.frame_len() as usize), GFP_KERNEL)?;
        let outlets = table(LaneId::count(context.channels()), Outlet::default)?;
        let mut encoder = Encoder::new(Side::Agent, context.channels(), frame).ok_or(EINVAL)?;
        encoder.offer_services(0);
        let framer = Self {
            framing: Framing::None,
            supply,
            encoder,
            table: None,
            unannounced: ChannelSet::default(),
            lanes: LaneTable { outlets, channels },
            posted: 0,
            uncounted: Uncounted::default(),
            traffic: table(CHANNELS.into(), Traffic::default)?,
            context,
        };
        Ok(KBox::new(framer, GFP_KERNEL)?)
    }

    pub(super) fn framing(&self) -> Framing {
        self.framing
    }

    pub(super) fn set_framing(&mut self, framing: Framing) {
        if framing != Framing::Session {
            self.encoder.end();
            self.lanes.outlets.fill_with(Outlet::default);
        }
        if let Framing::Handshake(challenge) = framing {
            self.encoder.begin(challenge);
        }
        self.framing = framing;
        self.supply.forget_refusal();
        self.context.directory.set_framing(framing);
        self.announce_changes(None);
    }

    pub(super) fn set_table(&mut self, table: Arc<Table>) {
        let before = self.table.replace(table);
        self.announce_changes(before.as_deref());
    }

    /// Has the BP told of the MP's services, as far as they differ from those of `before`.
    fn announce_changes(&mut self, before: Option<&Table>) {
        let table = self.table.as_deref();
        for channel in
            (0..CHANNELS).filter(|it| own_service(table, *it) != own_service(before, *it))
        {
            self.unannounced.insert(channel);
        }
    }

    fn add_announcements(&mut self) {
        while let Some(channel) = self.unannounced.pop() {
            if !self
                .encoder
                .announce(channel, own_service(self.table.as_deref(), channel))
            {
                return self.unannounced.insert(channel);
            }
        }
    }

    fn has_classic_channel(&self, channel: u16) -> bool {
        channel == 0
            || self
                .table
                .as_ref()
                .is_some_and(|it| it.intake(channel).is_some())
    }

    /// Completes what a sender says about a message, and checks it against the rules unless the
    /// sender `is_free`. A short message comes with its `data`, which gets the ID of a classic call.
    pub(super) fn label(
        &self,
        mut envelope: Envelope,
        (channel, is_free): (u16, bool),
        len: u32,
        data: Option<&mut [u8]>,
    ) -> LinkResult<Label> {
        let rules = self
            .table
            .as_ref()
            .filter(|_| self.is_classic() && self.has_classic_channel(channel));
        let (kind, version) = rules
            .and_then(|it| it.defaults(channel))
            .unwrap_or_default();
        (envelope.kind, envelope.version) = (envelope.kind.or(kind), envelope.version.or(version));
        let label = envelope.label(&self.context.config().format, channel, len);

        let field = rules.and_then(|it| it.id_field(channel));
        let has_way = self.encoder.has_services() || (field.is_some() && label.request().is_some());
        if label.tag.is_some() && !has_way {
            return Err(LinkError::PeerClosed);
        }
        match rules.zip(data).filter(|_| !is_free) {
            Some((rules, data)) => apply_rules(rules, label, data).map(|()| label),
            None => Ok(label),
        }
    }

    /// Runs `access` on the call whose request has this label, with its ID.
    pub(super) fn with_call(
        &self,
        label: Label,
        access: impl FnOnce(&mut Calls, u32) -> Option<()>,
    ) -> Option<()> {
        let tag = label.request()?;
        access(
            &mut self
                .lanes
                .channels
                .get(label.lane.channel)?
                .inbox
                .lock()
                .calls,
            tag.id,
        )
    }

    /// Ends the calls whose requests have gone.
    pub(super) fn reset_calls(&self) {
        self.lanes
            .channels
            .all()
            .for_each(|it| it.inbox.lock().calls.reset(&self.context, self.posted));
    }

    /// Tells whether each message takes a frame at once, and so nothing else waits for one.
    pub(super) fn is_classic(&self) -> bool {
        self.framing == Framing::Classic
    }

    /// The sending halves of a channel's lanes.
    pub(super) fn outlets(&self, channel: u16) -> &[Outlet] {
        let lanes = LaneId::count(channel)..LaneId::count(channel + 1);
        self.lanes.outlets.get(lanes).unwrap_or_default()
    }

    pub(super) fn outlet(&self, lane: LaneId) -> Option<&Outlet> {
        self.lanes.outlets.get(lane.index())
    }

    pub(super) fn traffic(&self, channel: u16) -> Traffic {
        self.traffic
            .get(usize::from(channel))
            .copied()
            .unwrap_or_default()
    }

    /// How many messages of an open session are unconfirmed.
    pub(super) fn unconfirmed(&self) -> Option<u32> {
        let counts = self.lanes.outlets.iter().map(Outlet::unconfirmed);
        (self.encoder.phase() == Phase::Open).then(|| counts.fold(0, u32::saturating_add))
    }

    /// The longest message that the BP takes in `lane`, while the link is up and it takes any.
    pub(super) fn peer_max(&self, lane: LaneId) -> Option<u32> {
        match self.framing {
            Framing::Classic if self.has_classic_channel(lane.channel) => {
                Some(self.context.frame_len())
            }
            Framing::Session => self.outlet(lane)?.peer_max(),
            _ => None,
        }
    }

    /// Tells whether the lane has room for a message, and asks the BP for room if not.
    pub(super) fn admit(&mut self, lane: LaneId, len: u32) -> Result<(), Obstacle> {
        let verdict = match self.framing {
            Framing::None | Framing::Handshake(_) => return Err(Obstacle::Down),
            Framing::Classic if !self.has_classic_channel(lane.channel) => Err(Refusal::Closed),
            Framing::Classic if len > self.context.frame_len() => Err(Refusal::TooLong),
            Framing::Classic => Ok(()),
            Framing::Session => self.encoder.admit(lane, len, &mut self.lanes),
        };
        verdict.map_err(|refusal| match refusal {
            Refusal::Closed => Obstacle::PeerClosed,
            Refusal::TooLong => Obstacle::TooLong,
            Refusal::NoFit => Obstacle::Fit,
            Refusal::NoCredit | Refusal::Busy => Obstacle::Credit,
        })
    }

    /// What is known to be in the way of a class on all channels.
    pub(super) fn class_obstacle(&self, class: Class) -> Option<Obstacle> {
        if !self.is_classic() && self.encoder.can_queue(class) {
            None
        } else if self.supply.refuses(class) {
            Some(Obstacle::Frames)
        } else {
            (!self.is_classic()).then_some(Obstacle::Turn)
        }
    }

    /// Copies an admitted message into a frame, and tells whether there was one with room.
    pub(super) fn put(&mut self, label: Label, data: &[u8]) -> bool {
        let frame = self.posted;
        let is_put = if self.is_classic() {
            let is_posted = self
                .supply
                .post(label.lane.class, classic_header(label), data);
            self.posted += u64::from(is_posted);
            self.uncounted.frames += u32::from(is_posted);
            is_posted
        } else {
            self.encoder.pack(label, data, &mut self.lanes).is_ok()
        };
        if is_put {
            self.note_sent(label, data, frame);
        }
        is_put
    }

    /// The same for a message that may have to be cut up as frames come. If so, this keeps the
    /// `buffer`, and may leave a spent one in its place.
    pub(super) fn put_buffer(&mut self, label: Label, buffer: &mut Option<Bytes>) -> bool {
        let Some(data) = buffer.as_ref().and_then(|it| it.get(..label.len as usize)) else {
            return false;
        };
        if self.put(label, data) {
            return true;
        }
        if self.is_classic() || !self.encoder.can_queue(label.lane.class) {
            return false;
        }
        self.note_sent(label, data, self.posted);
        self.encoder.queue(label, buffer, &mut self.lanes).is_ok()
    }

    fn note_sent(&mut self, label: Label, data: &[u8], frame: u64) {
        self.uncounted.messages += 1;
        self.uncounted.bytes += label.len;
        if let Some(traffic) = self.traffic.get_mut(usize::from(label.lane.channel)) {
            traffic.add(label.len);
        }
        self.context.trace(Direction::Tx, label, data);
        self.with_call(label, |calls, id| calls.note_sent(id, frame));
    }

    /// Posts the session's next frame if one is due, and tells whether it did.
    pub(super) fn post_frame(&mut self, flush: Flush) -> bool {
        if self.encoder.phase() == Phase::Closed || !self.supply.is_worth_a_try(Class::Urgent) {
            return false;
        }
        if self.framing == Framing::Session {
            self.add_announcements();
        }
        let frame = self.encoder.next_frame(flush, &mut self.lanes);
        let is_posted =
            frame.is_some_and(|(class, header, data)| self.supply.post(class, header, data));
        if is_posted {
            self.encoder.posted();
            self.posted += 1;
            self.uncounted.frames += 1;
        }
        is_posted
    }

    /// The number of the next frame.
    pub(super) fn posted(&self) -> u64 {
        self.posted
    }

    /// How many frames were posted since the last [`Self::update_counters`].
    pub(super) fn recent_frames(&self) -> u32 {
        self.uncounted.frames
    }

    pub(super) fn update_counters(&mut self) {
        let Uncounted {
            frames,
            messages,
            bytes,
        } = mem::take(&mut self.uncounted);
        if frames > 0 || messages > 0 {
            self.context.counters.add(&[
                (Counter::Allocations, frames),
                (Counter::Posted, messages),
                (Counter::TxBytes, bytes),
            ]);
        }
    }

    /// Asks the BP to confirm each of the lane's messages so far as soon as it is taken.
    pub(super) fn ask(&mut self, lane: LaneId) {
        self.encoder.ask(lane, &mut self.lanes);
    }
}
