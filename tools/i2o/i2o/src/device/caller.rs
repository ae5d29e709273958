// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Calls to a service of the BP.

use super::{ioctl, Access, Device};
use crate::interruption::resuming;
use crate::MAX_CALLS;
use crate::{CallId, Error, ErrorKind, Finished, Outcome, Provider, Request, Result, Wait};
use i2o_proto::abi;
use nix::errno::Errno;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

/// Calls a service of the BP, and gets only its own replies.
///
/// Threads can share it. It outlasts resets of the link, which only end the calls in flight.
///
/// ```no_run
/// let routes = i2o::Caller::open_service(0, "routes")?;
/// let reply = routes.call("get 10.0.0.0/8").into_reply()?;
/// println!("{}: {}", reply.status, reply.data.escape_ascii());
/// # Ok::<(), i2o::Error>(())
/// ```
#[derive(Debug)]
pub struct Caller(Device);

/// For the error of a call's start.
fn explain_refusal(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Full => error.explain("the link is full, or there are too many calls"),
        _ => super::explain_rules(error),
    }
}

/// Whether that is what a driver without the batch calls says to them.
fn is_from_older_driver(error: &Error) -> bool {
    error.raw_os_error() == Errno::ENOTTY as i32
}

/// Makes a batch of single steps. Only the first may wait, and only its failure is the batch's.
fn one_by_one<T>(
    count: usize,
    wait: Wait,
    mut step: impl FnMut(usize, Wait) -> Result<T>,
) -> Result<Vec<T>> {
    let mut done = vec![step(0, wait)?];
    done.extend((1..count).map_while(|index| step(index, Wait::Never).ok()));
    Ok(done)
}

