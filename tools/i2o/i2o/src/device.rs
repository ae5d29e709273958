// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The character device.

mod boot;
mod caller;
mod channel;
mod inbox;
mod info;
mod ioctl;
mod server;
mod service;

pub use boot::Boot;
pub use caller::Caller;
pub use channel::{Channel, Delivery};
pub use inbox::Inbox;
pub use info::Info;
pub use server::{Incoming, Server};
pub use service::Service;

use crate::interruption::resuming;
use crate::{directory, Message, Outgoing, Provider, ServiceKind, MAX_MESSAGE};
use crate::{wait::whole_millis, Class, Counter, Counters, Error, ErrorKind, Result, Wait};
use i2o_proto::abi;
use nix::errno::Errno;
use nix::fcntl::{fcntl, FcntlArg, OFlag};
use std::fs::{self, File};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// The usual path of the device with this ID: `/dev/i2oN`.
pub fn device_path(id: u32) -> PathBuf {
    format!("/dev/i2o{id}").into()
}

/// What a [`Device`] is opened for.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Access {
    /// Sending, or only asking for state. The BP's messages stay in the BP.
    Send,
    /// Receiving. The driver starts to take messages from the BP.
    Receive,
    /// Both.
    Both,
}

/// An open `/dev/i2oN`, on channel 0 until it is [bound](Self::bind) to another, or an open
/// `/dev/i2oNcM`, which stays on channel M.
///
/// Threads can share it. After the link has gone down, one send or receive fails with
/// [`Reset`](ErrorKind::Reset), and the device can then be used as before.
#[derive(Debug)]
pub struct Device {
    file: File,
    id: u32,
    /// The longest message that can come, in any epoch.
    longest: usize,
    max_batch: usize,
    /// Room for the longest message, which single receives use again.
    spare: Mutex<Option<Inbox>>,
}

fn not_a_device() -> Error {
    Error::os(Errno::ENOTTY).explain("not an i2o device")
}

/// For the error of a send.
fn explain_rules(error: Error) -> Error {
    match Errno::from_raw(error.raw_os_error()) {
        Errno::EPERM => error.explain("the table's rules do not allow this message on the channel"),
        _ => error,
    }
}

impl Device {
    /// Opens a device, such as [`device_path(0)`](device_path).
    pub fn open(path: impl AsRef<Path>, access: Access) -> Result<Self> {
        // Opening a FIFO would block.
        if !fs::metadata(&path)?.file_type().is_char_device() {
            return Err(not_a_device());
        }
        let file = File::options()
            .read(access != Access::Send)
            .write(access != Access::Receive)
            .open(path)?;
        Self::try_from(OwnedFd::from(file))
    }

    /// Opens the node of a service of device `id`, which takes no access to `/dev/i2oN`.
    ///
    /// The service need not be present, but must be in the directory; otherwise this fails with
    /// [`NoService`](ErrorKind::NoService). [`wait_for_service`](crate::wait_for_service) waits.
    pub fn open_service(id: u32, name: &str, access: Access) -> Result<Self> {
        let path = directory::node_path(id, directory::service_channel(id, name)?);
        let device = Self::open(&path, access).map_err(|error| {
            let (path, errno) = (path.display(), Errno::from_raw(error.raw_os_error()));
            let text = format!("{path}: {}", error.detail().unwrap_or(errno.desc()));
            match errno {
                Errno::ENOENT => error.with_kind(ErrorKind::NoService).explain(text),
                _ => error.explain(text),
            }
        })?;
        // The channel may have gone to another service since it was looked up.
        match device.service()?.name.as_deref() == Some(name) {
            true => Ok(device),
            false => Err(directory::no_service()),
        }
    }

    /// The N of `/dev/i2oN`, and the device's ID in netlink.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The link's limits and its state at present.
    pub fn info(&self) -> Result<Info> {
        ioctl::info(&self.file).map(|raw| Info::new(&raw))
    }

