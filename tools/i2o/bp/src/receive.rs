// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Frames from the agent.

use i2o_proto::extended::{wire, Notice, Phase, Rejection};
use i2o_proto::header::Header;

use crate::queues::{Queue, Queues};
use crate::{Bp, Buffer, Event, Hardware, Label, LaneId, Lanes};

impl<B: Buffer, L: Lanes<B>> Bp<B, L> {
    /// Takes the first entry of inbound-post, unless that is a classic message with no room yet.
    pub(crate) fn take_frame(
        &mut self,
        hardware: &mut impl Hardware,
        notify: &mut impl FnMut(Event),
    ) -> bool {
        let mut queues = Queues {
            config: &self.config,
            hardware,
            counters: &mut self.counters,
        };
        let Some(frame) = queues.first(Queue::InboundPost) else {
            queues.skip(Queue::InboundPost);
            self.counters.bad_entries += 1;
            self.engine.probe();
            return true;
        };
        match queues.read(frame, &mut self.inbound) {
            None => {
                self.counters.bad_headers += 1;
                self.engine.probe();
            }
            Some((header, data)) if self.config.extended && wire::is_extended(header, data) => {
                self.accept(hardware, header, notify);
            }
            Some((header, _)) => {
                self.fall_back(hardware, notify);
                if !self.store(header, notify) {
                    return false;
                }
            }
        }
        let mut queues = self.queues(hardware);
        queues.skip(Queue::InboundPost);
        queues.push(Queue::InboundFree, frame);
        self.counters.frames += 1;
        true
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
        let relay = |notice: Notice<'_>| match notice {
            Notice::Message(label, _) => {
                counters.received += 1;
                notify(Event::Message(label));
            }
            Notice::Report(lane) => notify(Event::Lane(lane)),
            Notice::Peer(_) => {}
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
    }

    /// Moves the classic message in `inbound` to channel 0. Tells whether its frame can go.
    fn store(&mut self, header: Header, notify: &mut impl FnMut(Event)) -> bool {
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
            return true;
        }
        let data = self.inbound.get(..header.len.into()).unwrap_or_default();
        let is_stored = self.engine.store(label, self.stamp, data);
        if is_stored {
            self.stamp = self.stamp.wrapping_add(1);
            self.counters.received += 1;
            notify(Event::Message(label));
        }
        is_stored
    }
}
