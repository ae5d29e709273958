// SPDX-License-Identifier: GPL-2.0

//! The operations that read the BP's memory.

use super::{
    encode::{
        put_u32,
        put_uint, //
    },
    required,
    FAMILY, //
};
use crate::{
    link::{
        BpMemory,
        Link,
        LinkError,
        LinkResult,
        MAX_READ, //
    },
    proto::{
        abi::{
            LogAttr,
            MemoryAttr, //
        },
        attributes::Attributes, //
    },
    sys::{
        genl::Request,
        glue,
        task, //
    }, //
};
use kernel::prelude::*;

/// Room for all of a reply but its data.
const OTHERS_SIZE: usize = LogAttr::ALL.len() * 12;

pub(super) fn read(link: &Link, request: &Request<'_>, attributes: Attributes<'_>) -> LinkResult {
    if !request.may_reach_hardware() {
        return Err(LinkError::Forbidden);
    }
    let offset = required(
        attributes.u32(MemoryAttr::Offset as u16),
        c"offset is missing",
    )?;
    let len = required(attributes.u32(MemoryAttr::Len as u16), c"len is missing")? as usize;
    if len > MAX_READ {
        return Err(LinkError::Invalid(c"a part has at most 16384 bytes"));
    }
    let is_narrow = attributes.bytes(MemoryAttr::Narrow as u16).is_some();
    let mut data = KVVec::zeroed(len, GFP_KERNEL).map_err(Error::from)?;
    if offset == 0 {
        link.check();
    }
    let start = task::now();
    BpMemory(link.context()).dump(offset, &mut data, is_narrow)?;
    let duration = task::now() - start;
    let boot_epoch = link.boot_epoch();
    Ok(request.reply(&FAMILY, len + OTHERS_SIZE, |writer| {
        writer.put(MemoryAttr::Data as u16, &data)?;
        put_u32(writer, MemoryAttr::BootEpoch as u16, boot_epoch)?;
        put_uint(writer, MemoryAttr::Duration as u16, duration as u64)
    })?)
}

pub(super) fn read_log(
    link: &Link,
    request: &Request<'_>,
    attributes: Attributes<'_>,
) -> LinkResult {
    let position = attributes.u32(LogAttr::Position as u16);
    let mut buffer = KVVec::zeroed(MAX_READ, GFP_KERNEL).map_err(Error::from)?;
    let part = BpMemory(link.context()).read_log(
        |log| position.unwrap_or(log.head.wrapping_sub(log.size)),
        &mut buffer,
    )?;
    let moment = link.bp_moment().filter(|it| it.boot == part.log.boot);
    Ok(
        request.reply(&FAMILY, part.text.len() + OTHERS_SIZE, |writer| {
            put_u32(writer, LogAttr::Position as u16, part.position)?;
            writer.put(LogAttr::Data as u16, part.text)?;
            put_u32(writer, LogAttr::Head as u16, part.log.head)?;
            put_u32(writer, LogAttr::Boot as u16, part.log.boot)?;
            let Some(moment) = moment else {
                return Ok(());
            };
            // Only now, since the wall clock may have been set meanwhile.
            let real_time = glue::real_time() - (task::now() - moment.time);
            put_uint(writer, LogAttr::BpTime as u16, moment.bp_ms)?;
            put_uint(writer, LogAttr::MpTime as u16, real_time as u64)
        })?,
    )
}
