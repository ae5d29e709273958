// SPDX-License-Identifier: GPL-2.0

//! The console's service, for as long as the BP provides it.

use crate::failure::{Exit, Failure, Result};
use i2o::{Access, Device, ErrorKind, ServiceKind, Wait};
use nix::poll::{PollFd, PollFlags};
use std::os::fd::AsFd;
use std::time::Duration;

/// The longest message that is sent.
const CHUNK: usize = 256;

pub struct Connection {
    device: Device,
    chunk: usize,
}

/// Whether an error ends this connection, but another may work.
pub fn is_lost(error: &i2o::Error) -> bool {
    use ErrorKind::{Closed, Down, NoDevice, Reset};
    matches!(error.kind(), Reset | Down | Closed | NoDevice)
}

fn unless_blocked<T>(result: i2o::Result<T>) -> i2o::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
        result => result.map(Some),
    }
}

impl Connection {
    /// Gives nothing while the service is away. It may come back on another channel.
    pub fn open(id: u32, service: &str) -> Result<Option<Self>> {
        // A look through a file that receives would open and close the channel.
        let look = match Device::open_service(id, service, Access::Send) {
            Err(error) if error.kind() == ErrorKind::NoService => return Ok(None),
            result => result?,
        };
        let (entry, channel) = (look.service()?, look.channel()?);
        if entry.kind == ServiceKind::CALLS {
            return Err(Failure::bad_input(
                "it takes calls, not messages; use `i2octl call`",
            ));
        }
        if !entry.present || !channel.peer_open {
            return Ok(None);
        }
        let device = Device::open_service(id, service, Access::Both)?;
        // Two readers would each get some of the output.
        device.claim()?;
        let chunk = channel.peer_max_message.clamp(1, CHUNK);
        Ok(Some(Self { device, chunk }))
    }

    /// Takes from `unsent` what the link accepts in one message, and returns how many bytes.
    pub fn send(&self, unsent: &mut Vec<u8>) -> i2o::Result<usize> {
        let len = unsent.len().min(self.chunk);
        if len == 0 || unless_blocked(self.device.send(&unsent[..len], Wait::Never))?.is_none() {
            return Ok(0);
        }
        unsent.drain(..len);
        Ok(len)
    }

    pub fn recv(&self) -> i2o::Result<Option<Vec<u8>>> {
        unless_blocked(self.device.recv(Wait::Never).map(|message| message.data))
    }

    /// Fails unless the BP takes all that was sent in time, if the link can tell.
    pub fn confirm(&self, time: Duration) -> Result {
        match self.device.sync(Wait::For(time)) {
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(()),
            Err(error) if error.kind() == ErrorKind::TimedOut => Err(Failure::new(
                Exit::TryLater,
                "timed out, as the BP has not taken all of the input",
            )),
            result => Ok(result?),
        }
    }

    pub fn poll_fd(&self, wants_room: bool) -> PollFd<'_> {
        let mut flags = PollFlags::POLLIN;
        flags.set(PollFlags::POLLOUT, wants_room);
        PollFd::new(self.device.as_fd(), flags)
    }
}
