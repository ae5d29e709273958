// SPDX-License-Identifier: GPL-2.0 OR MIT

//! A generic netlink socket: framing, requests and acknowledgements.

use super::attributes::{Attributes, Builder};
use crate::{interruption::resuming, Error, ErrorKind, Result, Wait};
use i2o_proto::abi;
use netlink_packet_core::{
    NetlinkBuffer, NLMSG_DONE, NLMSG_ERROR, NLM_F_ACK, NLM_F_ACK_TLVS, NLM_F_CAPPED, NLM_F_DUMP,
    NLM_F_REQUEST,
};
use netlink_sys::{protocols::NETLINK_GENERIC, SocketAddr};
use nix::errno::Errno;
use nix::libc;
use std::os::fd::{AsFd, BorrowedFd};

const HEADER_SIZE: usize = size_of::<libc::nlmsghdr>();
const GENERIC_HEADER_SIZE: usize = size_of::<libc::genlmsghdr>();
/// `NLMSGERR_ATTR_MSG`, the text of an extended acknowledgement.
const ACK_TEXT: u16 = 1;
/// Twice the longest attribute that netlink can express.
const DATAGRAM_SIZE: usize = 128 << 10;

/// One netlink message.
#[derive(Debug)]
pub struct Packet {
    /// The ID of a family, or `NLMSG_ERROR` or `NLMSG_DONE`.
    pub family: u16,
    flags: u16,
    sequence: u32,
    payload: Vec<u8>,
}

impl Packet {
    pub fn command(&self) -> Option<u8> {
        self.payload.first().copied()
    }

    pub fn attributes(&self) -> Result<Attributes<'_>> {
        Attributes::parse(self.payload.get(GENERIC_HEADER_SIZE..).unwrap_or_default())
    }

    /// What an acknowledgement, or the end of a dump, says.
    fn outcome(&self) -> Result<()> {
        let (code, rest) = self
            .payload
            .split_first_chunk()
            .ok_or(Error::malformed("no code"))?;
        let error = match i32::from_ne_bytes(*code) {
            0 => return Ok(()),
            code => Error::from_code(code.saturating_neg()),
        };
        Err(match self.explanation(rest) {
            Some(text) => error.explain(text),
            None if error.raw_os_error() == libc::EPERM => error.explain("needs CAP_NET_ADMIN"),
            None => error,
        })
    }

    fn explanation(&self, after_code: &[u8]) -> Option<String> {
        let echoed = match (self.family, self.flags & NLM_F_CAPPED) {
            _ if self.flags & NLM_F_ACK_TLVS == 0 => return None,
            (NLMSG_DONE, _) => 0,
            (_, NLM_F_CAPPED) => HEADER_SIZE,
            _ => (u32::from_ne_bytes(*after_code.first_chunk()?) as usize).next_multiple_of(4),
        };
        Attributes::parse(after_code.get(echoed..)?)
            .ok()?
            .string(ACK_TEXT)
    }
}

/// What ends a request that succeeds.
#[derive(Clone, Copy, PartialEq)]
pub enum Expect {
    Ack,
    Reply,
    Dump,
}

pub struct Socket {
    inner: netlink_sys::Socket,
    sequence: u32,
    datagram: Vec<u8>,
    consumed: usize,
}

impl std::fmt::Debug for Socket {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.inner.fmt(f)
    }
}

impl Socket {
    pub fn open() -> Result<Self> {
        let mut inner = netlink_sys::Socket::new(NETLINK_GENERIC)?;
        inner.bind_auto()?;
        // Once it is connected to the kernel, no other program can send to the socket.
        inner.connect(&SocketAddr::new(0, 0))?;
        inner.set_ext_ack(true)?;
        inner.set_cap_ack(true)?;
        Ok(Self {
            inner,
            sequence: 0,
            datagram: Vec::with_capacity(DATAGRAM_SIZE),
            consumed: 0,
        })
    }

    pub fn join(&self, group: u32) -> Result<()> {
        self.inner
            .add_membership(group)
            .map_err(|error| match Error::from(error) {
                e if e.kind() == ErrorKind::PermissionDenied => e.explain("needs CAP_NET_ADMIN"),
                e => e,
            })
    }

