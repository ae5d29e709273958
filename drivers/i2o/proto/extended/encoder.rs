// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Makes the frames for the peer.
//!
//! One frame is being filled at any time. A message that fits is copied into it. Any other waits
//! in its class's one *slot*, and is cut up as frames come; those of a higher class go first.

use super::{
    push::Window,
    wire::{
        self,
        Announcement,
        Hello,
        Offer,
        Prefix,
        Record,
        CHECKSUM_LEN,
        FIRST_LEN,
        MIN_FRAME_LEN,
        MORE_LEN,
        PREFIX_LEN,
        PROBE,
        PUSH,
        READY,
        REPORT_LEN,
        SERVICES,
        TAG_LEN,
        VERSION,
        WHOLE_LEN, //
    },
    Class,
    Header,
    Inlet,
    Label,
    LaneId,
    LaneSet,
    News,
    Outlet,
    Phase,
    Refusal,
    Service,
    Side,
    Storage, //
};
use core::ops::{
    Deref,
    DerefMut, //
};

/// How an [`Encoder`] reaches the lanes, whose two halves may be under different locks.
pub trait Lanes {
    /// The memory of the rings.
    type Storage: Storage;

    /// The sending half of a lane.
    fn outlet(&mut self, lane: LaneId) -> Option<&mut Outlet>;

    /// Runs `access` on the receiving half of a lane. One that was never open need not exist.
    fn inlet<T>(
        &mut self,
        lane: LaneId,
        access: impl FnOnce(&mut Inlet<Self::Storage>) -> T,
    ) -> Option<T>;
}

/// Whether a frame with room to spare should go.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Flush {
    /// Yes, if it has anything in it.
    All,
    /// Only if the peer waits for something in it: more messages are about to come.
    Full,
}

/// A message that waits for frames.
struct Slot<B> {
    /// It stays here when it is spent, until its owner takes it back.
    buffer: Option<B>,
    /// `None` once it is spent.
    label: Option<Label>,
    /// How much of it is in frames, once it has been started.
    done: Option<usize>,
}

/// The frame that is being filled.
#[derive(Default)]
struct Draft {
    /// The length of its records.
    len: usize,
    /// The highest class among them.
    class: Option<Class>,
    /// The messages that end in it.
    messages: u32,
    /// It goes even if it is empty.
    is_due: bool,
    probes: bool,
    /// The length and the flags for which its checksum is right.
    sealed: Option<(usize, u16)>,
}

impl Draft {
    /// Adds a record to `frame`, if the records then take no more than `capacity`.
    #[inline]
    fn add(&mut self, frame: &mut [u8], capacity: usize, record: Record<'_>) -> Option<()> {
        let room = frame.get_mut(PREFIX_LEN + self.len..PREFIX_LEN + capacity)?;
        self.len += record.encode(room)?;
        Some(())
    }

    fn note(&mut self, class: Class, ends_message: bool) {
        self.class = Some(self.class.map_or(class, |other| other.min(class)));
        self.messages += u32::from(ends_message);
    }
}

/// What starts anew with each session.
#[derive(Default)]
struct Session {
    phase: Phase,
    challenge: u32,
    /// What both ends can do, from [`Phase::Offering`] on.
    terms: Hello,
    draft: Draft,
    seq: u32,
    /// All of our first offers are in frames.
    is_ready: bool,
    /// Lanes that may have something to report.
    news: LaneSet,
    /// Some of that is worth a frame of its own.
    is_pressing: bool,
    /// Lanes that have sent since a tick found them quiet.
    active: LaneSet,
}

/// The sending side of a session. It fills frames in an `F`, and cuts up messages in `B`s.
pub struct Encoder<F, B> {
    side: Side,
    /// What we can do.
    own: Hello,
    session: Session,
    frame: F,
    slots: [Slot<B>; Class::ALL.len()],
}

