// SPDX-License-Identifier: GPL-2.0

//! The library frees a classic message's frame only once the message is taken.

use i2o_proto::extended::Phase;

use crate::agent::{Agent, ALL_ONES, CAUSE, INBOUND, NOTICE};
use crate::peer::Peer;

const URGENT: u8 = 0;
const NORMAL: u8 = 2;

fn expect_inbound(agent: &mut Agent, free: u32, posted: u32, kept: u32) {
    let reply = agent.ask("frames");
    let expected = format!("ok {free} {posted} {kept} 0 ");
    assert!(reply.starts_with(&expected), "{reply}, not {expected}");
}

fn take_notice(agent: &mut Agent) -> bool {
    let is_set = agent.read(CAUSE) & 1 != 0;
    agent.write(CAUSE, 1);
    is_set
}

#[test]
fn frames_that_are_not_free_cover_what_a_restart_loses() {
    let mut agent = Agent::new("--extended --firmware sink --frames 300");
    agent.run("stall 0 30");
    (0..130).for_each(|number| _ = agent.send(&[0, 5, 1, number % 3, number]));
    expect_inbound(&mut agent, 200, 0, 100);
    agent.run("restart");
    agent.expect("stat received lost_inbound", "ok 30 100");
}

#[test]
fn a_notice_follows_the_free_and_not_the_arrival() {
    let mut agent = Agent::manual("--extended");
    agent.send(&[0, 5, 1, NORMAL, 1]);
    expect_inbound(&mut agent, 2, 0, 1);
    assert!(!take_notice(&mut agent));
    agent.expect("take", "ok 2 1 01");
    expect_inbound(&mut agent, 3, 0, 0);
    assert!(take_notice(&mut agent));
}

#[test]
fn frames_are_freed_in_their_order() {
    let mut agent = Agent::manual("--extended --frames 10");
    agent.send(&[0, 5, 1, NORMAL, 1]);
    agent.send(&[0, 3, 1, NORMAL]);
    agent.run("free-entry 0xa5000000");
    agent.bounce(INBOUND);
    agent.send(&[0, 5, 1, URGENT, 2]);
    agent.expect("stat bp_bad_headers bp_bad_entries", "ok 1 1");
    expect_inbound(&mut agent, 7, 0, 3);
    agent.expect("take", "ok 2 1 01");
    expect_inbound(&mut agent, 9, 0, 1);
    agent.expect("take", "ok 0 1 02");
    expect_inbound(&mut agent, 10, 0, 0);
}

#[test]
fn a_stuck_firmware_leaves_half_of_the_frames_in_the_queue() {
    let mut agent = Agent::manual("--extended --frames 10");
    (0..10).for_each(|number| _ = agent.send(&[0, 5, 1, NORMAL, number]));
    expect_inbound(&mut agent, 0, 5, 5);
    agent.expect("discard 99", "ok 5");
    agent.expect("discard 99", "ok 5");
    expect_inbound(&mut agent, 10, 0, 0);
}

#[test]
fn each_frame_comes_back_once_as_the_rings_wrap() {
    let mut agent = Agent::manual("--extended --frames 7 --queue-entries 4096");
    let mut entries = std::collections::VecDeque::new();
    for number in 0..1400u16 {
        for _ in 0..3 {
            let entry = agent.send(&[0, 5, 1, (number % 3) as u8, 0]);
            if entries.len() == 7 {
                assert_eq!(entries.pop_front(), Some(entry));
            }
            entries.push_back(entry);
        }
        agent.expect("discard 3", "ok 3");
    }
    expect_inbound(&mut agent, 7, 0, 0);
}

#[test]
fn a_challenge_gets_the_frames_of_an_earlier_agent() {
    let mut peer = Peer::silent("--firmware manual");
    (0..3).for_each(|number| _ = peer.send(&[0, 5, 1, NORMAL, number]));
    peer.board.settle();
    assert_eq!(peer.read(INBOUND), ALL_ONES);
    peer.challenge(0x8bad_f00d);
    assert_eq!(peer.engine.phase(), Phase::Open);
    for number in 0..3 {
        peer.expect("take", &format!("ok 2 1 0{number}"));
    }
    expect_inbound(&mut peer, 3, 0, 0);
}

#[test]
fn an_echo_keeps_its_frame_until_it_has_one_for_the_answer() {
    let mut agent = Agent::new("--extended --frames 1");
    for number in 0..2 {
        agent.send(&[0, 5, 1, NORMAL, number]);
        agent.board.settle();
    }
    expect_inbound(&mut agent, 0, 0, 1);
    assert_eq!(agent.receive(), Some([0, 5, 1, NORMAL, 0]));
    agent.write(NOTICE, 1);
    expect_inbound(&mut agent, 1, 0, 0);
}
