// SPDX-License-Identifier: GPL-2.0

//! `i2octl top`

mod screen;

use crate::failure::{Context, Result};
use crate::target::{self, Target};
use crate::waiter::{Deadline, Waiter};
use crate::{cli, output::Output, processes, survey::Survey, text::number};
use std::time::{Duration, Instant};

/// Show each channel's rates, queue depths and processes, again and again
///
/// It takes no message and needs no privilege, but only root sees the processes of other users.
/// Ctrl-C ends it.
///
/// QUEUED messages wait for a program here, and UNCONF ones for the BP. The busiest channels come
/// first, and what does not fit on a terminal is left out.
#[derive(clap::Args)]
pub struct Top {
    /// The time between two showings
    #[arg(short, long, value_name = "TIME", default_value = "1", value_parser = number::duration)]
    interval: Duration,
    /// Stop after so many showings
    #[arg(short = 'n', long, value_name = "N", value_parser = cli::positive())]
    count: Option<u64>,
}

impl Top {
    pub fn run(self, target: &Target) -> Result {
        let (mut netlink, i2o::Status { id, .. }) = target.connect_to_one()?;
        let output = Output::stdout()?;
        let waiter = Waiter::new(&output)?;
        let mut look = || -> Result<_> {
            let status = netlink.status(id).about(target::name(id))?;
            Ok((Survey::take(&mut netlink, status)?, Instant::now()))
        };
        let (mut earlier, mut then) = look()?;
        for shown in 0..self.count.unwrap_or(u64::MAX) {
            if !waiter.sleep(Deadline::after(self.interval))? {
                break;
            }
            let (survey, now) = look()?;
            let lines = screen::lines(&survey, &earlier, now - then, &processes::open_files(id));
            let text = screen::fit(lines, output.size());
            output.write_page(&text, shown == 0)?;
            (earlier, then) = (survey, now);
        }
        Ok(())
    }
}
