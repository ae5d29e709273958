// SPDX-License-Identifier: GPL-2.0

//! `i2octl ping`

use crate::failure::{Failure, Result};
use crate::port::{Arrival, Port};
use crate::probe::{self, Echo, Probes};
use crate::waiter::{Deadline, Waiter};
use crate::{cli, output::Output, target::Target, text::number};
use i2o::{Access, Class};
use std::time::{Duration, Instant};

/// Time round trips to a BP that echoes messages
///
/// Each probe is "PING", a process ID, a sequence number and a pattern, and its echo is compared
/// byte for byte. Use it only with firmware that tolerates such messages.
///
/// It refuses a channel from which another program receives. It claims the receive queue, and stops
/// at a message that is no echo, leaving it queued. Through netlink, which cannot look ahead, it
/// takes that message and prints it.
#[derive(clap::Args)]
pub struct Ping {
    /// Send so many probes; 0 for no end
    #[arg(short = 'n', long, value_name = "N", default_value = "4")]
    count: u32,
    /// The size of a probe, from 12 bytes
    #[arg(short, long, value_name = "BYTES", default_value = "64")]
    #[arg(value_parser = number::unsigned::<usize>)]
    size: usize,
    #[command(flatten)]
    on: cli::OnChannel,
    /// The class of the probes
    #[arg(short, long, default_value = "reliable", value_parser = cli::class())]
    class: Class,
    /// The pause between two probes
    #[arg(short, long, value_name = "TIME", default_value = "0.2", value_parser = number::duration)]
    interval: Duration,
    /// Wait so long for each echo
    #[arg(short, long, value_name = "TIME", default_value = "2", value_parser = number::duration)]
    timeout: Duration,
    /// Print only the summary
    #[arg(short, long)]
    quiet: bool,
    /// Drop messages that are no echoes
    #[arg(long)]
    discard: bool,
    /// Run even if another program receives from the channel, whose reads may then fail
    #[arg(long)]
    force: bool,
}

enum Outcome {
    Echoed(Duration),
    Damaged,
    Unanswered,
}

#[derive(Default)]
struct Tally {
    sent: u32,
    echoed: u32,
    total: Duration,
    range: Option<(Duration, Duration)>,
}

fn millis(time: Duration) -> String {
    format!("{:.3}", time.as_secs_f64() * 1e3)
}

impl Tally {
    fn add(&mut self, time: Duration) {
        let (least, most) = self.range.unwrap_or((time, time));
        self.range = Some((least.min(time), most.max(time)));
        self.total += time;
        self.echoed += 1;
    }

    fn summary(&self) -> String {
        let times = self.range.map(|(least, most)| {
            let times = [least, self.total / self.echoed, most].map(millis);
            format!(", min/avg/max {} ms", times.join("/"))
        });
        format!(
            "{} sent, {} echoed{}",
            self.sent,
            self.echoed,
            times.unwrap_or_default()
        )
    }
}

impl Ping {
    pub fn run(self, target: &Target) -> Result {
        if !self.force {
            probe::check_alone(target, &self.on)?;
        }
        let mut port = Port::open(target, &self.on, Access::Both)?;
        let probes = Probes::new(self.size, &port)?;
        let output = Output::stdout()?;
        let waiter = Waiter::new(&output)?;
        port.claim()?;

        let mut tally = Tally::default();
        let last = if self.count == 0 {
            u32::MAX
        } else {
            self.count
        };
        for seq in 1..=last {
            let line = match self.exchange(&mut port, &probes, &waiter, seq)? {
                Outcome::Echoed(time) => {
                    tally.add(time);
                    format!("{} bytes in {} ms", self.size, millis(time))
                }
                Outcome::Damaged => "the echo differs".into(),
                Outcome::Unanswered if waiter.stopped() && seq > 1 => break,
                Outcome::Unanswered => "no echo".into(),
            };
            tally.sent += 1;
            if !self.quiet {
                output.line(format_args!("{}: probe {seq}: {line}", port.name))?;
            }
            if seq == last || !waiter.sleep(Deadline::after(self.interval))? {
                break;
            }
        }
        output.line(tally.summary())?;
        match tally.sent - tally.echoed {
            0 => Ok(()),
            bad => Err(Failure::failed(format_args!(
                "{}: probes not echoed: {bad}",
                port.name
            ))),
        }
    }

    fn exchange(
        &self,
        port: &mut Port,
        probes: &Probes,
        waiter: &Waiter,
        seq: u32,
    ) -> Result<Outcome> {
        let (data, name) = (probes.make(seq), port.name.clone());
        let start = Instant::now();
        match port.send((&data).into(), self.class, waiter, Some(self.timeout)) {
            Err(failure) if failure.is_signal() && seq > 1 => return Ok(Outcome::Unanswered),
            result => result?,
        }
        let deadline = Deadline::after(self.timeout);
        loop {
            if !self.discard && !probes.look_ahead(port, waiter, deadline)? {
                return Ok(Outcome::Unanswered);
            }
            let message = match port.recv(1, waiter, deadline)? {
                Arrival::Messages(messages) => &messages[0],
                Arrival::Reset => return Err(probe::reset(&name)),
                Arrival::Nothing => return Ok(Outcome::Unanswered),
            };
            match probes.judge(&message.data) {
                Echo::Intact(echoed) if echoed == seq => {
                    return Ok(Outcome::Echoed(start.elapsed()))
                }
                Echo::Damaged(echoed) if echoed == seq => return Ok(Outcome::Damaged),
                Echo::Foreign if !self.discard => {
                    probe::show_taken(&message.data);
                    return Err(probe::foreign(&name));
                }
                _ if deadline.passed() || waiter.stopped() => return Ok(Outcome::Unanswered),
                _ => {}
            }
        }
    }
}
