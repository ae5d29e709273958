// SPDX-License-Identifier: GPL-2.0

//! `i2octl doctor`

mod binding;
mod channels;
mod facts;
mod finding;
mod link;
mod services;
mod traffic;
mod watch;

use crate::failure::{Failure, Result};
use crate::{cli, output::Output, target::Target, text::escape, text::number};
use facts::{Facts, Link};
use finding::{Finding, Level};
use i2o::Provider;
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
    /// Also check that this service is present, and that this user may open its node
    #[arg(short = 'S', long, value_name = "NAME", conflicts_with = "channel")]
    #[arg(value_parser = cli::service)]
    service: Option<String>,
    /// A queue that has not moved for so long counts as stuck
    #[arg(short, long, value_name = "TIME", default_value = "2", value_parser = number::duration)]
    timeout: Duration,
    /// Print the findings as a JSON array
    #[arg(short, long)]
    json: bool,
}

/// What the user wants to work.
#[derive(Clone, Copy)]
enum Need<'a> {
    Link,
    Channel(u16),
    Service(&'a str),
}

fn diagnose_link(link: &Link, need: Need<'_>) -> Vec<Finding> {
    let mut findings = link::diagnose(link);
    let channel = match need {
        Need::Link => None,
        Need::Channel(number) => Some(number),
        Need::Service(name) => {
            // A service's user needs its node, and not the device's.
            findings.retain(|it| !["permission", "no-node"].contains(&it.code.as_str()));
            findings.extend(services::needed(link, name));
            let announced = link.service(name).filter(|it| it.provider == Provider::BP);
            announced.filter(|it| it.present).map(|it| it.channel)
        }
    };
    findings.extend(traffic::diagnose(link));
    findings.extend(channels::diagnose(link, channel));
    findings
}

fn diagnose(facts: &Facts, need: Need<'_>) -> Vec<Finding> {
    let mut findings = binding::diagnose(facts);
    for link in &facts.links {
        findings.extend(diagnose_link(link, need));
    }
    findings
}

impl Doctor {
    pub fn run(self, target: &Target) -> Result {
        let need = match &self.service {
            Some(name) => Need::Service(name),
            None => self.channel.map_or(Need::Link, Need::Channel),
        };
        let findings = diagnose(&Facts::gather(target, self.timeout)?, need);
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
