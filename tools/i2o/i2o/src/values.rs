// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The driver's enumerations, as types that can also hold the values of a newer driver.

use i2o_proto::abi;
use std::{fmt, str::FromStr};

/// A name that is none of a type's known values.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct UnknownName {
    known: Vec<&'static str>,
}

impl fmt::Display for UnknownName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "expected one of {}", self.known.join(", "))
    }
}

impl std::error::Error for UnknownName {}

macro_rules! open_enums {
    ($(
        $(#[$doc:meta])*
        $name:ident { $($(#[$value_doc:meta])* $constant:ident = $variant:ident,)* }
    )*) => {$(
        $(#[$doc])*
        ///
        /// It is displayed by its name in the netlink spec, or as `unknown-N`.
        #[derive(Clone, Copy, Eq, Hash, Ord, PartialEq, PartialOrd)]
        pub struct $name(u32);

        impl $name {
            $($(#[$value_doc])* pub const $constant: Self = Self(abi::$name::$variant as u32);)*

            /// The value with this number in the driver's ABI, known or not.
            pub const fn from_raw(raw: u32) -> Self {
                Self(raw)
            }

            /// The number in the driver's ABI.
            pub const fn raw(self) -> u32 {
                self.0
            }

            /// The name in the netlink spec, if this version of the library knows it.
            pub fn name(self) -> Option<&'static str> {
                abi::$name::from_raw(self.0).map(abi::$name::name)
            }

            /// Every value that has a name, in order.
            pub fn known() -> impl Iterator<Item = Self> {
                abi::$name::ALL.iter().map(|&value| Self(value as u32))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self.name() {
                    Some(name) => f.pad(name),
                    None => f.pad(&format!("unknown-{}", self.0)),
                }
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }

        impl FromStr for $name {
            type Err = UnknownName;

            fn from_str(name: &str) -> Result<Self, UnknownName> {
                Self::known().find(|value| value.name() == Some(name)).ok_or_else(|| UnknownName {
                    known: Self::known().filter_map(Self::name).collect(),
                })
            }
        }
    )*};
}

open_enums! {
    /// How much a message matters.
    Class {
        /// Overtakes the other classes, and waits for a frame.
        URGENT = Urgent,
        /// Overtakes normal messages, and waits for a frame.
        RELIABLE = Reliable,
        /// Is refused when the link is full.
        NORMAL = Normal,
    }
    /// What a link can do.
    State {
        /// Nothing can be sent; the [`Reason`] says why.
        DOWN = Down,
        /// Messages flow.
        UP = Up,
        /// Sends are accepted, but the BP has stopped taking them.
        STALLED = Stalled,
        /// The driver has let go of the device.
        GONE = Gone,
    }
    /// Why a link is down.
    Reason {
        /// It is not.
        NONE = None,
        /// The BP has not enabled its messaging unit.
        UNIT_OFF = UnitOff,
        /// The PCI function reads as all ones.
        NO_RESPONSE = NoResponse,
        /// The BP has laid out its queues anew.
        RESTARTED = Restarted,
        /// The BP has taken no message for [`Setting::HANG_MS`], or has given no sign of life for
        /// [`Setting::TOLERANCE_MS`].
        HUNG = Hung,
        /// The queues are not inside the configured area.
        GEOMETRY = Geometry,
        /// Queue entries have the other byte order.
        ENTRY_ORDER = EntryOrder,
        /// Headers have the other byte order.
        HEADER_ORDER = HeaderOrder,
        /// The BP has offered an extended link, which is being set up.
        NEGOTIATING = Negotiating,
        /// An extended link lost a frame, or one end broke its rules or left.
        PROTOCOL = Protocol,
    }
    /// Which way a monitored message went.
    Direction {
        /// To the BP.
        TX = Tx,
        /// From the BP.
        RX = Rx,
    }
    /// How a service is used.
    ServiceKind {
        /// With a [`Device`](crate::Device).
        MESSAGES = Messages,
        /// With a [`Caller`](crate::Caller) or a [`Server`](crate::Server).
        CALLS = Calls,
    }
    /// Who has put a service into the directory.
    Provider {
        /// Nobody; the channel has a node, but no name.
        NONE = None,
        /// The BP, on an extended link.
        BP = Bp,
        /// The table, for a program on this side of an extended link.
        MP = Mp,
        /// The table, for classic firmware.
        RULE = Rule,
    }
    /// How the bytes of the BP's frames reach the driver.
    RxPath {
        /// The CPU reads them with 32-bit loads.
        WORDS = Words,
        /// The CPU reads them with 64-bit loads.
        WIDE = Wide,
        /// A DMA engine on this side copies the long frames.
        PULL = Pull,
        /// The BP writes them into our memory.
        PUSH = Push,
    }
    /// Something about a device that can be changed while it runs.
    Setting {
        /// 1 if the firmware handles its doorbell.
        ALLOW_DOORBELL = AllowDoorbell,
        /// 1 if the firmware handles its message register 1.
        ALLOW_MESSAGE1 = AllowMessage1,
        /// Only urgent messages are sent while so many wait in the BP; 0 for no cap.
        INFLIGHT_CAP = InflightCap,
        /// The link goes down when the BP has taken no message for so long; 0 for never.
        HANG_MS = HangMs,
        /// A reader about to sleep first polls the BP for so long.
        BUSY_POLL_US = BusyPollUs,
        /// Where the staging region starts in BAR0.
        STAGE_OFFSET = StageOffset,
        /// The size of the staging region; 0 for none.
        STAGE_SIZE = StageSize,
        /// An extended link goes down when the BP has given no sign of life for so long. From 100
        /// to 60000, or 0 to rely on [`HANG_MS`](Self::HANG_MS) alone.
        TOLERANCE_MS = ToleranceMs,
    }
    /// One of a device's [`Counters`](crate::Counters).
    Counter {
        /// Allocations that found no frame.
        ALLOC_FAILURES = AllocFailures,
        /// Allocations that succeeded.
        ALLOCATIONS = Allocations,
        /// Messages received from the BP.
        RECEIVED = Received,
        /// Messages posted to the BP.
        POSTED = Posted,
        /// Messages refused as too long.
        TOO_LONG = TooLong,
        /// Bytes posted, without headers.
        TX_BYTES = TxBytes,
        /// Bytes received, without headers.
        RX_BYTES = RxBytes,
        /// Sends refused because the link was full or down.
        REFUSED = Refused,
        /// Calls refused for a bad argument or buffer.
        BAD_REQUESTS = BadRequests,
        /// Empty messages that `read(2)` passed over.
        EMPTY_SKIPPED = EmptySkipped,
        /// Messages cut short at a receiver's request.
        TRUNCATED = Truncated,
        /// Queue entries that named no valid frame.
        BAD_ENTRIES = BadEntries,
        /// Queue entries that named a frame already given back.
        DUPLICATE_ENTRIES = DuplicateEntries,
        /// Frames with an impossible length.
        BAD_LENGTHS = BadLengths,
        /// Checks that found nonsense in a pointer register.
        BAD_POINTERS = BadPointers,
        /// Interrupts that the unit raised.
        INTERRUPTS = Interrupts,
        /// Interrupts on the line for which the unit had no cause.
        UNCLAIMED_INTERRUPTS = UnclaimedInterrupts,
        /// Pauses made to ride out an interrupt storm.
        THROTTLES = Throttles,
        /// Doorbell interrupts.
        DOORBELLS = Doorbells,
        /// Values received in message register 1.
        REGISTER_MESSAGES = RegisterMessages,
        /// Times that the BP stopped taking messages.
        STALLS = Stalls,
        /// Times that the link went down.
        RESETS = Resets,
        /// At most so many sent messages were lost, over all resets.
        TX_LOST = TxLost,
        /// So many messages were seen waiting in the BP, over all resets.
        RX_LOST = RxLost,
        /// Extended frames received.
        RX_FRAMES = RxFrames,
        /// Extended frames of an earlier session, or repeated ones.
        STALE_FRAMES = StaleFrames,
        /// Frames on an extended link with a wrong checksum or none.
        BAD_FRAMES = BadFrames,
        /// Handshakes that failed, and sessions that a fault ended.
        PROTOCOL_ERRORS = ProtocolErrors,
        /// Times that a long message had to wait in the BP for the driver's memory.
        MEMORY_WAITS = MemoryWaits,
        /// Calls to the BP that were started.
        CALLS = Calls,
        /// Those of them that ended without a reply.
        UNANSWERED_CALLS = UnansweredCalls,
        /// Replies dropped because their call had ended, and requests because their epoch had.
        LATE_REPLIES = LateReplies,
        /// Messages that a full channel dropped, as the table allows it to.
        RULE_DROPS = RuleDrops,
        /// Announcements with a name or a channel that cannot be used.
        BAD_SERVICES = BadServices,
        /// Frames that the BP wrote into our memory.
        PUSHED_FRAMES = PushedFrames,
        /// Frames that our DMA engine copied.
        PULLED_FRAMES = PulledFrames,
        /// Times that the engine was absent or failed, and the CPU took over.
        PULL_FALLBACKS = PullFallbacks,
        /// Times that the BP gave no sign of life for [`Setting::TOLERANCE_MS`].
        TIMEOUTS = Timeouts,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_go_both_ways() {
        assert_eq!("unit-off".parse(), Ok(Reason::UNIT_OFF));
        assert_eq!(format!("{:9}|", Class::URGENT), "urgent   |");
        let error = "loud".parse::<Class>().unwrap_err();
        assert!(error.to_string().contains("urgent, reliable, normal"));
    }

    #[test]
    fn an_unknown_value_keeps_its_number() {
        let state = State::from_raw(99);
        assert_eq!((state.name(), state.raw()), (None, 99));
        assert_eq!(state.to_string(), "unknown-99");
    }
}
