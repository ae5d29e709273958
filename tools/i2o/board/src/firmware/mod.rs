// SPDX-License-Identifier: GPL-2.0

//! The BP's software: a service for each channel, run by the classic tasks or the extended ones.
//!
//! Tasks are state machines that advance by one message in each [`Firmware::step`], so that a
//! fault can strike between any two messages and a command never has to wait for a task.

mod application;
mod classic;
mod extended;
mod ledger;
mod link;
mod loaded;
mod message;
mod pacer;
mod push;
mod relay;
mod service;
mod source;

use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::ValueEnum;

pub use application::{Application, Mode, Verdict};
pub use extended::{Extended, Handshake, Injection, Spoil, SpoilInbound, World};
pub use message::Message;
pub use pacer::Due;
pub use relay::Exchange;
pub use service::Service;

use crate::chip::registers::Register;
use crate::chip::Chip;
use crate::layout::Layout;
use crate::options::{ExtendedOptions, Options, TypeName};
use crate::Result;
use application::{Closed, Echo, Manual, Sink};
use classic::Classic;
use extended::LibraryCounters;
use ledger::Ledger;
use link::Link;
use loaded::Loaded;
use pacer::Pacer;
use relay::Relay;
use source::Source;

/// What a boot can start.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Image {
    Extended,
    Classic,
    /// Classic, with an earlier firmware's announcement still in its register.
    Stale,
}

#[derive(Clone, Copy, PartialEq)]
enum Power {
    Down,
    BootsAt(Instant),
    Running,
    Hung,
}

pub struct Firmware {
    pub link: Link,
    pub settings: ExtendedOptions,
    power: Power,
    image: Image,
    mode: Mode,
    services: Vec<Service>,
    exchange: Option<Arc<Exchange>>,
    classic: Classic,
    /// While it is up, in place of `classic`.
    extended: Option<Extended>,
    /// The library's counters, while it is not up.
    carried_over: LibraryCounters,
    /// The user's own firmware, which every boot starts in place of `image`.
    shared_object: Option<PathBuf>,
    /// That firmware, while it is up.
    loaded: Option<Loaded>,
    pacer: Pacer,
}

impl Firmware {
    /// Firmware that has not booted yet.
    pub fn new(options: &Options, layout: Layout, exchange: Option<Arc<Exchange>>) -> Result<Self> {
        let settings = options.extended;
        let channels = 0..settings.channels.clamp(1, i2o_bp::CHANNELS);
        let mut firmware = Self {
            link: Link::new(options, layout),
            settings,
            power: Power::Down,
            image: Image::Classic,
            mode: Mode::Manual,
            services: channels
                .map(|_| Service::new(settings.max_message))
                .collect(),
            exchange,
            classic: Classic::default(),
            extended: None,
            carried_over: LibraryCounters::default(),
            shared_object: None,
            loaded: None,
            pacer: Pacer::new(options.firmware.delay_us),
        };
        if settings.extended {
            firmware.install(Image::Extended)?;
        }
        firmware.set_mode(options.firmware.mode)?;
        Ok(firmware)
    }

    /// Has every boot start the firmware in this file, if there is one, in place of the model's.
    pub fn with_shared_object(mut self, path: Option<PathBuf>) -> Self {
        self.shared_object = path;
        self
    }

    /// Chooses what every later boot starts.
    pub fn install(&mut self, image: Image) -> Result<()> {
        if image == Image::Extended {
            extended::check(&self.link, &self.settings)?;
        }
        self.image = image;
        Ok(())
    }

    pub fn set_mode(&mut self, mode: Mode) -> Result<()> {
        let (options, channel) = (self.link.options, self.settings.channel);
        let channels = 0..self.services.len() as u16;
        let applications = channels.map(|channel| self.application_for(mode, channel));
        let applications = applications.collect::<Result<Vec<_>>>()?;
        if mode == Mode::Source {
            let count = options.count.unwrap_or(Source::ENDLESS);
            self.start_source(channel, count, options.size, options.kind)?;
        } else if self.mode == Mode::Source {
            self.change(channel, |service| service.source = Source::default())?;
        }
        self.mode = mode;
        for (channel, application) in (0..).zip(applications) {
            self.change(channel, |service| service.application = application)?;
        }
        if let Some(extended) = &mut self.extended {
            extended.set_built_in(mode == Mode::Services);
        }
        Ok(())
    }

