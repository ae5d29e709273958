// SPDX-License-Identifier: GPL-2.0

//! One life of a link, with options from its seed, as rounds of traffic that must each come to rest.

use std::cell::Cell;
use std::rc::Rc;

use crate::link::{Context, Link, Message, Monitor, Running};
use crate::oracle::{self, CHANNELS};
use crate::proto::abi::{Class, Counter, Direction, Setting, State};
use crate::proto::config::{Config, Parameters};
use crate::proto::{extended::MAX_MESSAGE, settings::Settings, Nanos};
use crate::sched::{self, trace, Id, MICRO, MILLI, SECOND};
use crate::sync::{atomic::FIRST_EPOCH, Arc};
use crate::sys::{bytes, pci::ConfigSpace};
use crate::user::{Round, Style};
use crate::{bp, device, dice, faults, hw, machine, pci, reader, rules, sender};

/// A world delivers at least so many.
pub const MESSAGES: u64 = 10_000;
const MIB: usize = 1 << 20;
/// With nothing amiss, a longer silence is a lost wake-up that only the watchdog would mend.
const BRIEF: Nanos = 180 * MILLI;
const PATIENT: Nanos = 20 * SECOND;

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub messages: u64,
    pub restarts: u64,
    /// Differs if anything in the schedule does.
    pub digest: u64,
}

struct Listener(bool);

impl Monitor for Listener {
    fn wants_events(&self) -> bool {
        self.0
    }

    fn wants_traffic(&self) -> bool {
        self.0
    }

    fn traffic(&self, _: u32, _: u32, _: Direction, _: &Message<'_>) {}
}

struct World {
    link: Arc<Link>,
    config: Config<'static>,
    has_session: bool,
    restarts: u64,
}

pub fn run(seed: u64, messages: u64, restarts: u64) -> Totals {
    fastrand::seed(seed);
    let totals = Rc::new(Cell::new(Totals::default()));
    let result = totals.clone();
    sched::spawn("world", move || result.set(live(messages, restarts)));
    sched::run();
    assert_eq!(bytes::USED.get(), [0; 2], "memory has outlived its link");
    totals.get()
}

fn choose_config() -> Config<'static> {
    let parameters = Parameters {
        devices: "",
        header_order: "big",
        entry_order: "big",
        address_mask: 0x1fff_ffff,
        area_offset: 0x400_0000,
        area_size: 0x200_0000,
        frame_size: dice::pick(&[64, 256, 2048, 2048]),
        length_has_header: true,
        msg_version: 1,
        type_urgent: 0,
        type_reliable: 1,
        type_normal: 2,
        queue_registers: true,
        read_back: dice::one_in(8),
        swap_words: false,
        rx_queue_kib: dice::pick(&[32, 1024]),
        poll_ms: dice::pick(&[0, 0, 0, 0, 0, 0, 0, 2]),
        irq_limit: 20_000,
        extended: !dice::one_in(3),
        extended_memory_kib: dice::pick(&[4096, 32768]),
    };
    parameters.check().expect("good parameters")
}

fn live(messages: u64, restarts: u64) -> Totals {
    let config = choose_config();
    let is_extended = dice::one_in(6) != config.extended;
    let options = format!(
        "--extended={is_extended} --channels {CHANNELS} --frame-size {} --frames {} --max-message {MAX_MESSAGE}",
        config.layout.frame_size,
        dice::pick(&[3, 16, 64, 500]),
    );
    let mut settings = Settings::default();
    settings[Setting::HangMs] = 5000;
    settings[Setting::InflightCap] = dice::pick(&[0, 0, 0, 8]);
    settings[Setting::BusyPollUs] = dice::pick(&[0, 0, 0, 20]);
    let (is_edge, epoch) = (
        dice::one_in(3),
        dice::pick(&[1, u32::MAX - 1, i32::MAX as u32]),
    );
    trace!("{options}; {config:?}; {settings:?}; edge {is_edge}");
    sched::DEADLINE.set(PATIENT);
    machine::power_on(&options);
    ConfigSpace.restore();

    let unit = hw::Unit::new(&pci::Device(device::Bound), &config).expect("a unit");
    let irq = (config.poll_ms == 0).then_some(1);
    let monitor = if dice::one_in(4) {
        &Listener(true)
    } else {
        &Listener(false)
    };
    FIRST_EPOCH.set(Some(epoch));
    let context = Context::new(0, &device::Device, unit, irq, &settings, monitor).expect("memory");
    assert_eq!(
        context.epoch(),
        epoch,
        "the epoch is out of the simulation's reach"
    );
    let link = Link::new(context, |_, _| rules::might_sleep()).expect("memory");
    let register = |handler| Ok(irq.map(|_| machine::Registration::new(handler, is_edge)));
    let running = Running::new(link.clone(), register).expect("memory");

    let has_session = is_extended && config.extended;
    let mut world = World {
        link,
        config,
        has_session,
        restarts: 0,
    };
    // Beside the budget: the base rings, and the old ring while a new one replaces it.
    let rings = if config.extended {
        config.extended_memory as usize + 3 * MIB
    } else {
        0
    };
    // Accepted messages, two long ones of each class, two spares, and short ones.
    bytes::LIMITS.set([
        config.rx_queue_size as usize + rings + MIB / 4,
        (4 + 6 + 2 + 1) * MIB,
    ]);
    world.await_link();
    while delivered() < messages || world.restarts < restarts {
        let is_due = world.restarts < restarts && (dice::one_in(4) || delivered() >= messages);
        world.round(is_due);
    }
    world.check_rest();
    drop(running);
    machine::power_off();
    let digest = fastrand::u64(..) ^ sched::now() as u64;
    Totals {
        messages: delivered(),
        restarts: world.restarts,
        digest,
    }
}

