// SPDX-License-Identifier: GPL-2.0

//! The staging region, and a bridge that swaps words.

use crate::agent::*;

const STAGE: u32 = 0x10_0000;
const WITH_STAGE: &str = "--stage-offset 0x100000 --stage-size 16";
/// The check value of CRC-32, which is that of "123456789".
const CHECK: &str = "ok 0xcbf43926";

#[test]
fn the_agent_may_reach_the_staging_region_and_no_further() {
    let mut agent = Agent::new(WITH_STAGE);
    agent.board.bar_write(STAGE, b"123456789.......");
    agent.expect("stage-crc 9", CHECK);
    agent.expect("stage-crc 17", "error the staging region has 16 bytes");
    assert_eq!(agent.board.complaints(), 0);
    agent.read(STAGE + 16);
    agent.write(STAGE - 4, 0);
    assert_eq!(agent.board.complaints(), 2);
}

#[test]
fn reset_adds_and_removes_the_staging_region() {
    let mut agent = Agent::new("");
    agent.run(&format!("reset {WITH_STAGE}"));
    agent.expect("stage-crc 0", "ok 0x00000000");
    agent.run("reset");
    agent.expect("stage-crc 0", "error there is no staging region");
}

#[test]
fn a_misplaced_staging_region_is_refused() {
    for (offset, size) in [
        (0, 16),
        (0x1002, 16),
        (0x1000, 6),
        (0x3ff_fffc, 8),
        (0x7ff_fffc, 8),
    ] {
        let options = format!("--stage-offset {offset} --stage-size {size}");
        assert!(try_board(&options).is_err(), "{options}");
    }
}

#[test]
fn a_stuck_byte_corrupts_writes_until_reset() {
    let mut agent = Agent::new(WITH_STAGE);
    agent.run("stage-corrupt 5 0x36");
    agent.board.bar_write(STAGE, b"12345x789");
    assert_eq!(agent.read(STAGE + 4).to_le_bytes(), *b"5678");
    agent.expect("stage-crc 9", CHECK);
    agent.expect("stage-corrupt 16", "error the staging region has 16 bytes");

    agent.run(&format!("reset {WITH_STAGE}"));
    agent.write(STAGE + 4, ALL_ONES);
    assert_eq!(agent.read(STAGE + 4), ALL_ONES);
}

#[test]
fn swapped_words_are_those_of_frames_and_the_staging_region() {
    let mut agent = Agent::manual(&format!("--swap-words {WITH_STAGE}"));
    agent.send(&[2, 1, 9, 0, 4, 3, 2, 1, 0, 0, 0, 5]);
    agent.expect("take", "ok 2 1 0102030405");
    agent.run("post normal 0102030405");
    assert_eq!(agent.receive(), Some([2, 1, 9, 0, 4, 3, 2, 1, 0, 0, 0, 5]));
    agent.board.bar_write(STAGE, b"43218765...9");
    agent.expect("stage-crc 9", CHECK);
}
