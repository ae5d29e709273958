// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Messages for the agent.
//!
//! A classic message goes straight to a frame, and a short one of a session into the frame that is
//! being filled. Any other waits in its class's outbox until the last of it has found a frame.

use i2o_proto::extended::Refusal;
use i2o_proto::header::Header;
use i2o_proto::service::{Step, Tag};

use crate::queues::{Queue, Queues};
use crate::{Bp, Buffer, Class, Error, Flush, Hardware, Label, LaneId, Lanes, Session, Tables};

/// The most frames that an urgent message finds ahead of it in outbound-post. It is twice what the
/// agent frees for one notice, so the agent never runs dry.
const MAX_BACKLOG: u32 = 128;

pub(crate) struct Outbox<B> {
    /// The engine has it while its message waits for frames.
    buffer: Option<B>,
    pub capacity: usize,
    /// The message that the firmware is writing there.
    allocated: Option<Label>,
    /// The tag of the last message that the engine has had from it.
    tag: Option<Tag>,
}

impl<B: Buffer> Outbox<B> {
    pub fn new(buffer: B) -> Self {
        Self {
            capacity: buffer.len(),
            buffer: Some(buffer),
            allocated: None,
            tag: None,
        }
    }

    fn has_had_request(&self, id: u32) -> bool {
        (self.tag).is_some_and(|tag| tag.step == Step::Request && tag.id == id)
    }

    fn room(&mut self, label: Label) -> Option<&mut [u8]> {
        self.buffer.as_mut()?.get_mut(..label.len as usize)
    }
}

impl<B: Buffer, L: Lanes<B>, T: Tables> Bp<B, L, T> {
    /// The longest message that the agent takes in a lane, while its end is open.
    pub fn peer_max(&self, lane: LaneId) -> Option<u32> {
        match self.session() {
            Session::Classic => (lane.channel == 0).then_some(self.config.frame_len() as u32),
            _ => self.engine.peer_max(lane),
        }
    }

    /// Tells whether the outbox of `class` holds a message that waits for frames.
    pub fn is_backed_up(&self, class: Class) -> bool {
        !self.engine.can_queue(class)
    }

    /// Gives room for the data of a message that the agent can take now, to be filled and then
    /// [posted](Self::post). Each class has room for one; a later call, or [`Self::send`], takes
    /// it over.
    ///
    /// # Errors
    ///
    /// All but [`Error::Invalid`] and [`Error::TooLong`] can pass: try again once [`Self::poll`]
    /// has returned true.
    pub fn allocate(
        &mut self,
        hardware: &mut impl Hardware,
        label: Label,
    ) -> Result<&mut [u8], Error> {
        self.admit(hardware, label)?;
        self.claim_outbox(hardware, label)
    }

    /// Sends the message that was allocated in `class`. With [`Flush::Full`], it may wait until
    /// the next [`Self::poll`] for others to share its frame.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if there is none. Those of [`Self::allocate`] only if other calls have
    /// come in between; the message then stays allocated.
    pub fn post(
        &mut self,
        hardware: &mut impl Hardware,
        class: Class,
        flush: Flush,
    ) -> Result<(), Error> {
        self.post_tagged(hardware, class, None, flush)
    }

    fn post_tagged(
        &mut self,
        hardware: &mut impl Hardware,
        class: Class,
        tag: Option<Tag>,
        flush: Flush,
    ) -> Result<(), Error> {
        let label = self.outboxes[class.index()].allocated;
        let label = label.ok_or(Error::Invalid)?;
        self.admit(hardware, label)?;

        let outbox = &mut self.outboxes[class.index()];
        let data = outbox.room(label).ok_or(Error::Invalid)?;
        if self.engine.epoch().is_none() {
            let mut queues = Queues {
                config: &self.config,
                hardware,
                counters: &mut self.counters,
            };
            queues.post(header(label), data).ok_or(Error::NoFrame)?;
        } else if self.engine.pack(label.tagged(tag), data).is_err() {
            self.engine.queue(label.tagged(tag), &mut outbox.buffer)?;
            outbox.tag = tag;
        }
        self.sent(hardware, class, flush);
        Ok(())
    }

    /// Allocates, copies `data` and posts, but spares a short message the outbox.
    ///
    /// # Errors
    ///
    /// As for [`Self::allocate`]; [`Error::Invalid`] if `label` has another length than `data`.
    pub fn send(
        &mut self,
        hardware: &mut impl Hardware,
        label: Label,
        data: &[u8],
        flush: Flush,
    ) -> Result<(), Error> {
        self.send_tagged(hardware, label, None, data, flush)
    }