fn delivered() -> u64 {
    oracle::with(|it| it.delivered)
}

/// Waits until nothing is `missing`, and fails if no message arrives for as long as `patience`.
fn await_all(patience: Nanos, missing: impl Fn() -> Option<String>) {
    let (mut count, mut since) = (delivered(), sched::now());
    while let Some(what) = missing() {
        if count != delivered() {
            (count, since) = (delivered(), sched::now());
        }
        let silence = sched::now() - since;
        assert!(
            silence < patience,
            "no progress for {} ms: {what}",
            patience / MILLI
        );
        sched::DEADLINE.set(sched::now() + 2 * PATIENT);
        sched::nap(500 * MICRO + silence / 4);
    }
}

/// Signals some of `tasks`, each at whatever step it has reached.
fn pester(tasks: Vec<Id>) -> Id {
    sched::spawn("signals", move || {
        for _ in 0..dice::spread(200) {
            sched::nap(i64::from(dice::spread(200_000)));
            sched::signal(dice::pick(&tasks));
        }
    })
}

impl World {
    fn channels(&self) -> u16 {
        if self.has_session {
            CHANNELS
        } else {
            1
        }
    }

    fn epoch(&self) -> u32 {
        self.link.context().epoch()
    }

    fn await_link(&self) {
        await_all(PATIENT, || {
            let status = self.link.status();
            let is_up = status.state == State::Up && status.is_extended == self.has_session;
            (!is_up).then(|| format!("the link is {:?} ({:?})", status.state, status.reason))
        });
    }

    fn spawn_senders(&self, round: &Rc<Round>, size: u32) -> Vec<Id> {
        // So many long messages at once would break the memory limit if each had a buffer.
        let is_crowd = round.longest == MAX_MESSAGE && dice::one_in(4);
        let channels = fastrand::u16(1..=self.channels());
        let styles = [
            Style::Blocking,
            Style::Blocking,
            Style::Timed,
            Style::Polling,
            Style::Atomic,
            Style::Request,
        ];
        let spawn = |number| {
            let mut program = sender::Program {
                number,
                channel: fastrand::u16(..channels),
                style: dice::pick(&styles),
                class: dice::one_in(2).then(|| dice::pick(Class::ALL)),
                len: None,
                quota: fastrand::u32(..=size),
            };
            if is_crowd {
                (program.style, program.len, program.quota) =
                    (Style::Blocking, Some(MAX_MESSAGE / 2 + 1), 1);
            }
            let round = round.clone();
            let name = format!("sender {number} {:?} on {}", program.style, program.channel);
            sched::spawn(name, move || program.run(&round))
        };
        (1..=if is_crowd { 20 } else { fastrand::u8(..=8) })
            .map(spawn)
            .collect()
    }

    fn spawn_readers(&self, round: &Rc<Round>) -> Vec<(u16, Id)> {
        let styles = [
            Style::Blocking,
            Style::Polling,
            Style::Blocking,
            Style::Polling,
            Style::Timed,
            Style::Request,
        ];
        let spawn = |channel| {
            // A request opens no channel but 0.
            let style = dice::pick(&styles[..styles.len() - usize::from(channel != 0)]);
            let program = reader::Program {
                channel,
                style,
                laziness: dice::pick(&[0, 0, 4, 64]),
            };
            let round = round.clone();
            let name = format!("reader {style:?} on {channel}");
            (channel, sched::spawn(name, move || program.run(&round)))
        };
        let channels = (0..self.channels()).flat_map(|it| vec![it; dice::pick(&[1, 1, 2, 3])]);
        channels.map(spawn).collect()
    }

