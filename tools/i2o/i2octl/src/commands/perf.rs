// SPDX-License-Identifier: GPL-2.0

//! `i2octl perf`

use crate::failure::{Failure, Result};
use crate::port::{Arrival, Port};
use crate::probe::{self, Echo, Probes};
use crate::waiter::{Deadline, Waiter};
use crate::{cli, output::Output, target::Target, text::number};
use i2o::{Access, Class, Outgoing};
use serde_json::json;
use std::time::{Duration, Instant};

/// Long probes go in smaller batches, so as not to take this machine's memory.
const BATCH_BYTES: usize = 4 << 20;

/// Measure throughput
///
/// It sends the probes of `ping` as fast as the link takes them, or takes and drops what the BP
/// sends. Use it only on a channel that carries nothing else. Except in send mode, it refuses one
/// from which another program receives.
#[derive(clap::Args)]
pub struct Perf {
    /// What to measure
    #[arg(default_value = "echo")]
    mode: Mode,
    /// Stop after so many messages, not after a time
    #[arg(short = 'n', long, value_name = "N", value_parser = cli::positive())]
    count: Option<u64>,
    /// Stop after so long
    #[arg(
        long,
        value_name = "TIME",
        default_value = "3",
        conflicts_with = "count"
    )]
    #[arg(value_parser = number::duration)]
    duration: Duration,
    /// The size of a sent message, from 12 bytes
    #[arg(short, long, value_name = "BYTES", default_value = "64")]
    #[arg(value_parser = number::unsigned::<usize>)]
    size: usize,
    /// The most messages in one system call, and the most that wait for an echo
    #[arg(short, long, value_name = "N", default_value = "64")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=1024))]
    batch: u64,
    #[command(flatten)]
    on: cli::OnChannel,
    /// The class of sent messages
    #[arg(short, long, default_value = "reliable", value_parser = cli::class())]
    class: Class,
    /// Give up when nothing has moved for so long
    #[arg(short, long, value_name = "TIME", default_value = "5", value_parser = number::duration)]
    timeout: Duration,
    /// Print the result as JSON
    #[arg(short, long)]
    json: bool,
    /// In echo mode, drop messages that are no echoes
    #[arg(long)]
    discard: bool,
    /// Run even if another program receives from the channel, whose reads may then fail
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Mode {
    /// Round trips to a BP that echoes, each one verified
    Echo,
    /// To a BP that only receives
    Send,
    /// From a BP that sends by itself
    Recv,
}

struct Run<'a> {
    options: &'a Perf,
    port: Port,
    waiter: Waiter,
    end: Deadline,
    sent: u64,
    received: u64,
    received_bytes: u64,
}

