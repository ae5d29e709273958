// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The administrator's table.

use super::{Attributes, Builder};
use crate::{Direction, Provider, Result, ServiceKind};
use i2o_proto::abi::{self, RuleAttr, ServiceAttr, TableAttr};

/// The services that the BP does not announce itself, and the rules for a classic link.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// At most one for each channel.
    pub services: Vec<Declaration>,
    /// The first that matches a message gives its channel.
    pub rules: Vec<Rule>,
}

/// A service in the [`Table`].
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Declaration {
    /// From 1 to 255. A node without a service may also be for 0.
    pub channel: u16,
    /// Any but [`Provider::BP`].
    pub provider: Provider,
    /// Every provider but [`Provider::NONE`] needs one.
    pub name: Option<String>,
    /// The service's own number.
    pub version: u32,
    /// How it is used.
    pub kind: ServiceKind,
    /// For messages by rule: how many unread ones the channel holds, if not
    /// [the default](Self::DEFAULT_DEPTH).
    pub depth: Option<u32>,
    /// For messages by rule: a full channel drops them, rather than pause the link.
    pub drop: bool,
    /// For calls by rule, which need it.
    pub id_field: Option<IdField>,
}

/// Where classic firmware has the ID of a call, which it copies from a request to its reply.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct IdField {
    /// From 1 to 4 bytes.
    pub len: u8,
    /// Where the driver writes it in a request.
    pub request_offset: u16,
    /// Where the firmware repeats it in the reply.
    pub reply_offset: u16,
}

/// Gives a channel the classic messages that have all that it names.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Rule {
    /// That of a service whose provider is [`Provider::RULE`].
    pub channel: u16,
    /// `None` for both.
    pub direction: Option<Direction>,
    /// The header's `Type`.
    pub raw_type: Option<u8>,
    /// The header's `Version`.
    pub version: Option<u8>,
    /// Where `value` lies in the data.
    pub offset: u16,
    /// Up to [`MAX_VALUE`](Self::MAX_VALUE) bytes; none for any data.
    pub value: Vec<u8>,
    /// As long as `value`, which has no bit outside it; empty for all ones.
    pub mask: Vec<u8>,
}

impl Table {
    /// The most rules that a table has.
    pub const MAX_RULES: usize = abi::I2O_MAX_RULES as usize;

    pub(super) fn build(&self, id: u32) -> Builder {
        let mut request = Builder::default().u32(TableAttr::Id as u16, id);
        for service in &self.services {
            request = request.nest(TableAttr::Service as u16, service.build());
        }
        for rule in &self.rules {
            request = request.nest(TableAttr::Rule as u16, rule.build());
        }
        request
    }

    /// Adds the service or the rule of one reply.
    pub(super) fn extend(&mut self, reply: &Attributes<'_>) -> Result<()> {
        let nest = |kind: TableAttr| reply.bytes(kind as u16).map(Attributes::parse).transpose();
        if let Some(service) = nest(TableAttr::Service)? {
            self.services.push(Declaration::parse(&service)?);
        }
        if let Some(rule) = nest(TableAttr::Rule)? {
            self.rules.push(Rule::parse(&rule)?);
        }
        Ok(())
    }
}

impl Declaration {
    /// How many unread messages a rule's channel holds by default.
    pub const DEFAULT_DEPTH: u32 = 32;
    /// The most that it can hold.
    pub const MAX_DEPTH: u32 = 4096;

    /// A node for a channel, with no service. Set the other fields to make it one.
    pub fn new(channel: u16) -> Self {
        Self {
            channel,
            provider: Provider::NONE,
            name: None,
            version: 0,
            kind: ServiceKind::MESSAGES,
            depth: None,
            drop: false,
            id_field: None,
        }
    }

    fn build(&self) -> Builder {
        let mut nest = Builder::default()
            .u32(ServiceAttr::Channel as u16, self.channel.into())
            .u32(ServiceAttr::Provider as u16, self.provider.raw())
            .unless_zero(ServiceAttr::Version as u16, self.version)
            .unless_zero(ServiceAttr::Kind as u16, self.kind.raw())
            .optional(ServiceAttr::Depth as u16, self.depth.map(u32::to_ne_bytes))
            .optional(ServiceAttr::Drop as u16, self.drop.then_some([]));
        if let Some(name) = &self.name {
            nest = nest.string(ServiceAttr::Name as u16, name);
        }
        match self.id_field {
            Some(id) => nest
                .u32(ServiceAttr::IdLen as u16, id.len.into())
                .u32(
                    ServiceAttr::RequestIdOffset as u16,
                    id.request_offset.into(),
                )
                .u32(ServiceAttr::ReplyIdOffset as u16, id.reply_offset.into()),
            None => nest,
        }
    }

