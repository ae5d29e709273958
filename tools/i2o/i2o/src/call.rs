// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Requests, and what becomes of them.

use crate::{Class, Error, Wait};
use i2o_proto::abi;
use nix::errno::Errno;
use std::time::Duration;

/// The most calls that a [`Caller`](crate::Caller) may have, from their start until their results
/// are taken.
pub const MAX_CALLS: usize = abi::I2O_MAX_CALLS as usize;

/// A request to send.
///
/// Anything that refers to bytes converts to one with the defaults.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Request<'a> {
    pub(crate) data: &'a [u8],
    pub(crate) class: Option<Class>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) cookie: u64,
}

impl<'a> Request<'a> {
    /// The time that a call has unless its request says otherwise.
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

    /// A request with these bytes, which may be none.
    pub fn new(data: &'a [u8]) -> Self {
        Self {
            data,
            class: None,
            timeout: Some(Self::DEFAULT_TIMEOUT),
            cookie: 0,
        }
    }

    /// Sets the class. The default is that of the [`Device`](crate::Device), or else reliable.
    pub fn class(self, class: Class) -> Self {
        Self {
            class: Some(class),
            ..self
        }
    }

    /// Sets the time for the whole call, the wait for room included. `None` is no limit.
    pub fn timeout(self, timeout: impl Into<Option<Duration>>) -> Self {
        Self {
            timeout: timeout.into(),
            ..self
        }
    }

    /// Sets a value of your own, which [`Finished::cookie`] repeats. The BP does not see it.
    pub fn cookie(self, cookie: u64) -> Self {
        Self { cookie, ..self }
    }

    /// The time for the whole call.
    pub(crate) fn wait(&self) -> Wait {
        self.timeout.map_or(Wait::Forever, Wait::For)
    }
}

impl<'a, T: AsRef<[u8]> + ?Sized> From<&'a T> for Request<'a> {
    fn from(data: &'a T) -> Self {
        Self::new(data.as_ref())
    }
}

/// Names a call until its result has been taken. After that, another call may get the same one.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct CallId(pub(crate) u32);

/// A service's answer.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Reply {
    /// 0 for success, or else the service's own code for a failure.
    pub status: u16,
    /// Its bytes, which may be none.
    pub data: Vec<u8>,
    /// The link's epoch when it arrived.
    pub epoch: u32,
}

/// How a call has ended.
///
/// Only after [`NotSent`](Self::NotSent) is it certain that the service has not acted.
#[derive(Clone, Debug)]
#[must_use]
pub enum Outcome {
    /// The service has answered, perhaps with a [failure](Reply::status).
    Replied(Reply),
    /// No reply came in time.
    TimedOut,
    /// The caller gave up.
    Cancelled,
    /// The request never left the driver, for this reason. It is safe to send it again.
    NotSent(Error),
    /// The link was reset after the request had left, or the reply was lost. An outcome that is
    /// newer than this library counts as this too.
    Unknown,
}

impl Outcome {
    /// The reply, whatever its status, or else the error that `read(2)` would give.
    pub fn into_reply(self) -> crate::Result<Reply> {
        let error = |errno, text| Err(Error::os(errno).explain(text));
        match self {
            Self::Replied(reply) => Ok(reply),
            Self::TimedOut => error(Errno::ETIMEDOUT, "no reply came in time"),
            Self::Cancelled => error(Errno::ECANCELED, "the call was cancelled"),
            Self::NotSent(error) => Err(error),
            Self::Unknown => error(Errno::ECONNRESET, "the call's outcome is unknown"),
        }
    }
}

/// The result of a call that was [started](crate::Caller::start).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finished {
    /// Which call.
    pub id: CallId,
    /// As [its request](Request::cookie) had it.
    pub cookie: u64,
    /// How it has ended.
    pub outcome: Outcome,
}

impl Finished {
    pub(crate) fn new(raw: &abi::i2o_call, data: Vec<u8>) -> Self {
        let outcome = match abi::Outcome::from_raw(raw.outcome.into()) {
            Some(abi::Outcome::Replied) => Outcome::Replied(Reply {
                status: raw.status,
                data,
                epoch: raw.epoch,
            }),
            Some(abi::Outcome::TimedOut) => Outcome::TimedOut,
            Some(abi::Outcome::Cancelled) => Outcome::Cancelled,
            Some(abi::Outcome::NotSent) => Outcome::NotSent(Error::os(Errno::ENETDOWN)),
            Some(abi::Outcome::Unknown) | None => Outcome::Unknown,
        };
        Self {
            id: CallId(raw.id),
            cookie: raw.cookie,
            outcome,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_drivers_word_makes_a_call_not_sent() {
        let is_not_sent = |&outcome: &u8| {
            let raw = abi::i2o_call {
                outcome,
                ..Default::default()
            };
            matches!(Finished::new(&raw, Vec::new()).outcome, Outcome::NotSent(_))
        };
        let found: Vec<_> = (0..=u8::MAX).filter(is_not_sent).collect();
        assert_eq!(found, [abi::Outcome::NotSent as u8]);
    }
}
