// SPDX-License-Identifier: GPL-2.0

//! `i2octl log`

use crate::failure::{warn, Context, Result};
use crate::output::Output;
use crate::target::{self, Target};
use crate::text::{escape, hex, number};
use crate::waiter::{Deadline, Waiter};
use i2o::{ErrorKind, LogLine};
use serde_json::{json, Value};
use std::time::{Duration, SystemTime};

/// The year 10000, from which a date no longer fits its format.
const END_OF_DATES: Duration = Duration::from_secs(253_402_300_800);

/// Print the log that the BP keeps in its memory, even after it has crashed
///
/// Each line has the time in UTC by this machine's clock, or a dash if that is not known. The
/// number of the BP's boot and its own clock follow in brackets, and then the text, with \\, \t, \r
/// or \xNN for each byte that is not printable ASCII.
///
/// Reading takes nothing from the log. Lines that the BP has overwritten are counted.
#[derive(clap::Args)]
pub struct Log {
    /// Go on with new lines until a signal comes, across restarts of the BP
    #[arg(short, long)]
    follow: bool,
    /// The time between two looks for new lines
    #[arg(
        short,
        long,
        requires = "follow",
        value_name = "TIME",
        default_value = "0.2"
    )]
    #[arg(value_parser = number::duration)]
    interval: Duration,
    /// Print each line as a line of JSON
    #[arg(short, long)]
    json: bool,
}

/// A BP that is starting has no log for a while, and one that is in reset does not answer.
fn may_come_back(error: &i2o::Error) -> bool {
    error.kind() == ErrorKind::NoLog || error.raw_os_error() == nix::libc::EIO
}

/// The BP chooses the time, so it can be anything.
fn unix_time(line: &LogLine) -> Option<Duration> {
    let time = line.time?.duration_since(SystemTime::UNIX_EPOCH).ok();
    time.filter(|&time| time < END_OF_DATES)
}

fn as_text(line: &LogLine) -> String {
    let loss = match line.lost {
        0 => String::new(),
        count => format!("lines lost: {count}\n"),
    };
    let date = unix_time(line).map_or("-".into(), |time| {
        humantime::format_rfc3339_millis(SystemTime::UNIX_EPOCH + time).to_string()
    });
    let stamp = line.stamp.map_or("damaged".into(), |stamp| {
        let (seconds, millis) = (stamp.uptime.as_secs(), stamp.uptime.subsec_millis());
        format!("{} {seconds:5}.{millis:03}", stamp.boot)
    });
    format!("{loss}{date:24} [{stamp}] {}\n", escape::bytes(&line.text))
}

fn as_json(line: &LogLine) -> Value {
    let mut json = json!({
        "data": hex::encode(&line.text),
        "lost": line.lost,
        "text": escape::bytes(&line.text),
    });
    if let Some(stamp) = line.stamp {
        json["number"] = stamp.number.into();
        json["boot"] = stamp.boot.into();
        json["uptime-ms"] = (stamp.uptime.as_millis() as u64).into();
    }
    if let Some(time) = unix_time(line) {
        json["time"] = (time.as_millis() as f64 / 1e3).into();
    }
    json
}

impl Log {
    fn render(&self, line: &LogLine) -> String {
        match self.json {
            true => format!("{}\n", as_json(line)),
            false => as_text(line),
        }
    }

    pub fn run(self, target: &Target) -> Result {
        let id = target.id()?;
        let (name, mut log) = (target::name(id), i2o::Log::open(id)?);
        let output = Output::stdout()?;
        let waiter = Waiter::new(&output)?;
        let mut was_missing = false;
        loop {
            match log.read() {
                Err(error) if self.follow && may_come_back(&error) => {
                    if !std::mem::replace(&mut was_missing, true) {
                        warn(format_args!("{name}: {error}; waiting"));
                    }
                }
                result => {
                    was_missing = false;
                    let lines = result.about(&name)?;
                    let text = String::from_iter(lines.iter().map(|line| self.render(line)));
                    output.write(text.as_bytes())?;
                }
            }
            if !self.follow || !waiter.sleep(Deadline::after(self.interval))? {
                return Ok(());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use i2o::LogStamp;

    fn line(unix_ms: u64) -> LogLine {
        let (mut line, mut stamp) = (LogLine::default(), LogStamp::default());
        (stamp.number, stamp.boot, stamp.uptime) = (9, 2, Duration::from_millis(12_034));
        (line.stamp, line.text) = (Some(stamp), b"a\x1b\x9b\r".into());
        line.time = Some(SystemTime::UNIX_EPOCH + Duration::from_millis(unix_ms));
        line
    }

    #[test]
    fn a_line_has_both_times_and_no_control_character() {
        let mut line = line(86_400_005);
        line.lost = 3;
        assert_eq!(
            as_text(&line),
            "lines lost: 3\n1970-01-02T00:00:00.005Z [2    12.034] a\\x1b\\x9b\\r\n"
        );
        let expected = json!({
            "boot": 2, "data": "611b9b0d", "lost": 3, "number": 9,
            "text": r"a\x1b\x9b\r", "time": 86_400.005, "uptime-ms": 12_034,
        });
        assert_eq!(as_json(&line), expected);
    }

    #[test]
    fn a_time_that_is_no_date_is_left_out() {
        let mut early = line(0);
        early.time = Some(SystemTime::UNIX_EPOCH - Duration::from_secs(1));
        for line in [early, line(u64::MAX), LogLine::default()] {
            assert!(as_text(&line).starts_with("-   "));
            assert_eq!(as_json(&line).get("time"), None);
        }
    }
}
