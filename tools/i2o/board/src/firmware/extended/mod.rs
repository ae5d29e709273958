// SPDX-License-Identifier: GPL-2.0

//! The firmware's tasks on the BP-side library, from a boot to the next halt.

mod agenda;
mod caller;
mod commands;
mod console;
mod directory;
mod logbook;
mod network;
mod platform;
mod routes;
mod sabotage;
mod server;
mod streams;

use std::collections::VecDeque;
use std::time::Instant;

use i2o_bp::{
    Class, Config, Counters, Error, Event, Flush, Label, LaneId, Request, ServiceCounters, Session,
    MAX_MESSAGE,
};
use i2o_proto::extended::cost;

pub use platform::Handshake;
pub use sabotage::{Injection, Spoil, SpoilInbound};

use super::application::Verdict;
use super::pacer::Pacer;
use super::service::Service;
use super::{Due, Link, Message};
use crate::chip::registers::{cause, Register};
use crate::chip::Chip;
use crate::options::ExtendedOptions;
use crate::Result;
use agenda::Agenda;
use caller::Caller;
use console::Console;
use logbook::Logbook;
use network::Network;
use platform::{Library, Mischief, Platform};
use server::Server;

/// How many bytes of credit the tasks may handle before they look at the queues again.
const BURST: u32 = 64 << 10;
const ARRIVALS_KEPT: usize = 64;

pub type LibraryCounters = (Counters, ServiceCounters);

/// What outlives a life of the library.
pub struct World<'a> {
    pub chip: &'a mut Chip,
    /// For its options and counters, and for faults. The library does not run on it.
    pub link: &'a mut Link,
    pub services: &'a mut [Service],
}

impl World<'_> {
    fn service(&mut self, channel: u16) -> &mut Service {
        &mut self.services[usize::from(channel)]
    }
}

/// The library, and what stands between it and the chip.
struct Stack {
    library: Library,
    mischief: Mischief,
    can_push: bool,
}

impl Stack {
    fn with<T>(
        &mut self,
        chip: &mut Chip,
        link: &mut Link,
        action: impl FnOnce(&mut Library, &mut Platform<'_>) -> T,
    ) -> T {
        let mischief = &mut self.mischief;
        let mut platform = Platform {
            chip,
            link,
            mischief,
            can_push: self.can_push,
        };
        action(&mut self.library, &mut platform)
    }

    fn send(
        &mut self,
        chip: &mut Chip,
        link: &mut Link,
        lane: LaneId,
        message: &Message,
    ) -> std::result::Result<(), Error> {
        let label = Label {
            lane,
            kind: message.kind,
            version: message.version,
            len: message.data.len() as u32,
        };
        self.with(chip, link, |library, platform| {
            library.send(platform, label, &message.data, Flush::Full)
        })?;
        link.count_sent(message);
        Ok(())
    }
}

pub struct Extended {
    stack: Stack,
    agenda: Agenda,
    must_poll: bool,
    /// What has been handled since the last poll, as its cost in credit.
    handled: u32,
    /// The receive task's buffer.
    message: Message,
    /// For each lane, how many of its messages are of a session that has ended.
    leftovers: Vec<u32>,
    arrivals: VecDeque<Label>,
    booted: Instant,
    server: Server,
    caller: Caller,
    logbook: Logbook,
    console: Console,
    network: Network,
}

/// Checks that the library can run with these options.
pub fn check(link: &Link, options: &ExtendedOptions) -> Result<Config> {
    let config = platform::config(link);
    if !config.is_valid() {
        Err("the extended firmware needs a --frame-size of 64 or more".into())
    } else if !(1..=i2o_bp::CHANNELS).contains(&options.channels) {
        Err("--channels must be from 1 to 256".into())
    } else if options.channel >= options.channels {
        Err("--channel must be below --channels".into())
    } else if options.max_message > MAX_MESSAGE {
        Err(format!("--max-message must be at most {MAX_MESSAGE}"))
    } else {
        Ok(config)
    }
}

fn lane_of(link: &Link, channel: u16, message: &Message) -> LaneId {
    let place = link.options.types.iter().position(|it| *it == message.kind);
    let class = place.map_or(Class::Reliable, |place| Class::ALL[place]);
    LaneId { channel, class }
}

impl Extended {
    pub fn boot(world: &mut World<'_>, options: &ExtendedOptions) -> Result<Self> {
        let booted = Instant::now();
        let mut extended = Self {
            stack: Stack {
                library: platform::library(check(world.link, options)?, options)?,
                mischief: Mischief::default(),
                // Firmware from before services is from before push too.
                can_push: !options.no_push && !options.no_services,
            },
            agenda: Agenda::new(options.channels),
            must_poll: true,
            handled: 0,
            message: Message::default(),
            leftovers: vec![0; LaneId::count(options.channels)],
            arrivals: VecDeque::new(),
            booted,
            server: Server::default(),
            caller: Caller::default(),
            logbook: Logbook::new(booted),
            console: Console::default(),
            network: Network::new(booted),
        };
        for (channel, service) in (0..).zip(&*world.services) {
            extended.refresh(channel, service);
        }
        let started = (extended.stack).with(world.chip, world.link, |library, platform| {
            extended.logbook.open(platform);
            extended.logbook.write(platform, b"firmware started");
            library.start(platform)
        });
        started.map_err(|error| error.to_string())?;
        Ok(extended)
    }

