// SPDX-License-Identifier: GPL-2.0

//! The generic netlink family `i2o`, as `Documentation/netlink/specs/i2o.yaml` describes it.

mod dump;
mod encode;
mod memory;
mod notify;
mod request;
mod service;

pub(crate) use self::notify::{
    notify_event,
    notify_service,
    Listeners, //
};

use self::request::Requests;
use crate::{
    link::{
        LinkError,
        LinkResult, //
    },
    proto::abi::{
        ChannelAttr,
        Command,
        DevAttr,
        LogAttr,
        MemoryAttr,
        MsgAttr,
        RuleAttr,
        ServiceAttr,
        Setting,
        StageAttr,
        TableAttr,
        I2O_FAMILY_NAME,
        I2O_FAMILY_VERSION,
        I2O_MCGRP_EVENTS,
        I2O_MCGRP_MONITOR, //
    },
    sys::genl::{
        Family,
        Group,
        Operation,
        Policy,
        Registration, //
    }, //
};
use kernel::prelude::*;

/// Makes a static table that accepts these attributes of `$set`, and no others.
macro_rules! policy {
    ($set:ident { $($attribute:ident: $policy:expr),* $(,)? }) => {{
        static TABLE: [Policy; $set::ALL.len() + 1] =
            Policy::table(&[$(($set::$attribute as u16, $policy)),*]);
        &TABLE
    }};
}

const fn public(command: Command, policy: &'static [Policy]) -> Operation {
    Operation::request::<Requests>(command as u8, policy)
}

const fn privileged(command: Command, policy: &'static [Policy]) -> Operation {
    public(command, policy).privileged()
}

const U8: Policy = Policy::U8;
const U32: Policy = Policy::U32;
const BINARY: Policy = Policy::BINARY;

static SETTINGS: &[Policy] = policy!(Setting {
    AllowDoorbell: U32,
    AllowMessage1: U32,
    InflightCap: U32,
    HangMs: U32,
    BusyPollUs: U32,
    StageOffset: U32,
    StageSize: U32,
    ToleranceMs: U32,
});

static DECLARATION: &[Policy] = policy!(ServiceAttr {
    Channel: U32,
    Name: Policy::STRING,
    Version: U32,
    Kind: U32,
    Provider: U32,
    Depth: U32,
    Drop: Policy::FLAG,
    IdLen: U32,
    RequestIdOffset: U32,
    ReplyIdOffset: U32,
});

static RULE: &[Policy] = policy!(RuleAttr {
    Channel: U32,
    Direction: U32,
    Type: U8,
    Version: U8,
    Offset: U32,
    Value: BINARY,
    Mask: BINARY,
});

static DOORBELL: &[Policy] = policy!(DevAttr {
    Id: U32,
    Doorbell: U32
});

static OPERATIONS: [Operation; 19] = [
    public(Command::DevGet, policy!(DevAttr { Id: U32 })),
    Operation::dump::<Requests>(Command::DevGet as u8),
    privileged(
        Command::Send,
        policy!(MsgAttr {
            Id: U32,
            Data: BINARY,
            Class: U32,
            Type: U8,
            Version: U8,
            Epoch: U32,
            Channel: U32,
        }),
    ),
    privileged(
        Command::Recv,
        policy!(MsgAttr {
            Id: U32,
            Channel: U32
        }),
    ),
    privileged(Command::DoorbellClear, DOORBELL),
    privileged(
        Command::DevSet,
        policy!(DevAttr {
            Id: U32,
            Settings: Policy::nested(SETTINGS),
        }),
    ),
    privileged(Command::DoorbellRing, DOORBELL),
    privileged(
        Command::Message1Write,
        policy!(DevAttr {
            Id: U32,
            Message1: U32
        }),
    ),
    privileged(
        Command::StageWrite,
        policy!(StageAttr {
            Id: U32,
            Offset: U32,
            Data: BINARY,
            ImageSize: U32,
        }),
    ),
    privileged(
        Command::StageRead,
        policy!(StageAttr {
            Id: U32,
            Offset: U32,
            Len: U32,
        }),
    ),
    public(
        Command::ChannelGet,
        policy!(ChannelAttr {
            Id: U32,
            Channel: U32
        }),
    ),
    Operation::dump::<Requests>(Command::ChannelGet as u8),
    privileged(
        Command::ChannelSet,
        policy!(ChannelAttr {
            Id: U32,
            Channel: U32,
            Held: U32,
        }),
    ),
    public(
        Command::ServiceGet,
        policy!(ServiceAttr {
            Id: U32,
            Channel: U32,
            Name: Policy::STRING
        }),
    ),
    Operation::dump::<Requests>(Command::ServiceGet as u8),
    Operation::dump::<Requests>(Command::TableGet as u8),
    privileged(
        Command::TableSet,
        policy!(TableAttr {
            Id: U32,
            Service: Policy::nested(DECLARATION),
            Rule: Policy::nested(RULE),
        }),
    ),
    privileged(
        Command::MemoryRead,
        policy!(MemoryAttr {
            Id: U32,
            Offset: U32,
            Len: U32,
            Narrow: Policy::FLAG,
        }),
    ),
    privileged(
        Command::LogRead,
        policy!(LogAttr {
            Id: U32,
            Position: U32
        }),
    ),
];

const EVENTS: u32 = 0;
const MONITOR: u32 = 1;

static GROUPS: [Group; 2] = [
    Group::new(I2O_MCGRP_EVENTS),
    Group::new(I2O_MCGRP_MONITOR).privileged(),
];

static FAMILY: Family = Family::new(I2O_FAMILY_NAME, I2O_FAMILY_VERSION, &OPERATIONS, &GROUPS);

fn required<T>(value: Option<T>, otherwise: &'static CStr) -> LinkResult<T> {
    value.ok_or(LinkError::Invalid(otherwise))
}

pub(crate) fn register() -> Result<Registration> {
    FAMILY.register()
}
