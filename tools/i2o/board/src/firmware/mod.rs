// SPDX-License-Identifier: GPL-2.0

//! The BP's software: a receive task and a source that share one CPU and the classic [`Link`].
//!
//! Tasks are state machines that advance by one message in each [`Firmware::step`], so that a
//! fault can strike between any two messages and a command never has to wait for a task.

mod application;
mod ledger;
mod link;
mod message;
mod pacer;
mod relay;
mod source;

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use application::Mode;
pub use message::Message;
pub use pacer::Due;
pub use relay::Exchange;

use crate::chip::Chip;
use crate::layout::Layout;
use crate::options::{Options, TypeName};
use crate::Result;
use application::{Application, Echo, Manual, Sink, Verdict};
use ledger::Ledger;
use link::{Link, Received};
use pacer::Pacer;
use relay::Relay;
use source::Source;

#[derive(Clone, Copy, PartialEq)]
enum Power {
    Down,
    BootsAt(Instant),
    Running,
    Hung,
}

pub struct Firmware {
    pub link: Link,
    power: Power,
    mode: Mode,
    application: Box<dyn Application>,
    exchange: Option<Arc<Exchange>>,
    /// The receive task's buffer.
    message: Message,
    /// The frame that `message` came in, while the reply waits for a frame of its own.
    replying_to: Option<Received>,
    source: Source,
    /// Which task goes first when both can run.
    sources_turn: bool,
    pacer: Pacer,
}

impl Firmware {
    /// Firmware that has not booted yet.
    pub fn new(options: &Options, layout: Layout, exchange: Option<Arc<Exchange>>) -> Result<Self> {
        let mut firmware = Self {
            link: Link::new(options, layout),
            power: Power::Down,
            mode: Mode::Manual,
            application: Box::new(Manual),
            exchange,
            message: Message::default(),
            replying_to: None,
            source: Source::default(),
            sources_turn: false,
            pacer: Pacer::new(options.firmware.delay_us),
        };
        firmware.set_mode(options.firmware.mode)?;
        Ok(firmware)
    }

    pub fn set_mode(&mut self, mode: Mode) -> Result<()> {
        let options = self.link.options;
        let application = self.application_for(mode)?;
        if mode == Mode::Source {
            self.start_source(
                options.count.unwrap_or(u64::MAX),
                options.size,
                options.kind,
            )?;
        } else if self.mode == Mode::Source {
            self.source = Source::default();
        }
        (self.mode, self.application) = (mode, application);
        Ok(())
    }

    fn application_for(&self, mode: Mode) -> Result<Box<dyn Application>> {
        let (options, max_data) = (&self.link.options, self.link.layout.max_data());
        Ok(match mode {
            Mode::Echo => Box::new(Echo),
            Mode::Sink | Mode::Source => Box::new(Sink),
            Mode::Manual => Box::new(Manual),
            Mode::Ledger => Box::new(Ledger::new(options.types, options.version_byte, max_data)?),
            Mode::Bridge => {
                let exchange = self.exchange.clone();
                let exchange = exchange.ok_or("the bridge firmware needs --bridge")?;
                Box::new(Relay { exchange, max_data })
            }
        })
    }

    pub fn ledger(&mut self) -> Result<&mut Ledger> {
        let application: &mut dyn Any = &mut *self.application;
        let ledger = application.downcast_mut();
        ledger.ok_or("the firmware is no ledger".into())
    }

    pub fn set_delay(&mut self, microseconds: u32) {
        self.pacer = Pacer::new(microseconds);
    }

    pub fn start_source(&mut self, count: u64, size: usize, kind: TypeName) -> Result<()> {
        self.check_size(size)?;
        self.source = Source::new(count, self.compose(kind, vec![0; size])?);
        Ok(())
    }

    /// A message that fits a frame, with the firmware's own version.
    pub fn compose(&self, kind: TypeName, data: Vec<u8>) -> Result<Message> {
        self.check_size(data.len())?;
        let options = &self.link.options;
        Ok(Message {
            kind: kind.value(options.types),
            version: options.version_byte,
            data,
        })
    }

