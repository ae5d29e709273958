// SPDX-License-Identifier: GPL-2.0

//! Seeded traffic through the library's echo, with each end of a session at every step.

use std::ops::Range;

use i2o_proto::abi::Class;
use i2o_proto::extended::{LaneId, Rejection, Shape};

use crate::peer::{lane, Peer, ANSWER, CHALLENGE};

const STEPS: usize = 40;
const LONGEST: usize = 5000;
const LANES: [LaneId; 2] = [lane(0, Class::Normal), lane(1, Class::Urgent)];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ending {
    Restart,
    Leave,
    Challenge,
    Goodbye,
}

fn message(number: u8) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(number.into());
    let longest = [20, LONGEST][random.usize(..2)];
    let mut data = vec![0; random.usize(1..=longest)];
    random.fill(&mut data);
    data[0] = number;
    data
}

/// What the agent has seen of one lane.
#[derive(Default)]
struct Tally {
    sent: u8,
    echoed: Vec<u8>,
    /// The messages that the end of the session has left unconfirmed.
    in_doubt: Range<u8>,
}

struct Run {
    peer: Peer,
    tallies: [Tally; 2],
}

impl Run {
    fn send(&mut self, index: usize) {
        let tally = &mut self.tallies[index];
        tally.sent += u8::from(self.peer.offer(LANES[index], &message(tally.sent)).is_ok());
    }

    fn collect(&mut self, index: usize) -> bool {
        let Some(data) = self.peer.take(LANES[index]) else {
            return false;
        };
        assert!(data == message(data[0]));
        self.tallies[index].echoed.push(data[0]);
        true
    }

    fn drain(&mut self) {
        self.peer.exchange();
        while self.collect(0) | self.collect(1) {
            self.peer.exchange();
        }
    }

    fn end(&mut self, ending: Ending) {
        let peer = &mut self.peer;
        for (tally, lane) in self.tallies.iter_mut().zip(LANES) {
            let unconfirmed = peer.engine.outlet(lane).unwrap().unconfirmed();
            tally.in_doubt = tally.sent - unconfirmed as u8..tally.sent;
        }
        match ending {
            Ending::Restart => peer.run("restart"),
            Ending::Leave => peer.run("leave"),
            Ending::Goodbye => peer.write(CHALLENGE, 0),
            Ending::Challenge => {}
        }
        peer.challenge(0x8000_0001);
        assert_eq!(peer.read(ANSWER), 0x4958_0001);
    }

    fn stat(&mut self, name: &str) -> usize {
        self.peer.ask(&format!("stat {name}"))[3..].parse().unwrap()
    }
}

fn check(seed: u64, ending: Ending, place: usize) {
    let options = format!("--channels 2 --max-message {LONGEST} --window 8000");
    let mut run = Run {
        peer: Peer::silent(&options),
        tallies: Default::default(),
    };
    (0..2).for_each(|channel| run.peer.open(channel, Shape::new(8000, LONGEST as u32)));
    run.peer.challenge(0x8bad_f00d);

    let mut random = fastrand::Rng::with_seed(seed);
    for step in 0..STEPS {
        if step == place {
            run.end(ending);
        }
        match random.usize(..9) {
            lot @ 0..4 => run.send(lot % 2),
            4 => _ = run.peer.post_frames(),
            5 | 6 => _ = run.peer.take_frame(),
            lot => _ = run.collect(lot % 2),
        }
    }
    run.drain();

    let case = format!("seed {seed}, {ending:?} at {place}");
    let mut unexplained = 0;
    for tally in &run.tallies {
        assert!(tally.echoed.is_sorted_by(|a, b| a < b), "{case}");
        let missing = (0..tally.sent).filter(|number| !tally.echoed.contains(number));
        for number in missing {
            assert!(number < tally.in_doubt.end, "{case}: lost {number}");
            unexplained += usize::from(number < tally.in_doubt.start);
        }
    }
    // A confirmed message was taken, so only its echo can be lost, and the BP knows unless it died.
    let knows = ending == Ending::Restart || unexplained <= run.stat("bp_unconfirmed");
    assert!(knows, "{case}");
    let rejections = &run.peer.rejections;
    assert!(
        rejections.iter().all(|it| *it == Rejection::Stale),
        "{case}"
    );
    let counters = "stat bp_sessions bp_gaps bp_violations bp_fallbacks complaints";
    assert_eq!(run.peer.ask(counters), "ok 2 0 0 0 0", "{case}");
    assert_eq!(run.peer.ask("frames"), "ok 3 0 0 0 3 0 0 0", "{case}");
}

#[test]
fn a_session_can_end_at_any_step() {
    use Ending::*;
    for seed in 0..4 {
        for ending in [Restart, Leave, Challenge, Goodbye] {
            (0..STEPS).for_each(|place| check(seed, ending, place));
        }
    }
}
