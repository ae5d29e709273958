// SPDX-License-Identifier: GPL-2.0

//! The classic firmware and its modes.

use crate::agent::*;

#[test]
fn echo_keeps_type_version_and_bytes_and_notifies() {
    let mut agent = Agent::new("");
    agent.send(&[0, 7, 9, 200, 1, 2, 3]);
    assert_eq!(agent.receive(), Some([0, 7, 9, 200, 1, 2, 3]));
    assert_eq!(agent.read(CAUSE), 1);
    agent.expect("stat received_other received_bytes sent", "ok 1 3 1");
}

#[test]
fn a_starved_echo_sleeps_until_the_notice() {
    let mut agent = Agent::new("--frames 1");
    for byte in [1, 2] {
        agent.send(&[0, 5, 1, 2, byte]);
        agent.board.settle();
    }
    agent.expect("frames", "ok 0 0 1 0 0 1 0 0");
    assert_eq!(agent.receive(), Some([0, 5, 1, 2, 1]));
    assert_eq!(agent.receive::<5>(), None);
    agent.write(NOTICE, 1);
    assert_eq!(agent.receive(), Some([0, 5, 1, 2, 2]));
}

#[test]
fn a_sender_that_retries_once_drops_its_message_after_a_late_notice() {
    for (options, failures) in [("", "ok 0"), ("--retry-once", "ok 1")] {
        let mut agent = Agent::manual(&format!("--frames 1 {options}"));
        agent.run("post 0 -");
        agent.bounce(OUTBOUND);
        agent.run("source 2 0 0");
        agent.write(NOTICE, 1);
        agent.expect("stat send_failures", failures);
    }
}

#[test]
fn a_source_numbers_its_messages() {
    let mut agent = Agent::new(
        "--firmware source --count 2 --size 6 --type normal --types 7,8,9 --version-byte 3",
    );
    assert_eq!(agent.receive(), Some([0, 10, 3, 9, 0, 0, 0, 0, 4, 5]));
    assert_eq!(agent.receive(), Some([0, 10, 3, 9, 0, 0, 0, 1, 5, 6]));
    assert_eq!(agent.receive::<4>(), None);
}

#[test]
fn the_header_has_two_readings() {
    let mut agent = Agent::manual("--header-order little --length-excludes-header");
    agent.send(&[1, 0, 1, 0, 0xab]);
    agent.expect("take", "ok 0 1 ab");
    agent.run("post urgent cdef 5");
    assert_eq!(agent.receive(), Some([2, 0, 5, 0, 0xcd, 0xef]));
}

#[test]
fn frames_with_bad_headers_are_counted_and_freed() {
    let mut agent = Agent::new("");
    for length in [-1i16, 3, 2049] {
        agent.send(&length.to_be_bytes());
    }
    agent.expect("stat bad_headers sent", "ok 3 0");
    agent.expect("frames", "ok 3 0 0 0 3 0 0 0");
}

#[test]
fn a_delay_holds_messages_back() {
    let mut agent = Agent::new("--firmware sink --delay-us 4000000000");
    agent.send(&[0, 4, 1, 0]);
    agent.expect("stat received", "ok 0");
    agent.run("delay 0");
    agent.expect("stat received_urgent sent", "ok 1 0");
}