    /// Takes the next message, without waiting.
    pub fn next(&mut self) -> Result<Packet> {
        if self.consumed >= self.datagram.len() {
            self.read_datagram()?;
        }
        let start = std::mem::replace(&mut self.consumed, self.datagram.len());
        let header =
            NetlinkBuffer::new_checked(&self.datagram[start..]).map_err(Error::malformed)?;
        self.consumed = start + (header.length() as usize).next_multiple_of(4);
        Ok(Packet {
            family: header.message_type(),
            flags: header.flags(),
            sequence: header.sequence_number(),
            payload: header.payload().to_vec(),
        })
    }

    fn read_datagram(&mut self) -> Result<()> {
        self.datagram.clear();
        self.consumed = 0;
        let flags = libc::MSG_DONTWAIT | libc::MSG_TRUNC;
        match self
            .inner
            .recv(&mut self.datagram, flags)
            .map_err(Error::from)
        {
            Ok(length) if length > self.datagram.len() => {
                self.datagram.clear();
                Err(Error::malformed(format_args!("{length} bytes long")))
            }
            Err(error) if error.kind() == ErrorKind::Full => Err(error
                .with_kind(ErrorKind::Overrun)
                .explain("the netlink socket was full, and notifications were lost")),
            result => result.map(drop),
        }
    }

    /// Makes a request and returns its replies.
    ///
    /// The kernel answers within the system call that asks, so this never has to wait.
    pub fn request(
        &mut self,
        family: u16,
        command: u8,
        attributes: Builder,
        expect: Expect,
    ) -> Result<Vec<Packet>> {
        self.sequence = self.sequence.wrapping_add(1);
        let mut request = vec![0; HEADER_SIZE];
        request.extend([command, abi::I2O_FAMILY_VERSION as u8, 0, 0]);
        request.extend(attributes.finish()?);
        let length = u32::try_from(request.len()).map_err(|_| Error::os(Errno::EMSGSIZE))?;
        let mut header = NetlinkBuffer::new(&mut request);
        header.set_length(length);
        header.set_message_type(family);
        header.set_sequence_number(self.sequence);
        header.set_flags(match expect {
            Expect::Ack => NLM_F_REQUEST | NLM_F_ACK,
            Expect::Reply => NLM_F_REQUEST,
            Expect::Dump => NLM_F_REQUEST | NLM_F_DUMP,
        });
        // A receive can be interrupted while it waits for another receiver's copy to end.
        resuming(Wait::Never, |_| self.exchange(&request, expect))
    }

    fn exchange(&mut self, request: &[u8], expect: Expect) -> Result<Vec<Packet>> {
        self.inner.send(request, 0)?;
        let mut replies = Vec::new();
        while expect != Expect::Reply || replies.is_empty() {
            let packet = self.next()?;
            match packet.family {
                _ if packet.sequence != self.sequence => {}
                NLMSG_ERROR | NLMSG_DONE => return packet.outcome().map(|()| replies),
                _ => replies.push(packet),
            }
        }
        Ok(replies)
    }
}

/// The reply to a request that has exactly one.
pub fn only(mut replies: Vec<Packet>) -> Result<Packet> {
    replies.pop().ok_or_else(|| Error::malformed("no reply"))
}

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.inner.as_fd()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_of_an_acknowledgement_is_found_behind_the_echoed_request() {
        let text = Builder::default()
            .u32(2, 20)
            .bytes(ACK_TEXT, b"no frame\0")
            .finish()
            .unwrap();
        for (capped, echoed) in [(NLM_F_CAPPED, HEADER_SIZE), (0, 24)] {
            let mut payload = [(-libc::EAGAIN).to_ne_bytes(), 21i32.to_ne_bytes()].concat();
            payload.resize(4 + echoed, 0);
            payload.extend(&text);
            let flags = NLM_F_ACK_TLVS | capped;
            let packet = Packet {
                family: NLMSG_ERROR,
                flags,
                sequence: 1,
                payload,
            };
            let error = packet.outcome().unwrap_err();
            assert_eq!(
                (error.kind(), error.detail()),
                (ErrorKind::WouldBlock, Some("no frame"))
            );
        }
    }
}
