// SPDX-License-Identifier: GPL-2.0

//! One life of a link, with options from its seed.

use std::cell::Cell;
use std::rc::Rc;

use crate::link::{Context, Link, Message, Monitor, Running};
use crate::proto::abi::{Direction, Setting};
use crate::proto::config::{Config, Parameters};
use crate::proto::{extended::MAX_MESSAGE, settings::Settings};
use crate::round::{delivered, Stage, MIB, PATIENT};
use crate::sched::{self, trace};
use crate::services::{Services, CHANNELS};
use crate::sync::atomic::FIRST_EPOCH;
use crate::sys::{bytes, pci::ConfigSpace};
use crate::{device, dice, hw, machine, pci, rules};

/// A world delivers at least so many.
pub const MESSAGES: u64 = 10_000;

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
    let bp_max = dice::pick(&[4000, 30_000, MAX_MESSAGE]);
    let options = format!(
        "--extended={is_extended} --channels {CHANNELS} --frame-size {} --frames {} \
         --max-message {bp_max} --window 4096",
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
    let services = dice::one_in(3).then(|| Services::new(&link, has_session));
    trace!("{services:?}");
    let mut world = Stage {
        services,
        is_edge,
        bp_max,
        link,
        config,
        has_session,
        restarts: 0,
    };
    // Beside the budget: the base rings, and the old ring while a new one replaces it.
    let queue = config.rx_queue_size as usize;
    let rings =
        usize::from(config.extended) * (config.extended_memory as usize + 3 * queue + 2 * MIB);
    // Accepted messages, two long ones of each class, two spares, and short ones.
    let limits = [queue + rings + MIB / 4, (4 + 6 + 2 + 1) * MIB];
    // Calls have their own budget, and a long reply's buffer comes just before its charge.
    let calls = services.map_or(0, |_| (16 + 1) * MIB);
    bytes::LIMITS.set(limits.map(|it| it + calls));
    world.await_link();
    while delivered() < messages || world.restarts < restarts {
        let is_due = world.restarts < restarts && (dice::one_in(4) || delivered() >= messages);
        world.round(is_due);
        if dice::one_in(16) && (bp_max < 8000 || !is_extended) {
            world.race();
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
