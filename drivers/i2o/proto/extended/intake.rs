// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Frames from the peer. Nothing in them is trusted.

use super::{
    is_after,
    wire::{
        self,
        Flaw,
        Hello,
        Offer,
        Record,
        Request,
        MIN_FRAME_LEN,
        PROBE,
        READY, //
    },
    Class,
    Engine,
    Header,
    Label,
    LaneId,
    Memory,
    Phase,
    Side,
    Stored, //
};

/// Something that a frame has brought.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Notice<'a> {
    /// A message is complete, and waits in its ring.
    Message(Label, &'a [u8]),
    /// The peer has reported on a lane: credit, confirmations, a want or a vacancy may be new.
    Report(LaneId),
    /// The peer has opened or closed its end of a lane, after its first offers.
    Peer(LaneId),
}

/// Why a frame was not taken.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Rejection {
    /// It is not an extended frame.
    Foreign,
    /// Its checksum is wrong. The engine asks the peer for a frame, to see whether one is missing.
    Damaged,
    /// It is of another session, or has come before.
    Stale,
    /// A frame is missing. The session must end.
    Gap,
    /// It breaks the rules, though its first records may have counted. The session must end.
    Violation,
}

impl<M: Memory> Engine<M> {
    /// Takes a frame from the peer. Messages that begin in it get `stamp`.
    pub fn accept(
        &mut self,
        header: Header,
        data: &[u8],
        stamp: u32,
        mut notify: impl FnMut(Notice<'_>),
    ) -> Result<(), Rejection> {
        let (prefix, records) = wire::decode(header, data).map_err(|flaw| match flaw {
            Flaw::Foreign => Rejection::Foreign,
            Flaw::Damaged => {
                self.probe();
                Rejection::Damaged
            }
        })?;
        if self.epoch() != Some(prefix.epoch) || is_after(self.expected, prefix.seq) {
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
                .and_then(|record| self.apply(record, is_ready, stamp, &mut notify))
                .ok_or(Rejection::Violation)?;
        }
        match self.phase {
            Phase::Greeting => return Err(Rejection::Violation),
            Phase::Offering if is_ready => self.phase = Phase::Open,
            _ => {}
        }
        if prefix.flags & PROBE != 0 {
            self.output.answer_probe();
        }
        Ok(())
    }

    fn apply(
        &mut self,
        record: Record<'_>,
        is_ready: bool,
        stamp: u32,
        notify: &mut impl FnMut(Notice<'_>),
    ) -> Option<()> {
        let complete = match record {
            Record::Hello(hello) => return self.agree(hello),
            Record::Report(lane, offer, request) => return self.hear(lane, offer, request, notify),
            _ if !is_ready => return None,
            Record::Start(label, data) => self.start(label, stamp, data)?,
            Record::More(class, data) => self.resume(class, data)?,
        };
        if let Some(message) = complete {
            notify(Notice::Message(message.label, self.data(&message)?));
        }
        Some(())
    }

    fn agree(&mut self, peer: Hello) -> Option<()> {
        let is_usable =
            peer.version > 0 && peer.channels > 0 && peer.frame_len as usize >= MIN_FRAME_LEN;
        if self.phase != Phase::Greeting || !is_usable {
            return None;
        }
        self.phase = Phase::Offering;
        self.terms = Hello {
            version: self.own.version.min(peer.version),
            channels: self.own.channels.min(peer.channels),
            frame_len: self.own.frame_len.min(peer.frame_len & !3),
            features: self.own.features & peer.features,
        };
        if self.side == Side::Agent {
            self.greet();
        }
        for lane in LaneId::all(self.terms.channels) {
            self.change(lane, |_| ());
        }
        // Even with no lane open, the peer has to hear that we are ready.
        self.is_pressing = true;
        Some(())
    }

    fn is_agreed(&self, lane: LaneId) -> Option<LaneId> {
        (lane.channel < self.terms.channels).then_some(lane)
    }

    fn hear(
        &mut self,
        id: LaneId,
        offer: Offer,
        request: Request,
        notify: &mut impl FnMut(Notice<'_>),
    ) -> Option<()> {
        let was_open = self.peer_max(self.is_agreed(id)?).is_some();
        self.change(id, |lane| {
            lane.inlet.hear(request);
            lane.outlet.hear(offer)
        })??;
        notify(Notice::Report(id));
        if self.peer_max(id).is_some() != was_open {
            notify(Notice::Peer(id));
        }
        Some(())
    }

    fn start(&mut self, label: Label, stamp: u32, data: &[u8]) -> Option<Option<Stored>> {
        let id = self.is_agreed(label.lane)?;
        let arriving = &mut self.arriving[id.class.index()];
        if data.len() < label.len as usize && arriving.replace(id.channel).is_some() {
            return None;
        }
        let inlet = &mut self.lanes.get_mut(id.index())?.inlet;
        inlet.begin(label, stamp)?;
        inlet.extend(data)
    }

    fn resume(&mut self, class: Class, data: &[u8]) -> Option<Option<Stored>> {
        let arriving = &mut self.arriving[class.index()];
        let channel = (*arriving)?;
        let lane = self.lanes.get_mut(LaneId { channel, class }.index())?;
        let complete = lane.inlet.extend(data)?;
        if complete.is_some() {
            *arriving = None;
        }
        Some(complete)
    }
}
