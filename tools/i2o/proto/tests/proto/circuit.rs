// SPDX-License-Identifier: GPL-2.0 OR MIT

use crate::{router, seeded};
use i2o_proto::circuit::{Circuit, Visit};
use i2o_proto::layout::Frame;
use proptest::prelude::*;
use std::collections::VecDeque;

/// An agent and a BP that pass frames round.
struct Rings {
    circuit: Circuit<Vec<Visit>>,
    for_agent: VecDeque<Frame>,
    for_bp: VecDeque<Frame>,
    bus_reads: u32,
}

impl Rings {
    fn new(frames: u32, remembered: usize) -> Self {
        let frame = |n: u32| {
            router()
                .layout
                .frame((0xa410_0000 + n * 2048).swap_bytes(), None)
        };
        Self {
            circuit: Circuit::new(vec![Visit::default(); remembered]),
            for_agent: (0..frames).map(|n| frame(n).unwrap()).collect(),
            for_bp: VecDeque::new(),
            bus_reads: 0,
        }
    }

    fn is_duplicate(&mut self, frame: Frame) -> bool {
        self.circuit.doubt(frame).is_some_and(|doubt| {
            self.bus_reads += 1;
            doubt.is_duplicate(self.for_bp.len() as u32)
        })
    }

    fn agent_step(&mut self) {
        if let Some(frame) = self.for_agent.pop_front() {
            assert!(!self.is_duplicate(frame), "a good frame was refused");
            self.circuit.returned(frame);
            self.circuit.push(frame);
            self.for_bp.push_back(frame);
        }
    }

    /// The BP returns a frame, ahead of `overtaken` others.
    fn bp_step(&mut self, overtaken: usize) {
        if let Some(frame) = self.for_bp.pop_front() {
            self.for_agent
                .insert(self.for_agent.len().saturating_sub(overtaken), frame);
        }
    }

    fn play(&mut self, steps: &[Option<usize>]) {
        for step in steps {
            match step {
                Some(overtaken) => self.bp_step(*overtaken),
                None => self.agent_step(),
            }
        }
    }
}

fn steps(max_overtaken: usize) -> impl Strategy<Value = Vec<Option<usize>>> {
    prop::collection::vec(prop::option::of(0..=max_overtaken), 0..600)
}

#[test]
fn a_reset_forgets() {
    let mut rings = Rings::new(3, 8);
    rings.agent_step();
    let frame = rings.for_bp[0];
    assert!(rings.is_duplicate(frame));
    assert_eq!(rings.circuit.frames_seen(), 1);
    rings.circuit.reset();
    assert!(!rings.is_duplicate(frame));
    assert_eq!(rings.circuit.frames_seen(), 0);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_good_frame_is_refused(frames in 1u32..40, remembered in 1usize..64, steps in steps(40)) {
        Rings::new(frames, remembered).play(&steps);
    }

    #[test]
    fn frames_in_order_cost_one_read_in_all(frames in 9u32..40, steps in steps(0)) {
        let mut rings = Rings::new(frames, 64);
        rings.play(&steps);
        prop_assert!(rings.bus_reads <= 1);
        prop_assert_eq!(rings.circuit.frames_seen(), rings.circuit.pushed().min(frames));
    }

    #[test]
    fn a_frame_that_still_waits_is_caught(frames in 1u32..40, steps in steps(0)) {
        let mut rings = Rings::new(frames, 64);
        rings.play(&steps);
        // In a long circuit, the one frame that is due next is taken on trust.
        let trusted = usize::from(rings.for_agent.is_empty() && frames > 8);
        for frame in rings.for_bp.clone().into_iter().skip(trusted) {
            prop_assert!(rings.is_duplicate(frame));
        }
    }
}
