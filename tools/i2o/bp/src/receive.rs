// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Frames from the agent.

use i2o_proto::extended::wire::{self, Announcement};
use i2o_proto::extended::{LaneSet, Notice, Phase, Rejection};
use i2o_proto::header::Header;
use i2o_proto::service::Step;

use crate::queues::{Queue, Queues};
use crate::{Bp, Buffer, Class, Event, Hardware, Label, LaneId, Lanes, PushRing, Tables};

/// What has become of an inbound frame.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    /// Nothing more depends on it.
    Done,
    /// Its classic message is in a ring.
    Stored,
    /// Its classic message has to wait for room there.
    NoRoom,
}

impl<B: Buffer, L: Lanes<B>, T: Tables> Bp<B, L, T> {
    /// Takes the first entry of inbound-post, unless it has to wait there.
    pub(crate) fn take_frame(
        &mut self,
        hardware: &mut impl Hardware,
        notify: &mut impl FnMut(Event),
    ) -> bool {
        // The other half then backs up in the queue, where the agent sees that the BP is stuck.
        if self.kept >= self.config.frames.div_ceil(2) {
            return false;
        }
        let frame = self.queues(hardware).first(Queue::InboundPost);
        let outcome = match frame {
            Some(frame) => self.unpack(hardware, frame, notify),
            None => {
                self.counters.bad_entries += 1;
                self.engine.probe();
                Outcome::Done
            }
        };
        if outcome == Outcome::NoRoom {
            return false;
        }
        self.queues(hardware).skip(Queue::InboundPost);
        self.counters.frames += u64::from(frame.is_some());

        // Frames are freed in their order, so any frame behind a kept one is kept too.
        let keeps = self.kept > 0 || (outcome == Outcome::Stored && self.has_classic_agent());
        if keeps || outcome == Outcome::Stored {
            self.stamp = self.stamp.wrapping_add(1);
        }
        if keeps {
            self.kept += 1;
        } else if let Some(frame) = frame {
            self.queues(hardware).push(Queue::InboundFree, frame);
        }
        true
    }

    /// Frees the frames whose messages the firmware has taken, and tells whether there were any.
    ///
    /// A free frame is all the confirmation that a classic agent gets. After a restart it counts
    /// the frames that were not free, and reports that many of its latest messages as lost. So if
    /// the firmware has taken the second of three messages but not the first, all three frames
    /// stay with us.
    pub(crate) fn free_kept_frames(&mut self, hardware: &mut impl Hardware) -> bool {
        if self.kept == 0 {
            return false;
        }
        let oldest = LaneId::of(0).filter_map(|lane| self.engine.messages(lane).next());
        let ages = oldest.map(|message| self.stamp.wrapping_sub(message.stamp));
        let needed = match self.has_classic_agent() {
            true => ages.max().unwrap_or(0).min(self.kept),
            // That agent has gone, and the handshake needs frames.
            false => 0,
        };
        let kept = core::mem::replace(&mut self.kept, needed);
        let mut queues = self.queues(hardware);
        for skips in (needed..kept).rev() {
            if let Some(frame) = queues.behind_tail(Queue::InboundPost, skips + 1) {
                queues.push(Queue::InboundFree, frame);
            }
        }
        needed < kept
    }

    /// Reads an inbound frame, and passes on what it holds.
    fn unpack(
        &mut self,
        hardware: &mut impl Hardware,
        frame: u32,
        notify: &mut impl FnMut(Event),
    ) -> Outcome {
        let mut queues = Queues {
            config: &self.config,
            hardware,
            counters: &mut self.counters,
        };
        match queues.read(frame, &mut self.inbound) {
            None => {
                self.counters.bad_headers += 1;
                self.engine.probe();
                Outcome::Done
            }
            Some((header, data)) if self.config.extended && wire::is_extended(header, data) => {
                self.accept(hardware, header, notify);
                Outcome::Done
            }
            Some((header, _)) => {
                self.fall_back(hardware, notify);
                self.store(header, notify)
            }
        }
    }

    /// Takes the extended frame whose data is in `inbound`.
    fn accept(
        &mut self,
        hardware: &mut impl Hardware,
        header: Header,
        notify: &mut impl FnMut(Event),
    ) {
        let data = self.inbound.get(..header.len.into()).unwrap_or_default();
        let (counters, was_open) = (&mut self.counters, self.engine.phase() == Phase::Open);
        let mut arrivals = LaneSet::default();
        let relay = |notice: Notice<'_>| match notice {
            Notice::Message(label, _) => {
                counters.received += 1;
                arrivals.insert(label.lane);
                if let Some(tag) = label.tag.filter(|tag| tag.step == Step::Reply) {
                    let call = self.pending.reply(tag.id, label.lane, tag.status);
                    self.service_counters.late_replies += u64::from(call.is_none());
                }
                notify(Event::Message(Label::untagged(label)));
            }
            Notice::Report(lane) => notify(Event::Lane(lane)),
            Notice::Peer(LaneId { channel, class }) => {
                if class == Class::Reliable {
                    self.directory.forget_greeting(channel);
                }
            }
            Notice::Service(channel, Announcement::Offered(service)) => {
                self.directory.set_peer(channel, Some(service));
            }
            Notice::Service(channel, announcement) => {
                self.service_counters.bad_services +=
                    u64::from(announcement == Announcement::Invalid);
                self.directory.set_peer(channel, None);
            }
        };
        match self.engine.accept(header, data, self.stamp, relay) {
            Ok(()) if !was_open && self.engine.phase() == Phase::Open => {
                counters.sessions += 1;
                notify(Event::Opened);
            }
            Ok(()) => {}
            Err(Rejection::Foreign | Rejection::Damaged) => counters.damaged += 1,
            Err(Rejection::Stale) => counters.stale += 1,
            Err(Rejection::Gap) => {
                counters.gaps += 1;
                self.leave(hardware, notify);
            }
            Err(Rejection::Violation) => {
                counters.violations += 1;
                self.leave(hardware, notify);
            }
        }
        if let (None, Some(window), Some(challenge)) =
            (&self.push_ring, self.engine.ring(), self.engine.epoch())
        {
            self.push_ring = Some(PushRing::new(window, challenge));
        }
        while let Some(lane) = arrivals.pop() {
            self.sweep(lane);
        }
    }

    /// Moves the classic message in `inbound` to channel 0.
    fn store(&mut self, header: Header, notify: &mut impl FnMut(Event)) -> Outcome {
        let class = self.config.format().class(header);
        let label = Label {
            lane: LaneId { channel: 0, class },
            kind: header.kind,
            version: header.version,
            len: header.len.into(),
        };
        let ring = self.ring(label.lane);
        if ring.is_none_or(|ring| label.len > ring.shape().fit()) {
            self.counters.too_long += 1;
            return Outcome::Done;
        }
        let data = self.inbound.get(..header.len.into()).unwrap_or_default();
        if !self.engine.store(label.tagged(None), self.stamp, data) {
            return Outcome::NoRoom;
        }
        self.counters.received += 1;
        notify(Event::Message(label));
        Outcome::Stored
    }
}