    fn check_size(&self, size: usize) -> Result<()> {
        match self.link.layout.max_data() {
            limit if size > limit => Err(format!("a frame holds {limit} bytes, not {size}")),
            _ => Ok(()),
        }
    }

    pub fn boot(&mut self, chip: &mut Chip) {
        self.link.start_up(chip);
        self.link.counters.boots += 1;
        self.power = Power::Running;
    }

    pub fn boot_after(&mut self, outage: Duration) {
        self.power = Power::BootsAt(Instant::now() + outage);
    }

    pub fn halt(&mut self, chip: &mut Chip) {
        if chip.is_on() {
            chip.halt(self.replying_to.take().is_some().into());
            self.link.counters.halts += 1;
            self.application.halted();
        }
        self.power = Power::Down;
    }

    /// Stops or continues firmware that is up.
    pub fn set_hung(&mut self, hung: bool) {
        self.power = if hung { Power::Hung } else { Power::Running };
    }

    /// Runs the interrupt handler, which pre-empts the tasks and takes no time.
    pub fn handle_interrupt(&mut self, chip: &mut Chip) {
        if self.power == Power::Running {
            self.link.handle_interrupt(chip);
        }
    }

    /// When [`Self::step`] has something to do, unless the agent acts first.
    pub fn due(&self) -> Due {
        match self.power {
            Power::BootsAt(time) => Due::At(time),
            Power::Running if self.can_reply() => Due::Now,
            Power::Running if self.can_receive() || self.can_source() => self.pacer.due(),
            _ => Due::Never,
        }
    }

    /// Does one thing that is due, and returns whether there was one.
    pub fn step(&mut self, chip: &mut Chip) -> bool {
        self.handle_interrupt(chip);
        let stepped = match self.power {
            Power::BootsAt(time) if time <= Instant::now() => {
                self.boot(chip);
                true
            }
            Power::Running => self.run_one_task(chip),
            _ => false,
        };
        self.handle_interrupt(chip);
        if self.power != Power::Running || self.due() == Due::Never {
            self.pacer.rest();
        }
        stepped
    }

    fn can_reply(&self) -> bool {
        self.replying_to.is_some() && !self.link.sender_sleeps()
    }

    fn can_receive(&self) -> bool {
        self.application.has_room() && self.replying_to.is_none() && self.link.receiver_woken()
    }

    fn can_source(&self) -> bool {
        (self.source.has_more() || self.application.has_outgoing()) && !self.link.sender_sleeps()
    }

    fn run_one_task(&mut self, chip: &mut Chip) -> bool {
        // A reply's service time was spent when its message was received.
        if self.can_reply() {
            self.reply(chip);
            return true;
        }
        let (can_receive, can_source) = (self.can_receive(), self.can_source());
        if !(can_receive || can_source) || !self.pacer.admits(Instant::now) {
            return false;
        }
        let sources = can_source && (self.sources_turn || !can_receive);
        self.sources_turn = !sources;
        if !sources {
            self.receive(chip);
        } else if !self.source.has_more() {
            self.application
                .offer(&mut |message| self.link.send(chip, message));
        } else if self.link.send(chip, self.source.current()) {
            self.source.advance();
        }
        true
    }

    fn receive(&mut self, chip: &mut Chip) {
        let Some(frame) = self.link.receive(chip, &mut self.message) else {
            return self.link.await_post(chip);
        };
        let (message, counters) = (&mut self.message, &mut self.link.counters);
        if frame.has_good_header && self.application.deliver(message, counters) == Verdict::Reply {
            self.replying_to = Some(frame);
        } else {
            self.link.free(chip, frame, true);
        }
    }

    fn reply(&mut self, chip: &mut Chip) {
        if let Some(frame) = self
            .replying_to
            .take_if(|_| self.link.send(chip, &self.message))
        {
            self.link.free(chip, frame, true);
        }
    }
}