impl<F: DerefMut<Target = [u8]>, B: Deref<Target = [u8]>> Encoder<F, B> {
    /// Makes an end with so many channels and with frames as long as `frame`, unless that is no
    /// channel or less than [`MIN_FRAME_LEN`].
    pub fn new(side: Side, channels: u16, frame: F) -> Option<Self> {
        let frame_len = frame.len().min(i16::MAX as usize - 4) & !3;
        (channels > 0 && frame_len >= MIN_FRAME_LEN).then(|| Self {
            side,
            own: Hello {
                version: VERSION,
                channels,
                frame_len: frame_len as u32,
                ..Hello::default()
            },
            session: Session::default(),
            frame,
            slots: core::array::from_fn(|_| Slot {
                buffer: None,
                label: None,
                done: None,
            }),
        })
    }

    /// How many channels this end has.
    pub fn channels(&self) -> u16 {
        self.own.channels
    }

    /// Offers [`SERVICES`] in the sessions that begin from now on.
    pub fn offer_services(&mut self, boot_id: u32) {
        (self.own.features, self.own.boot_id) = (self.own.features | SERVICES, boot_id);
    }

    /// Offers [`PUSH`] in the sessions that begin from now on. The host gives the default `ring`.
    pub fn offer_push(&mut self, ring: Window) {
        (self.own.features, self.own.ring) = (self.own.features | PUSH, ring);
    }

    /// The agent's ring, if both ends of the session have [`PUSH`].
    pub fn ring(&self) -> Option<Window> {
        let terms = &self.session.terms;
        (terms.features & PUSH != 0).then_some(terms.ring)
    }

    /// Tells whether both ends of the session have [`SERVICES`].
    pub fn has_services(&self) -> bool {
        self.session.terms.features & SERVICES != 0
    }

    /// The boot ID in the peer's hello, if it had one.
    pub fn peer_boot_id(&self) -> Option<u32> {
        Some(self.session.terms.boot_id).filter(|id| *id != 0)
    }

    /// Tells the peer of our service on `channel`, or that there is none. If it returns `false`,
    /// the frame is full, and it must be called again once that has been [posted](Self::posted).
    pub fn announce(&mut self, channel: u16, service: Option<Service>) -> bool {
        if !self.has_services() || channel >= self.session.terms.channels {
            return true;
        }
        self.session.draft.is_due = true;
        let announcement = service.map_or(Announcement::Withdrawn, Announcement::Offered);
        self.add(Record::Service(channel, announcement)).is_some()
    }

    /// How far the session has got.
    pub fn phase(&self) -> Phase {
        self.session.phase
    }

    /// The challenge that began the session.
    pub fn challenge(&self) -> Option<u32> {
        (self.phase() != Phase::Closed).then_some(self.session.challenge)
    }

    /// Starts a session. Any other must have [ended](Self::end).
    pub fn begin(&mut self, challenge: u32) {
        (self.session.phase, self.session.challenge) = (Phase::Greeting, challenge);
        if self.side == Side::Host {
            self.greet(self.own.features);
        }
    }

    /// Ends the session. The slots' buffers become [spent](Self::take_spent), sent or not.
    pub fn end(&mut self) {
        self.session = Session::default();
        self.slots.iter_mut().for_each(|slot| slot.label = None);
    }

    fn greet(&mut self, features: u32) {
        self.add(Record::Hello(Hello {
            features,
            ..self.own
        }));
        self.session.draft.is_due = true;
    }