    /// Tells the applications what is unconfirmed, and returns how many messages are not taken.
    pub fn halt(&self, services: &mut [Service]) -> u32 {
        let library = &self.stack.library;
        let lanes = LaneId::all(services.len() as u16);
        let untaken = lanes.map(|lane| {
            let application = &mut services[usize::from(lane.channel)].application;
            application.unconfirmed(lane.class.index(), library.unconfirmed(lane));
            library.queued(lane)
        });
        untaken.sum()
    }

    /// Follows a change of a channel's service.
    pub fn refresh(&mut self, channel: u16, service: &Service) {
        let library = &mut self.stack.library;
        match service.max.map(|max| (max, service.application.longest())) {
            Some((max, Some(longest))) => _ = library.open(channel, max.min(longest)),
            _ => library.close(channel),
        }
        self.agenda.wake(channel);
        self.must_poll = true;
    }

    pub fn counters(&self) -> LibraryCounters {
        let library = &self.stack.library;
        (*library.counters(), *library.service_counters())
    }

    pub fn set_counters(&mut self, counters: LibraryCounters) {
        *self.stack.library.counters_mut() = counters.0;
        *self.stack.library.service_counters_mut() = counters.1;
    }

    fn uptime_ms(&self) -> u64 {
        self.booted.elapsed().as_millis() as u64
    }

    fn log(&mut self, world: &mut World<'_>, text: &[u8]) {
        (self.stack).with(world.chip, world.link, |_, platform| {
            self.logbook.write(platform, text)
        });
    }

    /// When the log's clock or a timer of TCP needs the next [`Self::step`].
    pub fn timer(&self) -> Due {
        self.logbook.due().min(self.network.due())
    }

    pub fn handle_interrupt(&mut self, world: &mut World<'_>, handshake: Handshake) {
        let World { chip, link, .. } = world;
        if chip.bp_read(Register::InboundCause) & cause::MESSAGE1 != 0 {
            self.stack.mischief.intercept(chip, handshake);
        }
        let causes = (self.stack).with(chip, link, |_, platform| i2o_bp::interrupt(platform));
        self.must_poll |= causes.wakes_task;
        link.counters.message1s += u64::from(causes.message1.is_some());
        link.counters.doorbells += u64::from(causes.doorbell != 0);
        link.counters.doorbell_bits |= u64::from(causes.doorbell);
    }

    pub fn due(&self, services: &[Service], pacer: &Pacer) -> Due {
        // The bridge gives channel 0 work unannounced.
        let mut channels = self.agenda.listed().chain([0]);
        if self.must_poll {
            Due::Now
        } else if channels.any(|channel| self.has_work(services, channel)) {
            pacer.due()
        } else {
            Due::Never
        }
    }

    /// Handles one message or polls once, and returns whether either was due.
    pub fn step(&mut self, world: &mut World<'_>, pacer: &mut Pacer) -> bool {
        self.agenda.list(0);
        if self.handled < BURST {
            if let Some(channel) = self.next_with_work(world.services) {
                self.agenda.list(channel);
                if pacer.admits(Instant::now) {
                    self.serve(world, channel);
                    return true;
                }
            }
        }
        (self.stack).with(world.chip, world.link, |_, platform| {
            self.logbook.tick(platform)
        });
        if self.run_network() {
            return true;
        }
        let polls = self.must_poll;
        if polls {
            self.poll(world);
        }
        polls
    }

    fn next_with_work(&mut self, services: &[Service]) -> Option<u16> {
        loop {
            let channel = self.agenda.pop()?;
            if self.has_work(services, channel) {
                return Some(channel);
            }
        }
    }

