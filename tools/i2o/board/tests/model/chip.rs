// SPDX-License-Identifier: GPL-2.0

//! Registers, rings, config space and the line.

use crate::agent::*;

#[test]
fn the_default_board_has_the_documented_geometry() {
    let mut agent = Agent::new("--frames 0x1f00");
    assert_eq!([agent.read(CONTROL), agent.read(0x54)], [5, 0x0400_0000]);
    let pointers = [0x60, 0x64, 0x68, 0x6c, 0x70, 0x74, 0x78, 0x7c].map(|at| agent.read(at));
    let expected = [
        0x7c00, 0, 0x8000, 0x8000, 0x1_fc00, 0x1_8000, 0x1_0000, 0x1_0000,
    ];
    assert_eq!(pointers, expected.map(|offset| 0x0400_0000 + offset));
    assert_eq!(
        agent.read(0x0400_0000),
        0x0000_02a4,
        "the ring is in memory"
    );
    assert_eq!(agent.read(INBOUND), 0x0000_02a4);
    assert_eq!(agent.read(0x64), 0x0400_0004);
}

#[test]
fn another_geometry_shows_in_registers_and_entries() {
    let mut agent = Agent::new(
        "--area-offset 0x100000 --area-size 0x200000 --queue-offset 0x100000 --queue-entries 4096 \
         --frame-offset 12 --frame-stride 2052 --entry-order little --entry-base 0",
    );
    assert_eq!(
        [CONTROL, 0x54, INBOUND, INBOUND].map(|at| agent.read(at)),
        [3, 0x20_0000, 0x10_000c, 0x10_0810]
    );
}

#[test]
fn impossible_options_are_refused() {
    for options in [
        "--frames 0",
        "--frames 8192",
        "--queue-entries 5000",
        "--queue-offset 4096",
        "--frame-offset 0",
        "--frame-offset 0x20002",
        "--frame-stride 2044",
        "--area-size 0xffffffff",
        "--area-offset 0",
        "--area-size 0x20000",
        "--bar-size 0x7000000",
        "--types 1,2",
        "--firmware source --size 2045",
        "--script nonsense",
    ] {
        assert!(try_board(options).is_err(), "{options}");
    }
}

#[test]
fn rings_wrap() {
    let mut agent = Agent::new("--queue-entries 4096");
    for round in 0..4100u16 {
        let [high, low] = round.to_be_bytes();
        agent.send(&[0, 6, 1, 1, high, low]);
        assert_eq!(agent.receive(), Some([0, 6, 1, 1, high, low]));
    }
    assert_eq!(agent.read(0x7c), 0x0400_8010);
    agent.expect("stat complaints", "ok 0");
}

#[test]
fn each_cause_clears_in_its_own_way() {
    let mut agent = Agent::manual("");
    agent.run("notify; message1 7; doorbell 6; post 0 -");
    assert_eq!([CAUSE, 0x1c].map(|at| agent.read(at)), [0xf, 7]);
    agent.write(CAUSE, 0xf);
    agent.write(DOORBELL, 2);
    assert_eq!([CAUSE, DOORBELL].map(|at| agent.read(at)), [0xc, 4]);
    agent.write(DOORBELL, 4);
    agent.read(OUTBOUND);
    assert_eq!([CAUSE, OUTBOUND].map(|at| agent.read(at)), [0, ALL_ONES]);
}

#[test]
fn interrupts_are_rising_edges_of_the_unmasked_causes() {
    let mut agent = Agent::manual("");
    agent.run("post 0 -");
    agent.read(CAUSE);
    agent.expect("stat interrupts idle_cause_reads", "ok 0 1");
    agent.write(MASK, 0);
    agent.run("post 0 -; notify");
    agent.read(CAUSE);
    agent.expect("stat interrupts idle_cause_reads", "ok 1 1");
}

#[test]
fn the_mask_after_start_up_is_an_option() {
    assert_eq!(Agent::new("").read(MASK), 0xf);
    assert_eq!(
        Agent::new("--startup-keeps-mask --outbound-mask-reset 5").read(MASK),
        5
    );
}

#[test]
fn queue_registers_can_be_hidden() {
    let mut agent = Agent::new("--hide-queue-registers");
    assert_eq!(
        [CONTROL, 0x54, 0x7c, MASK].map(|at| agent.read(at)),
        [0, 0, 0, 0xf]
    );
}

#[test]
fn config_space_identifies_the_function_and_sizes_the_bar() {
    let mut agent = Agent::new("--class 0x0600 --revision 0x11 --msi");
    agent.board.config_write(0x10, &[0xff; 4]);
    let words = [0, 8, 0x10, 0x34, 0x40].map(|at| agent.config(at));
    assert_eq!(
        words,
        [0x4620_11ab, 0x0600_0011, 0xf800_0008, 0x40, 0x0080_0005]
    );
}

#[test]
fn intx_disable_works_only_where_it_exists() {
    for (options, command, interrupts) in [("", 2, "ok 1"), ("--intx-disable", 0x8_0402, "ok 0")] {
        let mut agent = Agent::new(options);
        agent.board.config_write(4, &[2, 4]);
        agent.run("stuck on");
        assert_eq!(agent.config(4), command);
        agent.expect("stat interrupts", interrupts);
    }
}

#[test]
fn accesses_are_counted_by_kind_but_the_mailbox_is_not() {
    let mut agent = Agent::manual("");
    agent.run("clear-stats");
    agent.send(&[0, 9, 1, 1, 1, 2, 3, 4, 5]);
    agent.read(OUTBOUND);
    agent.config(0);
    agent.expect(
        "stat register_reads register_writes reads_inbound_port outbound_empty_pops",
        "ok 2 1 1 1",
    );
    agent.expect(
        "stat frame_reads frame_writes config_reads config_writes",
        "ok 0 3 1 0",
    );
}

#[test]
fn reordered_writes_need_a_read_back() {
    let mut agent = Agent::manual("--reorder-writes");
    agent.send(&[0, 4, 1, 2]);
    agent.expect("take", "error bad header");
    let entry = agent.send(&[0, 4, 1, 2]);
    agent.read(offset(entry));
    agent.expect("take", "ok 2 1 -");
}