    /// See [`super::Sink::hello`].
    pub fn agree(&mut self, peer: Hello, lanes: &mut impl Lanes) -> Option<Hello> {
        if peer.version == 0 || peer.channels == 0 || (peer.frame_len as usize) < MIN_FRAME_LEN {
            return None;
        }
        let channels = self.own.channels.min(peer.channels);
        let terms = Hello {
            version: self.own.version.min(peer.version),
            channels,
            frame_len: self.own.frame_len.min(peer.frame_len & !3),
            features: self.own.features & peer.features,
            boot_id: peer.boot_id,
            ring: match self.side {
                Side::Agent => self.own.ring,
                Side::Host => peer.ring,
            },
        };
        if terms.features & PUSH != 0 && !terms.ring.is_valid(terms.frame_len) {
            return None;
        }
        (self.session.phase, self.session.terms) = (Phase::Offering, terms);
        if self.side == Side::Agent {
            // So a host without a feature gets the same bytes as from an agent without it.
            self.greet(self.session.terms.features);
        }
        for lane in LaneId::all(channels) {
            self.note(lane, lanes.inlet(lane, Inlet::all_news).unwrap_or_default());
        }
        // Even with no lane open, the peer has to hear that we are ready.
        self.session.is_pressing = true;
        Some(self.session.terms)
    }

    /// See [`super::Sink::ready`].
    pub fn open(&mut self) {
        self.session.phase = Phase::Open;
    }

    /// Sees to it that the peer gets a frame.
    pub fn answer_probe(&mut self) {
        self.session.draft.is_due = true;
    }

    /// Asks the peer for a frame, whose number will show whether an earlier one was lost.
    pub fn probe(&mut self) {
        if self.phase() >= Phase::Offering {
            self.session.draft.probes = true;
            self.session.draft.is_due = true;
        }
    }

    /// Sees to it that the peer hears of a change in a lane.
    pub fn note(&mut self, lane: LaneId, news: News) {
        if news != News::None && lane.channel < self.session.terms.channels {
            self.session.news.insert(lane);
            self.session.is_pressing |= news == News::Pressing;
        }
    }

    fn change<T>(
        &mut self,
        lane: LaneId,
        lanes: &mut impl Lanes,
        change: impl FnOnce(&mut Outlet) -> T,
    ) -> Option<T> {
        let outlet = lanes.outlet(lane)?;
        let result = change(outlet);
        self.note(lane, outlet.news());
        Some(result)
    }

    /// Takes the peer's offer, unless it confirms what was never sent.
    pub fn hear(&mut self, lane: LaneId, offer: Offer, lanes: &mut impl Lanes) -> Option<()> {
        self.change(lane, lanes, |outlet| outlet.hear(offer))?
    }

    /// Asks the peer to confirm each message so far as soon as it is taken.
    pub fn ask(&mut self, lane: LaneId, lanes: &mut impl Lanes) {
        self.change(lane, lanes, Outlet::ask);
    }

    /// Tells whether [`Self::tick`] has anything to do.
    pub fn needs_tick(&self) -> bool {
        let session = &self.session;
        !session.active.is_empty() || (!session.news.is_empty() && !session.is_pressing)
    }

    /// Has what was not worth a frame reported, and asks about lanes that have gone quiet. With
    /// one end that calls it now and then, neither end's confirmations grow old.
    pub fn tick(&mut self, lanes: &mut impl Lanes) {
        let mut active = core::mem::take(&mut self.session.active);
        while let Some(lane) = active.pop() {
            if self.change(lane, lanes, Outlet::tick) == Some(true) {
                self.session.active.insert(lane);
            }
        }
        self.session.is_pressing |= !self.session.news.is_empty();
    }

    /// The room for records in a frame.
    fn capacity(&self) -> usize {
        (self.session.terms.frame_len as usize).max(MIN_FRAME_LEN) - PREFIX_LEN - CHECKSUM_LEN
    }

    fn room(&self) -> usize {
        self.capacity().saturating_sub(self.session.draft.len)
    }

    #[inline]
    fn add(&mut self, record: Record<'_>) -> Option<()> {
        let capacity = self.capacity();
        self.session.draft.add(&mut self.frame, capacity, record)
    }

    /// Tells whether the peer has room for a message, and asks it for room if not.
    pub fn admit(&mut self, lane: LaneId, len: u32, lanes: &mut impl Lanes) -> Result<(), Refusal> {
        let outlet = lanes.outlet(lane).filter(|_| self.phase() == Phase::Open);
        let verdict = outlet.ok_or(Refusal::Closed)?.check(len);
        if verdict.is_err() {
            self.change(lane, lanes, |outlet| outlet.want(len));
        }
        verdict
    }