    fn application_for(&self, mode: Mode, channel: u16) -> Result<Box<dyn Application>> {
        let (options, max_data) = (&self.link.options, self.link.layout.max_data());
        Ok(match mode {
            Mode::Echo | Mode::Services => Box::new(Echo),
            Mode::Sink | Mode::Source => Box::new(Sink),
            Mode::Manual => Box::new(Manual),
            Mode::Ledger => Box::new(Ledger::new(options.types, options.version_byte, max_data)?),
            Mode::Bridge if channel != 0 => Box::new(Closed),
            Mode::Bridge => {
                let exchange = self.exchange.clone();
                let exchange = exchange.ok_or("the bridge firmware needs --bridge")?;
                Box::new(Relay { exchange })
            }
        })
    }

    pub fn check_channel(&self, channel: u16) -> Result<u16> {
        match usize::from(channel) < self.services.len() {
            true => Ok(channel),
            false => Err("no such channel".into()),
        }
    }

    /// Changes a channel's service, and lets the tasks know.
    pub fn change<T>(&mut self, channel: u16, change: impl FnOnce(&mut Service) -> T) -> Result<T> {
        let index = usize::from(self.check_channel(channel)?);
        let service = &mut self.services[index];
        let result = change(service);
        if let Some(extended) = &mut self.extended {
            extended.refresh(channel, service);
        }
        Ok(result)
    }

    pub fn ledger<T>(&mut self, channel: u16, action: impl FnOnce(&mut Ledger) -> T) -> Result<T> {
        let outcome = self.change(channel, |service| {
            let application: &mut dyn Any = &mut *service.application;
            application.downcast_mut().map(action)
        });
        outcome?.ok_or("the firmware is no ledger".into())
    }

