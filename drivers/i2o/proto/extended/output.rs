// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Frames for the peer.
//!
//! One frame is being filled at any time. A message that fits is copied into it. Any other waits
//! as its class's one *letter*, and is cut up as frames come; those of a higher class go first.

use super::{
    wire::{
        self,
        Prefix,
        Record,
        CHECKSUM_LEN,
        FIRST_LEN,
        MIN_FRAME_LEN,
        MORE_LEN,
        PREFIX_LEN,
        PROBE,
        READY,
        REPORT_LEN,
        WHOLE_LEN, //
    },
    Class,
    Engine,
    Header,
    Label,
    LaneId,
    Memory,
    Phase,
    Refusal, //
};

/// Whether a frame with room to spare should go.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Flush {
    /// Yes, if it has anything in it.
    All,
    /// Only if the peer waits for something in it: more messages are about to come.
    Full,
}

/// A message that waits for frames.
struct Slot<L> {
    /// It stays here when it is spent, until its owner takes it back.
    letter: Option<L>,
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

pub(super) struct Output<M: Memory> {
    frame: M::Frame,
    draft: Draft,
    seq: u32,
    /// All of our first offers are in frames.
    is_ready: bool,
    /// Lanes report in turn, so that busy ones cannot keep the frames to themselves.
    last_report: Option<LaneId>,
    slots: [Slot<M::Letter>; Class::ALL.len()],
}

impl<M: Memory> Output<M> {
    pub(super) fn new(frame: M::Frame) -> Self {
        Self {
            frame,
            draft: Draft::default(),
            seq: 0,
            is_ready: false,
            last_report: None,
            slots: core::array::from_fn(|_| Slot {
                letter: None,
                label: None,
                done: None,
            }),
        }
    }

    pub(super) fn reset(&mut self) {
        self.draft = Draft::default();
        self.seq = 0;
        self.is_ready = false;
        self.last_report = None;
        self.slots.iter_mut().for_each(|slot| slot.label = None);
    }

    pub(super) fn answer_probe(&mut self) {
        self.draft.is_due = true;
    }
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

impl<M: Memory> Engine<M> {
    /// The room for records in a frame.
    fn capacity(&self) -> usize {
        (self.terms.frame_len as usize).max(MIN_FRAME_LEN) - PREFIX_LEN - CHECKSUM_LEN
    }

    fn room(&self) -> usize {
        self.capacity().saturating_sub(self.output.draft.len)
    }

    #[inline]
    fn add(&mut self, record: Record<'_>) -> Option<()> {
        let (capacity, output) = (self.capacity(), &mut self.output);
        output.draft.add(&mut output.frame, capacity, record)
    }

    pub(super) fn greet(&mut self) {
        self.add(Record::Hello(self.own));
        self.output.draft.is_due = true;
    }

    /// Asks the peer for a frame, whose number will show whether an earlier one was lost.
    pub fn probe(&mut self) {
        if self.phase >= Phase::Offering {
            self.output.draft.probes = true;
            self.output.draft.is_due = true;
        }
    }

    /// Tells whether the peer has room for a message, and asks it for room if not.
    pub fn admit(&mut self, lane: LaneId, len: u32) -> Result<(), Refusal> {
        let outlet = self.outlet(lane).filter(|_| self.phase == Phase::Open);
        let verdict = outlet.ok_or(Refusal::Closed)?.check(len);
        if verdict.is_err() {
            self.change(lane, |lane| lane.outlet.want(len));
        }
        verdict
    }

    fn spend(&mut self, label: Label, is_busy: bool) {
        if let Some(lane) = self.lanes.get_mut(label.lane.index()) {
            lane.outlet.spend(label.len);
            lane.outlet.set_busy(is_busy);
            self.active.insert(label.lane);
        }
    }

    /// Sends a message by copying it into the frame. If that is [`Refusal::Busy`], there is still
    /// [`Self::queue`]. `label` must give the length of `data`.
    pub fn pack(&mut self, label: Label, data: &[u8]) -> Result<(), Refusal> {
        self.admit(label.lane, label.len)?;
        let is_next = self.outlet(label.lane).is_some_and(|it| !it.is_busy());
        if !is_next || !self.output.is_ready || data.len() != label.len as usize {
            return Err(Refusal::Busy);
        }
        self.add(Record::Start(label, data)).ok_or(Refusal::Busy)?;
        self.output.draft.note(label.lane.class, true);
        self.spend(label, false);
        Ok(())
    }

    /// Tells whether the class has no letter that waits for frames.
    pub fn can_queue(&self, class: Class) -> bool {
        self.output.slots[class.index()].label.is_none()
    }