    fn storm(&mut self, restarts: bool) {
        let epoch = self.epoch();
        oracle::with(|it| it.is_stormy = true);
        sched::DEADLINE.set(sched::now() + 4 * PATIENT);
        for index in 0..fastrand::u32(1..=3) {
            if restarts && (index == 0 || dice::one_in(2)) {
                faults::restart();
                self.restarts += 1;
            } else {
                faults::disturb(self.has_session);
            }
        }
        faults::flush();
        self.await_link();
        let now = self.epoch();
        oracle::with(|it| it.excuse(epoch, now));
    }

    fn round(&mut self, restarts: bool) {
        let frame = u32::from(self.config.format.max_len);
        let (longest, size) = match fastrand::u32(..if self.has_session { 64 } else { 1 }) {
            0..48 => (frame, 1 + dice::spread(1000)),
            48..60 => (20_000, 1 + dice::spread(200)),
            60..63 => (150_000, 1 + dice::spread(60)),
            _ => (MAX_MESSAGE, 1 + dice::spread(30)),
        };
        let is_stormy = restarts || dice::one_in(12);
        let failing = dice::pick(&[0, 0, 0, 0, 0, 0, 3, 30]);
        // A frozen reader may rightly hold a tight budget.
        let may_freeze = longest < MAX_MESSAGE || self.config.extended_memory as usize > 16 * MIB;
        let freezing = if may_freeze {
            dice::pick(&[0, 0, size, 8 * size])
        } else {
            0
        };
        sched::QUANTUM.set(dice::pick(&[3, 10, 40, 150, 600]));
        machine::SLOWNESS.set(dice::pick(&[0, 0, 10, 200]));
        rules::FAILING.set(failing);
        trace!("round: size {size}, longest {longest}, storm {is_stormy}, failing {failing}, freezing {freezing}");

        let round = Rc::new(Round {
            link: self.link.clone(),
            frame,
            longest,
            freezing: freezing.into(),
            frozen: Default::default(),
            is_over: false.into(),
        });
        for channel in 0..self.channels() {
            let quota = fastrand::u32(..=size * u32::from(CHANNELS / self.channels()));
            bp::start(
                channel,
                bp::Plan {
                    quota,
                    frame,
                    longest,
                    is_stalled: false,
                },
            );
        }
        let (senders, readers) = (self.spawn_senders(&round, size), self.spawn_readers(&round));
        let programs = [senders.clone(), readers.iter().map(|it| it.1).collect()].concat();
        let signals = dice::one_in(3).then(|| pester(programs.clone()));
        if is_stormy {
            self.storm(restarts);
        }

        let epoch = self.epoch();
        let is_easy = !is_stormy && failing == 0 && longest < MAX_MESSAGE;
        let missing = || {
            let is_live = |id: Id| !sched::is_done(id) && !round.frozen.borrow().contains(&id);
            let is_read = |channel| readers.iter().any(|it| it.0 == channel && is_live(it.1));
            if senders.iter().any(|id| is_live(*id)) {
                return Some("a sender has not finished".into());
            }
            let unsent = (0..self.channels()).find(|it| is_read(*it) && bp::left(*it) > 0);
            let owed = || oracle::with(|it| it.owed(is_read));
            (unsent.map(|it| format!("the BP cannot send on channel {it}"))).or_else(|| {
                owed().map(|(lane, text)| format!("{text:?} of lane {lane} has not come"))
            })
        };
        // First all that does not depend on a frozen program, and then the rest.
        await_all(if is_easy { BRIEF } else { PATIENT }, missing);
        round.thaw();
        await_all(if is_easy { BRIEF } else { PATIENT }, missing);
        assert_eq!(self.epoch(), epoch, "a reset for no reason");

        round.is_over.set(true);
        signals.map(sched::join);
        programs.iter().copied().for_each(sched::signal);
        programs.into_iter().for_each(sched::join);
        rules::FAILING.set(0);
        if dice::one_in(8) {
            sched::nap(i64::from(dice::spread(2000)) * MILLI);
        }
    }

    /// An idle link has given its memory back, and has counted all that it lost.
    fn check_rest(&self) {
        sched::nap(3 * SECOND);
        let status = self.link.status();
        if status.rx_queued == 0 {
            assert_eq!(
                status.rx_memory.unwrap_or(0),
                0,
                "an idle link keeps grown rings"
            );
        }
        let counted = self.link.context().counters.values()[Counter::TxLost.index()];
        let lost = oracle::with(|it| it.tx_lost());
        assert!(
            counted >= lost,
            "tx-lost is {counted}, but {lost} were lost"
        );
    }
}
