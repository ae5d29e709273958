// SPDX-License-Identifier: GPL-2.0

//! Why an operation on a link fails.

use crate::proto::{
    abi::Counter,
    config::Invalid, //
};
use kernel::prelude::*;

pub(crate) type LinkResult<T = ()> = Result<T, LinkError>;

/// Each has an errno, a text for netlink, and perhaps a counter.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum LinkError {
    /// The link is full, and the caller does not wait.
    Full,
    /// The link is full, and a normal message does not wait.
    NoFrame,
    Down,
    PeerClosed,
    Unconfirmed,
    /// The message of a synchronous write has gone, but a signal came before its confirmation.
    InProgress,
    /// The endpoint cannot leave its channel.
    Bound,
    Reset,
    Gone,
    Empty,
    Claimed,
    TooLong,
    BufferTooShort,
    TimedOut,
    /// A signal came, and the call can simply be made again.
    Restart,
    /// A signal came, but making the call again would start its timeout anew.
    Interrupted,
    WrongMode,
    Invalid(&'static CStr),
    Unsupported(&'static CStr),
    BeyondStage,
    BeyondDump,
    /// The BP keeps no log.
    NoLog,
    /// Its memory cannot be read.
    Silent,
    /// The caller may not move the staging region, or read the BP's memory.
    Forbidden,
    /// The file's node is for one channel alone.
    Confined,
    /// The rules do not give the message to its sender's channel.
    AgainstRules,
    /// The BP has a name or a channel that the table claims.
    Announced,
    NoSuchService,
    TooManyCalls,
    NoSuchCall,
    /// The request that a reply is for came in an earlier epoch.
    Stale,
    Kernel(Error),
}

impl LinkError {
    pub(crate) const NO_CHANNEL: Self = Self::Invalid(c"there is no such channel");

    fn parts(self) -> (Error, &'static CStr) {
        match self {
            Self::Full => (EAGAIN, c"the link is full"),
            Self::NoFrame => (ENOBUFS, c"the link is full"),
            Self::Down => (ENETDOWN, c"the link is down"),
            Self::PeerClosed => (ENOTCONN, c"the BP's end of the channel is closed"),
            Self::Unconfirmed => (EAGAIN, c"the BP has yet to confirm messages"),
            Self::InProgress => (EINPROGRESS, c"the BP has yet to confirm the message"),
            Self::Bound => (EBUSY, c"a claim or messages keep it on its channel"),
            Self::Reset => (ECONNRESET, c"the link was reset, and messages may be lost"),
            Self::Gone => (ENODEV, c"there is no such device"),
            Self::Empty => (EAGAIN, c"no message is waiting"),
            Self::Claimed => (EBUSY, c"another receiver has claimed the queue"),
            Self::TooLong => (EMSGSIZE, c"the message is too long for the link"),
            Self::BufferTooShort => (EMSGSIZE, c"the buffer is too short for the message"),
            Self::TimedOut => (ETIMEDOUT, c"the time is up"),
            Self::Restart => (ERESTARTSYS, c"a signal came"),
            Self::Interrupted => (EINTR, c"a signal came"),
            Self::WrongMode => (EBADF, c"the file is not open for that"),
            Self::Invalid(text) => (EINVAL, text),
            Self::Unsupported(text) => (EOPNOTSUPP, text),
            Self::BeyondStage => (EFBIG, c"the image does not fit the staging region"),
            Self::BeyondDump => (ERANGE, c"that is beyond dump_size"),
            Self::NoLog => (ENODATA, c"the BP keeps no log"),
            Self::Silent => (EIO, c"the BP's chip does not answer"),
            Self::Forbidden => (EPERM, c"that needs CAP_SYS_RAWIO, and no lockdown"),
            Self::Confined => (EPERM, c"the node is for one channel alone"),
            Self::AgainstRules => (EPERM, c"the rules do not allow that message on the channel"),
            Self::Announced => (EBUSY, c"the BP has announced that name or channel"),
            Self::NoSuchService => (ENOENT, c"there is no such service"),
            Self::TooManyCalls => (ENOBUFS, c"there are too many calls"),
            Self::NoSuchCall => (ENOENT, c"there is no such call"),
            Self::Stale => (ESTALE, c"a reset has ended the call"),
            Self::Kernel(error) if error == ENOBUFS => (error, c"the socket is full"),
            Self::Kernel(error) if error == ENOMEM => (error, c"out of memory"),
            Self::Kernel(error) => (error, c"the request could not be answered"),
        }
    }

    /// For a caller that is in no system call that could be made again.
    pub(crate) fn without_restart(self) -> Self {
        match self {
            Self::Restart => Self::Interrupted,
            other => other,
        }
    }

    pub(crate) fn text(self) -> &'static CStr {
        self.parts().1
    }

    pub(super) fn counter(self) -> Option<Counter> {
        match self {
            Self::Full | Self::NoFrame | Self::Down | Self::PeerClosed | Self::TooManyCalls => {
                Some(Counter::Refused)
            }
            Self::Stale => Some(Counter::LateReplies),
            Self::TooLong => Some(Counter::TooLong),
            Self::BufferTooShort
            | Self::WrongMode
            | Self::Invalid(_)
            | Self::Unsupported(_)
            | Self::Forbidden
            | Self::Confined
            | Self::AgainstRules
            | Self::Announced
            | Self::NoSuchCall
            | Self::BeyondDump
            | Self::BeyondStage => Some(Counter::BadRequests),
            Self::Kernel(error) if error == EFAULT => Some(Counter::BadRequests),
            _ => None,
        }
    }
}

impl From<LinkError> for Error {
    fn from(error: LinkError) -> Self {
        error.parts().0
    }
}

impl From<Error> for LinkError {
    fn from(error: Error) -> Self {
        Self::Kernel(error)
    }
}

impl From<Invalid> for LinkError {
    fn from(Invalid(text): Invalid) -> Self {
        Self::Invalid(text)
    }
}
