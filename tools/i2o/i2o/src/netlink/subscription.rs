// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Membership of one of the family's multicast groups.

use super::family::{no_driver, Family, CONTROLLER};
use super::socket::Socket;
use super::Attributes;
use crate::{Error, ErrorKind, Result, Wait};
use i2o_proto::abi::Command;
use nix::sys::socket::{setsockopt, sockopt};
use std::ffi::CStr;
use std::os::fd::AsFd;
use std::time::Instant;

#[derive(Debug)]
pub struct Subscription {
    pub socket: Socket,
    /// `None` once the module has been unloaded.
    family: Option<u16>,
}

impl Subscription {
    pub fn new(group: &CStr) -> Result<Self> {
        let mut socket = Socket::open()?;
        let family = Family::resolve(&mut socket)?;
        // The kernel ends a membership silently when the family goes; only the controller tells.
        socket.join(CONTROLLER.into())?;
        socket.join(family.group(group)?)?;
        Ok(Self {
            socket,
            family: Some(family.id()?),
        })
    }

    pub fn set_buffer_size(&self, bytes: usize) -> Result<()> {
        let bytes = bytes.min(i32::MAX as usize);
        setsockopt(&self.socket, sockopt::RcvBufForce, &bytes)
            .or_else(|_| setsockopt(&self.socket, sockopt::RcvBuf, &bytes))
            .map_err(Error::os)
    }

    /// Waits until the controller announces the family, or may have done so unheard.
    pub fn wait_for_reload(&mut self, wait: Wait) -> Result<()> {
        let start = Instant::now();
        loop {
            match self.socket.next() {
                Ok(packet) if Family::is_added_by(&packet) => return Ok(()),
                Ok(_) => {}
                Err(error) => match error.kind() {
                    ErrorKind::Overrun => return Ok(()),
                    ErrorKind::WouldBlock => wait.until_readable(self.socket.as_fd(), start)?,
                    _ => return Err(error),
                },
            }
        }
    }

    /// Waits for the next notification that `decode` makes something of.
    pub fn recv<T>(
        &mut self,
        wait: Wait,
        decode: fn(Command, &Attributes<'_>) -> Result<Option<T>>,
    ) -> Result<T> {
        let start = Instant::now();
        loop {
            let family = self.family.ok_or_else(no_driver)?;
            match self.socket.next() {
                Ok(packet) if packet.family == family => {
                    let known = packet
                        .command()
                        .and_then(|raw| Command::from_raw(raw.into()));
                    let Some(command) = known else { continue };
                    if let Some(decoded) = decode(command, &packet.attributes()?)? {
                        return Ok(decoded);
                    }
                }
                Ok(packet) => {
                    if Family::removed_by(packet).is_some_and(|f| f.id().ok() == self.family) {
                        self.family = None;
                    }
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    wait.until_readable(self.socket.as_fd(), start)?;
                }
                Err(error) => return Err(error),
            }
        }
    }
}
