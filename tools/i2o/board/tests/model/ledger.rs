// SPDX-License-Identifier: GPL-2.0

//! The ledger firmware must notice each way in which a link can fail.

use crate::agent::*;

const BOOKS: &str = "stat ledger_received ledger_damaged ledger_disordered ledger_unexplained";

/// A frame with ten bytes of data.
fn frame(kind: u8, tag: u8, sequence: u8) -> [u8; 14] {
    let filler = sequence + tag + 8;
    [
        0,
        14,
        1,
        kind,
        0,
        0,
        0,
        sequence,
        0,
        tag,
        0,
        10,
        filler,
        filler + 1,
    ]
}

fn deliver(agent: &mut Agent, frames: &[[u8; 14]]) {
    for frame in frames {
        agent.send(frame);
        agent.board.settle();
    }
}

#[test]
fn each_tag_and_type_has_its_own_numbers() {
    let mut agent = Agent::new("--firmware ledger");
    deliver(
        &mut agent,
        &[
            frame(0, 7, 0),
            frame(1, 7, 0),
            frame(0, 8, 0),
            frame(0, 7, 1),
        ],
    );
    agent.expect(BOOKS, "ok 4 0 0 0");
    agent.expect("stat sent", "ok 0");
}

#[test]
fn damage_is_counted() {
    let mut agent = Agent::new("--firmware ledger");
    for (index, wrong) in [(1, 13), (1, 4), (7, 1), (13, 0)] {
        let mut frame = frame(0, 0, 0);
        frame[index] = wrong;
        deliver(&mut agent, &[frame]);
    }
    agent.expect(BOOKS, "ok 0 4 0 0");
}

#[test]
fn a_gap_needs_a_halt_and_nothing_may_come_twice() {
    let mut agent = Agent::new("--firmware ledger");
    deliver(&mut agent, &[frame(0, 0, 0), frame(0, 0, 3)]);
    agent.expect(BOOKS, "ok 2 0 0 2");
    agent.run("restart");
    deliver(
        &mut agent,
        &[frame(0, 0, 3), frame(0, 0, 9), frame(0, 0, 11)],
    );
    agent.expect(BOOKS, "ok 4 0 1 3");
}

#[test]
fn it_sends_a_burst_and_then_one_for_each_until_a_halt() {
    let mut agent = Agent::new("--firmware ledger --frames 64 --frame-size 16");
    agent.run("ledger-open 5 1 40");
    deliver(&mut agent, &[frame(0, 0, 0)]);

    let mut next = [0, 1, 2];
    while let Some(frame) = agent.receive::<16>() {
        let (len, sequence) = (frame[1] - 4, &mut next[usize::from(frame[3])]);
        assert_eq!(frame[4..12], [0, 0, 0, *sequence, 0, 5, 0, len]);
        assert!((8..len).all(|index| frame[usize::from(4 + index)] == *sequence + 5 + index));
        *sequence += 3;
    }
    assert_eq!(next.iter().sum::<u8>(), 3 + 3 * 41);
    assert!(next.iter().all(|&sequence| sequence > 2));

    agent.run("restart");
    deliver(&mut agent, &[frame(0, 0, 1)]);
    agent.expect(
        "ledger-close",
        &format!("ok {} {} {}", next[0], next[1], next[2]),
    );
}

#[test]
fn a_halt_counts_the_message_in_the_agents_hands_as_doubtful() {
    let mut agent = Agent::new("--firmware ledger");
    agent.run("ledger-open 0 0 3");
    agent.read(OUTBOUND);
    agent.run("halt");
    agent.expect("stat lost_outbound doubtful_outbound", "ok 2 1");
}

#[test]
fn its_commands_need_it() {
    Agent::new("").expect("ledger-close", "error the firmware is no ledger");
    assert!(try_board("--firmware ledger --frame-size 8").is_err());
}
