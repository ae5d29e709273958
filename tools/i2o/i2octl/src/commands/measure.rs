// SPDX-License-Identifier: GPL-2.0

//! `i2octl measure`

use crate::failure::{warn, Context, Exit, Failure, Result};
use crate::target::{self, Target};
use crate::{memory, output::Output};
use clap::ValueHint;
use i2o::{Netlink, RxPath, MEMORY_CHUNK};
use std::{fs::File, path::PathBuf, time::Duration};

/// The two lengths. What a request costs apart from its loads is the same for both.
const SHORT: usize = 1024;
const LONG: usize = MEMORY_CHUNK;

/// Time reads of the BP's memory, and print a table of costs for `make bench COSTS=FILE`
///
/// It reads 16 KiB of memory again and again, and touches no queue. It needs what `dump` needs: the
/// module parameter dump_size, CAP_NET_ADMIN and CAP_SYS_RAWIO. Run it on an idle link.
///
/// The table has the time of one read of 4 bytes, and of 8 bytes if rx-path is wide.
#[derive(clap::Args)]
pub struct Measure {
    /// Time so many pairs of a short and a long read, for each width
    #[arg(short = 'n', long, value_name = "N", default_value = "101")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    rounds: u32,
    /// Write the table to this file, not to standard output
    #[arg(
        short,
        long,
        value_name = "FILE",
        default_value = "-",
        hide_default_value = true
    )]
    #[arg(value_hint = ValueHint::FilePath)]
    output: PathBuf,
}

/// The nanoseconds for one load of `width` bytes, from the times of a short and a long read.
fn slope(short: Duration, long: Duration, width: usize) -> f64 {
    (long.as_secs_f64() - short.as_secs_f64()) * 1e9 / ((LONG - SHORT) / width) as f64
}

/// A cost's table: the median, and a range that leaves out a tenth of the rounds at each end.
fn table(width: usize, mut slopes: Vec<f64>) -> Result<String> {
    let rounds = slopes.len();
    // A round whose short read was interrupted says nothing, and the benchmark takes no cost of 0.
    slopes.retain(|&ns| ns >= 0.01);
    if 2 * slopes.len() <= rounds {
        let text = "most long reads took no longer than the short ones; try on an idle machine";
        return Err(Failure::new(Exit::TryLater, text));
    }
    slopes.sort_by(f64::total_cmp);
    let (last, tenth) = (slopes.len() - 1, slopes.len() / 10);
    let [ns, low, high] = [last / 2, tenth, last - tenth].map(|index| slopes[index]);
    Ok(format!(
        "\n[read{width}]\nns = {ns:.2}\nlow = {low:.2}\nhigh = {high:.2}\n"
    ))
}

impl Measure {
    fn cost(&self, netlink: &mut Netlink, id: u32, width: usize) -> Result<String> {
        let read = match width {
            4 => Netlink::memory_read_narrow,
            _ => Netlink::memory_read,
        };
        let mut time = |len| read(netlink, id, memory::START, len).map(|it| it.duration);
        let slopes = (0..self.rounds).map(|_| Ok(slope(time(SHORT)?, time(LONG)?, width)));
        table(width, slopes.collect::<i2o::Result<_>>()?)
    }

    pub fn run(self, target: &Target) -> Result {
        let (mut netlink, before) = target.connect_to_one()?;
        let (id, name) = (before.id, target::name(before.id));
        memory::end(&before, memory::START + LONG as u32).about(&name)?;

        let mut text = format!(
            "# Measured by i2octl on {}, in {} rounds.\n",
            before.pci_name, self.rounds
        );
        text += &self.cost(&mut netlink, id, 4).about(&name)?;
        match before.rx_path.unwrap_or(RxPath::WORDS) {
            RxPath::WIDE => text += &self.cost(&mut netlink, id, 8).about(&name)?,
            path => warn(format_args!(
                "{name}: rx-path is {path}, not wide, so reads of 8 bytes are left out"
            )),
        }
        if netlink.status(id).about(&name)?.epoch != before.epoch {
            let text = format!("{name}: the link went down meanwhile");
            return Err(Failure::new(Exit::TryLater, text));
        }
        let mut options = File::options();
        options.write(true).create(true).truncate(true);
        Output::open(&self.output, &options)?.write(text.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fixed_cost_of_a_request_cancels_out() {
        for (width, ns) in [(4, 600), (8, 630)] {
            let time = |len: usize| Duration::from_nanos((50_000 + len / width * ns) as u64);
            assert_eq!(slope(time(SHORT), time(LONG), width).round(), ns as f64);
        }
    }

    #[test]
    fn disturbed_rounds_move_neither_the_cost_nor_its_range() {
        let slopes = (601..=609).map(f64::from).chain([9e6, 3.0, -40.0]);
        assert_eq!(
            table(4, slopes.collect()).unwrap(),
            "\n[read4]\nns = 605.00\nlow = 601.00\nhigh = 609.00\n"
        );
        assert!(table(8, vec![7.0]).unwrap().contains("[read8]\nns = 7.00"));
        assert!(table(4, vec![600.0, 0.0, -1.0]).is_err());
    }
}
