// SPDX-License-Identifier: GPL-2.0

//! `i2octl list`

use crate::failure::{warn, Result};
use crate::report::{self, Report};
use crate::{output::Output, target, target::Target};
use i2o::{Counter, Netlink};
use serde_json::Value;

/// List the devices
#[derive(clap::Args)]
pub struct List {
    /// Print an array with the full status of each
    #[arg(short, long)]
    json: bool,
}

fn row([device, function, state, epoch, posted, received]: [&str; 6]) -> String {
    format!("{device:7} {function:13} {state:20} {epoch:>5} {posted:>11} {received:>11}")
}

impl List {
    pub fn run(self, target: &Target) -> Result {
        let devices = target.statuses(&mut Netlink::connect()?)?;
        let output = Output::stdout()?;
        if self.json {
            let reports = devices
                .iter()
                .map(|status| Report::from_netlink(status).json());
            return output.line(reports.collect::<Value>());
        }
        if devices.is_empty() {
            warn("there is no device; try `i2octl doctor`");
            return Ok(());
        }
        output.line(row([
            "DEVICE", "FUNCTION", "STATE", "EPOCH", "POSTED", "RECEIVED",
        ]))?;
        for status in devices {
            let count = |counter| status.counters.get(counter).unwrap_or(0).to_string();
            let kind = if status.extended { ", extended" } else { "" };
            output.line(row([
                &target::name(status.id),
                &status.pci_name,
                &(report::state(status.state, status.reason) + kind),
                &status.epoch.to_string(),
                &count(Counter::POSTED),
                &count(Counter::RECEIVED),
            ]))?;
        }
        Ok(())
    }
}