impl Caller {
    /// Opens a service's node, such as `/dev/i2o/by-name/routes`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Device::open(path, Access::Both)?.try_into()
    }

    /// Opens a service of device `id` by its name, as [`Device::open_service`] does.
    pub fn open_service(id: u32, name: &str) -> Result<Self> {
        Device::open_service(id, name, Access::Both)?.try_into()
    }

    /// The open node, for [`boot`](Device::boot), [`service`](Device::service) and the like.
    pub fn get_ref(&self) -> &Device {
        &self.0
    }

    /// Makes one call, and waits for its end.
    ///
    /// A signal that [interrupts](ErrorKind::Interrupted) the wait for the reply cancels the call.
    pub fn call<'a>(&self, request: impl Into<Request<'a>>) -> Outcome {
        match self.start(request) {
            Ok(id) => self
                .result(id, Wait::Forever)
                .map_or_else(|_| self.abandon(id), |finished| finished.outcome),
            Err(error) => Outcome::NotSent(error),
        }
    }

    /// Sends a request, and does not wait for the reply. If this fails, nothing was sent.
    ///
    /// It waits for room as [`Device::send`] does, within the request's timeout. With
    /// [`MAX_CALLS`](crate::MAX_CALLS) calls, or too many unread replies, it fails with
    /// [`Full`](ErrorKind::Full).
    pub fn start<'a>(&self, request: impl Into<Request<'a>>) -> Result<CallId> {
        self.start_with(request.into(), 0)
    }

    /// As [`start`](Self::start), but gives [`WouldBlock`](ErrorKind::WouldBlock) rather than wait.
    pub fn try_start<'a>(&self, request: impl Into<Request<'a>>) -> Result<CallId> {
        self.start_with(request.into(), abi::I2O_BATCH_DONTWAIT)
    }

    fn start_with(&self, request: Request<'_>, flags: u32) -> Result<CallId> {
        resuming(request.wait(), |left| {
            ioctl::call(&self.0.file, &request, flags, left)
        })
        .map_err(explain_refusal)
    }

    /// Sends requests in order, in shared frames where the link allows, and gives the IDs of those
    /// that it sent. The first waits for room as in [`start`](Self::start).
    ///
    /// It fails only if it sent none. Call it again with the rest to send them, or to learn why
    /// it stopped.
    pub fn start_batch(&self, requests: &[Request<'_>]) -> Result<Vec<CallId>> {
        self.start_batch_with(
            requests,
            requests.first().map_or(Wait::Never, Request::wait),
        )
    }

    /// As [`start_batch`](Self::start_batch), but gives [`WouldBlock`](ErrorKind::WouldBlock)
    /// rather than wait.
    pub fn try_start_batch(&self, requests: &[Request<'_>]) -> Result<Vec<CallId>> {
        self.start_batch_with(requests, Wait::Never)
    }

    fn start_batch_with(&self, requests: &[Request<'_>], wait: Wait) -> Result<Vec<CallId>> {
        let requests = &requests[..requests.len().min(self.0.max_batch)];
        if requests.is_empty() {
            return Ok(Vec::new());
        }
        match resuming(wait, |wait| ioctl::calls(&self.0.file, requests, wait)) {
            Err(error) if is_from_older_driver(&error) => {
                one_by_one(requests.len(), wait, |index, wait| match wait {
                    Wait::Never => self.try_start(requests[index]),
                    _ => self.start(requests[index]),
                })
            }
            result => result.map_err(explain_refusal),
        }
    }

    /// Takes the result of one call. If the wait ends first, the call goes on.
    pub fn result(&self, id: CallId, wait: Wait) -> Result<Finished> {
        let (raw, data) = resuming(wait, |wait| ioctl::result(&self.0.file, id.0, wait))?;
        Ok(Finished::new(&raw, data))
    }

    /// Takes the result of whichever call has ended first, even one that another thread waits for.
    pub fn next_result(&self, wait: Wait) -> Result<Finished> {
        self.result(CallId(0), wait)
    }

    /// Waits for one result as [`next_result`](Self::next_result) does, and then takes as many as
    /// are ready, up to `limit` in all. A long reply may end one batch early and start the next.
    pub fn next_results(&self, limit: usize, wait: Wait) -> Result<Vec<Finished>> {
        let limit = limit.min(self.0.max_batch).clamp(1, MAX_CALLS);
        match resuming(wait, |wait| ioctl::results(&self.0.file, limit, wait)) {
            // A single result gets as much room as it needs.
            Err(error) if error.kind() == ErrorKind::TooLong || is_from_older_driver(&error) => {
                one_by_one(limit, wait, |_, wait| self.next_result(wait))
            }
            result => result,
        }
    }

    /// Ends a call at once, and does not tell the service.
    ///
    /// Its result must still be taken, and is the reply if that came first.
    pub fn cancel(&self, id: CallId) -> Result<()> {
        ioctl::cancel(&self.0.file, id.0)
    }

    /// Cancels a call and takes its result, so that nothing of it is left.
    pub(crate) fn abandon(&self, id: CallId) -> Outcome {
        self.cancel(id)
            .and_then(|()| self.result(id, Wait::Never))
            .map_or(Outcome::Unknown, |finished| finished.outcome)
    }
}

/// Adopts a node that is open for both directions. If it has `O_NONBLOCK`, nothing waits, so use
/// [`start`](Caller::start) and not [`call`](Caller::call).
impl TryFrom<Device> for Caller {
    type Error = Error;

    fn try_from(device: Device) -> Result<Self> {
        match device.call_provider()? {
            Provider::MP => Err(Error::os(Errno::EINVAL)
                .explain("this side provides the service, and only the BP can call it")),
            _ => Ok(Self(device)),
        }
    }
}

/// For an event loop: `POLLIN` means that a result waits.
impl AsFd for Caller {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_steps_wait_once_and_end_at_the_first_failure() {
        let run = |failing| {
            one_by_one(3, Wait::Forever, |index, wait| match index == failing {
                true => Err(Error::os(Errno::EAGAIN)),
                false => Ok(wait),
            })
        };
        assert_eq!(run(3).unwrap(), [Wait::Forever, Wait::Never, Wait::Never]);
        assert_eq!(run(1).unwrap(), [Wait::Forever]);
        assert_eq!(run(0).unwrap_err().kind(), ErrorKind::WouldBlock);
    }

    /// Like an older driver, `/dev/null` knows neither ioctl.
    #[test]
    fn an_unknown_ioctl_is_taken_for_an_older_driver() {
        let file = std::fs::File::open("/dev/null").unwrap();
        let calls = ioctl::calls(&file, &[Request::new(b"")], Wait::Never);
        let results = ioctl::results(&file, 1, Wait::Never);
        assert!(is_from_older_driver(&calls.unwrap_err()));
        assert!(is_from_older_driver(&results.unwrap_err()));
    }
}
