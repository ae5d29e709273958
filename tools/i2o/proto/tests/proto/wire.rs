// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Headers, queue entries and pointers: all that comes from the BP.

use crate::{router, seeded};
use i2o_proto::abi::Class;
use i2o_proto::header::{Format, Header};
use i2o_proto::layout::{Layout, Ring, Span};
use i2o_proto::order::{ByteOrder, Evidence};
use proptest::prelude::*;

#[test]
fn a_header_has_these_bytes() {
    let format = router().format;
    let header = format.header(Class::Normal, 0x0101).unwrap();
    assert_eq!(format.encode(header), [0x01, 0x05, 1, 2]);
    assert_eq!(format.swapped().encode(header), [0x05, 0x01, 1, 2]);
    let bare = Format {
        length_has_header: false,
        ..format
    };
    assert_eq!(bare.encode(header), [0x01, 0x01, 1, 2]);
}

#[test]
fn exactly_the_lengths_from_4_to_2048_are_accepted() {
    let format = router().format;
    for length in i16::MIN..=i16::MAX {
        let [high, low] = length.to_be_bytes();
        let expected = match length {
            4..=2048 => Ok(length as u16 - 4),
            _ => Err(length),
        };
        assert_eq!(format.decode([high, low, 0, 0]).map(|h| h.len), expected);
    }
    assert!(format.header(Class::Urgent, 2044).is_some());
    assert_eq!(format.header(Class::Urgent, 2045), None);
    assert_eq!(format.header(Class::Urgent, 0x1_0001), None);
}

#[test]
fn an_unknown_type_is_reliable() {
    let class = |kind| {
        router().format.class(Header {
            kind,
            ..Header::default()
        })
    };
    let expected = [
        Class::Urgent,
        Class::Reliable,
        Class::Normal,
        Class::Reliable,
    ];
    assert_eq!([0, 1, 2, 3].map(class), expected);
}

#[test]
fn entries_at_the_edges() {
    let layout = router().layout;
    let queues = layout.queues(0xa410_0000, 8192);
    let offset = |address: u32| Some(layout.frame(address.swap_bytes(), queues)?.span().start());
    assert_eq!(offset(0xa400_0000), Some(0x0400_0000));
    assert_eq!(offset(0xa3ff_fffc), None);
    assert_eq!(offset(0xa400_0002), None);
    assert_eq!(offset(0xa40f_f800), Some(0x040f_f800));
    assert_eq!(offset(0xa40f_f804), None);
    assert_eq!(offset(0xa411_fffc), None);
    assert_eq!(offset(0xa412_0000), Some(0x0412_0000));
    assert_eq!(offset(0xa5ff_f800), Some(0x05ff_f800));
    assert_eq!(offset(0xa5ff_f804), None);
}

#[test]
fn pointers_belong_to_their_own_ring() {
    let layout = router().layout;
    let queues = layout.queues(0x0400_0000, 8192).unwrap();
    assert_eq!(queues.index(Ring::InboundFree, 0x0400_0000), Some(0));
    assert_eq!(queues.index(Ring::InboundFree, 0x0400_8000), None);
    assert_eq!(queues.index(Ring::OutboundPost, 0x0401_7ffc), Some(8191));
    assert_eq!(queues.index(Ring::OutboundFree, 0x0401_8002), None);
    assert_eq!(queues.index(Ring::InboundPost, 0x0000_8000), None);
    assert_eq!(queues.depth(2, 8190), 4);
    assert_eq!(queues.slot(Ring::InboundPost, 8193), 0x0400_8004);
    assert_eq!(layout.queues(0x0600_0000, 4096), None);
    assert_eq!(layout.queues(0x0400_0000, 0), None);
}

#[test]
fn one_good_value_settles_the_byte_order() {
    let mut evidence = Evidence::default();
    evidence.weigh(true, true);
    evidence.weigh(false, false);
    assert_eq!(evidence.doubts(), 0);
    evidence.weigh(false, true);
    evidence.weigh(false, true);
    assert_eq!(evidence.doubts(), 2);
    evidence.forgive();
    assert_eq!(evidence.doubts(), 0);

    evidence.weigh(true, false);
    evidence.forgive();
    evidence.weigh(false, true);
    assert!(evidence.is_proven());
    assert_eq!(evidence.doubts(), 0);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_header_survives_the_trip(
        len in 0u16..=2044, version: u8, kind: u8, big: bool, length_has_header: bool,
    ) {
        let order = if big { ByteOrder::Big } else { ByteOrder::Little };
        let format = Format { order, length_has_header, ..router().format };
        let header = Header { len, version, kind };
        prop_assert_eq!(format.decode(format.encode(header)), Ok(header));
    }

    #[test]
    fn a_frame_is_accepted_just_if_it_is_whole_and_clear_of_the_queues(
        start in prop_oneof![0x1000u32..0x40_0000, 0xffc0_0000u32..=0xffff_ffff],
        size in 8u32..0x40_0000,
        frame_size in (2u32..8192).prop_map(|words| words * 4),
        near in -0x8000i32..0x41_0000,
    ) {
        let area = Span::new(start, size.min(u32::MAX - start)).unwrap();
        let layout = Layout {
            area, frame_size, address_mask: u32::MAX, entry_order: ByteOrder::Little,
        };
        let base = start.wrapping_add(0x10_0000) & !0xf_ffff;
        let queues = layout.queues(base, 65536);
        let entry = start.wrapping_add_signed(near) & if near & 4 == 0 { !3 } else { !0 };

        let (from, to) = (u64::from(entry), u64::from(entry) + u64::from(frame_size));
        let rings = u64::from(base)..u64::from(base) + 0x10_0000;
        let expected = entry.is_multiple_of(4)
            && from >= start.into()
            && to <= area.end().into()
            && (queues.is_none() || to <= rings.start || from >= rings.end);
        prop_assert_eq!(layout.frame(entry, queues).map(|f| f.entry()), expected.then_some(entry));
    }
}
