// SPDX-License-Identifier: GPL-2.0 OR MIT

//! How the ends agree on a ring, and its arithmetic.

use i2o_proto::extended::push::{lines_for, position, word, Window};
use proptest::prelude::*;

use super::*;

const RING: Window = Window {
    address: 0x0123_4560,
    size: 8192,
};

#[test]
fn there_is_a_ring_only_if_both_ends_offer_push() {
    for case in 0..8 {
        let [by_agent, by_host, services] = [1, 2, 4].map(|bit| case & bit != 0);
        let [mut agent, mut host] = [Side::Agent, Side::Host].map(|side| end(side, 4, 2044));
        for (end, offers, ring) in [
            (&mut agent, by_agent, RING),
            (&mut host, by_host, Window::default()),
        ] {
            if offers {
                end.offer_push(ring);
            }
            if services {
                end.offer_services(7);
            }
            end.begin(EPOCH);
        }
        accept(&mut agent, &emit(&mut host, Flush::All).unwrap()).unwrap();
        accept(&mut host, &emit(&mut agent, Flush::All).unwrap()).unwrap();
        let expected = (by_agent && by_host).then_some(RING);
        assert_eq!((agent.ring(), host.ring()), (expected, expected));
        assert_eq!(agent.peer_boot_id(), services.then_some(7));
        host.end();
        assert_eq!(host.ring(), None);
    }
}

#[test]
fn a_ring_is_aligned_holds_four_frames_and_lies_below_4_gib() {
    let is_valid = |address, size, frame_len| Window { address, size }.is_valid(frame_len);
    assert!(is_valid(32, 8192, 2044) && is_valid(0, 1 << 20, 32760) && is_valid(0, 256, 60));
    assert!(!is_valid(32, 8192, 2048) && !is_valid(16, 8192, 2044));
    assert!([0, 1, 12288, 2 << 20, 1 << 31]
        .iter()
        .all(|size| !is_valid(0, *size, 60)));
    assert!(!is_valid(0xffff_e000, 8192, 2044));
}

#[test]
fn a_frame_takes_whole_lines_with_its_header() {
    assert_eq!([0, 28, 29, 2044].map(lines_for), [1, 1, 2, 64]);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn the_parts_are_the_bytes_in_their_order(at: u16, skip in 0..8u32, len in 0..2048u32) {
        let parts = RING.parts(at, skip, len);
        let found = parts.iter().flat_map(|(offset, len)| *offset..offset + len);
        let expected = (0..len).map(|index| 32 + (u32::from(at) * 32 + skip + index) % 8192);
        prop_assert!(found.eq(expected));
    }

    #[test]
    fn a_word_gives_its_position_only_in_its_session(challenge: u32, at: u16, bit in 16..32) {
        prop_assert_eq!(word(challenge, 0), challenge);
        prop_assert_eq!(position(challenge, word(challenge, at)), Some(at));
        prop_assert_eq!(position(challenge ^ (1u32 << bit), word(challenge, at)), None);
    }
}