    /// What the driver knows of the BP's restarts.
    pub fn boot(&self) -> Result<Boot> {
        ioctl::boot(&self.file).map(|raw| Boot::new(&raw))
    }

    /// The directory's entry for the channel.
    pub fn service(&self) -> Result<Service> {
        ioctl::service(&self.file).map(|raw| Service::new(&raw))
    }

    /// Who provides the channel's service, which must be one for calls.
    fn call_provider(&self) -> Result<Provider> {
        let service = self.service()?;
        match service.kind {
            ServiceKind::CALLS => Ok(service.provider),
            _ => Err(Error::os(Errno::EINVAL).explain("the channel carries messages, not calls")),
        }
    }

    /// All counters. A channel's node does not give them.
    pub fn counters(&self) -> Result<Counters> {
        let mut values = vec![0; ioctl::counters(&self.file, &mut [])?];
        ioctl::counters(&self.file, &mut values)?;
        Ok((1..).map(Counter::from_raw).zip(values).collect())
    }

    /// Sets the class of messages that name none, which is also the class that `POLLOUT` is for.
    pub fn set_class(&self, class: Class) -> Result<()> {
        ioctl::set_class(&self.file, class.raw())
    }

    /// Moves to a channel below [`Info::channels`]. If this device receives, that opens our end.
    ///
    /// It fails with [`Busy`](ErrorKind::Busy) while it has a claim or unconfirmed messages.
    pub fn bind(&self, channel: u16) -> Result<()> {
        ioctl::bind(&self.file, channel).map_err(|error| match error.kind() {
            ErrorKind::Claimed => error
                .with_kind(ErrorKind::Busy)
                .explain("the file has a claim or unconfirmed messages"),
            ErrorKind::InvalidInput => error.explain(match self.info().map(|info| info.channels) {
                Ok(count @ 2..) => format!("the channels are 0 to {}", count - 1),
                _ => "there is only channel 0 without the module parameter extended=1".into(),
            }),
            _ => error,
        })
    }

    /// The state of the channel, and which of the messages sent through this device are
    /// unconfirmed.
    pub fn channel(&self) -> Result<Channel> {
        ioctl::channel(&self.file).map(|raw| Channel::new(&raw))
    }

    /// Waits until the BP has taken all that was sent through this device before the call.
    ///
    /// If a reset left any message unconfirmed, it fails with [`Reset`](ErrorKind::Reset) once,
    /// even if a send or receive has reported that reset; [`channel`](Self::channel) then says
    /// which. A classic link confirms nothing, and gives [`Unsupported`](ErrorKind::Unsupported).
    ///
    /// If the file has `O_NONBLOCK`, `POLLPRI` tells when to call again after
    /// [`WouldBlock`](ErrorKind::WouldBlock).
    pub fn sync(&self, wait: Wait) -> Result<()> {
        resuming(wait, |wait| self.sync_once(wait))
    }

    fn sync_once(&self, wait: Wait) -> Result<()> {
        let timeout_ms = match wait {
            Wait::Forever => 0,
            Wait::For(limit) => whole_millis(limit),
            Wait::Never if self.flags()?.contains(OFlag::O_NONBLOCK) => 0,
            Wait::Never => {
                let channel = self.channel()?;
                if !channel.confirms(&channel) && self.info()?.extended {
                    return Err(Error::os(Errno::EAGAIN));
                }
                // Only what another thread sends meanwhile is left to wait for.
                1
            }
        };
        ioctl::sync(&self.file, timeout_ms).or_else(|error| match error.kind() {
            ErrorKind::TimedOut if wait == Wait::Never => Ok(()),
            ErrorKind::InvalidInput => Err(error
                .with_kind(ErrorKind::Unsupported)
                .explain("a classic link confirms no message")),
            _ => Err(error),
        })
    }

