// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Finds the driver's family through the generic netlink controller.

use super::attributes::Builder;
use super::socket::{only, Expect, Packet, Socket};
use crate::{Error, ErrorKind, Result};
use i2o_proto::abi;
use nix::{errno::Errno, libc};
use std::ffi::CStr;

/// The controller's family, and also its one multicast group.
pub const CONTROLLER: u16 = libc::GENL_ID_CTRL as u16;

pub fn no_driver() -> Error {
    Error::os(Errno::ENOENT)
        .with_kind(ErrorKind::NoDriver)
        .explain("i2o_agent is not loaded, or this is not the initial network namespace")
}

/// The controller's description of the family.
pub struct Family(Packet);

impl Family {
    pub fn resolve(socket: &mut Socket) -> Result<Self> {
        let name = abi::I2O_FAMILY_NAME.to_bytes_with_nul();
        let request = Builder::default().bytes(libc::CTRL_ATTR_FAMILY_NAME as u16, name);
        match socket.request(
            CONTROLLER,
            libc::CTRL_CMD_GETFAMILY as u8,
            request,
            Expect::Reply,
        ) {
            Err(error) if error.raw_os_error() == libc::ENOENT => Err(no_driver()),
            replies => only(replies?).map(Self),
        }
    }

    /// The family whose removal `packet` announces, if it does.
    pub fn removed_by(packet: Packet) -> Option<Self> {
        let removal = (CONTROLLER, Some(libc::CTRL_CMD_DELFAMILY as u8));
        ((packet.family, packet.command()) == removal).then_some(Self(packet))
    }

    /// Whether `packet` announces that the driver's family is there.
    pub fn is_added_by(packet: &Packet) -> bool {
        let addition = (CONTROLLER, Some(libc::CTRL_CMD_NEWFAMILY as u8));
        let name = abi::I2O_FAMILY_NAME.to_bytes_with_nul();
        (packet.family, packet.command()) == addition
            && packet
                .attributes()
                .is_ok_and(|family| family.bytes(libc::CTRL_ATTR_FAMILY_NAME as u16) == Some(name))
    }

    pub fn id(&self) -> Result<u16> {
        self.0
            .attributes()?
            .required(libc::CTRL_ATTR_FAMILY_ID as u16)
    }

    pub fn group(&self, name: &CStr) -> Result<u32> {
        let groups = self
            .0
            .attributes()?
            .nest(libc::CTRL_ATTR_MCAST_GROUPS as u16)?;
        for group in groups.values().map(super::Attributes::parse) {
            let group = group?;
            if group.bytes(libc::CTRL_ATTR_MCAST_GRP_NAME as u16) == Some(name.to_bytes_with_nul())
            {
                return group.required(libc::CTRL_ATTR_MCAST_GRP_ID as u16);
            }
        }
        Err(Error::os(Errno::EOPNOTSUPP).explain(format!("the driver has no group {name:?}")))
    }
}
