// SPDX-License-Identifier: GPL-2.0

//! The mailbox, the everyday commands and triggers.

use crate::agent::*;

#[test]
fn bad_commands_get_one_line_of_error() {
    let mut agent = Agent::manual("");
    let too_long = "x".repeat(100_000);
    for command in [
        "",
        "frob",
        "post",
        "post 1 abc",
        "post 256 -",
        "stat frob",
        "register 3",
        "boot",
        "take",
        "halt --help",
        "at notice 0 halt",
        "at notice 2",
        "at notice frob",
        "post-entry duplicate",
        "source 1 2045 0",
        "reset --msi",
        "reset --frames 0",
        &too_long,
    ] {
        let reply = agent.ask(command);
        assert!(
            reply.starts_with("error ") && !reply.contains('\n'),
            "{reply}"
        );
    }
}

#[test]
fn reading_all_of_config_space_leaves_the_reply_alone() {
    let mut agent = Agent::new("");
    agent.board.config_write(0xf8, b"halt");
    agent.board.config_write(0xf8, b"\0\n\0\0");
    agent.board.config_read(0, &mut [0; 256]);
    assert_eq!(agent.config(0xfc).to_le_bytes(), *b"ok\n\0");
    agent.expect("post 0 -", "error the unit is off");
}

#[test]
fn manual_firmware_moves_only_when_told() {
    let mut agent = Agent::manual("");
    for byte in 1..=3 {
        agent.send(&[0, 5, 1, 2, byte]);
    }
    agent.expect("frames", "ok 0 3 0 0 3 0 0 0");
    agent.expect("take quiet", "ok 2 1 01");
    agent.expect("register 0x30", "ok 0x00000000");
    agent.expect("take", "ok 2 1 02");
    agent.expect("register 0x30", "ok 0x00000001");
    agent.run("firmware echo; post 0 -; post 0 -");
    agent.expect("post 0 -", "error no free frame");
    agent.read(OUTBOUND);
    agent.expect("frames", "ok 3 0 0 0 0 2 0 1");
}

#[test]
fn reset_starts_from_the_command_line_and_keeps_complaints() {
    let mut agent = Agent::manual("--hide-queue-registers");
    agent.read(0x80);
    agent.run(
        "at control-read halt; chip-reset; vanish; reset --frames 1 --hide-queue-registers=false",
    );
    assert_eq!([CONTROL, CONTROL].map(|at| agent.read(at)), [5, 5]);
    agent.expect("frames", "ok 1 0 0 0 1 0 0 0");
    agent.run("reset");
    agent.expect("frames", "ok 3 0 0 0 3 0 0 0");
    agent.expect("stat complaints register_reads boots", "ok 1 0 0");
    assert_eq!(agent.read(CONTROL), 0);
}

#[test]
fn a_trigger_fires_once_after_the_nth_access_took_effect() {
    let mut agent = Agent::manual("--frames 1");
    agent.send(&[0, 4, 1, 1]);
    agent.run("at inbound-empty 2 take; at inbound-empty 2 take; at inbound-pop post-length -1");
    let empty = [INBOUND; 3].map(|port| agent.read(port) == ALL_ONES);
    assert_eq!(empty, [true, true, false]);
    agent.expect("stat triggers_fired trigger_errors", "ok 3 1");
}

#[test]
fn every_event_has_its_access() {
    let reads = [
        ("inbound-pop", INBOUND),
        ("outbound-empty", OUTBOUND),
        ("cause-read", CAUSE),
        ("mask-read", MASK),
        ("control-read", CONTROL),
        ("pointer-read", 0x6c),
        ("frame-read", FIRST_FRAME),
    ];
    let writes = [
        ("inbound-post", INBOUND),
        ("outbound-free", OUTBOUND),
        ("notice", NOTICE),
        ("cause-write", CAUSE),
        ("mask-write", MASK),
        ("frame-write", FIRST_FRAME),
    ];
    for (index, (event, at)) in reads.into_iter().chain(writes).enumerate() {
        let mut agent = Agent::manual("");
        agent.run(&format!("at {event} halt"));
        if index < reads.len() {
            agent.read(at);
        } else {
            agent.write(at, 0);
        }
        assert_eq!(agent.ask("stat halts"), "ok 1", "{event}");
    }
}
