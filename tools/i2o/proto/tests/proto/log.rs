// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The descriptor of the BP's log.

use i2o_proto::log::{Descriptor, HEAD_OFFSET, LINES_OFFSET, NOW_OFFSET};

const EXAMPLE: Descriptor = Descriptor {
    size: 1024,
    head: 5000,
    boot: 2,
    now_ms: 0x1_0000_0003,
    lines: 77,
};

#[test]
fn it_is_spelt_big_endian() {
    let words = [0x4932_4f4c, 1024, 5000, 2, 1, 3, 77, 0u32].map(u32::to_be_bytes);
    assert_eq!(EXAMPLE.encode(), words.as_flattened());
    assert_eq!(Descriptor::decode(&EXAMPLE.encode()), Some(EXAMPLE));
    assert_eq!([HEAD_OFFSET, NOW_OFFSET, LINES_OFFSET], [8, 16, 24]);
}

#[test]
fn it_needs_its_magic_and_a_possible_size() {
    let mut bytes = EXAMPLE.encode();
    bytes[3] ^= 1;
    assert_eq!(Descriptor::decode(&bytes), None);
    for size in [0, 512, 1024, 1025, 1 << 18, 1 << 19] {
        let decoded = Descriptor::decode(&Descriptor { size, ..EXAMPLE }.encode());
        assert_eq!(decoded.is_some(), size == 1024 || size == 1 << 18);
    }
}

#[test]
fn a_position_that_is_gone_or_yet_to_come_becomes_the_oldest() {
    let oldest = 5000 - (1024 - 256);
    for position in [oldest, oldest + 1, 5000] {
        assert_eq!(EXAMPLE.clamp(position), position);
    }
    for position in [0, oldest - 1, 5001, u32::MAX] {
        assert_eq!(EXAMPLE.clamp(position), oldest);
    }
    assert_eq!(Descriptor { head: 9, ..EXAMPLE }.clamp(10), 0);
}
