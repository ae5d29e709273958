// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Calls to a service of the BP.

use super::{ioctl, Access, Device};
use crate::interruption::resuming;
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
        let whole_call = request.timeout.map_or(Wait::Forever, Wait::For);
        resuming(whole_call, |left| {
            ioctl::call(&self.0.file, &request, flags, left)
        })
        .map_err(|error| match error.kind() {
            ErrorKind::Full => error.explain("the link is full, or there are too many calls"),
            _ => super::explain_rules(error),
        })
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