    fn poll(&mut self, world: &mut World<'_>) {
        self.advance_calls(world);
        let World { chip, link, .. } = world;
        // Outside a session the library may keep frames, which it finds by the queue's tail.
        if self.stack.library.session() != Session::Classic {
            self.stack.mischief.sabotage.strike_inbound(chip, link);
        }
        let (bad_headers, mut events) = (self.stack.library.counters().bad_headers, Vec::new());
        self.must_poll = self.stack.with(chip, link, |library, platform| {
            library.poll(platform, |event| events.push(event))
        });
        self.handled = 0;
        link.counters.bad_headers += self.stack.library.counters().bad_headers - bad_headers;
        self.follow(world, events);
        self.greet_terminal();
        if self.must_poll {
            let library = &self.stack.library;
            self.agenda.feed(|class| !library.is_backed_up(class));
        }
    }

    fn follow(&mut self, world: &mut World<'_>, events: Vec<Event>) {
        for event in events {
            match event {
                Event::Message(label) => {
                    if self.arrivals.len() == ARRIVALS_KEPT {
                        self.arrivals.pop_front();
                    }
                    self.arrivals.push_back(label);
                    self.agenda.list(label.lane.channel);
                }
                Event::Lane(lane) => self.agenda.wake(lane.channel),
                Event::Opened => {
                    self.log(world, b"link up");
                    self.agenda.wake_all();
                }
                Event::Unconfirmed(lane, count) => {
                    let application = &mut world.service(lane.channel).application;
                    application.unconfirmed(lane.class.index(), count);
                }
                Event::Ended => {
                    self.console = Console::default();
                    self.network.output.clear();
                    for lane in LaneId::all(world.services.len() as u16) {
                        self.leftovers[lane.index()] = self.stack.library.queued(lane);
                    }
                    for service in &mut *world.services {
                        service.application.halted();
                    }
                    self.agenda.wake_all();
                }
            }
        }
    }

    fn has_work(&self, services: &[Service], channel: u16) -> bool {
        let service = &services[usize::from(channel)];
        self.can_receive(service, channel) || self.can_send(service, channel)
    }

    /// The lanes of a channel that are not held up by an answer.
    fn unblocked(&self, channel: u16) -> impl Iterator<Item = LaneId> {
        let replies = self.agenda.waits(channel).replies;
        LaneId::of(channel).filter(move |lane| !replies[lane.class.index()])
    }

    fn can_receive(&self, service: &Service, channel: u16) -> bool {
        let library = &self.stack.library;
        let has_message = || library.get_among(self.unblocked(channel)).is_some();
        service.allowance != Some(0)
            && (self.next_request(channel).is_some()
                || (has_message() && self.has_room(service, channel)))
    }

    fn has_room(&self, service: &Service, channel: u16) -> bool {
        match self.stream(channel) {
            // So that a peer who never reads cannot make the answers pile up.
            Some(stream) => !self.is_backed_up(stream),
            None => service.application.has_room(),
        }
    }

    fn next_request(&self, channel: u16) -> Option<(Request, &[u8])> {
        let library = &self.stack.library;
        library.service(channel)?;
        (self.unblocked(channel)).find_map(|lane| library.request_in(lane))
    }

    fn can_send(&self, service: &Service, channel: u16) -> bool {
        !self.agenda.waits(channel).sender
            && (service.source.has_more()
                || service.application.has_outgoing()
                || self.stream_with_output(channel).is_some())
    }

    fn serve(&mut self, world: &mut World<'_>, channel: u16) {
        let service = &*world.service(channel);
        let sends = self.can_send(service, channel)
            && (self.agenda.waits(channel).senders_turn || !self.can_receive(service, channel));
        self.agenda.waits_mut(channel).senders_turn = !sends;
        self.must_poll = true;
        match sends {
            true => self.originate(world, channel),
            false => self.receive(world, channel),
        }
    }

    /// Copies the next message of these lanes to the buffer.
    fn fetch(&mut self, lanes: impl Iterator<Item = LaneId>) -> Option<LaneId> {
        let (label, data) = self.stack.library.get_among(lanes)?;
        (self.message.kind, self.message.version) = (label.kind, label.version);
        data.clone_into(&mut self.message.data);
        Some(label.lane)
    }