    fn spend(&mut self, label: Label, is_busy: bool, lanes: &mut impl Lanes) {
        if let Some(outlet) = lanes.outlet(label.lane) {
            outlet.spend(label.len);
            outlet.set_busy(is_busy);
            self.session.active.insert(label.lane);
        }
    }

    /// Tells whether a request has to wait for its lane's report. Until the BP has that, it may
    /// take the lane for closed, and drop the reply.
    fn awaits_report(&self, label: Label) -> bool {
        label.request().is_some()
            && self.side == Side::Agent
            && self.session.is_pressing
            && self.session.news.contains(label.lane)
    }

    /// Sends a message by copying it into the frame. If that is [`Refusal::Busy`], there is still
    /// [`Self::queue`]. `label` must give the length of `data`.
    pub fn pack(
        &mut self,
        label: Label,
        data: &[u8],
        lanes: &mut impl Lanes,
    ) -> Result<(), Refusal> {
        self.admit(label.lane, label.len, lanes)?;
        let is_next =
            lanes.outlet(label.lane).is_some_and(|it| !it.is_busy()) && !self.awaits_report(label);
        if !is_next || !self.session.is_ready || data.len() != label.len as usize {
            return Err(Refusal::Busy);
        }
        self.add(Record::Start(label, data)).ok_or(Refusal::Busy)?;
        self.session.draft.note(label.lane.class, true);
        self.spend(label, false, lanes);
        Ok(())
    }

    /// Tells whether the class's slot is free.
    pub fn can_queue(&self, class: Class) -> bool {
        self.slots[class.index()].label.is_none()
    }

    /// Sends the message with which `buffer` starts. It leaves the slot's spent buffer, if any,
    /// in its place; after a refusal it leaves `buffer` alone.
    pub fn queue(
        &mut self,
        label: Label,
        buffer: &mut Option<B>,
        lanes: &mut impl Lanes,
    ) -> Result<(), Refusal> {
        self.admit(label.lane, label.len, lanes)?;
        if buffer
            .as_ref()
            .is_none_or(|it| it.len() < label.len as usize)
        {
            return Err(Refusal::TooLong);
        }
        if !self.can_queue(label.lane.class) {
            return Err(Refusal::Busy);
        }
        let slot = &mut self.slots[label.lane.class.index()];
        core::mem::swap(&mut slot.buffer, buffer);
        (slot.label, slot.done) = (Some(label), None);
        self.spend(label, true, lanes);
        Ok(())
    }

    /// Tells whether a message in a slot waits for frames.
    pub fn is_cutting(&self) -> bool {
        self.slots.iter().any(|it| it.label.is_some())
    }

    /// Gives back the buffer in the class's slot, if it is no longer needed.
    pub fn take_spent(&mut self, class: Class) -> Option<B> {
        let slot = &mut self.slots[class.index()];
        slot.buffer.take_if(|_| slot.label.is_none())
    }

    /// How many messages were sent, but are not yet wholly in posted frames.
    pub fn unposted(&self) -> u32 {
        let waiting = self.slots.iter().filter(|it| it.label.is_some());
        self.session.draft.messages + waiting.count() as u32
    }

    /// Adds the reports that there is room for. Lanes report in turn, so that busy ones cannot
    /// keep the frames to themselves.
    fn add_reports(&mut self, lanes: &mut impl Lanes) {
        while self.room() >= REPORT_LEN {
            let Some(lane) = self.session.news.pop_in_turn() else {
                break;
            };
            let (is_new, offer) = lanes.inlet(lane, Inlet::tell).unwrap_or_default();
            let outlet = lanes.outlet(lane);
            if let Some(outlet) = outlet.filter(|it| is_new || it.news() != News::None) {
                self.add(Record::Report(lane, offer, outlet.tell()));
                self.session.draft.is_due |= self.session.is_pressing;
            }
        }
        let session = &mut self.session;
        if session.news.is_empty() {
            session.is_pressing = false;
            if session.phase >= Phase::Offering && !session.is_ready {
                session.is_ready = true;
                session.draft.is_due = true;
            }
        }
    }

