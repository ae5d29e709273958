// SPDX-License-Identifier: GPL-2.0

//! The family's dumps.

use super::{
    encode::{
        put_channel,
        put_status,
        put_u32, //
    },
    service::{
        self,
        put_entry, //
    },
    FAMILY, //
};
use crate::{
    link::Link,
    proto::{
        abi::{
            Command,
            TableAttr,
            I2O_MAX_RULES, //
        },
        extended::CHANNELS, //
    },
    registry::Registry,
    sys::genl::Dump, //
};
use kernel::prelude::*;

/// Adds what fits of a dump.
pub(super) fn add_more(dump: &mut Dump<'_>) -> Result {
    let registry = Registry::get()?;
    match Command::from_raw(dump.command().into()) {
        Some(Command::ChannelGet) => dump_places(&registry, dump, CHANNELS, add_channel),
        Some(Command::ServiceGet) => dump_places(&registry, dump, CHANNELS, add_service),
        Some(Command::TableGet) => dump_places(
            &registry,
            dump,
            CHANNELS + I2O_MAX_RULES as u16,
            add_table_part,
        ),
        _ => dump_devices(&registry, dump),
    }
}

fn dump_devices(registry: &Registry, dump: &mut Dump<'_>) -> Result {
    while let Some(link) = registry.link_from(*dump.position as u32) {
        let status = link.status();
        dump.add(&FAMILY, |writer| {
            put_status(writer, link.context(), &status)
        })?;
        *dump.position = link.context().id as c_long + 1;
    }
    Ok(())
}

/// Has `add` dump each of a device's `count` places, device by device. The position counts them.
fn dump_places(
    registry: &Registry,
    dump: &mut Dump<'_>,
    count: u16,
    add: fn(&mut Dump<'_>, &Link, u16) -> Result,
) -> Result {
    let stride = count as c_long;
    while let Some(link) = registry.link_from((*dump.position / stride) as u32) {
        let first = link.context().id as c_long * stride;
        for place in (*dump.position - first).max(0) as u16..count {
            *dump.position = first + place as c_long;
            add(dump, &link, place)?;
        }
        *dump.position = first + stride;
    }
    Ok(())
}

fn add_channel(dump: &mut Dump<'_>, link: &Link, channel: u16) -> Result {
    let status = (channel < link.context().channels()).then(|| link.channel_status(channel));
    status.filter(|it| it.is_in_use()).map_or(Ok(()), |status| {
        dump.add(&FAMILY, |writer| {
            put_channel(writer, link.context(), &status)
        })
    })
}

fn add_service(dump: &mut Dump<'_>, link: &Link, channel: u16) -> Result {
    let directory = &link.context().directory;
    if channel == 0 {
        directory.await_nodes();
    }
    directory.entry(channel).map_or(Ok(()), |entry| {
        dump.add(&FAMILY, |writer| put_entry(writer, link, &entry))
    })
}

/// A table has a place for each channel, and then one for each rule.
fn add_table_part(dump: &mut Dump<'_>, link: &Link, place: u16) -> Result {
    let Some(table) = link.context().directory.table() else {
        return Ok(());
    };
    let rule = place
        .checked_sub(CHANNELS)
        .and_then(|rank| table.rule(rank));
    let declaration = table.declaration(place);
    if rule.is_none() && declaration.is_none() {
        return Ok(());
    }
    dump.add(&FAMILY, |writer| {
        put_u32(writer, TableAttr::Id as u16, link.context().id)?;
        match (declaration, rule) {
            (Some(it), _) => writer.nest(TableAttr::Service as u16, |writer| {
                service::put_declaration(writer, place, it)
            }),
            (_, Some(it)) => writer.nest(TableAttr::Rule as u16, |writer| {
                service::put_rule(writer, it)
            }),
            (None, None) => Ok(()),
        }
    })
}
