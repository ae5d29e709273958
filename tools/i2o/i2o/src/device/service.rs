// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The service on an open file's channel.

use crate::{Provider, ServiceKind};
use i2o_proto::abi;

/// The service on a [`Device`](crate::Device)'s channel. [`ServiceStatus`](crate::ServiceStatus)
/// has more.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Service {
    /// The channel's number.
    pub channel: u16,
    /// `None` if the channel has no service.
    pub name: Option<String>,
    /// The service's own number.
    pub version: u32,
    /// How it is used.
    pub kind: ServiceKind,
    /// Who has put it into the directory.
    pub provider: Provider,
    /// The link is up, and the service is on offer.
    pub present: bool,
}

impl Service {
    pub(super) fn new(raw: &abi::i2o_service) -> Self {
        let name = raw.name.split(|&byte| byte == 0).next();
        Self {
            channel: raw.channel as u16,
            name: name
                .filter(|name| !name.is_empty())
                .map(|name| String::from_utf8_lossy(name).into_owned()),
            version: raw.version,
            kind: ServiceKind::from_raw(raw.kind),
            provider: Provider::from_raw(raw.provider),
            present: raw.flags & abi::I2O_SERVICE_PRESENT != 0,
        }
    }
}
