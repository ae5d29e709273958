// SPDX-License-Identifier: GPL-2.0 OR MIT

use crate::{router, seeded, ROUTER};
use i2o_proto::abi::Setting;
use i2o_proto::config::{Invalid, Parameters};
use i2o_proto::settings::Settings;
use proptest::prelude::*;

const BAR: u64 = 128 << 20;

fn named(Invalid(text): Invalid) -> &'static str {
    text.to_str().unwrap().split([' ', ',']).next().unwrap()
}

fn settings(values: &[(Setting, u32)]) -> Settings {
    let mut settings = Settings::default();
    values
        .iter()
        .for_each(|&(setting, value)| settings[setting] = value);
    settings
}

fn stage(offset: u32, size: u32) -> Settings {
    settings(&[(Setting::StageOffset, offset), (Setting::StageSize, size)])
}

#[test]
fn each_bad_parameter_is_named() {
    macro_rules! refuse {
        ($($field:ident: $value:expr,)*) => {$(
            let result = Parameters { $field: $value, ..ROUTER }.check();
            assert_eq!(result.map(drop).map_err(named), Err(stringify!($field)));
        )*};
    }
    refuse! {
        devices: "00:03.1",
        header_order: "BIG",
        entry_order: "",
        address_mask: 0x1fff_fff0,
        address_mask: 0x03ff_ffff,
        area_offset: 0xffc,
        area_offset: 0x0400_0002,
        area_size: 2044,
        area_size: 0xfc00_0000,
        frame_size: 4,
        frame_size: 2050,
        frame_size: 32768,
        type_urgent: 2,
        rx_queue_kib: 31,
        rx_queue_kib: u32::MAX,
        poll_ms: 1001,
        irq_limit: 99,
        extended_memory_kib: 4095,
        extended_memory_kib: (1 << 20) + 1,
    }
}

#[test]
fn an_extended_link_needs_frames_of_64_bytes() {
    let check = |extended, frame_size| {
        let parameters = Parameters {
            extended,
            frame_size,
            ..ROUTER
        };
        parameters.check().map(drop).map_err(named)
    };
    assert_eq!(check(false, 60), Ok(()));
    assert_eq!(check(true, 60), Err("frame_size"));
    assert_eq!(check(true, 64), Ok(()));
}

#[test]
fn each_bad_setting_is_named() {
    let check = |settings: Settings| settings.check(&router(), BAR).map_err(named);
    for (setting, max) in [
        (Setting::AllowDoorbell, 1),
        (Setting::AllowMessage1, 1),
        (Setting::InflightCap, 65535),
        (Setting::BusyPollUs, 10_000),
    ] {
        assert_eq!(check(settings(&[(setting, max)])), Ok(()));
        let name = setting.name().replace('-', "_");
        assert_eq!(check(settings(&[(setting, max + 1)])), Err(&*name));
    }
    assert_eq!(check(stage(0x1000, 0x03ff_f000)), Ok(()));
    assert_eq!(check(stage(0x0600_0000, 0x0200_0000)), Ok(()));
    for (offset, size) in [
        (0xffc, 8),
        (0x03ff_fffc, 8),
        (0x05ff_fffc, 8),
        (0x07ff_fffc, 8),
        (0xffff_fffc, 8),
        (0x1002, 8),
        (0x1000, 6),
    ] {
        assert_eq!(check(stage(offset, size)), Err("stage_offset"));
    }
    assert_eq!(stage(0x1000, 0).stage(), None);
}

#[test]
fn a_cap_needs_the_pointers() {
    let blind = Parameters {
        queue_registers: false,
        ..ROUTER
    }
    .check()
    .unwrap();
    let capped = settings(&[(Setting::InflightCap, 64)]);
    assert_eq!(capped.check_support(&router()), Ok(()));
    assert_eq!(
        capped.check_support(&blind).map_err(named),
        Err("inflight_cap")
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_receive_queue_keeps_to_its_memory(words in 2u32..8192, rx_queue_kib in 32u32..=65536) {
        let frame_size = words * 4;
        let config = Parameters { frame_size, rx_queue_kib, ..ROUTER }.check().unwrap();
        prop_assert!(config.rx_limit >= 1);
        prop_assert!(config.rx_limit * frame_size <= rx_queue_kib * 1024);
    }
}