    /// Frees the message that was fetched.
    fn finish(&mut self, world: &mut World<'_>, lane: LaneId, kind: u8, len: usize) {
        self.stack.library.free(lane);
        self.handled = self.handled.saturating_add(cost(len as u32));
        world.link.count_received(kind, len);
        // What the end of its session has lost comes behind it.
        if let Some(fewer) = self.leftovers[lane.index()].checked_sub(1) {
            self.leftovers[lane.index()] = fewer;
            world.service(lane.channel).application.expect_gap();
        }
    }

    /// Answers a request, and takes it once the reply has gone.
    fn answer(&mut self, world: &mut World<'_>, request: &Request, data: &[u8]) {
        let World { chip, link, .. } = world;
        let (lane, now_ms, server) = (request.lane, self.uptime_ms(), &mut self.server);
        let sent = self.stack.with(chip, link, |library, platform| {
            library.set_time(now_ms);
            server.answer(library, platform, &mut self.logbook, request, data)
        });
        let len = match sent {
            Ok(len) => len,
            Err(error) => {
                self.agenda.waits_mut(lane.channel).replies[lane.class.index()] = true;
                return self.refused(link, lane, error);
            }
        };
        self.stack.library.take(request);
        self.handled = self.handled.saturating_add(cost(data.len() as u32));
        link.count_received(link.options.types[lane.class.index()], data.len());
        link.counters.sent += 1;
        link.counters.sent_bytes += len as u64;
        let service = world.service(lane.channel);
        service.application.answered(data);
        service.allowance = service.allowance.map(|left| left - 1);
    }

    fn receive(&mut self, world: &mut World<'_>, channel: u16) {
        if let Some((request, data)) = self.next_request(channel) {
            let data = data.to_vec();
            return self.answer(world, &request, &data);
        }
        let Some(lane) = self.fetch(self.unblocked(channel)) else {
            return;
        };
        let (kind, len) = (self.message.kind, self.message.data.len());
        let stream = self.stream(channel);
        if let Some(stream) = stream {
            self.feed(world, stream);
        }
        let World { chip, link, .. } = world;
        let service = &mut world.services[usize::from(channel)];
        let verdict = match stream {
            Some(_) => Verdict::Done,
            None => (service.application).deliver(&mut self.message, &mut link.counters),
        };
        if verdict == Verdict::Reply {
            match self.stack.send(chip, link, lane, &self.message) {
                Ok(()) => {}
                Err(Error::TooLong) => link.counters.send_failures += 1,
                Err(error) => {
                    let replies = &mut self.agenda.waits_mut(channel).replies;
                    match self.stack.library.session() {
                        // Classic messages keep their order across classes.
                        Session::Classic => *replies = [true; 3],
                        _ => replies[lane.class.index()] = true,
                    }
                    return self.refused(link, lane, error);
                }
            }
        }
        service.allowance = service.allowance.map(|left| left - 1);
        self.finish(world, lane, kind, len);
    }

    fn refused(&mut self, link: &mut Link, lane: LaneId, error: Error) {
        link.counters.starved += u64::from(error == Error::NoFrame);
        self.agenda.refused(lane, error);
    }

    /// Sends the next message of the channel's stream, its source or its application.
    fn originate(&mut self, world: &mut World<'_>, channel: u16) {
        if let Some(stream) = self.stream_with_output(channel) {
            return self.drain(world, stream);
        }
        let World { chip, link, .. } = world;
        let service = &mut world.services[usize::from(channel)];
        let library = &self.stack.library;
        let is_classic = library.session() == Session::Classic;
        let limit = LaneId::of(channel).filter_map(|lane| library.peer_max(lane));
        let limit = limit.min().unwrap_or(MAX_MESSAGE) as usize;

        let mut refusal = None;
        let mut send = |message: &Message| {
            let lane = lane_of(link, channel, message);
            self.handled = self.handled.saturating_add(cost(message.data.len() as u32));
            let outcome = self.stack.send(chip, link, lane, message);
            refusal = outcome.err().map(|error| (lane, error));
            outcome.is_ok()
        };
        let is_source = service.source.has_more();
        if !is_source {
            service.application.offer(limit, &mut send);
        } else if send(service.source.current()) {
            service.source.advance();
        }
        match refusal {
            None => {}
            // On a classic link it waits, since a session may come.
            Some((_, Error::TooLong)) if is_source && !is_classic => {
                link.counters.send_failures += service.source.abandon();
            }
            Some((lane, error)) => {
                self.agenda.waits_mut(channel).sender = true;
                self.refused(link, lane, error);
            }
        }
    }
}
