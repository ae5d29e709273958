// SPDX-License-Identifier: GPL-2.0

//! `i2octl events`

use crate::failure::{Exit, Failure, Result};
use crate::target::{self, Target};
use crate::waiter::{Deadline, Waiter};
use crate::{cli, output::Output, report, text::number};
use i2o::{ErrorKind, Event, Netlink, State, Status, Wait};
use serde_json::{json, Value};
use std::time::{Duration, SystemTime};

/// Print changes of links and channels, waiting messages, doorbells and message register 1
///
/// It starts with a "status" line for each device, and prints those again after an "overrun", in
/// which events were lost. Each line starts with the Unix time at which it was read.
#[derive(clap::Args)]
pub struct Events {
    /// Stop after so many events, not counting status lines
    #[arg(short = 'n', long, value_name = "N", value_parser = cli::positive())]
    count: Option<u64>,
    /// Stop when there has been no event for so long
    #[arg(short, long, value_name = "TIME", value_parser = number::duration)]
    timeout: Option<Duration>,
    /// Print each event as a line of JSON
    #[arg(short, long)]
    json: bool,
}

/// An event, in both forms.
struct Line {
    text: String,
    json: Value,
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

    fn link(event: &str, status: &Status) -> Self {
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

    fn of(event: &Event) -> Option<Self> {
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

impl Events {
    pub fn run(self, target: &Target) -> Result {
        let mut netlink = Netlink::connect()?;
        let mut events = i2o::Events::subscribe()?;
        let chosen = target.chosen_id()?;
        let output = Output::stdout()?;
        let waiter = Waiter::new(&output)?;
        let mut print_statuses = || {
            let statuses = target.statuses(&mut netlink)?;
            statuses
                .iter()
                .try_for_each(|status| self.print(&output, Line::link("status", status)))
        };
        print_statuses()?;

        let (mut seen, mut overrun) = (0, false);
        let mut deadline = Deadline::after(self.timeout);
        while !waiter.stopped() && Some(seen) != self.count {
            match events.recv(Wait::Never) {
                Ok(event) if chosen.is_none_or(|id| id == event.id()) => {
                    let Some(line) = Line::of(&event) else {
                        continue;
                    };
                    self.print(&output, line)?;
                    seen += 1;
                    deadline = Deadline::after(self.timeout);
                }
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::Overrun => overrun = true,
                Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error.into()),
                // The loss came after all that was still in the socket.
                Err(_) if std::mem::take(&mut overrun) => {
                    let json = json!({ "event": "overrun" });
                    self.print(
                        &output,
                        Line {
                            text: "overrun".into(),
                            json,
                        },
                    )?;
                    print_statuses()?;
                }
                Err(_) if waiter.readable(&events, deadline)? => {}
                Err(_) => break,
            }
        }
        match self.count {
            Some(count) if seen < count => {
                waiter.die_if_stopped()?;
                let text = format!("timed out with {seen} of {count} events");
                Err(Failure::new(Exit::TryLater, text))
            }
            _ => Ok(()),
        }
    }

    fn print(&self, output: &Output, mut line: Line) -> Result {
        let time = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs_f64();
        if !self.json {
            return output.line(format_args!("{time:.3} {}", line.text));
        }
        line.json["time"] = time.into();
        output.line(line.json)
    }
}