impl Run<'_> {
    /// How many more messages to move now, when `done` have been.
    fn wanted(&self, done: u64) -> u64 {
        match self.options.count {
            _ if self.waiter.stopped() || self.end.passed() => 0,
            Some(count) => self.options.batch.min(count - done),
            None => self.options.batch,
        }
    }

    /// How long to wait for room. Never zero, with which a full link would be tried for ever.
    fn patience(&self) -> Duration {
        self.options.timeout.max(Duration::from_millis(1))
    }

    fn post(&mut self, probes: &Probes, count: u64, timeout: Duration) -> Result {
        let count = count.min((BATCH_BYTES / self.options.size).max(1) as u64);
        let data: Vec<_> = (0..count)
            .map(|i| probes.make((self.sent + i) as u32))
            .collect();
        let batch: Vec<_> = data.iter().map(Outgoing::from).collect();
        let class = self.options.class;
        match self
            .port
            .send_some(&batch, class, &self.waiter, Some(timeout))
        {
            // The run ends, and reports what it has moved.
            Err(failure) if failure.is_signal() => {}
            sent => self.sent += sent? as u64,
        }
        Ok(())
    }

    fn send(&mut self, probes: &Probes) -> Result {
        while let count @ 1.. = self.wanted(self.sent) {
            self.post(probes, self.port.batch_limit(count), self.patience())?;
        }
        Ok(())
    }

    fn recv(&mut self) -> Result {
        while let count @ 1.. = self.wanted(self.received) {
            let timeout = self
                .end
                .left()
                .unwrap_or(Duration::MAX)
                .min(self.options.timeout);
            match self
                .port
                .recv(count as usize, &self.waiter, Deadline::after(timeout))?
            {
                Arrival::Messages(messages) => {
                    self.received += messages.len() as u64;
                    self.received_bytes +=
                        messages.iter().map(|m| m.data.len() as u64).sum::<u64>();
                }
                Arrival::Reset => return Err(probe::reset(&self.port.name)),
                Arrival::Nothing => {
                    if self.received == 0 || self.wanted(self.received) > 0 {
                        return Err(self.port.try_later("the BP sends nothing"));
                    }
                }
            }
        }
        Ok(())
    }

    fn echo(&mut self, probes: &Probes) -> Result {
        self.port.claim()?;
        let mut patience = Deadline::after(self.options.timeout);
        loop {
            let (sent, received) = (self.sent, self.received);
            let room = self.options.batch - (sent - received);
            let count = self.port.batch_limit(self.wanted(sent).min(room));
            // To wait for room with echoes unread could be to wait for ever.
            if count > 0 {
                self.post(probes, count, Duration::ZERO)?;
            }
            if self.sent > sent {
                patience = Deadline::after(self.options.timeout);
            } else if sent > received {
                self.take_echoes(probes, patience)?;
                match self.received > received {
                    true => patience = Deadline::after(self.options.timeout),
                    false if self.waiter.stopped() => return Ok(()),
                    false if patience.passed() => return Err(self.port.try_later("no echo")),
                    false => {}
                }
            } else if count > 0 {
                self.post(probes, 1, self.patience())?;
                patience = Deadline::after(self.options.timeout);
            } else {
                return Ok(());
            }
        }
    }

    fn take_echoes(&mut self, probes: &Probes, deadline: Deadline) -> Result {
        let Perf { discard, batch, .. } = *self.options;
        let name = self.port.name.clone();
        // What waited before the run is looked at one by one, so that it can stay queued.
        let careful = self.received == 0 && !discard;
        if careful && !probes.look_ahead(&self.port, &self.waiter, deadline)? {
            return Ok(());
        }
        let limit = if careful { 1 } else { batch as usize };
        let messages = match self.port.recv(limit, &self.waiter, deadline)? {
            Arrival::Messages(messages) => messages,
            Arrival::Reset => return Err(probe::reset(&name)),
            Arrival::Nothing => return Ok(()),
        };
        let mut failure = None;
        for message in messages {
            match probes.judge(&message.data) {
                Echo::Intact(seq) if seq == self.received as u32 && self.received < self.sent => {
                    self.received += 1;
                    self.received_bytes += message.data.len() as u64;
                }
                Echo::Intact(_) | Echo::Damaged(_) => {
                    let text = format!("{name}: echo {} is missing or damaged", self.received);
                    failure.get_or_insert(Failure::failed(text));
                }
                Echo::Foreign if !discard => {
                    probe::show_taken(&message.data);
                    failure.get_or_insert(probe::foreign(&name));
                }
                Echo::Foreign | Echo::Stale => {}
            }
        }
        failure.map_or(Ok(()), Err)
    }
}

impl Perf {
    pub fn run(self, target: &Target) -> Result {
        let (access, mode) = match self.mode {
            Mode::Echo => (Access::Both, "echo"),
            Mode::Send => (Access::Send, "send"),
            Mode::Recv => (Access::Receive, "recv"),
        };
        if access != Access::Send && !self.force {
            probe::check_alone(target, &self.on)?;
        }
        let output = Output::stdout()?;
        let mut run = Run {
            options: &self,
            port: Port::open(target, &self.on, access)?,
            waiter: Waiter::new(&output)?,
            end: Deadline::after(self.count.is_none().then_some(self.duration)),
            sent: 0,
            received: 0,
            received_bytes: 0,
        };
        let start = Instant::now();
        match self.mode {
            Mode::Echo => run.echo(&Probes::new(self.size, &run.port)?)?,
            Mode::Send => run.send(&Probes::new(self.size, &run.port)?)?,
            Mode::Recv => run.recv()?,
        }
        let seconds = start.elapsed().as_secs_f64();

        let (messages, bytes) = match self.mode {
            Mode::Send => (run.sent, run.sent * self.size as u64),
            Mode::Echo | Mode::Recv => (run.received, run.received_bytes),
        };
        let [message_rate, byte_rate] = [messages, bytes].map(|n| (n as f64 / seconds) as u64);
        if self.json {
            return output.line(json!({
                "mode": mode,
                "messages": messages,
                "bytes": bytes,
                "seconds": seconds,
                "messages-per-second": message_rate,
                "bytes-per-second": byte_rate,
            }));
        }
        output.line(format_args!(
            "{mode}: {messages} messages, {bytes} bytes in {seconds:.3} s: \
             {message_rate} messages/s, {:.2} MB/s",
            byte_rate as f64 / 1e6
        ))
    }
}
