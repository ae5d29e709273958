// SPDX-License-Identifier: GPL-2.0

//! The BP's software: a receive task and a source that share one CPU and the classic [`Link`].
//!
//! Tasks are state machines that advance by one message in each [`Firmware::step`], so that a
//! fault can strike between any two messages and a command never has to wait for a task.

mod application;
mod link;
mod message;
mod pacer;
mod source;

use std::time::{Duration, Instant};

pub use application::Mode;
pub use message::Message;
pub use pacer::Due;

use crate::chip::Chip;
use crate::layout::Layout;
use crate::options::{Options, TypeName};
use crate::Result;
use application::{Application, Verdict};
use link::{Link, Received};
use pacer::Pacer;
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
    application: Option<Box<dyn Application>>,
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
    pub fn new(options: &Options, layout: Layout) -> Result<Self> {
        let mut firmware = Self {
            link: Link::new(options, layout),
            power: Power::Down,
            mode: Mode::Manual,
            application: None,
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
        if mode == Mode::Source {
            self.start_source(
                options.count.unwrap_or(u64::MAX),
                options.size,
                options.kind,
            )?;
        } else if self.mode == Mode::Source {
            self.source = Source::default();
        }
        (self.mode, self.application) = (mode, mode.application());
        Ok(())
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
        self.application.is_some() && self.replying_to.is_none() && self.link.receiver_woken()
    }

    fn can_source(&self) -> bool {
        self.source.has_more() && !self.link.sender_sleeps()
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
        } else if self.link.send(chip, self.source.current()) {
            self.source.advance();
        }
        true
    }

    fn receive(&mut self, chip: &mut Chip) {
        let Some(frame) = self.link.receive(chip, &mut self.message) else {
            return self.link.await_post(chip);
        };
        let receiver = self.application.as_mut().filter(|_| frame.has_good_header);
        if receiver.is_some_and(|receiver| receiver.deliver(&mut self.message) == Verdict::Reply) {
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