    /// Sends the message with which `letter` starts. It leaves the class's spent letter, if any,
    /// in its place; after a refusal it leaves `letter` alone.
    pub fn queue(&mut self, label: Label, letter: &mut Option<M::Letter>) -> Result<(), Refusal> {
        self.admit(label.lane, label.len)?;
        if letter
            .as_ref()
            .is_none_or(|it| it.len() < label.len as usize)
        {
            return Err(Refusal::TooLong);
        }
        if !self.can_queue(label.lane.class) {
            return Err(Refusal::Busy);
        }
        let slot = &mut self.output.slots[label.lane.class.index()];
        core::mem::swap(&mut slot.letter, letter);
        (slot.label, slot.done) = (Some(label), None);
        self.spend(label, true);
        Ok(())
    }

    /// Gives back the class's letter, if it is no longer needed.
    pub fn take_spent(&mut self, class: Class) -> Option<M::Letter> {
        let slot = &mut self.output.slots[class.index()];
        slot.letter.take_if(|_| slot.label.is_none())
    }

    /// How many messages were sent, but are not yet wholly in posted frames.
    pub fn unposted(&self) -> u32 {
        let waiting = self.output.slots.iter().filter(|it| it.label.is_some());
        self.output.draft.messages + waiting.count() as u32
    }

    /// Adds the reports that there is room for.
    fn add_reports(&mut self) {
        while !self.news.is_empty() && self.room() >= REPORT_LEN {
            let next = match self.output.last_report {
                Some(last) => self.news.pop_after(last),
                None => self.news.pop(),
            };
            let Some(id) = next else { break };
            self.output.last_report = next;
            let Some(lane) = self.lanes.get_mut(id.index()) else {
                continue;
            };
            if lane.inlet.has_news() || lane.outlet.has_news() {
                let report = Record::Report(id, lane.inlet.tell(), lane.outlet.tell());
                self.add(report);
                self.output.draft.is_due |= self.is_pressing;
            }
        }
        if self.news.is_empty() {
            self.is_pressing = false;
            if self.phase >= Phase::Offering && !self.output.is_ready {
                self.output.is_ready = true;
                self.output.draft.is_due = true;
            }
        }
    }

    /// Adds what there is room for of a class's letter. Gives `None` if some of it is left.
    fn add_letter(&mut self, class: Class) -> Option<()> {
        let (capacity, room, output) = (self.capacity(), self.room(), &mut self.output);
        let slot = &mut output.slots[class.index()];
        let Some(label) = slot.label else {
            return Some(());
        };
        let start = slot.done.unwrap_or(0);
        let rest = slot.letter.as_ref()?.get(start..label.len as usize)?;
        let overhead = match slot.done {
            Some(_) => MORE_LEN,
            None if WHOLE_LEN + rest.len() <= room => WHOLE_LEN,
            // Short messages are not worth cutting up, and long ones fill every frame.
            None if WHOLE_LEN + rest.len() <= capacity / 4 => return None,
            None => FIRST_LEN,
        };
        let part = rest.get(..room.checked_sub(overhead)?).unwrap_or(rest);
        let is_last = part.len() == rest.len();
        let record = match slot.done {
            _ if !output.is_ready || (part.is_empty() && !is_last) => return None,
            Some(_) => Record::More(class, part),
            None => Record::Start(label, part),
        };
        output.draft.add(&mut output.frame, capacity, record)?;
        output.draft.note(class, is_last);
        slot.done = Some(start + part.len());
        slot.label.take_if(|_| is_last)?;
        self.change(label.lane, |lane| lane.outlet.set_busy(false))
    }

    /// The next frame, if one should go, with the class in which it should. It stays the next, and
    /// may grow, until [`Self::posted`].
    pub fn next_frame(&mut self, flush: Flush) -> Option<(Class, Header, &[u8])> {
        if self.is_pressing {
            self.add_reports();
        }
        let mut classes = Class::ALL.iter().copied();
        let waiting = classes.find(|class| self.add_letter(*class).is_none());

        let draft = &self.output.draft;
        let is_due = draft.is_due || (self.is_pressing && draft.len > 0);
        let holds_back = flush == Flush::Full && draft.class != Some(Class::Urgent);
        let class = match (is_due, waiting) {
            (true, _) => Class::Urgent,
            (false, Some(class)) => draft.class.map_or(class, |other| other.min(class)),
            (false, None) => draft.class.filter(|_| !holds_back)?,
        };
        self.add_reports();

        let (frame, draft) = (&mut self.output.frame, &mut self.output.draft);
        let flag = |is_set, bit| if is_set { bit } else { 0 };
        let prefix = Prefix {
            flags: flag(self.output.is_ready, READY) | flag(draft.probes, PROBE),
            epoch: self.epoch,
            seq: self.output.seq,
        };
        let frame = frame.get_mut(..PREFIX_LEN + draft.len + CHECKSUM_LEN)?;
        if draft.sealed.replace((draft.len, prefix.flags)) != Some((draft.len, prefix.flags)) {
            wire::seal(frame, prefix)?;
        }
        Some((class, wire::header(frame.len() as u16), frame))
    }

    /// Notes that the frame which [`Self::next_frame`] has just given is on its way.
    pub fn posted(&mut self) {
        self.output.draft = Draft::default();
        self.output.seq = self.output.seq.wrapping_add(1);
    }
}
