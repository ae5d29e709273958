// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Example and property tests. `PROPTEST_RNG_SEED` and `PROPTEST_CASES` explore further.

mod abi;
mod backlog;
mod circuit;
mod config;
mod extended;
mod log;
mod parsing;
mod progress;
mod rules;
mod stuck;
mod wire;

use i2o_proto::config::{Config, Parameters};
use proptest::test_runner::{self, RngSeed};

/// The same cases on every run, unless the environment asks for others.
fn seeded() -> test_runner::Config {
    let default = test_runner::Config::default();
    test_runner::Config {
        rng_seed: match default.rng_seed {
            RngSeed::Random => RngSeed::Fixed(0x11ab_4620),
            chosen => chosen,
        },
        failure_persistence: None,
        ..default
    }
}

const ROUTER: Parameters = Parameters {
    devices: "",
    header_order: "big",
    entry_order: "big",
    address_mask: 0x1fff_ffff,
    area_offset: 0x0400_0000,
    area_size: 0x0200_0000,
    frame_size: 2048,
    length_has_header: true,
    msg_version: 1,
    type_urgent: 0,
    type_reliable: 1,
    type_normal: 2,
    queue_registers: true,
    read_back: false,
    swap_words: false,
    rx_queue_kib: 1024,
    poll_ms: 0,
    irq_limit: 20_000,
    extended: false,
    extended_memory_kib: 32768,
    push: false,
    pull: false,
    dump_size: 0,
};

fn router() -> Config<'static> {
    ROUTER.check().unwrap()
}
