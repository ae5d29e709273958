// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Seeded runs of the [`Simulation`], which has the assertions: messages arrive whole, once and in
//! order, none is confirmed before it is taken, none is sent again, and nobody waits for ever.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::simulation::{Action, Build, Fault, Restart, Simulation, CHANNELS, LONGEST};
use super::*;

type Step = (usize, Action);

fn any_len() -> impl Strategy<Value = u32> {
    prop_oneof![3 => 0..24u32, 2 => 0..130u32, 1 => 0..=LONGEST]
}

fn any_shape() -> impl Strategy<Value = Shape> {
    (0..1500u32, any_len()).prop_map(|(window, fit)| Shape::new(window, fit))
}

fn any_builds() -> impl Strategy<Value = [Build; 2]> {
    let frame_len = prop_oneof![Just(60), 60..400usize];
    let build = (frame_len, 1..5usize, any_shape());
    proptest::array::uniform2(build.prop_map(|(frame_len, frames, shape)| Build {
        frame_len,
        frames,
        shape,
    }))
}

/// Mostly the same one, so that actions meet.
fn any_lane() -> impl Strategy<Value = LaneId> {
    let all: Vec<_> = LaneId::all(CHANNELS).collect();
    prop_oneof![Just(lane(1, Class::Reliable)), select(all)]
}

fn honest_action() -> impl Strategy<Value = Action> {
    let shape = proptest::option::weighted(0.8, any_shape());
    prop_oneof![
        14 => (any_lane(), any_len()).prop_map(|(lane, len)| Action::Send(lane, len)),
        8 => any_lane().prop_map(Action::Take),
        10 => select(&[Flush::All, Flush::Full][..]).prop_map(Action::Post),
        10 => Just(Action::Accept),
        3 => Just(Action::Settle),
        3 => (any_lane(), any_len()).prop_map(|(lane, len)| Action::Open(lane, LONGEST - len)),
        1 => (any_lane(), any_len()).prop_map(|(lane, len)| Action::Open(lane, len)),
        1 => any_lane().prop_map(Action::Close),
        1 => any_lane().prop_map(Action::Withdraw),
        4 => (any_lane(), shape).prop_map(|(lane, shape)| Action::Replace(lane, shape)),
        2 => any_lane().prop_map(Action::Ask),
        1 => Just(Action::Tick),
    ]
}

fn rough_action() -> impl Strategy<Value = Action> {
    let faults = &[Fault::Corrupt, Fault::Drop, Fault::Repeat][..];
    prop_oneof![
        60 => honest_action(),
        2 => select(faults).prop_map(Action::Fault),
        1 => select(&Restart::ALL[..]).prop_map(Action::Restart),
    ]
}

fn run<'a>(builds: [Build; 2], steps: impl IntoIterator<Item = &'a Step>) {
    let mut simulation = Simulation::new(builds);
    for &(who, action) in steps {
        simulation.act(who, action);
    }
    simulation.finish();
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn an_honest_link_loses_nothing(
        builds in any_builds(),
        steps in vec((0..2usize, honest_action()), 0..600),
    ) {
        run(builds, &steps);
    }

    #[test]
    fn faults_and_restarts_lose_only_what_is_unconfirmed(
        builds in any_builds(),
        steps in vec((0..2usize, rough_action()), 0..600),
    ) {
        run(builds, &steps);
    }
}

/// Each case is some hundreds of runs.
fn fewer() -> ProptestConfig {
    let config = crate::seeded();
    ProptestConfig {
        cases: config.cases.div_ceil(16),
        ..config
    }
}

proptest! {
    #![proptest_config(fewer())]

    #[test]
    fn any_restart_can_come_at_any_step(
        builds in any_builds(),
        steps in vec((0..2usize, honest_action()), 40..100),
    ) {
        // Frame by frame, so that restarts fall into the greeting too.
        let (post, accept) = (Action::Post(Flush::All), Action::Accept);
        let greeting = [(1, post), (0, accept), (0, post), (1, accept)].repeat(3);
        let steps = [greeting, steps].concat();
        for place in 0..=steps.len() {
            let (before, after) = steps.split_at(place);
            for restart in Restart::ALL {
                let restart = [(0, Action::Restart(restart))];
                run(builds, before.iter().chain(&restart).chain(after));
            }
        }
    }
}