    /// Adds what there is room for of the message in a slot. Gives `None` if some of it is left.
    fn add_part(&mut self, class: Class, lanes: &mut impl Lanes) -> Option<()> {
        let (capacity, room) = (self.capacity(), self.room());
        let Some(label) = self.slots[class.index()].label else {
            return Some(());
        };
        let awaits_report = self.awaits_report(label);
        let slot = &mut self.slots[class.index()];
        let start = slot.done.unwrap_or(0);
        let rest = slot.buffer.as_ref()?.get(start..label.len as usize)?;
        let tag = label.tag.map_or(0, |_| TAG_LEN);
        let overhead = match slot.done {
            Some(_) => MORE_LEN,
            None if awaits_report => return None,
            None if WHOLE_LEN + tag + rest.len() <= room => WHOLE_LEN + tag,
            // Short messages are not worth cutting up, and long ones fill every frame.
            None if WHOLE_LEN + tag + rest.len() <= capacity / 4 => return None,
            None => FIRST_LEN + tag,
        };
        let part = rest.get(..room.checked_sub(overhead)?).unwrap_or(rest);
        let is_last = part.len() == rest.len();
        let record = match slot.done {
            _ if !self.session.is_ready || (part.is_empty() && !is_last) => return None,
            Some(_) => Record::More(class, part),
            None => Record::Start(label, part),
        };
        self.session.draft.add(&mut self.frame, capacity, record)?;
        self.session.draft.note(class, is_last);
        slot.done = Some(start + part.len());
        slot.label.take_if(|_| is_last)?;
        self.change(label.lane, lanes, |outlet| outlet.set_busy(false))
    }

    /// The next frame, if one should go, with the class in which it should. It stays the next, and
    /// may grow, until [`Self::posted`].
    pub fn next_frame(
        &mut self,
        flush: Flush,
        lanes: &mut impl Lanes,
    ) -> Option<(Class, Header, &[u8])> {
        if self.session.is_pressing {
            self.add_reports(lanes);
        }
        let mut classes = Class::ALL.iter().copied();
        let waiting = classes.find(|class| self.add_part(*class, lanes).is_none());

        let draft = &self.session.draft;
        let is_due = draft.is_due || (self.session.is_pressing && draft.len > 0);
        let has_room = self.room() >= WHOLE_LEN;
        let holds_back = flush == Flush::Full && has_room && draft.class != Some(Class::Urgent);
        let class = match waiting {
            _ if is_due => Class::Urgent,
            Some(class) => draft.class.map_or(class, |other| other.min(class)),
            None => draft.class.filter(|_| !holds_back)?,
        };
        self.add_reports(lanes);

        let session = &mut self.session;
        let draft = &mut session.draft;
        let flag = |is_set, bit| if is_set { bit } else { 0 };
        let prefix = Prefix {
            flags: flag(session.is_ready, READY) | flag(draft.probes, PROBE),
            epoch: session.challenge,
            seq: session.seq,
        };
        let frame = self
            .frame
            .get_mut(..PREFIX_LEN + draft.len + CHECKSUM_LEN)?;
        if draft.sealed.replace((draft.len, prefix.flags)) != Some((draft.len, prefix.flags)) {
            wire::seal(frame, prefix)?;
        }
        Some((class, wire::header(frame.len() as u16), frame))
    }

    /// Notes that the frame which [`Self::next_frame`] has just given is on its way.
    pub fn posted(&mut self) {
        self.session.draft = Draft::default();
        self.session.seq = self.session.seq.wrapping_add(1);
    }
}
