// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Goes on with a call after the program was stopped and continued.
//!
//! The kernel cannot restart a call of the driver that has a timeout. So the call fails with
//! `EINTR` after a signal handler, but also after Ctrl-Z and `fg`, a debugger or a freezer, and
//! nothing tells the two apart. A program with a handler may rely on `EINTR` to end a wait, and so
//! gets it. One without can only have been stopped, and its call is made again.

use crate::{ErrorKind, Result, Wait};
use nix::libc;
use std::mem::MaybeUninit;
use std::time::Instant;

/// These come from the thread's own instructions, so never during a wait. Every Rust program has
/// handlers for the first two.
const FAULTS: [i32; 4] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE];

#[allow(unsafe_code)]
fn has_handler(signal: i32) -> bool {
    let mut action = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: With no new action, the call only writes the old one to `action`. If it fails, that
    // stays all zeros, which is a valid `sigaction` with no handler.
    let action = unsafe {
        libc::sigaction(signal, std::ptr::null(), action.as_mut_ptr());
        action.assume_init()
    };
    // A handler for one use is gone once it has run, but its flag is not.
    ![libc::SIG_DFL, libc::SIG_IGN].contains(&action.sa_sigaction)
        || action.sa_flags & libc::SA_RESETHAND != 0
}

fn handles_signals() -> bool {
    (1..=libc::SIGRTMAX()).any(|signal| !FAULTS.contains(&signal) && has_handler(signal))
}

/// Makes `call`, and after each stop makes it again with what is left of `wait`.
pub(crate) fn resuming<T>(wait: Wait, mut call: impl FnMut(Wait) -> Result<T>) -> Result<T> {
    // Only a wait with a limit pays for a look at the clock.
    let timed = match wait {
        Wait::For(limit) => Some((limit, Instant::now())),
        Wait::Forever | Wait::Never => None,
    };
    let mut result = call(wait);
    while matches!(&result, Err(e) if e.kind() == ErrorKind::Interrupted) && !handles_signals() {
        result = call(timed.map_or(wait, |(limit, start)| {
            Wait::For(limit.saturating_sub(start.elapsed()))
        }));
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;
    use nix::errno::Errno;
    use nix::sys::signal::{raise, sigaction, SaFlags, SigAction, SigHandler, SigSet, Signal};
    use std::time::Duration;

    const LIMIT: Duration = Duration::from_secs(100);

    /// The waits with which a call is made, if its first try is interrupted.
    fn tries(wait: Wait) -> (Vec<Wait>, Result<()>) {
        let mut waits = Vec::new();
        let result = resuming(wait, |wait| {
            waits.push(wait);
            let start = Instant::now();
            while start.elapsed().is_zero() {}
            match waits.len() {
                1 => Err(Error::os(Errno::EINTR)),
                _ => Ok(()),
            }
        });
        (waits, result)
    }

    #[allow(unsafe_code)]
    fn handle(flags: SaFlags) {
        extern "C" fn nothing(_: i32) {}
        let action = SigAction::new(SigHandler::Handler(nothing), flags, SigSet::empty());
        // SAFETY: The handler does nothing, and the old action is not used.
        unsafe { sigaction(Signal::SIGUSR1, &action) }.unwrap();
    }

    /// One test, since handlers belong to the whole process.
    #[test]
    fn only_a_program_with_a_handler_is_interrupted() {
        let (waits, result) = tries(Wait::For(LIMIT));
        assert!(matches!(waits[..], [Wait::For(LIMIT), Wait::For(left)] if left < LIMIT));
        result.unwrap();
        assert_eq!(tries(Wait::Never).0, [Wait::Never; 2]);

        for flags in [SaFlags::SA_RESTART, SaFlags::SA_RESETHAND] {
            handle(flags);
            raise(Signal::SIGUSR1).unwrap();
            let error = tries(Wait::For(LIMIT)).1.unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Interrupted, "{flags:?}");
        }
    }
}
