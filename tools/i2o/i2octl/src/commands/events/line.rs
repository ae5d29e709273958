// SPDX-License-Identifier: GPL-2.0

//! What `events` prints.

use crate::{report, target};
use i2o::{Event, ServiceStatus, State, Status};
use serde_json::{json, Value};

/// An event, in both forms.
pub struct Line {
    pub text: String,
    pub json: Value,
}

impl Line {
    fn new(event: &str, id: u32, details: &str, mut json: Value) -> Self {
        json["event"] = event.into();
        json["id"] = id.into();
        Self {
            text: format!("{} {event}{details}", target::name(id)),
            json,
        }
    }

    /// A line about no device.
    pub fn remark(event: &str) -> Self {
        Self {
            text: event.into(),
            json: json!({ "event": event }),
        }
    }

    pub fn link(event: &str, status: &Status) -> Self {
        let Status {
            state,
            reason,
            epoch,
            tx_lost,
            rx_lost,
            ..
        } = *status;
        let mut details = format!(" {}, epoch {epoch}", report::state(state, reason));
        if state == State::DOWN {
            details += &format!(", tx-lost {tx_lost}, rx-lost {rx_lost}");
        }
        if status.extended {
            details += ", extended";
        }
        Self::new(
            event,
            status.id,
            &details,
            report::Report::from_netlink(status).json(),
        )
    }

    fn service(status: &ServiceStatus) -> Self {
        let state = match (status.node, status.present) {
            (false, _) => "gone",
            (true, false) => "absent",
            (true, true) => "present",
        };
        let (name, channel) = (report::service_name(status), status.channel);
        let details = format!(" {name} on channel {channel}: {state}");
        Self::new("service", status.id, &details, report::service(status))
    }

    pub fn of(event: &Event) -> Option<Self> {
        let register = |name: &str, value: u32| {
            Self::new(
                name,
                event.id(),
                &format!(" {value:#x}"),
                json!({ name: value }),
            )
        };
        match *event {
            Event::Link(ref status) => Some(Self::link("link", status)),
            Event::Channel(ref status) => {
                let (number, end) = (status.channel, report::end(status.peer_open));
                let details = format!(" {number}: the BP's end is {end}");
                Some(Self::new(
                    "channel",
                    status.id,
                    &details,
                    report::channel(status),
                ))
            }
            Event::Service(ref status) => Some(Self::service(status)),
            Event::Waiting { id, channel, .. } => {
                let details = match channel {
                    0 => String::new(),
                    _ => format!(" on channel {channel}"),
                };
                Some(Self::new(
                    "waiting",
                    id,
                    &details,
                    json!({ "channel": channel }),
                ))
            }
            Event::Doorbell { bits, .. } => Some(register("doorbell", bits)),
            Event::Message1 { value, .. } => Some(register("message1", value)),
            _ => None,
        }
    }
}
