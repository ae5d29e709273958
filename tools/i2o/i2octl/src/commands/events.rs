// SPDX-License-Identifier: GPL-2.0

//! `i2octl events`

mod line;
mod stream;

use crate::failure::{Exit, Failure, Result};
use crate::waiter::{Deadline, Waiter};
use crate::{cli, output::Output, target::Target, text::number};
use i2o::Netlink;
use line::Line;
use std::time::{Duration, SystemTime};
use stream::{Step, Stream};

/// Print changes of links, channels and services, waiting messages, doorbells and message register 1
///
/// It starts with a "status" line for each device, and prints those again after an "overrun", in
/// which events were lost. Each line starts with the Unix time at which it was read.
///
/// If the module goes, it prints "unloaded" and waits. When the module is back, it prints "loaded"
/// and the status lines, and goes on.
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

impl Events {
    pub fn run(self, target: &Target) -> Result {
        let mut stream = Stream::subscribe(target)?;
        let output = Output::stdout()?;
        let waiter = Waiter::new(&output)?;
        let print = |line| self.print(&output, line);
        let devices = target.statuses(&mut Netlink::connect()?)?;
        stream.statuses(&devices).into_iter().try_for_each(print)?;

        let mut seen = 0;
        let mut deadline = Deadline::after(self.timeout);
        while !waiter.stopped() && Some(seen) != self.count {
            match stream.step()? {
                Step::Event(line) => {
                    print(line)?;
                    seen += 1;
                    deadline = Deadline::after(self.timeout);
                }
                Step::Remarks(lines) => lines.into_iter().try_for_each(print)?,
                Step::Idle if waiter.readable(&stream.events, deadline)? => {}
                Step::Idle => break,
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
