// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The Rust mirror of `<linux/i2o_agent.h>`, which documents every name here.
//!
//! A test has the C compiler of each architecture compare the two.

#![allow(missing_docs, non_camel_case_types)]

use zerocopy_derive::{
    FromBytes,
    Immutable,
    IntoBytes, //
};

macro_rules! constants {
    ($($type:ty { $($name:ident = $value:expr,)* })*) => {
        $($(pub const $name: $type = $value;)*)*

        /// Every constant, by its name in C.
        pub const CONSTANTS: &[(&str, u64)] = &[$($((stringify!($name), $name as u64),)*)*];
    };
}

macro_rules! structures {
    ($($name:ident, $size:literal { $($field:ident: $type:ty,)* })*) => {
        $(
            #[derive(Clone, Copy, Debug, Default, FromBytes, Immutable, IntoBytes)]
            #[repr(C, align(8))]
            pub struct $name {
                $(pub $field: $type,)*
            }

            // `IntoBytes` rules out padding, so the size fixes the layout on every target.
            const _: () = assert!(core::mem::size_of::<$name>() == $size);
        )*

        /// Every structure, with its size and the offset and size of each field.
        pub const LAYOUTS: &[Layout] = &[$((
            stringify!($name),
            $size,
            &[$((
                stringify!($field),
                core::mem::offset_of!($name, $field),
                core::mem::size_of::<$type>(),
            ),)*],
        ),)*];
    };
}

