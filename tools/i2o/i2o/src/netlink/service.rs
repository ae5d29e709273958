// SPDX-License-Identifier: GPL-2.0 OR MIT

//! All that the driver tells about a service.

use super::Attributes;
use crate::{Provider, Result, ServiceKind};
use i2o_proto::abi::ServiceAttr;

/// An entry of the directory.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct ServiceStatus {
    /// The N of `/dev/i2oN`.
    pub id: u32,
    /// The channel's number.
    pub channel: u16,
    /// `None` for a node that has no service.
    pub name: Option<String>,
    /// The service's own number.
    pub version: u32,
    /// How it is used.
    pub kind: ServiceKind,
    /// Who has put it into the directory.
    pub provider: Provider,
    /// The link is up, and the service is on offer.
    pub present: bool,
    /// The channel has a [node](crate::node_path). In an event, `false` means that the entry is
    /// gone.
    pub node: bool,
    /// Calls whose results have not been taken.
    pub calls: u32,
}

impl ServiceStatus {
    /// Whether it is present, and has a node to open.
    pub fn is_usable(&self) -> bool {
        self.present && self.node
    }

    pub(super) fn parse(service: &Attributes<'_>) -> Result<Self> {
        let number = |kind: ServiceAttr| service.optional::<u32>(kind as u16).unwrap_or(0);
        let flag = |kind: ServiceAttr| service.bytes(kind as u16).is_some();
        Ok(Self {
            id: service.required(ServiceAttr::Id as u16)?,
            channel: service.required(ServiceAttr::Channel as u16)?,
            name: service.string(ServiceAttr::Name as u16),
            version: number(ServiceAttr::Version),
            kind: ServiceKind::from_raw(number(ServiceAttr::Kind)),
            provider: Provider::from_raw(number(ServiceAttr::Provider)),
            present: flag(ServiceAttr::Present),
            node: flag(ServiceAttr::Node),
            calls: number(ServiceAttr::Calls),
        })
    }
}

/// An entry that is gone, for an application's tests to fill in.
impl Default for ServiceStatus {
    fn default() -> Self {
        Self {
            id: 0,
            channel: 0,
            name: None,
            version: 0,
            kind: ServiceKind::MESSAGES,
            provider: Provider::NONE,
            present: false,
            node: false,
            calls: 0,
        }
    }
}
