// SPDX-License-Identifier: GPL-2.0

//! `i2octl capture`

mod gaps;
mod pcapng;
#[cfg(test)]
mod tests;
mod writer;

use crate::failure::{warn, Exit, Failure, Result};
use crate::target::{self, Target};
use crate::waiter::{Deadline, Waiter};
use crate::{cli, output::Output, text::number};
use gaps::{Gap, Gaps};
use i2o::{ErrorKind, Monitor, Netlink, Record, Wait};
use std::fs::File;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};
use writer::Writer;

/// Under load, the file is written in pieces of this size.
const PIECE: usize = 64 << 10;

/// Write a copy of all messages as pcapng, for Wireshark
///
/// It takes no message and never holds the link back. A message from the BP is seen when the driver
/// takes it, which on a classic link is only while somebody receives. Of a long message, the first
/// 32760 bytes and the whole length are recorded.
///
/// Copies that the capture was too slow for are counted exactly, and each gap is reported on
/// standard error and in the file.
#[derive(clap::Args)]
pub struct Capture {
    /// Write this file or FIFO, not standard output
    #[arg(short, long, short_alias = 'w', value_name = "FILE")]
    #[arg(default_value = "-", hide_default_value = true)]
    output: PathBuf,
    /// Record only this channel, though gaps count the messages of all; may be repeated
    #[arg(short = 'C', long, value_name = "N", value_parser = number::unsigned::<u16>)]
    channel: Vec<u16>,
    /// Record only the channel that this service has at the start; may be repeated
    #[arg(short = 'S', long, value_name = "NAME", value_parser = cli::service)]
    service: Vec<String>,
    /// Stop after so many messages
    #[arg(short = 'n', long, value_name = "N", value_parser = cli::positive())]
    count: Option<u64>,
    /// Stop after so long
    #[arg(long, value_name = "TIME", value_parser = number::duration)]
    duration: Option<Duration>,
    /// How much the kernel may hold for the capture
    #[arg(short = 'B', long, value_name = "BYTES", default_value = "4M")]
    #[arg(value_parser = number::unsigned::<usize>)]
    buffer_size: usize,
}

struct Session {
    netlink: Netlink,
    monitor: Monitor,
    output: Output,
    writer: Writer,
    gaps: Gaps,
    chosen: Option<u32>,
    /// Each is for one device, or for any. Empty for all.
    channels: Vec<(Option<u32>, u16)>,
    limit: Option<u64>,
    captured: u64,
    missed: u64,
    overrun: bool,
}

fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

impl Session {
    fn is_complete(&self) -> bool {
        self.limit == Some(self.captured)
    }

    fn flush(&mut self) -> Result {
        self.output.write(&self.writer.take())
    }

    fn note_gap(&mut self, gap: Gap, time: Duration) {
        let Gap { id, first, count } = gap;
        warn(format_args!(
            "{}: gap: missed {count} messages from seq {first}",
            target::name(id)
        ));
        self.writer.gap(gap, time);
        self.missed += u64::from(count);
    }

    fn note(&mut self, record: &Record) -> Result {
        if self.chosen.is_some_and(|id| id != record.id) {
            return Ok(());
        }
        if let Some(gap) = self.gaps.record(record.id, record.seq) {
            self.note_gap(gap, record.timestamp);
        }
        let is_listed = |id| self.channels.contains(&(id, record.message.channel));
        if !self.channels.is_empty() && !is_listed(None) && !is_listed(Some(record.id)) {
            return Ok(());
        }
        self.writer.message(record);
        self.captured += 1;
        match self.writer.pending() < PIECE {
            true => Ok(()),
            false => self.flush(),
        }
    }

    /// Takes one record or notice, and returns whether there was any.
    fn step(&mut self) -> Result<bool> {
        match self.monitor.recv(Wait::Never) {
            Ok(record) => self.note(&record)?,
            Err(error) => match error.kind() {
                ErrorKind::Overrun => self.overrun = true,
                ErrorKind::WouldBlock => return Ok(false),
                _ => return Err(error.into()),
            },
        }
        Ok(true)
    }

