// SPDX-License-Identifier: GPL-2.0

//! One board and its driver, with options from its seed.

use std::cell::Cell;
use std::rc::Rc;

use crate::link::{Context, Link, Message, Monitor, Running};
use crate::proto::abi::{Direction, RxPath, Setting};
use crate::proto::config::{Config, Parameters};
use crate::proto::{extended::MAX_MESSAGE, millis, settings::Settings};
use crate::round::{delivered, Stage, MIB, PATIENT};
use crate::sched::{self, trace, MICRO};
use crate::services::{Services, CHANNELS};
use crate::sync::atomic::FIRST_EPOCH;
use crate::sys::{bus, bus::Quads, bytes, dma, pci::ConfigSpace, pci::USES_MSI};
use crate::{device, dice, faults, hw, machine, oracle, pci, rules};

/// A world delivers at least so many.
pub const MESSAGES: u64 = 10_000;

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub messages: u64,
    pub restarts: u64,
    /// Differs if anything in the schedule does.
    pub digest: u64,
}

type Binding = Running<Option<machine::Registration>>;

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

pub fn run(seed: u64, messages: u64, restarts: u64) -> Totals {
    fastrand::seed(seed);
    let totals = Rc::new(Cell::new(Totals::default()));
    let result = totals.clone();
    let body = move || result.set(rules::within(rules::NOT_MP, || live(messages, restarts)));
    sched::spawn("world", body);
    sched::run();
    assert_eq!(bytes::USED.get(), [0; 2], "memory has outlived its link");
    totals.get()
}

fn choose_config() -> Config<'static> {
    let (extended, queue_registers) = (!dice::one_in(3), !dice::one_in(8));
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
        queue_registers,
        read_back: dice::one_in(8),
        swap_words: false,
        rx_queue_kib: dice::pick(&[32, 1024]),
        poll_ms: dice::pick(&[0, 0, 0, 0, 0, 0, 0, 2]),
        irq_limit: 20_000,
        extended,
        push: extended && dice::one_in(2),
        pull: queue_registers && dice::one_in(3),
        dump_size: 0,
        extended_memory_kib: dice::pick(&[4096, 32768]),
    };
    parameters.check().expect("good parameters")
}

/// What stays the same in a world, even when its driver is reloaded.
#[derive(Debug)]
struct Setup {
    config: Config<'static>,
    settings: Settings,
    /// The firmware is the library's.
    is_extended: bool,
    bp_max: u32,
    is_edge: bool,
    has_services: bool,
    /// The firmware can push.
    offers_push: bool,
    has_engine: bool,
    quads: Quads,
}

impl Setup {
    fn choose() -> Self {
        let config = choose_config();
        let mut settings = Settings::default();
        settings[Setting::HangMs] = faults::HANG_MS;
        if config.queue_registers {
            settings[Setting::InflightCap] = dice::pick(&[0, 0, 0, 8]);
        }
        settings[Setting::BusyPollUs] = dice::pick(&[0, 0, 0, 20]);
        if config.extended && config.queue_registers {
            settings[Setting::ToleranceMs] = dice::pick(&[0, 0, 0, 100, 1000]);
        }
        Self {
            config,
            settings,
            is_extended: dice::one_in(6) != config.extended,
            bp_max: dice::pick(&[4000, 30_000, MAX_MESSAGE]),
            is_edge: dice::one_in(3),
            has_services: dice::one_in(3),
            offers_push: !dice::one_in(8),
            has_engine: !dice::one_in(8),
            quads: dice::pick(&[
                Quads::Absent,
                Quads::Straight,
                Quads::Crossed,
                Quads::Broken,
            ]),
        }
    }

    fn power_on(&self) {
        let options = format!(
            "--extended={} --channels {CHANNELS} --frame-size {} --frames {} --max-message {} \
             --window 4096 --hide-queue-registers={} --no-push={}",
            self.is_extended,
            self.config.layout.frame_size,
            dice::pick(&[3, 16, 64, 500]),
            self.bp_max,
            !self.config.queue_registers,
            !self.offers_push,
        );
        trace!("{options}; {self:?}");
        USES_MSI.set(self.is_edge && self.config.poll_ms == 0);
        dma::HAS_ENGINE.set(self.has_engine);
        bus::QUADS.set(self.quads);
        bus::REVERSES.set(dice::one_in(4));
        machine::power_on(&options);
        ConfigSpace.restore();
    }

    fn has_session(&self) -> bool {
        self.is_extended && self.config.extended
    }

