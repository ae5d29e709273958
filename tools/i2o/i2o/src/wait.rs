// SPDX-License-Identifier: GPL-2.0 OR MIT

//! How long a call may block.

use crate::{Error, Result};
use nix::errno::Errno;
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

/// How long a call may block.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Wait {
    /// As long as it takes.
    Forever,
    /// Not at all: fail with [`WouldBlock`](crate::ErrorKind::WouldBlock).
    Never,
    /// So long, rounded up to a millisecond, and then fail with
    /// [`TimedOut`](crate::ErrorKind::TimedOut). A [`Device`](crate::Device) waits 49 days at most.
    For(Duration),
}

impl Wait {
    /// What is left of it, in a call that began at `start`.
    pub(crate) fn left_since(self, start: Instant) -> Self {
        match self {
            Self::For(limit) => Self::For(limit.saturating_sub(start.elapsed())),
            Self::Forever | Self::Never => self,
        }
    }

    /// Sleeps until `fd` is readable, in a call that began at `start`.
    pub(crate) fn until_readable(self, fd: BorrowedFd<'_>, start: Instant) -> Result<()> {
        let timeout = match self {
            Self::Forever => PollTimeout::NONE,
            Self::Never => return Err(Error::os(Errno::EAGAIN)),
            Self::For(limit) => {
                let left = limit.checked_sub(start.elapsed());
                let left = left.ok_or(Error::os(Errno::ETIMEDOUT))?;
                PollTimeout::try_from(whole_millis(left)).unwrap_or(PollTimeout::MAX)
            }
        };
        poll(&mut [PollFd::new(fd, PollFlags::POLLIN)], timeout).map_err(Error::os)?;
        Ok(())
    }
}

/// Never 0, which to the driver means no limit.
pub(crate) fn whole_millis(duration: Duration) -> u32 {
    let millis = duration.as_nanos().div_ceil(1_000_000);
    u32::try_from(millis).unwrap_or(u32::MAX).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_never_becomes_none() {
        assert_eq!(whole_millis(Duration::ZERO), 1);
        assert_eq!(whole_millis(Duration::from_micros(1001)), 2);
        assert_eq!(whole_millis(Duration::from_millis(1 << 32)), u32::MAX);
    }
}
