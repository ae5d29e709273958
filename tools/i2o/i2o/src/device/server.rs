// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Answers to the BP's calls.

use super::{ioctl, Access, Device};
use crate::interruption::resuming;
use crate::{Class, Error, ErrorKind, Provider, Result, Wait};
use nix::errno::Errno;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

/// A request of the BP.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Incoming {
    /// Its bytes, which may be none.
    pub data: Vec<u8>,
    /// Its class, which the reply has too.
    pub class: Class,
    /// The link's epoch when it arrived.
    pub epoch: u32,
    pub(super) id: u32,
}

/// Serves the BP's calls, on a service that the [`Table`](crate::Table) declares for
/// [`Provider::MP`].
///
/// Threads can share it, and may reply in any order.
///
/// ```no_run
/// use i2o::{Server, Wait};
///
/// let server = Server::open_service(0, "clock")?;
/// let request = server.accept(Wait::Forever)?;
/// server.reply(&request, 0, b"noon", Wait::Forever)?;
/// # Ok::<(), i2o::Error>(())
/// ```
#[derive(Debug)]
pub struct Server(Device);

impl Server {
    /// Opens a service's node, such as `/dev/i2o/by-name/clock`.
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

    /// Takes the next request.
    pub fn accept(&self, wait: Wait) -> Result<Incoming> {
        let (raw, data) = resuming(wait, |wait| ioctl::accept(&self.0.file, wait))?;
        Ok(Incoming {
            data,
            class: Class::from_raw(raw.msg_class.into()),
            epoch: raw.epoch,
            id: raw.id,
        })
    }

    /// Answers a request. A `status` of 0 is success, and any other is the service's own code.
    ///
    /// If a reset has ended the BP's call, it fails with [`Reset`](ErrorKind::Reset). Go on with
    /// the next request then.
    pub fn reply(&self, request: &Incoming, status: u16, data: &[u8], wait: Wait) -> Result<()> {
        resuming(wait, |wait| {
            ioctl::reply(&self.0.file, request, status, data, wait)
        })
        .map_err(|error| match Errno::from_raw(error.raw_os_error()) {
            Errno::ESTALE => error
                .with_kind(ErrorKind::Reset)
                .explain("the link went down, which has ended the BP's call"),
            _ => error,
        })
    }
}

/// Adopts a node that is open for both directions.
impl TryFrom<Device> for Server {
    type Error = Error;

    fn try_from(device: Device) -> Result<Self> {
        match device.call_provider()? {
            Provider::MP => Ok(Self(device)),
            _ => Err(Error::os(Errno::EINVAL).explain("the BP provides the service")),
        }
    }
}

/// For an event loop: `POLLIN` means that a request waits.
impl AsFd for Server {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
