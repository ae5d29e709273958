// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The counters.

macro_rules! counters {
    ($(#[$attribute:meta])* $type:ident { $($(#[$doc:meta])* $name:ident,)* }) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
        #[repr(C)]
        pub struct $type {
            $($(#[$doc])* pub $name: u64,)*
        }

        impl $type {
            /// The names, each with a space behind it. That takes far less code than `named`.
            pub(crate) const NAMES: &'static [u8] = concat!($(stringify!($name), " ",)*).as_bytes();

            /// The values, in the order of the names.
            pub(crate) fn values(&self) -> [u64; [$(stringify!($name),)*].len()] {
                [$(self.$name,)*]
            }

            /// Each value with its name.
            pub fn named(&self) -> impl Iterator<Item = (&'static str, u64)> {
                [$((stringify!($name), self.$name),)*].into_iter()
            }
        }
    };
}

counters! {
    /// What the library has done. This is also `struct i2o_bp_counters` of the C header.
    Counters {
        /// Outbound frames used.
        allocations,
        /// Tries that found no outbound frame.
        no_frame,
        /// Messages that arrived whole.
        received,
        /// Messages accepted for sending.
        posted,
        /// Messages refused or dropped as too long.
        too_long,
        /// Sends refused for want of credit.
        no_credit,
        /// Inbound frames taken.
        frames,
        /// Queue entries that name no frame.
        bad_entries,
        /// Frames with an impossible `MsgLen`.
        bad_headers,
        /// Frames dropped for their checksum.
        damaged,
        /// Frames dropped for their epoch, or as repeats.
        stale,
        /// Sessions that became open.
        sessions,
        /// Sessions ended by a missing frame.
        gaps,
        /// Sessions ended by a broken rule.
        violations,
        /// Sessions ended by a classic agent.
        fallbacks,
        /// Our messages that the end of a session left unconfirmed.
        unconfirmed,
        /// The agent's messages that it left in part.
        incomplete,
    }
}

counters! {
    /// What it has dropped of services and calls: `struct i2o_bp_service_counters`.
    ServiceCounters {
        /// Replies that came when no call awaited them.
        late_replies,
        /// Our replies whose session had ended, or whose last caller had gone.
        dropped_replies,
        /// Requests of an earlier session or for no service, and plain messages for a call service.
        unserved,
        /// The agent's announcements with a name or a kind that is not allowed.
        bad_services,
    }
}
