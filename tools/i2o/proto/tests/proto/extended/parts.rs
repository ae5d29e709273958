// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The checksum, the handshake's words, a sender's book, sets of lanes and ring sizes.

use std::collections::{BTreeSet, VecDeque};

use i2o_proto::extended::book::{Book, MAX_RUNS};
use i2o_proto::extended::crc::crc32;
use i2o_proto::extended::handshake::*;
use i2o_proto::extended::{cost, sizing, LaneSet, CHANNELS, MAX_MESSAGE};
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;

#[test]
fn the_checksum_has_the_standard_check_value() {
    assert_eq!(crc32(b"123456789"), 0xcbf4_3926);
    assert_eq!(crc32(b""), 0);
}

#[test]
fn the_handshake_has_the_manuals_words() {
    assert_eq!(announcement(GOODBYE), 0x4958_0000);
    assert_eq!(announcement(EPOCH), 0x4958_f00d);
    assert!(is_announcement(0x4958_f00d) && !is_announcement(0x4959_0000));
    for word in [GOODBYE, CLASSIC_NOTICE, 0xffff, 0xffff_0000] {
        assert!(!is_challenge(word));
    }
}

#[test]
fn a_message_costs_16_plus_its_length_in_eights() {
    assert_eq!([0, 1, 8, 9].map(cost), [16, 24, 24, 32]);
    assert!(cost(u32::MAX) > MAX_MESSAGE);
}

#[test]
fn a_book_runs_out_of_runs_but_not_of_messages() {
    let mut book = Book::default();
    (1..=1000).for_each(|sent| book.record(sent));
    assert_eq!(book.spare_runs(), MAX_RUNS - 1);
    (1..MAX_RUNS as u32).for_each(|run| book.record(1000 + 2 * run));
    assert_eq!(book.spare_runs(), 0);
    book.update(2000, 1000);
    assert_eq!(
        (book.spare_runs(), book.pending()),
        (1, MAX_RUNS as u32 - 1)
    );
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn the_checksum_agrees_with_a_library(bytes in vec(any::<u8>(), 0..300)) {
        prop_assert_eq!(crc32(&bytes), crc32fast::hash(&bytes));
    }

    #[test]
    fn a_challenge_is_never_answered_already(
        random in prop_oneof![any::<u32>(), Just(0), Just(u32::MAX), Just(0x1234_ffff)],
        ahead in 0..3u32,
    ) {
        let register = announcement(random.wrapping_add(ahead));
        let challenge = challenge(random, register);
        prop_assert!(is_challenge(challenge));
        prop_assert_ne!(announcement(challenge), register);
    }

    /// A step is a message of ours, one of another sender, or some confirmations.
    #[test]
    fn a_book_knows_which_are_unconfirmed_though_the_count_wraps(
        mut sent in u32::MAX - 99..,
        steps in vec(0..6usize, 0..400),
    ) {
        let (mut book, mut total, mut are_ours) = (Book::default(), 0, VecDeque::new());
        for step in steps {
            let is_ours = step < 2 && book.spare_runs() > 0;
            if step < 4 {
                sent = sent.wrapping_add(1);
                are_ours.push_back(is_ours);
            } else {
                are_ours.drain(..are_ours.len().min(step - 3));
            }
            if is_ours {
                book.record(sent);
                total += 1;
            }
            book.update(sent, sent.wrapping_sub(are_ours.len() as u32));
            prop_assert_eq!(book.pending() as usize, are_ours.iter().filter(|it| **it).count());
        }
        let pending = book.pending();
        prop_assert_eq!(book.close(), (total - u64::from(pending), pending));
        prop_assert_eq!(book.close(), (total, 0));
    }

    #[test]
    fn a_set_gives_its_lanes_once_and_in_order(lanes in vec((0..300u16, 0..3usize), 0..99)) {
        let mut set = LaneSet::default();
        lanes.iter().for_each(|&(channel, class)| set.insert(lane(channel, Class::ALL[class])));
        let expected: BTreeSet<_> = lanes.into_iter().filter(|it| it.0 < CHANNELS).collect();
        let popped = std::iter::from_fn(|| set.pop()).map(|it| (it.channel, it.class.index()));
        prop_assert!(popped.eq(expected));
        prop_assert!(set.is_empty());
    }

    #[test]
    fn a_ring_grows_to_take_the_want_and_never_shrinks(
        window in 0..4u32 << 20,
        fit in 0..=MAX_MESSAGE,
        want in 0..=MAX_MESSAGE,
    ) {
        let now = Shape::new(window, fit);
        let (tight, roomy) = (sizing::tight(now, want), sizing::roomy(now, want));
        prop_assert!(tight.fit() >= want.max(fit) && tight.window() >= now.window());
        prop_assert!(roomy.fit() >= tight.fit() && roomy.window() >= tight.window());
        prop_assert!(roomy.window() >= 2 * cost(want));
    }
}
