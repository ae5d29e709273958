// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Our services: their announcements, and the agent's calls to them.

use i2o_proto::extended::{Phase, Stored};
use i2o_proto::is_after;
use i2o_proto::service::{Step, Tag};

use crate::{Bp, Buffer, Error, Flush, Hardware, LaneId, Lanes, Service, ServiceKind, Tables};

/// All that a reply needs to find its caller. The firmware may keep it for as long as it likes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// Where the request came, and where the reply goes.
    pub lane: LaneId,
    /// The agent's ID of the call.
    pub id: u32,
    /// Tells its session from all others since the library was made.
    pub session: u32,
}

impl Request {
    /// Puts one together again from its fields.
    pub fn new(lane: LaneId, id: u32, session: u32) -> Self {
        Self { lane, id, session }
    }
}

impl<B: Buffer, L: Lanes<B>, T: Tables> Bp<B, L, T> {
    /// Offers a service on `channel`, in place of any other. The agent hears of it with the next
    /// [`Self::poll`], and again in each later session. [Open](Self::open) the channel too.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if there is no such channel, if the end has no [`Tables`], or if another
    /// of our services has the name.
    pub fn announce(&mut self, channel: u16, service: Service) -> Result<(), Error> {
        self.set_service(channel, Some(service))
    }

    /// Takes back our service on `channel`, if there is one, and drops its waiting requests.
    pub fn withdraw(&mut self, channel: u16) {
        _ = self.set_service(channel, None);
    }

    fn set_service(&mut self, channel: u16, service: Option<Service>) -> Result<(), Error> {
        self.directory.set_own(channel, service)?;
        LaneId::of(channel).for_each(|lane| self.sweep(lane));
        Ok(())
    }

    /// Our service on `channel`.
    pub fn service(&self, channel: u16) -> Option<&Service> {
        self.directory.own(channel)
    }

    /// Tells whether the agent of this session knows of services and calls.
    pub fn has_services(&self) -> bool {
        self.engine.has_services()
    }

    /// What tells this boot from others: the first challenge that the library has heard.
    pub fn boot_id(&self) -> Option<u32> {
        self.boot_id
    }

    /// The next request of a channel, by its class first. It stays there until [`Self::take`], or
    /// until its session ends or its service is withdrawn.
    pub fn request(&self, channel: u16) -> Option<(Request, &[u8])> {
        LaneId::of(channel).find_map(|lane| self.request_in(lane))
    }

    /// The same for one lane.
    pub fn request_in(&self, lane: LaneId) -> Option<(Request, &[u8])> {
        let message = self.engine.messages(lane).next()?;
        let tag = message.label.tag.filter(|it| it.step == Step::Request)?;
        let request = Request::new(lane, tag.id, self.first_stamp);
        Some((request, self.engine.data(&message)?))
    }

    /// Drops the bytes of a request, if they are still there, so that the next one can be had. The
    /// reply may go before or after that.
    pub fn take(&mut self, request: &Request) {
        if (self.request_in(request.lane)).is_some_and(|(first, _)| first == *request) {
            self.engine.release(request.lane);
            self.sweep(request.lane);
        }
    }

    /// Answers a request. A `status` other than 0 is the service's own code for a failure.
    ///
    /// If the request's session has ended, or its last caller has gone, this drops the reply,
    /// counts it and succeeds.
    ///
    /// # Errors
    ///
    /// As for [`Self::send`], but never [`Error::Closed`].
    pub fn reply(
        &mut self,
        hardware: &mut impl Hardware,
        request: &Request,
        status: u16,
        data: &[u8],
        flush: Flush,
    ) -> Result<(), Error> {
        let Request { lane, id, session } = *request;
        let len = u32::try_from(data.len()).map_err(|_| Error::TooLong)?;
        let label = self.label(lane.channel, lane.class, len);
        let sent = match session == self.first_stamp && self.has_services() {
            true => self.send_tagged(hardware, label, Some(Tag::reply(id, status)), data, flush),
            false => Err(Error::Closed),
        };
        if sent == Err(Error::Closed) {
            self.service_counters.dropped_replies += 1;
            return Ok(());
        }
        sent
    }

    /// Adds what there is room for of the directory's news to the frame that is being filled.
    pub(crate) fn tell_services(&mut self) {
        if !self.directory.has_news() || self.engine.phase() < Phase::Offering {
            return;
        }
        // The agent is to find a new service's channel open, so let the reports in first. At the
        // start of a session they go last instead, since the last of them brings the link up.
        if self.directory.take_change() {
            self.engine.next_frame(Flush::Full);
        }
        let engine = &mut self.engine;
        (self.directory).tell(|channel, service| engine.announce(channel, service));
    }

    /// Drops the oldest messages of a lane for as long as nobody will ask for them. Each change
    /// that can leave such a message first in its ring is followed by this.
    pub(crate) fn sweep(&mut self, lane: LaneId) {
        loop {
            let first = self.engine.messages(lane).next();
            let Some(message) = first.filter(|it| !self.is_wanted(it)) else {
                return;
            };
            // A late reply was counted when it came.
            let is_reply = message.label.tag.is_some_and(|it| it.step == Step::Reply);
            self.service_counters.unserved += u64::from(!is_reply);
            self.engine.release(lane);
        }
    }

    fn is_wanted(&self, message: &Stored) -> bool {
        let lane = message.label.lane;
        let is_current = !is_after(self.first_stamp, message.stamp);
        let takes_calls = self.has_services() && self.serves_calls(lane.channel);
        match message.label.tag {
            Some(tag) if tag.step == Step::Reply => self.pending.holds_reply(tag.id, lane),
            Some(_) => takes_calls && is_current,
            // It would hold up the requests behind it.
            None => !takes_calls,
        }
    }

    pub(crate) fn serves_calls(&self, channel: u16) -> bool {
        (self.service(channel)).is_some_and(|it| it.kind == ServiceKind::Calls)
    }
}