    /// The extended firmware, if that is what runs, with what it works on.
    pub fn extended<'a>(&'a mut self, chip: &'a mut Chip) -> Option<(&'a mut Extended, World<'a>)> {
        let world = World {
            chip,
            link: &mut self.link,
            services: &mut self.services,
        };
        Some((self.extended.as_mut()?, world))
    }

    pub fn set_delay(&mut self, microseconds: u32) {
        self.pacer = Pacer::new(microseconds);
    }

    pub fn start_source(
        &mut self,
        channel: u16,
        count: u64,
        size: usize,
        kind: TypeName,
    ) -> Result<()> {
        if self.image != Image::Extended && self.extended.is_none() {
            self.check_fit(size)?;
        } else if size > i2o_bp::MAX_MESSAGE as usize {
            return Err("too long".into());
        }
        let source = Source::new(count, self.compose(kind, vec![0; size]));
        self.change(channel, |service| service.source = source)
    }

    /// A message with the firmware's own version.
    pub fn compose(&self, kind: TypeName, data: Vec<u8>) -> Message {
        let options = &self.link.options;
        Message {
            kind: kind.value(options.types),
            version: options.version_byte,
            data,
        }
    }

    /// Checks that so many bytes fit a frame.
    pub fn check_fit(&self, size: usize) -> Result<()> {
        match self.link.layout.max_data() {
            limit if size > limit => Err(format!("a frame holds {limit} bytes, not {size}")),
            _ => Ok(()),
        }
    }

    pub fn library_counters(&self) -> Vec<(String, u64)> {
        let counters = self.extended.as_ref().map(Extended::counters);
        let (of_link, of_services) = counters.unwrap_or(self.carried_over);
        let named = of_link.named().chain(of_services.named());
        named
            .map(|(name, value)| (format!("bp_{name}"), value))
            .collect()
    }

    pub fn clear_counters(&mut self) {
        (self.link.counters, self.carried_over) = Default::default();
        if let Some(extended) = &mut self.extended {
            extended.set_counters(LibraryCounters::default());
        }
    }

    /// Fails, and leaves the BP down, if the host has no memory for the library or if a shared
    /// object does not start.
    pub fn boot(&mut self, chip: &mut Chip) -> Result<()> {
        // A shared object gets fresh variables only if it is unloaded first.
        (self.power, self.loaded) = (Power::Down, None);
        match (&self.shared_object, self.image) {
            (Some(path), _) => {
                self.loaded = Some(Loaded::boot(
                    path,
                    chip,
                    &self.link.layout,
                    !self.settings.no_push,
                )?)
            }
            (None, Image::Classic) => self.link.start_up(chip),
            (None, Image::Stale) => {
                let announcement = i2o_proto::extended::handshake::announcement(0);
                chip.bp_write(Register::OutboundMessage1, announcement);
                self.link.start_up(chip);
            }
            (None, Image::Extended) => {
                let mut world = World {
                    chip,
                    link: &mut self.link,
                    services: &mut self.services,
                };
                let extended = Extended::boot(&mut world, &self.settings)?;
                let extended = self.extended.insert(extended);
                extended.set_counters(self.carried_over);
                extended.set_built_in(self.mode == Mode::Services);
            }
        }
        self.link.counters.boots += 1;
        self.power = Power::Running;
        Ok(())
    }

    pub fn boot_after(&mut self, outage: Duration) {
        self.power = Power::BootsAt(Instant::now() + outage);
    }

    pub fn halt(&mut self, chip: &mut Chip) {
        if chip.is_on() {
            chip.halt(match self.extended.take() {
                Some(extended) => {
                    self.carried_over = extended.counters();
                    extended.halt(&mut self.services)
                }
                None => self.classic.halt(),
            });
            self.link.counters.halts += 1;
            for service in &mut self.services {
                service.application.halted();
            }
        }
        self.power = Power::Down;
    }

    /// Stops or continues firmware that is up.
    pub fn set_hung(&mut self, hung: bool) {
        self.power = if hung { Power::Hung } else { Power::Running };
    }

    /// Runs the interrupt handler, which pre-empts the tasks and takes no time.
    pub fn handle_interrupt(&mut self, chip: &mut Chip) {
        if self.power != Power::Running {
            return;
        }
        if let Some(loaded) = &mut self.loaded {
            return loaded.notice_interrupt(chip);
        }
        let handshake = self.settings.handshake;
        match self.extended(chip) {
            Some((extended, mut world)) => extended.handle_interrupt(&mut world, handshake),
            None => self.link.handle_interrupt(chip),
        }
    }

    /// When [`Self::step`] has something to do, unless the agent acts first.
    pub fn due(&self) -> Due {
        let running = self
            .extended
            .as_ref()
            .filter(|_| self.power == Power::Running);
        self.work_due()
            .min(running.map_or(Due::Never, Extended::timer))
    }

    /// The same without the extended firmware's timers, which never stop.
    fn work_due(&self) -> Due {
        if let (Power::Running, Some(loaded)) = (self.power, &self.loaded) {
            return loaded.due();
        }
        match (self.power, &self.extended) {
            (Power::BootsAt(time), _) => Due::At(time),
            (Power::Running, Some(extended)) => extended.due(&self.services, &self.pacer),
            (Power::Running, None) => self.classic.due(&self.link, &self.services[0], &self.pacer),
            _ => Due::Never,
        }
    }

    /// Does one thing that is due, and returns whether there was one.
    pub fn step(&mut self, chip: &mut Chip) -> bool {
        self.handle_interrupt(chip);
        let stepped = match self.power {
            Power::BootsAt(time) if time <= Instant::now() => {
                if let Err(error) = self.boot(chip) {
                    eprintln!("i2o-board: cannot boot: {error}");
                }
                true
            }
            Power::Running => self.run_one_task(chip),
            _ => false,
        };
        self.handle_interrupt(chip);
        if self.power != Power::Running || self.work_due() == Due::Never {
            self.pacer.rest();
        }
        stepped
    }

    fn run_one_task(&mut self, chip: &mut Chip) -> bool {
        if let Some(loaded) = &mut self.loaded {
            return loaded.step(chip);
        }
        let (link, services, pacer) = (&mut self.link, &mut self.services[..], &mut self.pacer);
        match &mut self.extended {
            Some(extended) => {
                let mut world = World {
                    chip,
                    link,
                    services,
                };
                extended.step(&mut world, pacer)
            }
            None => self.classic.step(chip, link, &mut services[0], pacer),
        }
    }
}
