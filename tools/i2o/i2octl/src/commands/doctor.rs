// SPDX-License-Identifier: GPL-2.0

//! `i2octl doctor`

mod binding;
mod channels;
mod facts;
mod finding;
mod link;
mod traffic;
mod watch;

use crate::failure::{Failure, Result};
use crate::{output::Output, target::Target, text::escape, text::number};
use facts::{Facts, Link};
use finding::{Finding, Level};
use serde_json::Value;
use std::time::Duration;

/// Say why there is no device or a link does not work, and what to do
///
/// It changes nothing and takes no message. It exits with 1 if it finds a problem, and with 0 if it
/// has only warnings and notes.
///
/// Where messages wait, it watches whether they move. If they do not, it names the channel, the
/// side that should take them, and the processes there.
#[derive(clap::Args)]
pub struct Doctor {
    /// Also check that the BP has opened this channel
    #[arg(short = 'C', long, value_name = "N", value_parser = number::unsigned::<u16>)]
    channel: Option<u16>,
    /// A queue that has not moved for so long counts as stuck
    #[arg(short, long, value_name = "TIME", default_value = "2", value_parser = number::duration)]
    timeout: Duration,
    /// Print the findings as a JSON array
    #[arg(short, long)]
    json: bool,
}

fn diagnose_link(link: &Link, channel: Option<u16>) -> Vec<Finding> {
    let mut findings = link::diagnose(link);
    findings.extend(traffic::diagnose(link));
    findings.extend(channels::diagnose(link, channel));
    findings
}

fn diagnose(facts: &Facts, channel: Option<u16>) -> Vec<Finding> {
    let mut findings = binding::diagnose(facts);
    for link in &facts.links {
        findings.extend(diagnose_link(link, channel));
    }
    findings
}

impl Doctor {
    pub fn run(self, target: &Target) -> Result {
        let findings = diagnose(&Facts::gather(target, self.timeout)?, self.channel);
        let output = Output::stdout()?;
        if self.json {
            output.line(findings.iter().map(Finding::json).collect::<Value>())?;
        } else {
            for Finding {
                level,
                subject,
                text,
                advice,
                ..
            } in &findings
            {
                output.line(format_args!(
                    "{:8} {subject}: {}",
                    level.name(),
                    escape::controls(text)
                ))?;
                advice
                    .iter()
                    .try_for_each(|advice| output.line(format_args!("{:8} {advice}", "")))?;
            }
        }
        match findings
            .iter()
            .filter(|finding| finding.level == Level::Problem)
            .count()
        {
            0 => Ok(()),
            count => Err(Failure::failed(format_args!("problems found: {count}"))),
        }
    }
}