    /// Accounts for every message up to now. No later record may come to show a gap at the end.
    fn settle(&mut self) -> Result {
        let mut marks = self.netlink.devices()?;
        marks.retain(|status| self.chosen.is_none_or(|id| id == status.id));
        let is_behind = |gaps: &Gaps| marks.iter().any(|s| gaps.is_behind(s.id, s.monitor_seq));
        while is_behind(&self.gaps) {
            if self.is_complete() {
                return Ok(());
            }
            if !self.step()? {
                break;
            }
        }
        for status in marks {
            if let Some(gap) = self.gaps.skip_to(status.id, status.monitor_seq) {
                self.note_gap(gap, now());
            }
        }
        Ok(())
    }

    fn run(&mut self, waiter: &Waiter, end: Deadline) -> Result {
        while !self.is_complete() {
            if waiter.stopped() || end.passed() {
                return self.settle();
            }
            if self.step()? {
                continue;
            }
            if std::mem::take(&mut self.overrun) {
                self.settle()?;
            } else {
                self.flush()?;
                waiter.readable(&self.monitor, end)?;
            }
        }
        Ok(())
    }
}

impl Capture {
    /// The channels to record. A service may have another channel on each device.
    fn channels(
        &self,
        netlink: &mut Netlink,
        chosen: Option<u32>,
    ) -> Result<Vec<(Option<u32>, u16)>> {
        let mut channels = Vec::from_iter(self.channel.iter().map(|&number| (None, number)));
        for name in &self.service {
            let mut found = netlink.services()?;
            found
                .retain(|it| it.name.as_ref() == Some(name) && chosen.is_none_or(|id| id == it.id));
            if found.is_empty() {
                let text = format!("there is no service {name}; try `i2octl services`");
                return Err(Failure::new(Exit::TryLater, text));
            }
            channels.extend(found.iter().map(|it| (Some(it.id), it.channel)));
        }
        Ok(channels)
    }

    pub fn run(self, target: &Target) -> Result {
        let mut netlink = Netlink::connect()?;
        let monitor = Monitor::subscribe()?;
        monitor.set_buffer_size(self.buffer_size)?;
        let devices = target.statuses(&mut netlink)?;
        let channels = devices.iter().map(|status| status.channels).max();
        let is_unknown = |&&number: &&u16| channels.is_some_and(|count| count <= number.into());
        if let Some(number) = self.channel.iter().find(is_unknown) {
            return Err(Failure::bad_input(format_args!(
                "there is no channel {number}"
            )));
        }
        let chosen = target.chosen_id()?;
        let channels = self.channels(&mut netlink, chosen)?;
        let output = Output::open(
            &self.output,
            File::options().write(true).create(true).truncate(true),
        )?;
        if output.is_terminal() {
            return Err(Failure::bad_input(
                "a capture is binary; give -o FILE, or use a pipe",
            ));
        }
        let waiter = Waiter::new(&output)?;

        let mut writer = Writer::new();
        devices
            .iter()
            .for_each(|status| writer.describe(status.id, &status.pci_name));
        let mut session = Session {
            netlink,
            monitor,
            output,
            writer,
            gaps: devices
                .iter()
                .map(|status| (status.id, status.monitor_seq))
                .collect(),
            chosen,
            channels,
            limit: self.count,
            captured: 0,
            missed: 0,
            overrun: false,
        };
        session.flush()?;
        warn(format_args!(
            "capturing on {}",
            session.chosen.map_or("all devices".into(), target::name)
        ));

        let result = session.run(&waiter, Deadline::after(self.duration));
        if result.is_err() && session.overrun {
            warn("gap: missed an unknown number of messages at the end");
        }
        session.writer.finish(now());
        let flushed = session.flush();
        if flushed.is_ok() {
            warn(format_args!(
                "{} captured, {} missed",
                session.captured, session.missed
            ));
        }
        result.and(flushed)
    }
}
