// SPDX-License-Identifier: GPL-2.0

//! Waits that end early on a signal, or when nobody reads the output any more.

use crate::failure::{Exit, Failure, Result};
use i2o::{ErrorKind, Wait};
use nix::errno::Errno;
use nix::poll::{ppoll, PollFd, PollFlags};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::{flag, low_level};
use std::io::{self, PipeReader};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A moment, or never.
#[derive(Clone, Copy)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    pub fn after(time: impl Into<Option<Duration>>) -> Self {
        Self(
            time.into()
                .and_then(|time| Instant::now().checked_add(time)),
        )
    }

    pub fn left(self) -> Option<Duration> {
        self.0
            .map(|end| end.saturating_duration_since(Instant::now()))
    }

    pub fn passed(self) -> bool {
        self.left() == Some(Duration::ZERO)
    }
}

/// While there is one, a first signal only asks the command to stop. A second one kills it.
pub struct Waiter {
    signal: Arc<AtomicUsize>,
    wakeup: PipeReader,
    output: Option<OwnedFd>,
}

/// The signals that `nohup` or a shell has told us to ignore, as a mask from bit 0.
fn ignored_signals() -> Option<u128> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}

impl Waiter {
    pub fn new(output: impl AsFd) -> Result<Self> {
        Ok(Self {
            output: Some(output.as_fd().try_clone_to_owned()?),
            ..Self::without_output()?
        })
    }

    pub fn without_output() -> Result<Self> {
        let (wakeup, wake) = io::pipe()?;
        let signal = Arc::<AtomicUsize>::default();
        let asked_before = Arc::<AtomicBool>::default();
        let nohup = ignored_signals().is_some_and(|mask| mask & (1 << (SIGHUP - 1)) != 0);
        for number in [SIGINT, SIGTERM]
            .into_iter()
            .chain((!nohup).then_some(SIGHUP))
        {
            flag::register_conditional_default(number, asked_before.clone())?;
            flag::register(number, asked_before.clone())?;
            flag::register_usize(number, signal.clone(), number as usize)?;
            low_level::pipe::register(number, wake.try_clone()?)?;
        }
        Ok(Self {
            signal,
            wakeup,
            output: None,
        })
    }

    pub fn stopped(&self) -> bool {
        self.signal.load(Ordering::SeqCst) != 0
    }

    /// Fails if a signal has come.
    pub fn check(&self) -> Result {
        match self.signal.load(Ordering::SeqCst) {
            0 => Ok(()),
            number => Err(Failure::new(Exit::Signal(number as i32), "interrupted")),
        }
    }

    /// Makes a call that waits in the driver, and fails if a signal ends it. After Ctrl-Z and `fg`
    /// the call is made again, with the time that is left.
    pub fn call<T>(
        &self,
        timeout: Option<Duration>,
        mut call: impl FnMut(Wait) -> i2o::Result<T>,
    ) -> Result<i2o::Result<T>> {
        let deadline = Deadline::after(timeout);
        loop {
            self.check()?;
            // Always with a limit: the kernel restarts a call without one after our handler.
            let result = call(match timeout {
                Some(Duration::ZERO) => Wait::Never,
                _ => Wait::For(deadline.left().unwrap_or(Duration::MAX)),
            });
            match result.as_ref().map_err(i2o::Error::kind) {
                Err(ErrorKind::Interrupted) => {}
                Err(ErrorKind::TimedOut) if deadline.left().is_none() => {}
                _ => return Ok(result),
            }
        }
    }

    /// Lets the signal take its course, for a command that it kept from finishing its job.
    pub fn die_if_stopped(&self) -> Result {
        match self.signal.load(Ordering::SeqCst) {
            0 => Ok(()),
            number => Ok(low_level::emulate_default_handler(number as i32)?),
        }
    }

    /// Returns whether `fd` became ready before the deadline and before any signal.
    pub fn readable(&self, fd: impl AsFd, deadline: Deadline) -> Result<bool> {
        self.wait(Some(fd.as_fd()), deadline)
    }

    /// Returns whether the deadline came before any signal.
    pub fn sleep(&self, deadline: Deadline) -> Result<bool> {
        self.wait(None, deadline).map(|_| !self.stopped())
    }

    fn wait(&self, fd: Option<BorrowedFd<'_>>, deadline: Deadline) -> Result<bool> {
        let output = self.output.as_ref().map(AsFd::as_fd);
        let mut fds = Vec::from_iter(output.map(|fd| PollFd::new(fd, PollFlags::empty())));
        fds.push(PollFd::new(self.wakeup.as_fd(), PollFlags::POLLIN));
        fds.extend(fd.map(|fd| PollFd::new(fd, PollFlags::POLLIN)));
        while !self.stopped() && !deadline.passed() {
            // A 32-bit `time_t` cannot hold every duration.
            let slice = deadline
                .left()
                .map(|left| left.min(Duration::from_secs(1 << 30)).into());
            match ppoll(&mut fds, slice, None) {
                Ok(0) | Err(Errno::EINTR) => {}
                Ok(_) if output.is_some() && fds[0].any() == Some(true) => {
                    return Err(Failure::closed_pipe())
                }
                Ok(_) => return Ok(!self.stopped()),
                Err(errno) => return Err(io::Error::from(errno).into()),
            }
        }
        Ok(false)
    }
}
