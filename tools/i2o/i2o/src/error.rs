// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What can go wrong.

use nix::errno::Errno;
use std::{fmt, io};

/// The result of a call to this library.
pub type Result<T> = std::result::Result<T, Error>;

/// What an [`Error`] means for the link.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The call would have had to wait (`EAGAIN`).
    WouldBlock,
    /// The time allowed has passed (`ETIMEDOUT`).
    TimedOut,
    /// A signal ended the wait, and nothing was sent or taken (`EINTR`). Only a program that has a
    /// signal handler gets this: when the handler has run, or after it was stopped and continued.
    Interrupted,
    /// A normal message found the link full (`ENOBUFS`).
    Full,
    /// The link is down (`ENETDOWN`).
    Down,
    /// The BP's end of the channel is closed (`ENOTCONN`).
    Closed,
    /// The link went down, and messages may have been lost (`ECONNRESET`). The handle stays valid.
    Reset,
    /// The device is gone, or there is none with that ID (`ENODEV`).
    NoDevice,
    /// The netlink family is not there: the module is not loaded, or this is another network
    /// namespace.
    NoDriver,
    /// Another file has claimed the receive queue (`EBUSY`).
    Claimed,
    /// A device cannot leave its channel while it has a claim or unconfirmed messages, or a
    /// table wants a name or a channel that the BP has announced (`EBUSY`).
    Busy,
    /// A message is too long for the link, or an image for its region (`EMSGSIZE`, `EFBIG`).
    TooLong,
    /// A setting has yet to allow the operation, or the driver or the link lacks it (`EOPNOTSUPP`).
    Unsupported,
    /// The caller may not open the device, lacks `CAP_NET_ADMIN`, or sends what the rules do not
    /// allow on its channel (`EACCES`, `EPERM`).
    PermissionDenied,
    /// An argument was refused (`EINVAL`, `ERANGE`).
    InvalidInput,
    /// A netlink socket was full, and notifications were lost. The handle stays valid.
    Overrun,
    /// Anything else; see [`Error::raw_os_error`]. Later versions may give it a kind of its own.
    Other,
    /// The directory has no service of that name (`ENOENT`).
    NoService,
    /// The BP keeps no log, or has yet to start one (`ENODATA`).
    NoLog,
}

/// A failed call, with the driver's own explanation where it gave one.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    code: i32,
    detail: Option<String>,
}

impl Error {
    /// What the error means.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The `errno` behind the error, or the one that is nearest in meaning.
    pub fn raw_os_error(&self) -> i32 {
        self.code
    }

    /// The text of netlink's extended acknowledgement, or this library's explanation.
    pub fn detail(&self) -> Option<&str> {
        self.detail.as_deref()
    }

    pub(crate) fn from_code(code: i32) -> Self {
        let kind = match Errno::from_raw(code) {
            Errno::EAGAIN => ErrorKind::WouldBlock,
            Errno::ETIMEDOUT => ErrorKind::TimedOut,
            Errno::EINTR => ErrorKind::Interrupted,
            Errno::ENOBUFS => ErrorKind::Full,
            Errno::ENETDOWN => ErrorKind::Down,
            Errno::ENOTCONN => ErrorKind::Closed,
            Errno::ECONNRESET => ErrorKind::Reset,
            Errno::ENODEV => ErrorKind::NoDevice,
            Errno::EBUSY => ErrorKind::Claimed,
            Errno::EMSGSIZE | Errno::EFBIG => ErrorKind::TooLong,
            Errno::EOPNOTSUPP => ErrorKind::Unsupported,
            Errno::EACCES | Errno::EPERM => ErrorKind::PermissionDenied,
            Errno::EINVAL | Errno::ERANGE => ErrorKind::InvalidInput,
            Errno::ENODATA => ErrorKind::NoLog,
            _ => ErrorKind::Other,
        };
        Self {
            kind,
            code,
            detail: None,
        }
    }

    pub(crate) fn os(errno: Errno) -> Self {
        Self::from_code(errno as i32)
    }

    pub(crate) fn malformed(what: impl fmt::Display) -> Self {
        Self::os(Errno::EPROTO).explain(format!("malformed netlink message: {what}"))
    }

    pub(crate) fn explain(self, detail: impl Into<String>) -> Self {
        Self {
            detail: Some(detail.into()),
            ..self
        }
    }

    pub(crate) fn with_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errno = Errno::from_raw(self.code);
        // The C library's texts for these speak of sockets.
        let text = self.detail().unwrap_or(match self.kind {
            ErrorKind::WouldBlock => "the call would have had to wait",
            ErrorKind::TimedOut => "timed out",
            ErrorKind::Full => "the link is full",
            ErrorKind::Down => "the link is down",
            ErrorKind::Closed => "the BP's end of the channel is closed",
            ErrorKind::Reset => "the link went down, and messages may have been lost",
            ErrorKind::NoDevice => "the device is gone",
            ErrorKind::Claimed => "another program has claimed the receive queue",
            ErrorKind::TooLong => "too long for the link",
            ErrorKind::NoLog => "the BP keeps no log",
            _ => errno.desc(),
        });
        write!(f, "{text} ({errno:?})")
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.raw_os_error() {
            Some(code) => Self::from_code(code),
            None => Self::os(Errno::EIO).explain(error.to_string()),
        }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::new(Self::from_raw_os_error(error.code).kind(), error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_speaks_of_the_link_unless_the_driver_gave_one() {
        let error = Error::os(Errno::ENETDOWN);
        assert_eq!(error.to_string(), "the link is down (ENETDOWN)");
        assert_eq!(error.explain("no BP").to_string(), "no BP (ENETDOWN)");
    }

    #[test]
    fn an_io_error_keeps_the_kind_and_the_text() {
        let error = io::Error::from(Error::os(Errno::EAGAIN).explain("empty"));
        assert_eq!(error.kind(), io::ErrorKind::WouldBlock);
        assert_eq!(error.to_string(), "empty (EAGAIN)");
    }
}
