// SPDX-License-Identifier: GPL-2.0

//! The messages of `ping` and `perf`, and how the two keep from swallowing anybody else's.

use crate::cli::OnChannel;
use crate::failure::{warn, Context, Failure, Result};
use crate::port::Port;
use crate::processes;
use crate::target::Target;
use crate::text::hex;
use crate::waiter::{Deadline, Waiter};
use i2o::{ErrorKind, Netlink, Wait};

const MAGIC: &[u8; 4] = b"PING";
/// The magic, the sender's process ID and a sequence number.
pub const HEADER_SIZE: usize = 12;

#[derive(Debug, PartialEq)]
pub enum Echo {
    Intact(u32),
    Damaged(u32),
    /// A probe of an earlier run.
    Stale,
    /// Not a probe at all.
    Foreign,
}

pub struct Probes {
    token: u32,
    size: usize,
}

impl Probes {
    pub fn new(size: usize, port: &Port) -> Result<Self> {
        if size < HEADER_SIZE {
            return Err(Failure::bad_input(format_args!(
                "--size is at least {HEADER_SIZE}"
            )));
        }
        port.check_length(size)?;
        Ok(Self {
            token: std::process::id(),
            size,
        })
    }

    pub fn make(&self, seq: u32) -> Vec<u8> {
        let mut data = [*MAGIC, self.token.to_be_bytes(), seq.to_be_bytes()].concat();
        data.extend((HEADER_SIZE..self.size).map(|i| (i as u8).wrapping_add(seq as u8)));
        data
    }

    pub fn judge(&self, data: &[u8]) -> Echo {
        let [magic, token, seq, ..] = data.as_chunks().0 else {
            return Echo::Foreign;
        };
        let seq = u32::from_be_bytes(*seq);
        if magic != MAGIC {
            Echo::Foreign
        } else if u32::from_be_bytes(*token) != self.token {
            Echo::Stale
        } else if data == self.make(seq) {
            Echo::Intact(seq)
        } else {
            Echo::Damaged(seq)
        }
    }

    /// Returns whether a message came in time, and fails, leaving it queued, if it is foreign.
    /// Netlink cannot look ahead, so there the answer is always yes.
    pub fn look_ahead(&self, port: &Port, waiter: &Waiter, deadline: Deadline) -> Result<bool> {
        let Some(device) = port.device() else {
            return Ok(true);
        };
        loop {
            match device.peek(Wait::Never) {
                Ok(message) if self.judge(&message.data) != Echo::Foreign => return Ok(true),
                Ok(_) => return Err(foreign(&port.name)),
                Err(e) if e.kind() != ErrorKind::WouldBlock => return Err(e).about(&port.name),
                Err(_) if !waiter.readable(device, deadline)? => return Ok(false),
                Err(_) => {}
            }
        }
    }
}

/// Fails if another program receives from the channel. It would lose messages to us, or have its
/// `read` ended by our claim. Call this before opening the channel.
pub fn check_alone(target: &Target, on: &OnChannel) -> Result {
    let id = target.id()?;
    let channel = on.number(id)?;
    let readers = || {
        let files = processes::open_files(id);
        processes::owners(files.iter().filter(|file| file.reads_from(channel)))
    };
    let is_alone = match Netlink::connect() {
        // If there is no such channel, opening it will say so.
        Ok(mut netlink) => !netlink.channel(id, channel).is_ok_and(|c| c.receivers > 0),
        // A container has no netlink family, and sees only its own processes.
        Err(_) => readers().is_empty(),
    };
    if is_alone {
        return Ok(());
    }
    Err(Failure::failed(format_args!(
        "{}: another program receives here, and would lose messages or get EBUSY{}; \
         use another channel, or give --force",
        on.name(id),
        processes::mention("; open for reading in ", &readers())
    )))
}

/// Shows a foreign message that was taken, as it cannot be put back.
pub fn show_taken(data: &[u8]) {
    warn(format_args!(
        "took this message, in hex: {}",
        hex::encode(data)
    ));
}

pub fn foreign(device: &str) -> Failure {
    Failure::failed(format_args!(
        "{device}: the BP sends messages that are not echoes; \
         read them with `i2octl recv`, or give --discard"
    ))
}

pub fn reset(device: &str) -> Failure {
    Failure::failed(format_args!(
        "{device}: the link went down; try `i2octl doctor`"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn echoes_are_told_apart() {
        let probes = Probes { token: 1, size: 20 };
        let mut data = probes.make(7);
        assert_eq!(probes.judge(&data), Echo::Intact(7));
        assert_eq!(probes.judge(&data[..19]), Echo::Damaged(7));
        assert_eq!(probes.judge(&data[..11]), Echo::Foreign);
        assert_eq!(Probes { token: 2, size: 20 }.judge(&data), Echo::Stale);
        data[19] ^= 1;
        assert_eq!(probes.judge(&data), Echo::Damaged(7));
        data[0] ^= 1;
        assert_eq!(probes.judge(&data), Echo::Foreign);
    }
}
