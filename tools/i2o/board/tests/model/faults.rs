// SPDX-License-Identifier: GPL-2.0

//! Injected faults, none of which may be blamed on the agent.

use crate::agent::*;

#[test]
fn a_halted_unit_is_sdram_until_the_next_boot() {
    let mut agent = Agent::manual("");
    agent.send(&[0, 4, 1, 1]);
    agent.run("post 0 -; post 0 -; post-entry outside; at inbound-pop halt");
    let late = agent.send(&[0, 4, 1, 1]);
    assert_eq!(agent.read(INBOUND), late);
    assert!(agent.read(CAUSE) > 0xf);
    agent.expect(
        "stat late_writes late_frame_writes lost_inbound lost_outbound complaints",
        "ok 1 1 2 2 0",
    );
    agent.run("boot; halt");
    assert_ne!(agent.read(INBOUND), late);
}

#[test]
fn frames_from_before_a_restart_are_dropped() {
    let mut agent = Agent::manual("");
    agent.run("post 0 -; at outbound-pop restart; at inbound-pop restart");
    agent.bounce(OUTBOUND);
    agent.bounce(INBOUND);
    agent.write(NOTICE, 1);
    agent.expect("stat stale_entries lost_inbound complaints", "ok 2 1 0");
    agent.expect("frames", "ok 3 0 0 0 3 0 0 0");
}

#[test]
fn a_chip_reset_needs_both_bar_and_command_rewritten() {
    let mut agent = Agent::new("");
    agent.run("chip-reset");
    agent.write(MASK, 0);
    agent.board.config_write(4, &[2, 0]);
    assert_eq!([agent.config(0x10), agent.read(CONTROL)], [8, ALL_ONES]);
    agent.enable();
    assert_eq!([CONTROL, MASK].map(|at| agent.read(at)), [5, 0xf]);
}

#[test]
fn a_vanished_device_reads_as_dead() {
    for (options, dead) in [("", ALL_ONES), ("--dead-read 0", 0)] {
        let mut agent = Agent::new(options);
        agent.run("vanish");
        assert_eq!([agent.config(0), agent.read(INBOUND)], [dead; 2]);
        agent.run("appear");
        assert_eq!(offset(agent.read(INBOUND)), FIRST_FRAME);
    }
}

#[test]
fn an_intx_disable_bit_that_only_qemu_saw_shows_until_it_is_cleared() {
    for comeback in ["appear", "reset"] {
        let mut agent = Agent::new("");
        agent.board.config_write(4, &[2, 4]);
        assert_eq!(agent.config(4), 2, "the chip has no such bit");
        agent.run("vanish");
        agent.board.config_write(4, &[0xfb, 0xff]);
        agent.run(comeback);
        assert_eq!(agent.config(4), 0x402);
        agent.board.config_write(4, &[2, 0]);
        assert_eq!(agent.config(4), 2);
    }
}

#[test]
fn hung_firmware_resumes_where_it_stopped() {
    let mut agent = Agent::new("");
    agent.run("hang");
    agent.send(&[0, 4, 1, 1]);
    assert_eq!(agent.receive::<4>(), None);
    agent.run("resume");
    assert_eq!(agent.receive(), Some([0, 4, 1, 1]));
}

#[test]
fn an_injected_duplicate_leaves_circulation() {
    let mut agent = Agent::new("--firmware sink");
    agent.run("post 0 -; post 0 -; post-entry duplicate");
    let [_, second, third] = [OUTBOUND; 3].map(|port| agent.bounce(port));
    assert_eq!(second, third);

    let first = agent.send(&[0, 4, 1, 1]);
    agent.run("free-entry duplicate");
    assert_eq!(agent.send(&[0, 4, 1, 1]), first);
    agent.expect("stat injected_returns received complaints", "ok 2 2 0");
    agent.expect("frames", "ok 3 0 0 0 3 0 0 0");
}

#[test]
fn injected_free_entries_come_first_and_displace_nothing() {
    let mut agent = Agent::manual("");
    agent.run("free-entry 0x11; free-entry 0x22");
    let offsets = [INBOUND; 5].map(|port| offset(agent.read(port)));
    assert_eq!(
        offsets,
        [
            0x11,
            0x22,
            FIRST_FRAME,
            FIRST_FRAME + 2048,
            FIRST_FRAME + 4096
        ]
    );
}

#[test]
fn lengths_can_lie_and_change() {
    let mut agent = Agent::manual("");
    agent.run("post-length -2 normal ab; post-unstable 0x7fff");
    assert_eq!(agent.receive(), Some([0xff, 0xfe, 1, 2, 0xab]));
    let frame = offset(agent.read(OUTBOUND));
    assert_eq!(
        [frame; 2].map(|at| agent.read(at).to_le_bytes()),
        [[0, 4, 1, 1], [0x7f, 0xff, 1, 1]]
    );
}

#[test]
fn a_storm_returns_with_a_new_edge() {
    for (storm, register, cause) in [
        ("message0", CAUSE, 1),
        ("message1", CAUSE, 2),
        ("doorbell", DOORBELL, 4),
    ] {
        let mut agent = Agent::manual("");
        agent.write(MASK, 0);
        agent.run(&format!("storm {storm} on"));
        agent.write(register, ALL_ONES);
        assert_eq!(agent.read(CAUSE), cause);
        agent.run(&format!("storm {storm} off"));
        agent.write(register, ALL_ONES);
        assert_eq!(agent.read(CAUSE), 0);
        agent.expect("stat interrupts", "ok 2");
    }
}

#[test]
fn good_messages_get_through_a_storm_of_posts() {
    let mut agent = Agent::manual("");
    agent.run("storm post on");
    assert_eq!([CAUSE, OUTBOUND].map(|at| agent.read(at)), [8, ALL_ONES]);
    agent.run("storm entries on; post 0 -");
    assert_eq!(
        [OUTBOUND; 3].map(|port| offset(agent.read(port)) % 2),
        [0, 1, 1]
    );
}

#[test]
fn pointers_can_be_nonsense() {
    let mut agent = Agent::new("");
    agent.run("pointers nonsense");
    assert_ne!(agent.read(0x64), agent.read(0x64));
    agent.run("pointers sane");
    assert_eq!(agent.read(0x64), 0x0400_0000);
}

#[test]
fn leaked_frames_return_with_a_restart() {
    let mut agent = Agent::new("");
    agent.expect("leak 2", "ok 2");
    agent.expect("frames", "ok 1 0 2 0 3 0 0 0");
    agent.expect("leak 2", "ok 1");
    agent.run("restart");
    agent.expect("frames", "ok 3 0 0 0 3 0 0 0");
}
