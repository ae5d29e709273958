// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Takes the peer's frames apart. Nothing in them is trusted.

use super::{
    is_after,
    wire::{
        self,
        Announcement,
        Flaw,
        Hello,
        Offer,
        Record,
        Request,
        PROBE,
        READY,
        SERVICES, //
    },
    Class,
    Header,
    Label,
    LaneId,
    Phase, //
};

/// Gets what a frame holds. A `None` from it means that the peer has broken the rules.
pub trait Sink {
    /// Takes the peer's hello, and gives what both ends can do.
    fn hello(&mut self, peer: Hello) -> Option<Hello>;

    /// Takes what the peer says of its service on a channel.
    fn service(&mut self, channel: u16, announcement: Announcement);
    /// Takes a report on a lane.
    fn report(&mut self, lane: LaneId, offer: Offer, request: Request) -> Option<()>;
    /// Takes a part of a message, the first with its label. Tells whether it is complete.
    fn part(&mut self, lane: LaneId, first: Option<Label>, data: &[u8]) -> Option<bool>;
    /// All of the peer's first reports have come.
    fn ready(&mut self);
    /// The peer asks for a frame.
    fn probed(&mut self);
}

/// Why a frame was not taken.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Rejection {
    /// It is not an extended frame.
    Foreign,
    /// Its checksum is wrong. A probe will show whether it was one of the session's.
    Damaged,
    /// It is of another session, or has come before.
    Stale,
    /// A frame is missing. The session must end.
    Gap,
    /// It breaks the rules, though its first records may have counted. The session must end.
    Violation,
}

/// The receiving side of a session. The default is no session.
#[derive(Default)]
pub struct Decoder {
    phase: Phase,
    challenge: u32,
    /// What both ends can do.
    terms: Hello,
    /// The number of the peer's next frame.
    expected: u32,
    /// For each class, the channel whose message has partly arrived.
    arriving: [Option<u16>; Class::ALL.len()],
}

impl Decoder {
    /// Awaits the peer's hello in the session that `challenge` began.
    pub fn new(challenge: u32) -> Self {
        Self {
            phase: Phase::Greeting,
            challenge,
            ..Self::default()
        }
    }

    /// How far the session has got.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The challenge that began the session.
    pub fn challenge(&self) -> u32 {
        self.challenge
    }

    /// Tells whether both ends have agreed on [`wire::PUSH`].
    pub fn has_push(&self) -> bool {
        self.terms.features & wire::PUSH != 0
    }

    /// Checks a frame, and gives `sink` what it holds.
    pub fn accept(
        &mut self,
        header: Header,
        data: &[u8],
        sink: &mut impl Sink,
    ) -> Result<(), Rejection> {
        let (prefix, records) = wire::decode(header, data).map_err(|flaw| match flaw {
            Flaw::Foreign => Rejection::Foreign,
            Flaw::Damaged => Rejection::Damaged,
        })?;
        let is_ours = self.phase != Phase::Closed && prefix.epoch == self.challenge;
        if !is_ours || is_after(self.expected, prefix.seq) {
            return Err(Rejection::Stale);
        }
        if prefix.seq != self.expected {
            return Err(Rejection::Gap);
        }
        self.expected = self.expected.wrapping_add(1);

        let is_ready = prefix.flags & READY != 0;
        for record in records {
            record
                .ok()
                .and_then(|record| self.apply(record, is_ready, sink))
                .ok_or(Rejection::Violation)?;
        }
        if self.phase == Phase::Greeting {
            return Err(Rejection::Violation);
        }
        if self.phase == Phase::Offering && is_ready {
            self.phase = Phase::Open;
            sink.ready();
        }
        if prefix.flags & PROBE != 0 {
            sink.probed();
        }
        Ok(())
    }

    fn agreed(&self, lane: LaneId) -> Option<LaneId> {
        (lane.channel < self.terms.channels).then_some(lane)
    }

    fn apply(&mut self, record: Record<'_>, is_ready: bool, sink: &mut impl Sink) -> Option<()> {
        let has_services = self.terms.features & SERVICES != 0;
        match record {
            Record::Service(channel, announcement)
                if has_services && channel < self.terms.channels =>
            {
                sink.service(channel, announcement);
            }
            Record::Hello(hello) if self.phase == Phase::Greeting => {
                self.terms = sink.hello(hello)?;
                self.phase = Phase::Offering;
            }
            Record::Report(lane, offer, request) => {
                sink.report(self.agreed(lane)?, offer, request)?;
            }
            Record::Start(label, data) if is_ready && (has_services || label.tag.is_none()) => {
                let lane = self.agreed(label.lane)?;
                let arriving = self.arriving.get_mut(lane.class.index())?;
                if data.len() < label.len as usize && arriving.replace(lane.channel).is_some() {
                    return None;
                }
                sink.part(lane, Some(label), data)?;
            }
            Record::More(class, data) if is_ready => {
                let arriving = self.arriving.get_mut(class.index())?;
                let channel = (*arriving)?;
                if sink.part(LaneId { channel, class }, None, data)? {
                    *arriving = None;
                }
            }
            _ => return None,
        }
        Some(())
    }
}
