// SPDX-License-Identifier: GPL-2.0

//! `i2octl status`

mod firmware;
mod prometheus;

use crate::failure::{warn, Context, Failure, Result};
use crate::target::{self, Target};
use crate::waiter::{Deadline, Waiter};
use crate::{cli, output::Output, report::Report, survey::Survey, text::number};
use i2o::{Access, Device, Netlink};
use std::time::{Duration, Instant};

/// Show a link's state, queue depths, settings and counters
///
/// It takes no message from the BP. It asks through netlink, which tells more and needs no
/// privilege, and through /dev/i2oN where there is no netlink family, as in a container.
#[derive(clap::Args)]
pub struct Status {
    /// Print one JSON object on a line
    #[arg(short, long)]
    json: bool,
    /// Print metrics of the devices and their channels, in Prometheus's text format
    #[arg(short, long, conflicts_with_all = ["json", "firmware", "watch"])]
    prometheus: bool,
    /// Also call the BP's service exec, for the firmware's version and uptime
    #[arg(short, long)]
    firmware: bool,
    /// Show it again and again, with the rate of each counter
    #[arg(short, long)]
    watch: bool,
    /// The time between two showings
    #[arg(
        short,
        long,
        requires = "watch",
        value_name = "TIME",
        default_value = "1"
    )]
    #[arg(value_parser = number::duration)]
    interval: Duration,
    /// Stop after so many showings
    #[arg(short = 'n', long, requires = "watch", value_name = "N", value_parser = cli::positive())]
    count: Option<u64>,
}

enum Source {
    Netlink(Netlink, u32),
    Device(Device),
}

impl Source {
    fn open(target: &Target) -> Result<Self> {
        let device = || target.open(Access::Send).map(Self::Device);
        if target.chardev {
            return device();
        }
        match Netlink::connect() {
            Ok(netlink) => Ok(Self::Netlink(netlink, target.id()?)),
            Err(error) if target.netlink => Err(error.into()),
            Err(error) => device().or(Err(error.into())),
        }
    }

    fn read(&mut self) -> Result<Report> {
        Ok(match self {
            Self::Netlink(netlink, id) => {
                Report::from_netlink(&netlink.status(*id).about(target::name(*id))?)
            }
            Self::Device(device) => {
                // An older driver knows nothing of boots.
                let boot = device.boot().ok();
                Report::from_device(&device.info()?, boot.as_ref(), device.counters()?)
            }
        })
    }

    fn id(&self) -> u32 {
        match self {
            Self::Netlink(_, id) => *id,
            Self::Device(device) => device.id(),
        }
    }
}

fn print_metrics(target: &Target) -> Result {
    if target.chardev {
        return Err(Failure::bad_input(
            "only netlink tells about channels; leave out --chardev",
        ));
    }
    let mut netlink = Netlink::connect()?;
    let statuses = target.statuses(&mut netlink)?.into_iter();
    let surveys = statuses.map(|status| Survey::take(&mut netlink, status));
    let text = prometheus::render(&surveys.collect::<Result<Vec<_>>>()?);
    Output::stdout()?.write(text.as_bytes())
}

impl Status {
    pub fn run(self, target: &Target) -> Result {
        if self.prometheus {
            return print_metrics(target);
        }
        let mut source = Source::open(target)?;
        let output = Output::stdout()?;
        let waiter = Waiter::new(&output)?;
        let count = if self.watch { self.count } else { Some(1) };
        let mut earlier: Option<(Report, Instant)> = None;
        for shown in 1.. {
            let (mut report, now) = (source.read()?, Instant::now());
            if self.firmware {
                match firmware::ask(source.id()) {
                    Ok(fields) => report = report.with(fields),
                    Err(failure) => {
                        warn(format_args!("the firmware's version is unknown: {failure}"))
                    }
                }
            }
            if self.json {
                output.line(report.json())?;
            } else {
                let text = report.text(earlier.as_ref().map(|(report, at)| (report, now - *at)));
                match self.watch {
                    true => output.write_page(&text, shown == 1)?,
                    false => output.write(text.as_bytes())?,
                }
            }
            earlier = Some((report, now));
            if count == Some(shown) || !waiter.sleep(Deadline::after(self.interval))? {
                break;
            }
        }
        Ok(())
    }
}
