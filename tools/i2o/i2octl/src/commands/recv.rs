// SPDX-License-Identifier: GPL-2.0

//! `i2octl recv`

mod sink;

use crate::failure::{warn, Failure, Result};
use crate::port::{Arrival, Port};
use crate::text::{hex, number};
use crate::waiter::{Deadline, Waiter};
use crate::{cli, target::Target};
use clap::{ArgGroup, ValueHint};
use i2o::Access;
use sink::{Format, Sink};
use std::{path::PathBuf, time::Duration};

/// Receive messages
///
/// By default it waits for one message and prints it on a line, with \\, \t, \r, \n or \xNN for
/// each byte that is not printable ASCII.
///
/// It takes one message at a time, and only when the output is ready for it. If the link goes
/// down, it says so and goes on, and ends with status 1.
#[derive(clap::Args)]
#[command(group(ArgGroup::new("format")))]
pub struct Recv {
    #[command(flatten)]
    on: cli::OnChannel,
    /// Take so many messages
    #[arg(short = 'n', long, value_name = "N", default_value = "1", value_parser = cli::positive())]
    count: u64,
    /// Go on until a signal comes, or the timeout passes
    #[arg(short, long, conflicts_with = "count")]
    follow: bool,
    /// Wait at most so long for each message; 0 for not at all
    #[arg(short, long, value_name = "TIME", value_parser = number::duration)]
    timeout: Option<Duration>,
    /// Print each message as a line of hex
    #[arg(short = 'x', long, group = "format")]
    hex: bool,
    /// Print each message as a line of JSON, with its channel, class, type, version and epoch
    #[arg(short, long, group = "format")]
    json: bool,
    /// Write the bytes of each message unchanged, and a newline; escaped on a terminal
    #[arg(short, long, group = "format")]
    lines: bool,
    /// Write the bytes of each message unchanged, and nothing else; escaped on a terminal
    #[arg(short, long, group = "format")]
    raw: bool,
    /// Write the bytes of each message to a new file in DIR, and print its path
    #[arg(long, group = "format", value_hint = ValueHint::DirPath)]
    dir: Option<PathBuf>,
    /// Append to this file, not to standard output
    #[arg(
        short,
        long,
        value_name = "FILE",
        default_value = "-",
        hide_default_value = true
    )]
    output: PathBuf,
    /// Be the channel's only receiver while running
    #[arg(long)]
    claim: bool,
}

impl Recv {
    fn format(&self) -> Format {
        match self {
            Self { dir: Some(dir), .. } => Format::Files(dir.clone()),
            Self { hex: true, .. } => Format::Hex,
            Self { json: true, .. } => Format::Json,
            Self { lines: true, .. } => Format::Lines,
            Self { raw: true, .. } => Format::Raw,
            _ => Format::Text,
        }
    }

    pub fn run(self, target: &Target) -> Result {
        if self.claim && target.netlink {
            return Err(Failure::bad_input(
                "netlink cannot claim the queue; leave out --netlink",
            ));
        }
        let mut sink = Sink::open(&self.output, self.format())?;
        let waiter = Waiter::new(&sink.output)?;
        let mut port = Port::open(target, &self.on, Access::Receive)?;
        if self.claim {
            port.claim()?;
        }

        let (mut taken, mut was_reset) = (0, false);
        let mut deadline = Deadline::after(self.timeout);
        while !waiter.stopped() && (self.follow || taken < self.count) {
            sink.prepare()?;
            match port.recv(1, &waiter, deadline)? {
                Arrival::Messages(messages) => {
                    let message = &messages[0];
                    sink.write(message).inspect_err(|_| {
                        let data = hex::encode(&message.data);
                        warn(format_args!(
                            "took this message but could not write it: {data}"
                        ));
                    })?;
                    taken += 1;
                    deadline = Deadline::after(self.timeout);
                }
                Arrival::Reset => {
                    warn(format_args!("{}: the link went down; going on", port.name));
                    was_reset = true;
                }
                Arrival::Nothing => break,
            }
        }

        drop(sink);
        if !self.follow && taken < self.count {
            let text = format!("timed out with {taken} of {} messages", self.count);
            let failure = port.try_later(&text);
            // The signal would leave a channel held.
            drop(port);
            waiter.die_if_stopped()?;
            return Err(failure);
        }
        match was_reset {
            true => Err(Failure::failed(format_args!(
                "{}: messages may have been lost",
                port.name
            ))),
            false => Ok(()),
        }
    }
}
