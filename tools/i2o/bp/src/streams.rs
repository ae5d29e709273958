// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The two message services for which the agent has its own clients: IP and the console.
//!
//! Firmware [announces](Bp::announce) them like any other, and takes what comes with [`Bp::get`].

use crate::{Bp, Buffer, Class, Error, Flush, Hardware, LaneId, Lanes, Tables};

/// The name of the service whose messages are IPv4 or IPv6 packets, in the normal class.
pub const NET_NAME: &str = "net";
/// The version with which to announce it.
pub const NET_VERSION: u32 = 1;
/// Its longest packet.
pub const MAX_PACKET: u32 = 65535;

/// The name of the service whose reliable messages are the bytes of a terminal.
pub const CONSOLE_NAME: &str = "console";
/// The version with which to announce it.
pub const CONSOLE_VERSION: u32 = 1;

fn console_lane(channel: u16) -> LaneId {
    let class = Class::Reliable;
    LaneId { channel, class }
}

impl<B: Buffer, L: Lanes<B>, T: Tables> Bp<B, L, T> {
    /// Sends an IP packet. It may wait until the next [`Self::poll`] for others to share its frame.
    /// A packet that can never go, as while the agent's interface is down, is dropped.
    ///
    /// # Errors
    ///
    /// [`Error::NoFrame`] or [`Error::NoCredit`] if the IP stack should stop its queue, and try
    /// again once [`Self::poll`] has returned true. [`Error::Invalid`] for no such channel.
    pub fn send_packet(
        &mut self,
        hardware: &mut impl Hardware,
        channel: u16,
        packet: &[u8],
    ) -> Result<(), Error> {
        let label = self.label(channel, Class::Normal, packet.len() as u32);
        match self.send(hardware, label, packet, Flush::Full) {
            Err(Error::TooLong | Error::Closed | Error::Negotiating) => Ok(()),
            outcome => outcome,
        }
    }

    /// Sends as much of the console's output as one message takes, and returns how many bytes that
    /// was. It may wait until the next [`Self::poll`]. While no terminal is open, all are dropped.
    ///
    /// # Errors
    ///
    /// As for [`Self::send_packet`].
    pub fn write_console(
        &mut self,
        hardware: &mut impl Hardware,
        channel: u16,
        text: &[u8],
    ) -> Result<usize, Error> {
        let most = self.peer_max(console_lane(channel)).unwrap_or(0) as usize;
        let most = most.min(self.outboxes[Class::Reliable.index()].capacity);
        // With room for nothing, one byte finds out why.
        let part = text.get(..most.max(1)).unwrap_or(text);
        let label = self.label(channel, Class::Reliable, part.len() as u32);
        match self.send(hardware, label, part, Flush::Full) {
            Err(Error::TooLong | Error::Closed | Error::Negotiating) => Ok(text.len()),
            outcome => outcome.map(|()| part.len()),
        }
    }

    /// Returns true once for each time that a terminal has opened the channel, so that the console
    /// can show its prompt. Ask after each [`Self::poll`] that returns true.
    pub fn console_opened(&mut self, channel: u16) -> bool {
        self.engine.peer_max(console_lane(channel)).is_some() && self.directory.greet(channel)
    }
}
