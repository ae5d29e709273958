// SPDX-License-Identifier: GPL-2.0 OR MIT

use crate::seeded;
use i2o_proto::address::{Address, Selection};
use i2o_proto::attributes::Attributes;
use proptest::prelude::*;

#[test]
fn addresses_as_people_write_them() {
    let address = Address::parse("0000:0a:1f.0").unwrap();
    assert_eq!((address.slot(), address.function()), (0x1f, 0));
    for same in ["0a:1f.0", "A:1F.0", " 0:a:1f.0 "] {
        assert_eq!(Address::parse(same), Some(address));
    }
    for bad in [
        "",
        "1f.0",
        "0a:1f",
        "0a:20.0",
        "100:1f.0",
        "0a:1f.8",
        "0:0:0a:1f.0",
        "+a:1f.0",
    ] {
        assert_eq!(Address::parse(bad), None, "{bad}");
    }
}

#[test]
fn a_selection_is_a_list_or_everything() {
    let selects = |list, name| {
        Selection::parse(list)
            .unwrap()
            .contains(Address::parse(name).unwrap())
    };
    assert!(selects("", "0000:00:03.0"));
    assert!(selects("01:02.0,00:03.0", "0000:00:03.0"));
    assert!(!selects("01:02.0,00:03.0", "0001:00:03.0"));
    assert!(Selection::parse("01:02.0,").is_none());
}

fn encode(attributes: &[(u16, Vec<u8>)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (kind, value) in attributes {
        bytes.extend((value.len() as u16 + 4).to_ne_bytes());
        bytes.extend((kind | 0x8000).to_ne_bytes());
        bytes.extend(value);
        bytes.resize(bytes.len().next_multiple_of(4), 0);
    }
    bytes
}

#[test]
fn the_last_attribute_wins_and_must_have_its_size() {
    let bytes = encode(&[(1, vec![7]), (1, 9u32.to_ne_bytes().into()), (2, vec![5])]);
    let attributes = Attributes(&bytes);
    assert_eq!((attributes.u32(1), attributes.u8(1)), (Some(9), None));
    assert_eq!((attributes.u32(2), attributes.u8(2)), (None, Some(5)));
    assert_eq!(attributes.bytes(3), None);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn attributes_are_read_back_as_far_as_they_are_whole(
        written in prop::collection::vec((0u16..20, prop::collection::vec(any::<u8>(), 0..9)), 0..8),
        cut in 0usize..120,
    ) {
        let bytes = encode(&written);
        let read: Vec<_> = Attributes(&bytes[..cut.min(bytes.len())])
            .map(|(kind, value)| (kind, value.to_vec()))
            .collect();
        let whole = (0..written.len())
            .take_while(|&n| encode(&written[..n]).len() + 4 + written[n].1.len() <= cut)
            .count();
        prop_assert_eq!(&read[..], &written[..whole]);
    }

    #[test]
    fn any_bytes_come_to_an_end(bytes in prop::collection::vec(0u8..12, 0..64)) {
        prop_assert!(Attributes(&bytes).take(100).count() <= bytes.len() / 4);
    }
}
