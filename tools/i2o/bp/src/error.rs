// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Why a call has failed.

use core::fmt;

use i2o_proto::extended::Refusal;

/// Why a call has failed. It has then changed nothing but a counter.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Error {
    /// An argument is wrong, or the call is out of turn.
    Invalid,
    /// The agent, or the class's outbox, takes no message so long.
    TooLong,
    /// The agent has to free frames first.
    NoFrame,
    /// The agent has to make room in this lane first.
    NoCredit,
    /// The agent's end of the channel is closed. On a classic link all but channel 0 are.
    Closed,
    /// A session is beginning or ending.
    Negotiating,
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Closed => Self::Closed,
            Refusal::TooLong => Self::TooLong,
            Refusal::NoFit | Refusal::NoCredit => Self::NoCredit,
            Refusal::Busy => Self::NoFrame,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Invalid => "invalid operation",
            Self::TooLong => "too long",
            Self::NoFrame => "no free frame",
            Self::NoCredit => "no credit",
            Self::Closed => "closed",
            Self::Negotiating => "negotiating",
        })
    }
}

impl core::error::Error for Error {}
