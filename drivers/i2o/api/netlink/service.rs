// SPDX-License-Identifier: GPL-2.0

//! The directory and the table, as attributes.

use super::encode::{
    put_flag,
    put_present, //
};
use crate::{
    link::{
        Declaration,
        Entry,
        Intake,
        Link,
        LinkError,
        LinkResult,
        Table, //
    },
    proto::{
        abi::{
            Direction,
            Provider,
            RuleAttr,
            ServiceAttr,
            ServiceKind,
            TableAttr, //
        },
        attributes::Attributes,
        rules::{
            IdField,
            Rule,
            MAX_PATTERN, //
        },
        service::{
            Name,
            Service,
            MAX_NAME, //
        }, //
    },
    sys::genl::Writer, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// Room for [`put_entry`].
pub(super) const ENTRY_SIZE: usize = ServiceAttr::ALL.len() * 8 + MAX_NAME + 1;

fn invalid<T>(text: &'static CStr) -> LinkResult<T> {
    Err(LinkError::Invalid(text))
}

fn narrow<T: TryFrom<u32>>(value: Option<u32>) -> LinkResult<T> {
    T::try_from(value.unwrap_or(0)).or(invalid(c"a number is too large"))
}

pub(super) fn parse_name(attributes: Attributes<'_>) -> LinkResult<Option<Name>> {
    let parse = |bytes: &[u8]| Name::new(bytes.strip_suffix(&[0]).unwrap_or(bytes));
    match attributes.bytes(ServiceAttr::Name as u16).map(parse) {
        Some(None) => invalid(c"a name has 1 to 31 letters, digits, dots, underscores and hyphens"),
        name => Ok(name.flatten()),
    }
}

fn parse_channel(raw: Option<u32>) -> LinkResult<u16> {
    raw.map_or(invalid(c"channel is missing"), |it| {
        u16::try_from(it).or(Err(LinkError::NO_CHANNEL))
    })
}

fn parse_intake(attributes: Attributes<'_>) -> LinkResult<Option<Intake>> {
    let number = |kind: ServiceAttr| attributes.u32(kind as u16);
    let (depth, drops) = (
        number(ServiceAttr::Depth),
        attributes.bytes(ServiceAttr::Drop as u16).is_some(),
    );
    let id = [
        ServiceAttr::IdLen,
        ServiceAttr::RequestIdOffset,
        ServiceAttr::ReplyIdOffset,
    ]
    .map(number);
    match (id, depth.is_some() || drops) {
        ([None, None, None], false) => Ok(None),
        ([None, None, None], true) => Ok(Some(Intake::Queue {
            depth: depth.unwrap_or(Intake::DEFAULT_DEPTH),
            drops,
        })),
        ([len, request, reply], false) => Ok(Some(Intake::Calls(IdField {
            request_offset: narrow(request)?,
            reply_offset: narrow(reply)?,
            len: narrow(len)?,
        }))),
        _ => invalid(c"a service has either an ID, or a depth and drop"),
    }
}

fn parse_declaration(attributes: Attributes<'_>) -> LinkResult<(u16, Declaration)> {
    let number = |kind: ServiceAttr| attributes.u32(kind as u16).unwrap_or(0);
    let Some(kind) = ServiceKind::from_raw(number(ServiceAttr::Kind)) else {
        return invalid(c"there is no such kind");
    };
    let version = number(ServiceAttr::Version);
    let service = parse_name(attributes)?.map(|name| Service {
        name,
        version,
        kind,
    });
    let provider = Provider::from_raw(number(ServiceAttr::Provider));
    let declaration = match (provider, service, parse_intake(attributes)?) {
        (Some(Provider::None), None, None) if kind == ServiceKind::Messages => Declaration::Node,
        (Some(Provider::Mp), Some(service), None) => Declaration::Mp(service),
        (Some(Provider::Rule), Some(service), intake) => {
            Declaration::Rule(service, intake.unwrap_or(Intake::DEFAULT))
        }
        (None | Some(Provider::Bp), ..) => return invalid(c"the provider is none, mp or rule"),
        (Some(Provider::Mp | Provider::Rule), None, _) => return invalid(c"name is missing"),
        _ => return invalid(c"an attribute does not apply to that provider"),
    };
    Ok((
        parse_channel(attributes.u32(ServiceAttr::Channel as u16))?,
        declaration,
    ))
}

fn parse_rule(attributes: Attributes<'_>) -> LinkResult<Rule> {
    let mut rule = Rule {
        channel: parse_channel(attributes.u32(RuleAttr::Channel as u16))?,
        ..Default::default()
    };
    let Rule { view, sight, .. } = &mut rule;
    view.direction = match attributes
        .u32(RuleAttr::Direction as u16)
        .map(Direction::from_raw)
    {
        Some(None) => return invalid(c"there is no such direction"),
        direction => direction.flatten(),
    };
    let [kind, version] = [RuleAttr::Type, RuleAttr::Version].map(|it| attributes.u8(it as u16));
    (view.has_kind, sight.kind) = (kind.is_some(), kind.unwrap_or(0));
    (view.has_version, sight.version) = (version.is_some(), version.unwrap_or(0));
    view.offset = narrow(attributes.u32(RuleAttr::Offset as u16))?;

    let value = attributes.bytes(RuleAttr::Value as u16);
    if value.map_or(view.offset != 0, |it| {
        !(1..=MAX_PATTERN).contains(&it.len())
    }) {
        return invalid(c"a value has 1 to 8 bytes");
    }
    let value = value.unwrap_or_default();
    let mask = attributes
        .bytes(RuleAttr::Mask as u16)
        .unwrap_or(&[0xff; MAX_PATTERN][..value.len()]);
    if mask.len() != value.len()
        || value
            .iter()
            .zip(mask)
            .any(|(value, mask)| value & !mask != 0)
    {
        return invalid(c"the mask must be as long as the value, and cover it");
    }
    view.len = value.len() as u8;
    view.mask[..mask.len()].copy_from_slice(mask);
    sight.bytes[..value.len()].copy_from_slice(value);
    Ok(rule)
}

pub(super) fn parse_table(link: &Link, attributes: Attributes<'_>) -> LinkResult<Arc<Table>> {
    let nests = |wanted: TableAttr| {
        attributes
            .filter(move |(kind, _)| *kind == wanted as u16)
            .map(|(_, it)| Attributes(it))
    };
    Table::new(
        link.context().config(),
        nests(TableAttr::Service).map(parse_declaration),
        nests(TableAttr::Rule).map(parse_rule),
    )
}

fn put_numbers<const N: usize>(writer: &mut Writer<'_>, values: [(ServiceAttr, u32); N]) -> Result {
    put_present(
        writer,
        values.map(|(kind, value)| (kind as u16, Some(value))),
    )
}

fn put_service(
    writer: &mut Writer<'_>,
    channel: u16,
    service: Option<Service>,
    provider: Provider,
) -> Result {
    put_numbers(
        writer,
        [
            (ServiceAttr::Channel, channel.into()),
            (ServiceAttr::Provider, provider as u32),
        ],
    )?;
    let Some(Service {
        name,
        version,
        kind,
    }) = service
    else {
        return Ok(());
    };
    writer.put(
        ServiceAttr::Name as u16,
        &name.padded()[..=name.as_bytes().len()],
    )?;
    put_numbers(
        writer,
        [
            (ServiceAttr::Version, version),
            (ServiceAttr::Kind, kind as u32),
        ],
    )
}

pub(super) fn put_entry(writer: &mut Writer<'_>, link: &Link, entry: &Entry) -> Result {
    let calls = link.channel_status(entry.channel).calls;
    put_numbers(
        writer,
        [
            (ServiceAttr::Id, link.context().id),
            (ServiceAttr::Calls, calls),
        ],
    )?;
    put_service(writer, entry.channel, entry.service, entry.provider)?;
    put_flag(writer, ServiceAttr::Present as u16, entry.is_present)?;
    put_flag(writer, ServiceAttr::Node as u16, entry.has_node)
}

pub(super) fn put_declaration(
    writer: &mut Writer<'_>,
    channel: u16,
    declaration: Declaration,
) -> Result {
    let (service, provider) = declaration.service().unzip();
    put_service(writer, channel, service, provider.unwrap_or(Provider::None))?;
    match declaration {
        Declaration::Rule(_, Intake::Queue { depth, drops }) => {
            put_numbers(writer, [(ServiceAttr::Depth, depth)])?;
            put_flag(writer, ServiceAttr::Drop as u16, drops)
        }
        Declaration::Rule(_, Intake::Calls(id)) => put_numbers(
            writer,
            [
                (ServiceAttr::IdLen, id.len.into()),
                (ServiceAttr::RequestIdOffset, id.request_offset.into()),
                (ServiceAttr::ReplyIdOffset, id.reply_offset.into()),
            ],
        ),
        Declaration::Node | Declaration::Mp(_) => Ok(()),
    }
}

pub(super) fn put_rule(writer: &mut Writer<'_>, rule: &Rule) -> Result {
    let (Rule { view, sight, .. }, len) = (rule, usize::from(rule.view.len));
    put_present(
        writer,
        [
            (RuleAttr::Channel as u16, Some(rule.channel.into())),
            (
                RuleAttr::Direction as u16,
                view.direction.map(|it| it as u32),
            ),
            (
                RuleAttr::Offset as u16,
                (len > 0).then_some(view.offset.into()),
            ),
        ],
    )?;
    let fields = [
        (RuleAttr::Type, &[sight.kind][..view.has_kind.into()]),
        (
            RuleAttr::Version,
            &[sight.version][..view.has_version.into()],
        ),
        (RuleAttr::Value, &sight.bytes[..len]),
        (RuleAttr::Mask, &view.mask[..len]),
    ];
    let mut present = fields.iter().filter(|(_, bytes)| !bytes.is_empty());
    present.try_for_each(|(kind, bytes)| writer.put(*kind as u16, bytes))
}