    /// The best path that works. No other check would notice a driver that always falls back.
    fn rx_path(&self) -> RxPath {
        let has_quads = matches!(self.quads, Quads::Straight | Quads::Crossed);
        if self.has_session() && self.config.push && self.offers_push {
            RxPath::Push
        } else if self.config.pull && self.has_engine {
            RxPath::Pull
        } else if has_quads && self.config.queue_registers {
            RxPath::Wide
        } else {
            RxPath::Words
        }
    }

    /// For receiving, and for sending.
    fn memory_limits(&self) -> [usize; 2] {
        let config = &self.config;
        // Beside the budget: the base rings, and the old ring while a new one replaces it.
        let queue = config.rx_queue_size as usize;
        let rings =
            usize::from(config.extended) * (config.extended_memory as usize + 3 * queue + 2 * MIB);
        // Accepted messages, two long ones of each class, two spares, and short ones.
        let limits = [queue + rings + MIB / 4, (4 + 6 + 2 + 1) * MIB];
        // Calls have their own budget, and a long reply's buffer comes just before its charge.
        let calls = usize::from(self.has_services) * (16 + 1) * MIB;
        limits.map(|it| it + calls)
    }

    /// Binds a driver, whose link starts in `epoch`.
    fn bind(&self, epoch: u32) -> (Stage, Binding) {
        let (config, is_edge) = (self.config, self.is_edge);
        sched::DEADLINE.set(sched::now() + PATIENT);
        machine::UNPLUGGED.set(false);
        let unit = hw::Unit::new(&pci::Device(device::Bound), &config).expect("a unit");
        let irq = (config.poll_ms == 0).then_some(1);
        let monitor = if dice::one_in(4) {
            &Listener(true)
        } else {
            &Listener(false)
        };
        FIRST_EPOCH.set(Some(epoch));
        let context = Context::new(0, &device::Device, unit, irq, &self.settings, monitor);
        let context = context.expect("memory");
        assert_eq!(
            context.epoch(),
            epoch,
            "the epoch is out of the simulation's reach"
        );
        let link = Link::new(context, |_, _| rules::might_sleep()).expect("memory");
        let register = |handler| Ok(irq.map(|_| machine::Registration::new(handler, is_edge)));
        let running = Running::new(link.clone(), register).expect("memory");

        let has_session = self.has_session();
        let tolerance = millis(self.settings[Setting::ToleranceMs]);
        let services = self.has_services.then(|| Services::new(&link, has_session));
        trace!("{services:?}");
        let stage = Stage {
            services,
            is_edge,
            bp_max: self.bp_max,
            link,
            config,
            has_session,
            tolerance: (has_session && tolerance > 0).then_some(tolerance),
            restarts: 0,
            earlier_tx_lost: 0,
        };
        (stage, running)
    }

    /// Unbinds the driver under load, and binds another to the same life of the BP.
    fn reload(&self, old: Stage, running: Binding) -> (Stage, Binding) {
        // Then only the next driver can count what the BP loses.
        let will_crash = self.config.queue_registers && dice::one_in(3);
        if will_crash {
            machine::command("hang");
        }
        old.unbind(running);
        let (epoch, restarts, tx_lost) = (old.epoch(), old.restarts, old.tx_lost());
        drop(old);
        assert_eq!(bytes::USED.get(), [0; 2], "memory has outlived its link");
        oracle::with(|it| it.is_stormy = true);
        sched::nap(i64::from(dice::spread(100_000)) * MICRO);

        // To the oracle a reload is one more reset, so the epochs go on.
        let (mut new, running) = self.bind(epoch.wrapping_add(1));
        (new.restarts, new.earlier_tx_lost) = (restarts, tx_lost);
        new.take_over(will_crash);
        let now = new.epoch();
        oracle::with(|it| it.excuse(epoch, now));
        (new, running)
    }
}

fn live(messages: u64, restarts: u64) -> Totals {
    let setup = Setup::choose();
    bytes::LIMITS.set(setup.memory_limits());
    setup.power_on();
    let (mut world, mut running) = setup.bind(dice::pick(&[1, u32::MAX - 1, i32::MAX as u32]));
    world.await_link();
    assert_eq!(world.link.status().rx_path, setup.rx_path());
    while delivered() < messages || world.restarts < restarts {
        let is_due = world.restarts < restarts && (dice::one_in(4) || delivered() >= messages);
        world.round(is_due);
        if dice::one_in(16) && (setup.bp_max < 8000 || !setup.is_extended) {
            world.race();
        }
        if dice::one_in(16) && !setup.has_services {
            (world, running) = setup.reload(world, running);
        }
    }
    world.check_rest();
    world.unbind(running);
    machine::power_off();
    let digest = fastrand::u64(..) ^ sched::now() as u64;
    Totals {
        messages: delivered(),
        restarts: world.restarts,
        digest,
    }
}
