// SPDX-License-Identifier: GPL-2.0 OR MIT

use crate::seeded;
use i2o_proto::progress::{Depths, Losses, Progress, Sample};
use i2o_proto::throttle::Throttle;
use proptest::prelude::*;

fn depths([free, posted, handled]: [u32; 3]) -> Depths {
    Depths {
        free,
        posted,
        handled,
    }
}

fn sample(inbound: [u32; 3], outbound: [u32; 3]) -> Sample {
    Sample {
        inbound: depths(inbound),
        outbound: depths(outbound),
    }
}

#[test]
fn neglect_runs_from_the_last_message_taken() {
    let mut progress = Progress::default();
    let mut neglect_at = |now, inbound| {
        progress.record(sample(inbound, [8, 0, 0]), now);
        progress.neglect(now)
    };
    assert_eq!(neglect_at(0, [8, 0, 0]), None);
    assert_eq!(neglect_at(10, [6, 2, 2]), Some(0));
    assert_eq!(neglect_at(20, [5, 3, 3]), Some(10));
    assert_eq!(neglect_at(30, [5, 3, 4]), Some(0));
    assert_eq!(neglect_at(40, [8, 0, 4]), None);
}

#[test]
fn a_bp_that_waits_for_our_reader_is_not_blamed() {
    let mut progress = Progress::default();
    for now in [0, 10] {
        progress.record(sample([0, 7, 16], [0, 8, 0]), now);
    }
    assert_eq!(progress.neglect(10), None);
}

#[test]
fn a_frame_has_leaked_only_while_it_stays_away() {
    let mut progress = Progress::default();
    let leaks = [8, 6, 6, 7, 8].map(|free| {
        progress.record(sample([free, 0, 0], [8, 0, 0]), 0);
        progress.leaked()
    });
    assert_eq!(leaks, [0, 0, 2, 1, 0]);
}

#[test]
fn losses_go_on_from_the_last_sample() {
    let mut progress = Progress::default();
    assert_eq!(progress.losses(0, 0, 0), None);
    progress.record(sample([8, 0, 0], [8, 0, 0]), 0);
    progress.record(sample([5, 2, u32::MAX], [3, 5, 100]), 0);
    assert_eq!(
        progress.losses(1, 101, 0),
        Some(Losses { tx: 3 + 2, rx: 4 })
    );
    assert_eq!(
        progress.losses(u32::MAX, 200, 0),
        Some(Losses { tx: 3, rx: 0 })
    );
}

#[test]
fn a_frame_that_no_sample_showed_can_still_be_lost() {
    let mut progress = Progress::default();
    progress.record(sample([0, 2, 9], [8, 0, 0]), 0);
    assert_eq!(progress.losses(9, 0, 3).unwrap().tx, 3);
}

#[test]
fn one_wrong_pointer_invents_no_frames() {
    let mut progress = Progress::default();
    for free in [3, 8000, 3, 3] {
        progress.record(sample([free, 0, 0], [3, 0, 0]), 0);
    }
    assert_eq!((progress.frames(), progress.leaked()), (3, 0));
}

#[test]
fn a_throttle_admits_its_budget_in_each_period() {
    let mut throttle = Throttle::new(2, 100);
    let admitted = [50, 60, 70, 149, 150, 151, 152].map(|now| throttle.admit(now));
    assert_eq!(admitted, [true, true, false, false, true, true, false]);
    throttle.reset();
    assert!(throttle.admit(153));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn sent_losses_are_never_understated(
        frames in 1u32..10, steps in prop::collection::vec(0..4, 0..100),
    ) {
        let (mut free, mut posted, mut held, mut sent) = (frames, 0, 0, 0);
        let mut progress = Progress::default();
        progress.record(sample([free, 0, 0], [1, 0, 0]), 0);
        for step in steps {
            match step {
                0 if free > 0 => (free, posted, sent) = (free - 1, posted + 1, sent + 1),
                1 if posted > 0 => (posted, held) = (posted - 1, held + 1),
                2 if held > 0 => (held, free) = (held - 1, free + 1),
                3 => {
                    progress.record(sample([free, posted, sent], [1, 0, 0]), 0);
                    prop_assert_eq!(progress.losses(sent, 0, 0).unwrap().tx, posted + held);
                }
                _ => {}
            }
            prop_assert!(progress.losses(sent, 0, 0).unwrap().tx >= posted + held);
        }
    }
}