    /// Makes this the channel's only receiver, until [`release`](Self::release) or its close.
    pub fn claim(&self) -> Result<()> {
        ioctl::claim(&self.file, true)
    }

    /// Ends a [`claim`](Self::claim).
    pub fn release(&self) -> Result<()> {
        ioctl::claim(&self.file, false)
    }

    /// Sends one message. If this fails, nothing was sent.
    ///
    /// Only urgent and reliable messages wait for a link that is full or down, or for the BP to
    /// open the channel. A normal one fails with [`Full`](ErrorKind::Full),
    /// [`Down`](ErrorKind::Down) or [`Closed`](ErrorKind::Closed).
    pub fn send<'a>(&self, message: impl Into<Outgoing<'a>>, wait: Wait) -> Result<()> {
        self.send_batch(&[message.into()], wait).map(drop)
    }

    /// Sends messages in order, each as [`send`](Self::send) would, and returns how many.
    ///
    /// It fails only if it sent none. Call it again with the rest to send them, or to learn why
    /// it stopped.
    pub fn send_batch(&self, messages: &[Outgoing<'_>], wait: Wait) -> Result<usize> {
        let count = messages.len().min(self.max_batch);
        resuming(wait, |wait| {
            ioctl::send(&self.file, &messages[..count], wait)
        })
        .map_err(explain_rules)
    }

    /// Takes one message.
    pub fn recv(&self, wait: Wait) -> Result<Message> {
        self.recv_one(0, wait)
    }

    /// Copies the next message, and leaves it queued.
    pub fn peek(&self, wait: Wait) -> Result<Message> {
        self.recv_one(abi::I2O_BATCH_PEEK, wait)
    }

    /// Waits for one message, and then takes as many as are ready and fit `inbox`.
    pub fn recv_batch<'a>(&self, inbox: &'a mut Inbox, wait: Wait) -> Result<&'a [Message]> {
        inbox.fill(&self.file, self.max_batch, self.longest, 0, wait)?;
        Ok(inbox.messages())
    }

    pub(crate) fn flags(&self) -> Result<OFlag> {
        let flags = fcntl(&self.file, FcntlArg::F_GETFL).map_err(Error::os)?;
        Ok(OFlag::from_bits_retain(flags))
    }

    fn recv_one(&self, flags: u32, wait: Wait) -> Result<Message> {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let mut inbox = spare().take().unwrap_or_else(|| Inbox::new(1));
        let result = inbox.fill(&self.file, 1, self.longest, flags, wait);
        let message = result.map(|()| inbox.messages().first().cloned().unwrap_or_default());
        *spare() = Some(inbox);
        message
    }
}

/// Adopts a file that is open already. If it has `O_NONBLOCK`, every wait is [`Wait::Never`].
impl TryFrom<OwnedFd> for Device {
    type Error = Error;

    fn try_from(fd: OwnedFd) -> Result<Self> {
        let file = File::from(fd);
        let info = match ioctl::info(&file) {
            Ok(raw) => Info::new(&raw),
            Err(error) => match Errno::from_raw(error.raw_os_error()) {
                Errno::ENOTTY | Errno::EINVAL => return Err(not_a_device()),
                _ => return Err(error),
            },
        };
        Ok(Self {
            file,
            id: info.id,
            longest: match info.channels {
                2.. => info.max_message.max(MAX_MESSAGE),
                _ => info.max_message,
            },
            max_batch: info.max_batch.max(1),
            spare: Mutex::default(),
        })
    }
}

impl From<Device> for OwnedFd {
    fn from(device: Device) -> Self {
        device.file.into()
    }
}

impl AsFd for Device {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl AsRawFd for Device {
    fn as_raw_fd(&self) -> RawFd {
        self.file.as_raw_fd()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_files_are_refused() {
        for path in ["/dev/null", "/"] {
            let error = Device::open(path, Access::Send).unwrap_err();
            assert_eq!(error.detail(), Some("not an i2o device"), "{path}");
        }
    }
}