    fn parse(nest: &Attributes<'_>) -> Result<Self> {
        let number = |kind: ServiceAttr| nest.optional::<u32>(kind as u16).unwrap_or(0);
        let offset = |kind: ServiceAttr| nest.optional::<u16>(kind as u16).unwrap_or(0);
        Ok(Self {
            channel: nest.required(ServiceAttr::Channel as u16)?,
            provider: Provider::from_raw(number(ServiceAttr::Provider)),
            name: nest.string(ServiceAttr::Name as u16),
            version: number(ServiceAttr::Version),
            kind: ServiceKind::from_raw(number(ServiceAttr::Kind)),
            depth: nest.optional(ServiceAttr::Depth as u16),
            drop: nest.bytes(ServiceAttr::Drop as u16).is_some(),
            id_field: nest.optional(ServiceAttr::IdLen as u16).map(|len| IdField {
                len,
                request_offset: offset(ServiceAttr::RequestIdOffset),
                reply_offset: offset(ServiceAttr::ReplyIdOffset),
            }),
        })
    }
}

impl Rule {
    /// The most bytes of a message that a rule looks at.
    pub const MAX_VALUE: usize = i2o_proto::rules::MAX_PATTERN;

    /// A rule that gives every message to a channel. Set the other fields to narrow it.
    pub fn new(channel: u16) -> Self {
        Self {
            channel,
            ..Self::default()
        }
    }

    fn build(&self) -> Builder {
        let direction = self.direction.map(|it| it.raw().to_ne_bytes());
        let mut nest = Builder::default()
            .u32(RuleAttr::Channel as u16, self.channel.into())
            .optional(RuleAttr::Direction as u16, direction)
            .optional(RuleAttr::Type as u16, self.raw_type.map(u8::to_ne_bytes))
            .optional(RuleAttr::Version as u16, self.version.map(u8::to_ne_bytes))
            .unless_zero(RuleAttr::Offset as u16, self.offset.into());
        for (kind, bytes) in [(RuleAttr::Value, &self.value), (RuleAttr::Mask, &self.mask)] {
            if !bytes.is_empty() {
                nest = nest.bytes(kind as u16, bytes);
            }
        }
        nest
    }

    fn parse(nest: &Attributes<'_>) -> Result<Self> {
        let bytes = |kind: RuleAttr| nest.bytes(kind as u16).unwrap_or_default().to_vec();
        let direction = nest.optional(RuleAttr::Direction as u16);
        Ok(Self {
            channel: nest.required(RuleAttr::Channel as u16)?,
            direction: direction.map(Direction::from_raw),
            raw_type: nest.optional(RuleAttr::Type as u16),
            version: nest.optional(RuleAttr::Version as u16),
            offset: nest.optional(RuleAttr::Offset as u16).unwrap_or(0),
            value: bytes(RuleAttr::Value),
            mask: bytes(RuleAttr::Mask),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_survives_netlink() {
        let service = Declaration {
            channel: 3,
            provider: Provider::RULE,
            name: Some("routes".into()),
            version: 2,
            kind: ServiceKind::CALLS,
            depth: Some(5),
            drop: true,
            id_field: Some(IdField {
                len: 4,
                request_offset: 6,
                reply_offset: 7,
            }),
        };
        let rule = Rule {
            channel: 3,
            direction: Some(Direction::TX),
            raw_type: Some(0),
            version: Some(9),
            offset: 300,
            value: vec![1, 2, 0],
            mask: vec![1, 3, 7],
        };
        for (service, rule) in [(service, rule), (Declaration::new(0), Rule::new(1))] {
            let table = Table {
                services: vec![service],
                rules: vec![rule],
            };
            let (bytes, mut parsed) = (table.build(0).finish().unwrap(), Table::default());
            parsed.extend(&Attributes::parse(&bytes).unwrap()).unwrap();
            assert_eq!(parsed, table);
        }
    }
}
