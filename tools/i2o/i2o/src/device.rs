// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The character device.

mod inbox;
mod info;
mod ioctl;

pub use inbox::Inbox;
pub use info::Info;

use crate::{Class, Counter, Counters, Error, Message, Outgoing, Result, Wait};
use i2o_proto::abi;
use nix::errno::Errno;
use std::fs::{self, File};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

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

/// An open `/dev/i2oN`.
///
/// Threads can share it. After the link has gone down, one send or receive fails with
/// [`Reset`](crate::ErrorKind::Reset), and the device can then be used as before.
#[derive(Debug)]
pub struct Device {
    file: File,
    id: u32,
    max_message: usize,
    max_batch: usize,
}

fn not_a_device() -> Error {
    Error::os(Errno::ENOTTY).explain("not an i2o device")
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

    /// The N of `/dev/i2oN`, and the device's ID in netlink.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The link's limits and its state at present.
    pub fn info(&self) -> Result<Info> {
        ioctl::info(&self.file).map(|raw| Info::new(&raw))
    }

    /// All counters.
    pub fn counters(&self) -> Result<Counters> {
        let mut values = vec![0; ioctl::counters(&self.file, &mut [])?];
        ioctl::counters(&self.file, &mut values)?;
        Ok((1..).map(Counter::from_raw).zip(values).collect())
    }

    /// Sets the class of messages that name none, which is also the class that `POLLOUT` is for.
    pub fn set_class(&self, class: Class) -> Result<()> {
        ioctl::set_class(&self.file, class.raw())
    }

    /// Makes this the only receiver, until [`release`](Self::release) or its close.
    pub fn claim(&self) -> Result<()> {
        ioctl::claim(&self.file, true)
    }

    /// Ends a [`claim`](Self::claim).
    pub fn release(&self) -> Result<()> {
        ioctl::claim(&self.file, false)
    }

    /// Sends one message. If this fails, nothing was sent.
    ///
    /// Only urgent and reliable messages wait for a link that is full or down. A normal one fails
    /// with [`Full`](crate::ErrorKind::Full) or [`Down`](crate::ErrorKind::Down).
    pub fn send<'a>(&self, message: impl Into<Outgoing<'a>>, wait: Wait) -> Result<()> {
        self.send_batch(&[message.into()], wait).map(drop)
    }

    /// Sends messages in order, each as [`send`](Self::send) would, and returns how many.
    ///
    /// It fails only if it sent none. Call it again with the rest to send them, or to learn why
    /// it stopped.
    pub fn send_batch(&self, messages: &[Outgoing<'_>], wait: Wait) -> Result<usize> {
        let count = messages.len().min(self.max_batch);
        ioctl::send(&self.file, &messages[..count], wait)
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
        inbox.fill(&self.file, self.max_batch, self.max_message, 0, wait)?;
        Ok(inbox.messages())
    }

    fn recv_one(&self, flags: u32, wait: Wait) -> Result<Message> {
        let mut inbox = Inbox::new(1);
        inbox.fill(&self.file, 1, self.max_message, flags, wait)?;
        Ok(inbox.into_first())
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
            max_message: info.max_message,
            max_batch: info.max_batch.max(1),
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
