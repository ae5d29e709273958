// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Calls to the agent's services.

use core::fmt;

use i2o_proto::service::{Step, Tag};

use crate::{
    Bp, Buffer, Error, Flush, Hardware, Label, Lanes, Name, Outcome, Service, ServiceKind, Tables,
};

/// Why a call has not started. Nothing was sent then.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum CallError {
    /// The agent's directory has no call service on the channel.
    NoService,
    /// Each [`crate::CallSlot`] is in use.
    TooMany,
    /// As from [`Bp::send`]. It is also [`Error::Invalid`] if our own end of the lane is closed.
    Refused(Error),
}

impl fmt::Display for CallError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoService => out.write_str("no such service"),
            Self::TooMany => out.write_str("too many calls"),
            Self::Refused(error) => error.fmt(out),
        }
    }
}

impl core::error::Error for CallError {}

impl From<Error> for CallError {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

/// A call that has ended.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct CallResult<'a> {
    /// What [`Bp::call`] returned.
    pub id: u32,
    /// How it has ended.
    pub outcome: Outcome,
    /// The reply, if there is one.
    pub data: &'a [u8],
}

impl<B: Buffer, L: Lanes<B>, T: Tables> Bp<B, L, T> {
    /// What the agent offers on `channel`. Any [`Self::poll`] that returns true may change that.
    pub fn peer_service(&self, channel: u16) -> Option<&Service> {
        self.directory.peer(channel)
    }

    /// The channel of the agent's service with this name.
    pub fn find(&self, name: &Name) -> Option<u16> {
        self.directory.find_peer(name)
    }

    /// Tells the library how many milliseconds the BP has been up, which ends the calls whose time
    /// is over. Returns how long it is until the next one's is.
    pub fn set_time(&mut self, now_ms: u64) -> Option<u32> {
        self.now_ms = self.now_ms.max(now_ms);
        let next = self.pending.expire(self.now_ms)?;
        Some((next - self.now_ms) as u32)
    }

    /// Sends a request, and returns the call's ID, which is not 0. The call has `timeout_ms` from
    /// the latest [`Self::set_time`]. Its reply comes in the same lane, which must be open here.
    ///
    /// # Errors
    ///
    /// See [`CallError`].
    pub fn call(
        &mut self,
        hardware: &mut impl Hardware,
        label: Label,
        data: &[u8],
        timeout_ms: u32,
        flush: Flush,
    ) -> Result<u32, CallError> {
        if !self.is_open(label.lane) {
            return Err(Error::Invalid.into());
        }
        // The directory is empty unless the session has services.
        let service = self.peer_service(label.lane.channel);
        if service.is_none_or(|it| it.kind != ServiceKind::Calls) {
            return Err(CallError::NoService);
        }
        let deadline_ms = self.now_ms.saturating_add(timeout_ms.into());
        let id = self.pending.begin(label.lane, deadline_ms);
        let id = id.ok_or(CallError::TooMany)?;

        // Sending may post frames before it takes the request, so tell `pump` which one that is.
        self.starting = Some(id);
        let sent = self.send_tagged(hardware, label, Some(Tag::request(id)), data, flush);
        self.starting = None;
        sent.inspect_err(|_| self.pending.abandon(id))?;
        Ok(id)
    }

    /// Ends a call as [`Outcome::Cancelled`], and tells whether it could: a call keeps the outcome
    /// that it has. The service is not told, and the result must still be [finished](Self::finish).
    pub fn cancel(&mut self, id: u32) -> bool {
        self.pending.end(id, Outcome::Cancelled).is_some()
    }

    /// The result of the call that ended first, which stays there until [`Self::finish`].
    pub fn result(&self) -> Option<CallResult<'_>> {
        let (id, lane, outcome) = self.pending.first_ended()?;
        let is_reply = |tag: Tag| tag.step == Step::Reply && tag.id == id;
        let mut messages = self.engine.messages(lane);
        let reply = match outcome {
            Outcome::Replied(_) => messages.find(|it| it.label.tag.is_some_and(is_reply)),
            _ => None,
        };
        let data = reply.and_then(|it| self.engine.data(&it));
        Some(CallResult {
            id,
            outcome,
            data: data.unwrap_or_default(),
        })
    }

    /// Forgets a call that has ended, and tells whether there was one. The next [`Self::poll`]
    /// renews the credit that its reply took.
    pub fn finish(&mut self, id: u32) -> bool {
        let lane = self.pending.finish(id);
        lane.map(|lane| self.sweep(lane)).is_some()
    }
}