pub type Layout = (&'static str, usize, &'static [(&'static str, usize, usize)]);

/// Defines an enum whose values follow one another as in C, with their names in the netlink spec.
macro_rules! enumerations {
    ($(
        $(#[$doc:meta])*
        $name:ident = $prefix:literal from $first:literal {
            $head:ident = $head_text:literal, $($variant:ident = $text:literal,)*
        }
    )*) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
            pub enum $name {
                $head = $first,
                $($variant,)*
            }

            impl $name {
                /// Every value, in order.
                pub const ALL: &[Self] = &[Self::$head, $(Self::$variant,)*];

                pub fn from_raw(raw: u32) -> Option<Self> {
                    Self::ALL.get(raw.checked_sub($first)? as usize).copied()
                }

                /// The place in [`Self::ALL`].
                pub const fn index(self) -> usize {
                    self as usize - $first
                }

                /// The name in the netlink spec.
                pub const fn name(self) -> &'static str {
                    match self {
                        Self::$head => $head_text,
                        $(Self::$variant => $text,)*
                    }
                }
            }
        )*

        /// Every enumeration, with its prefix in C, its first value and its names.
        pub const ENUMERATIONS: &[(&str, u32, &[&str])] =
            &[$(($prefix, $first, &[$head_text, $($text,)*]),)*];
    };
}

pub const I2O_FAMILY_NAME: &core::ffi::CStr = c"i2o";
pub const I2O_MCGRP_EVENTS: &core::ffi::CStr = c"events";
pub const I2O_MCGRP_MONITOR: &core::ffi::CStr = c"monitor";

constants! {
    u64 {
        I2O_FEATURE_QUEUE_POINTERS = 1 << 0,
        I2O_FEATURE_POLLED = 1 << 1,
        I2O_FEATURE_EXTENDED = 1 << 2,
    }
    u16 {
        I2O_MSG_RAW_TYPE = 1 << 0,
        I2O_MSG_RAW_VERSION = 1 << 1,
        I2O_MSG_TRUNCATED = 1 << 2,
    }
    u32 {
        I2O_FAMILY_VERSION = 1,
        I2O_CLASS_DEFAULT = 0,
        I2O_BATCH_DONTWAIT = 1 << 0,
        I2O_BATCH_PEEK = 1 << 1,
        I2O_BATCH_TRUNCATE = 1 << 2,
        I2O_CHANNEL_PEER_OPEN = 1 << 0,
        I2O_MAX_CALLS = 256,
        I2O_MAX_RULES = 512,
        I2O_SERVICE_PRESENT = 1 << 0,
        I2O_IOC_CODE = 0xbb,
    }
}

structures! {
    i2o_info, 96 {
        features: u64,
        id: u32,
        max_message: u32,
        max_batch: u32,
        channels: u32,
        state: u32,
        reason: u32,
        epoch: u32,
        tx_lost: u32,
        rx_lost: u32,
        rx_queued: u32,
        rx_limit: u32,
        file_class: u32,
        reserved: [u32; 10],
    }
    i2o_counters, 16 {
        values: u64,
        count: u32,
        reserved: u32,
    }
    i2o_msg, 32 {
        data: u64,
        len: u32,
        capacity: u32,
        epoch: u32,
        flags: u16,
        channel: u16,
        msg_class: u8,
        r#type: u8,
        version: u8,
        reserved: [u8; 5],
    }
    i2o_batch, 32 {
        msgs: u64,
        count: u32,
        flags: u32,
        timeout_ms: u32,
        reserved: [u32; 3],
    }
    i2o_channel, 128 {
        channel: u32,
        flags: u32,
        peer_max_message: u32,
        lost_epoch: u32,
        sent: [u64; 3],
        lost_first: [u64; 3],
        lost: [u32; 3],
        pending: [u32; 3],
        losses: u32,
        reserved: [u32; 9],
    }
    i2o_call, 64 {
        data: u64,
        cookie: u64,
        len: u32,
        capacity: u32,
        id: u32,
        timeout_ms: u32,
        epoch: u32,
        flags: u32,
        status: u16,
        outcome: u8,
        msg_class: u8,
        reserved: [u32; 5],
    }
    i2o_service, 64 {
        name: [u8; 32],
        channel: u32,
        version: u32,
        kind: u32,
        provider: u32,
        flags: u32,
        reserved: [u32; 3],
    }
    i2o_boot, 32 {
        epoch: u32,
        boot_epoch: u32,
        boot_id: u32,
        last_reason: u32,
        reserved: [u32; 4],
    }
}

enumerations! {
    /// The number inside each ioctl command; the rest of it depends on the architecture.
    Ioctl = "I2O_IOC" from 0 {
        GetInfo = "get-info",
        GetCounters = "get-counters",
        SetClass = "set-class",
        Claim = "claim",
        Send = "send",
        Recv = "recv",
        Bind = "bind",
        GetChannel = "get-channel",
        Sync = "sync",
        Call = "call",
        Result = "result",
        Cancel = "cancel",
        Accept = "accept",
        Reply = "reply",
        GetService = "get-service",
        GetBoot = "get-boot",
        Calls = "calls",
        Results = "results",
    }
    /// How much a message matters. A lesser value overtakes a greater one.
    Class = "I2O_CLASS" from 1 {
        Urgent = "urgent",
        Reliable = "reliable",
        Normal = "normal",
    }
    /// What a link can do.
    State = "I2O_STATE" from 0 {
        Down = "down",
        Up = "up",
        Stalled = "stalled",
        Gone = "gone",
    }
    /// Why a link is down.
    Reason = "I2O_REASON" from 0 {
        None = "none",
        UnitOff = "unit-off",
        NoResponse = "no-response",
        Restarted = "restarted",
        Hung = "hung",
        Geometry = "geometry",
        EntryOrder = "entry-order",
        HeaderOrder = "header-order",
        Negotiating = "negotiating",
        Protocol = "protocol",
    }
    /// How a service is used.
    ServiceKind = "I2O_KIND" from 0 {
        Messages = "messages",
        Calls = "calls",
    }
    /// Who has put a service into the directory.
    Provider = "I2O_PROVIDER" from 0 {
        None = "none",
        Bp = "bp",
        Mp = "mp",
        Rule = "rule",
    }
    /// How the bytes of the BP's frames reach the driver.
    RxPath = "I2O_RX_PATH" from 0 {
        Words = "words",
        Wide = "wide",
        Pull = "pull",
        Push = "push",
    }

    /// How a call has ended.
    Outcome = "I2O_OUTCOME" from 1 {
        Replied = "replied",
        TimedOut = "timed-out",
        Cancelled = "cancelled",
        NotSent = "not-sent",
        Unknown = "unknown",
    }
    /// A counter, and its netlink attribute.
    Counter = "I2O_A_COUNTERS" from 1 {
        AllocFailures = "alloc-failures",
        Allocations = "allocations",
        Received = "received",
        Posted = "posted",
        TooLong = "too-long",
        TxBytes = "tx-bytes",
        RxBytes = "rx-bytes",
        Refused = "refused",
        BadRequests = "bad-requests",
        EmptySkipped = "empty-skipped",
        Truncated = "truncated",
        BadEntries = "bad-entries",
        DuplicateEntries = "duplicate-entries",
        BadLengths = "bad-lengths",
        BadPointers = "bad-pointers",
        Interrupts = "interrupts",
        UnclaimedInterrupts = "unclaimed-interrupts",
        Throttles = "throttles",
        Doorbells = "doorbells",
        RegisterMessages = "register-messages",
        Stalls = "stalls",
        Resets = "resets",
        TxLost = "tx-lost",
        RxLost = "rx-lost",
        RxFrames = "rx-frames",
        StaleFrames = "stale-frames",
        BadFrames = "bad-frames",
        ProtocolErrors = "protocol-errors",
        MemoryWaits = "memory-waits",
        Calls = "calls",
        UnansweredCalls = "unanswered-calls",
        LateReplies = "late-replies",
        RuleDrops = "rule-drops",
        BadServices = "bad-services",
        PushedFrames = "pushed-frames",
        PulledFrames = "pulled-frames",
        PullFallbacks = "pull-fallbacks",
        Timeouts = "timeouts",
    }
    /// A netlink attribute of a device.
    DevAttr = "I2O_A_DEV" from 1 {
        Id = "id",
        PciName = "pci-name",
        State = "state",
        Reason = "reason",
        Epoch = "epoch",
        TxLost = "tx-lost",
        RxLost = "rx-lost",
        MaxMessage = "max-message",
        FrameSize = "frame-size",
        AreaOffset = "area-offset",
        AreaSize = "area-size",
        QueueOffset = "queue-offset",
        QueueEntries = "queue-entries",
        RxQueued = "rx-queued",
        RxLimit = "rx-limit",
        TxWaiting = "tx-waiting",
        TxBacklog = "tx-backlog",
        RxBacklog = "rx-backlog",
        LeakedFrames = "leaked-frames",
        Doorbell = "doorbell",
        Message1 = "message1",
        Claimed = "claimed",
        Polled = "polled",
        Counters = "counters",
        Settings = "settings",
        MonitorSeq = "monitor-seq",
        Extended = "extended",
        Channels = "channels",
        Channel = "channel",
        RxMemory = "rx-memory",
        LastReason = "last-reason",
        BootEpoch = "boot-epoch",
        BootId = "boot-id",
        CallMemory = "call-memory",
        RxPath = "rx-path",
        DumpSize = "dump-size",
    }
    /// A netlink attribute of a service.
    ServiceAttr = "I2O_A_SERVICE" from 1 {
        Id = "id",
        Channel = "channel",
        Name = "name",
        Version = "version",
        Kind = "kind",
        Provider = "provider",
        Present = "present",
        Node = "node",
        Depth = "depth",
        Drop = "drop",
        IdLen = "id-len",
        RequestIdOffset = "request-id-offset",
        ReplyIdOffset = "reply-id-offset",
        Calls = "calls",
    }
    /// A netlink attribute of a rule.
    RuleAttr = "I2O_A_RULE" from 1 {
        Channel = "channel",
        Direction = "direction",
        Type = "type",
        Version = "version",
        Offset = "offset",
        Value = "value",
        Mask = "mask",
    }
    /// A netlink attribute of the administrator's table.
    TableAttr = "I2O_A_TABLE" from 1 {
        Id = "id",
        Service = "service",
        Rule = "rule",
    }
    /// A netlink attribute of a channel.
    ChannelAttr = "I2O_A_CHANNEL" from 1 {
        Id = "id",
        Channel = "channel",
        Open = "open",
        PeerOpen = "peer-open",
        Held = "held",
        Claimed = "claimed",
        Receivers = "receivers",
        PeerMaxMessage = "peer-max-message",
        RxQueued = "rx-queued",
        TxUnconfirmed = "tx-unconfirmed",
        TxMessages = "tx-messages",
        RxMessages = "rx-messages",
        TxBytes = "tx-bytes",
        RxBytes = "rx-bytes",
    }
    /// A setting that can change at run time, and its netlink attribute.
    Setting = "I2O_A_SETTINGS" from 1 {
        AllowDoorbell = "allow-doorbell",
        AllowMessage1 = "allow-message1",
        InflightCap = "inflight-cap",
        HangMs = "hang-ms",
        BusyPollUs = "busy-poll-us",
        StageOffset = "stage-offset",
        StageSize = "stage-size",
        ToleranceMs = "tolerance-ms",
    }
    /// Which way a message went.
    Direction = "I2O_DIRECTION" from 0 {
        Tx = "tx",
        Rx = "rx",
    }
    /// A netlink attribute of a part of the staging region.
    StageAttr = "I2O_A_STAGE" from 1 {
        Id = "id",
        Offset = "offset",
        Data = "data",
        Len = "len",
        ImageSize = "image-size",
    }
    /// A netlink attribute of a part of the BP's memory.
    MemoryAttr = "I2O_A_MEMORY" from 1 {
        Id = "id",
        Offset = "offset",
        Len = "len",
        Narrow = "narrow",
        Data = "data",
        BootEpoch = "boot-epoch",
        Duration = "duration",
    }

    /// A netlink attribute of a part of the BP's log.
    LogAttr = "I2O_A_LOG" from 1 {
        Id = "id",
        Position = "position",
        Data = "data",
        Head = "head",
        Boot = "boot",
        BpTime = "bp-time",
        MpTime = "mp-time",
    }

    /// A netlink attribute of a message.
    MsgAttr = "I2O_A_MSG" from 1 {
        Id = "id",
        Data = "data",
        Class = "class",
        Type = "type",
        Version = "version",
        Epoch = "epoch",
        Direction = "direction",
        Seq = "seq",
        Timestamp = "timestamp",
        Channel = "channel",
        Len = "len",
    }
    /// A netlink operation or notification.
    Command = "I2O_CMD" from 1 {
        DevGet = "dev-get",
        Send = "send",
        Recv = "recv",
        DoorbellClear = "doorbell-clear",
        LinkNtf = "link-ntf",
        WaitingNtf = "waiting-ntf",
        DoorbellNtf = "doorbell-ntf",
        Message1Ntf = "message1-ntf",
        DevSet = "dev-set",
        DoorbellRing = "doorbell-ring",
        Message1Write = "message1-write",
        StageWrite = "stage-write",
        StageRead = "stage-read",
        MonitorNtf = "monitor-ntf",
        ChannelGet = "channel-get",
        ChannelSet = "channel-set",
        ChannelNtf = "channel-ntf",
        ServiceGet = "service-get",
        ServiceNtf = "service-ntf",
        TableGet = "table-get",
        TableSet = "table-set",
        MemoryRead = "memory-read",
        LogRead = "log-read",
    }
}