    /// A message with a tag needs a session that has services.
    pub(crate) fn send_tagged(
        &mut self,
        hardware: &mut impl Hardware,
        label: Label,
        tag: Option<Tag>,
        data: &[u8],
        flush: Flush,
    ) -> Result<(), Error> {
        if data.len() != label.len as usize {
            return Err(Error::Invalid);
        }
        self.admit(hardware, label)?;
        if self.session() == Session::Classic {
            let posted = self.queues(hardware).post(header(label), data);
            posted.ok_or(Error::NoFrame)?;
        } else if self.engine.pack(label.tagged(tag), data) == Err(Refusal::Busy) {
            // The room has that length, but the compiler has to see that the copy cannot panic.
            let room = self.claim_outbox(hardware, label)?.get_mut(..data.len());
            room.ok_or(Error::TooLong)?.copy_from_slice(data);
            return self.post_tagged(hardware, label.lane.class, tag, flush);
        }
        self.sent(hardware, label.lane.class, flush);
        Ok(())
    }

    /// Checks that the agent can take a message, and counts it if not.
    fn admit(&mut self, hardware: &mut impl Hardware, label: Label) -> Result<(), Error> {
        let verdict = self.judge(hardware, label);
        match verdict {
            Err(Error::TooLong) => self.counters.too_long += 1,
            Err(Error::NoCredit) => {
                self.counters.no_credit += 1;
                // The agent may give none until it hears what is wanted.
                self.pump(hardware, Flush::All);
            }
            _ => {}
        }
        verdict
    }

    fn judge(&mut self, hardware: &mut impl Hardware, label: Label) -> Result<(), Error> {
        let Label { lane, len, .. } = label;
        if !self.is_started || lane.channel >= self.engine.channels() {
            return Err(Error::Invalid);
        }
        if len as usize > self.outboxes[lane.class.index()].capacity {
            return Err(Error::TooLong);
        }
        match self.session() {
            Session::Open(_) if self.summons.is_none() => Ok(self.engine.admit(lane, len)?),
            Session::Open(_) | Session::Greeting(_) => Err(Error::Negotiating),
            // Even under a summons: the frames ahead of it may have to be answered to make room.
            Session::Classic if len > self.peer_max(lane).ok_or(Error::Closed)? => {
                Err(Error::TooLong)
            }
            Session::Classic => {
                let frame = self.queues(hardware).free_frame();
                frame.map(drop).ok_or(Error::NoFrame)
            }
        }
    }

    fn claim_outbox(
        &mut self,
        hardware: &mut impl Hardware,
        label: Label,
    ) -> Result<&mut [u8], Error> {
        let class = label.lane.class;
        if self.is_backed_up(class) {
            self.pump(hardware, Flush::Full);
        }
        let outbox = &mut self.outboxes[class.index()];
        if outbox.buffer.is_none() {
            outbox.buffer = Some(self.engine.take_spent(class).ok_or(Error::NoFrame)?);
        }
        outbox.allocated = Some(label);
        outbox.room(label).ok_or(Error::TooLong)
    }

    fn sent(&mut self, hardware: &mut impl Hardware, class: Class, flush: Flush) {
        self.outboxes[class.index()].allocated = None;
        self.starting = None;
        self.counters.posted += 1;
        // Otherwise even reports wait, or each message of a burst might get its own.
        if flush == Flush::All || class == Class::Urgent || self.is_backed_up(class) {
            self.pump(hardware, flush);
        }
    }

    /// Posts the session's frames while there are any, and tells whether there were. After
    /// [`Flush::Full`] a poll is due, so pushed frames can wait for that to share one bell.
    pub(crate) fn pump(&mut self, hardware: &mut impl Hardware, flush: Flush) -> bool {
        // The agent that has sent a challenge or a goodbye wants no more writes to its memory.
        if self.is_pushing() && self.summons.is_some() {
            return false;
        }
        let (mut has_sent, mut ends_burst) = (false, flush == Flush::All);
        loop {
            self.tell_services();
            let Some((class, header, data)) = self.engine.next_frame(flush) else {
                break;
            };
            let is_posted = match (&mut self.push_ring, hardware.bus_master()) {
                (Some(ring), Some(master)) if ring.has_room(data.len(), class) => {
                    master.push_frame(ring, self.config.format().encode(header), data);
                    self.counters.allocations += 1;
                    ends_burst |= class == Class::Urgent || ring.has_long_burst();
                    true
                }
                (Some(_), _) => {
                    self.counters.no_frame += 1;
                    false
                }
                (None, _) => {
                    let mut queues = Queues {
                        config: &self.config,
                        hardware,
                        counters: &mut self.counters,
                    };
                    (class == Class::Urgent || queues.len(Queue::OutboundPost) < MAX_BACKLOG)
                        && queues.post(header, data).is_some()
                }
            };
            if !is_posted {
                ends_burst = true;
                break;
            }
            self.engine.posted();
            self.pending.posted(|id, LaneId { class, .. }| {
                let is_in_outbox = self.outboxes[class.index()].has_had_request(id);
                self.starting == Some(id) || (is_in_outbox && !self.engine.can_queue(class))
            });
            has_sent = true;
        }
        if let (true, Some(ring), Some(master)) =
            (ends_burst, &mut self.push_ring, hardware.bus_master())
        {
            ring.publish(master);
        }
        has_sent
    }
}

/// The header of a classic message that fits a frame.
fn header(label: Label) -> Header {
    Header {
        len: label.len as u16,
        version: label.version,
        kind: label.kind,
    }
}
