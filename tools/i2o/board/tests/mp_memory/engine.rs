// SPDX-License-Identifier: GPL-2.0

//! The MP's own DMA engine. The tests spell out its numbers, so that they check the model's.

use crate::rig::*;

/// Those of channel 2.
const COUNT: u32 = 0x808;
const SOURCE: u32 = 0x818;
const DESTINATION: u32 = 0x828;
const CONTROL: u32 = 0x848;
const DONE: u32 = 1 << 6;

const CAUSE: u32 = 0xc18;
const MASTER_ABORT: u32 = 1 << 18;
/// Enabled, unchained, in block mode, with bursts of 64 bytes.
const START: u32 = 0x1bc0;
const ACTIVE: u32 = 1 << 14;
const ABORT: u32 = 1 << 20;

const FRAME: u32 = BAR0 + FIRST_FRAME;

impl Rig {
    fn with_frame(state: &str) -> Self {
        let mut rig = Self::new("");
        rig.board.bar_write(FIRST_FRAME, b"abcdefgh");
        rig.ask(&format!("dma {state}"));
        rig
    }

    fn set(&mut self, register: u32, value: u32) {
        self.board.engine_write(register, &value.to_le_bytes());
    }

    fn get(&mut self, register: u32) -> u32 {
        let mut bytes = [0; 4];
        self.board.engine_read(register, &mut bytes);
        u32::from_le_bytes(bytes)
    }

    fn copy(&mut self, source: u32, destination: u32, count: u32) {
        self.set(COUNT, count);
        self.set(SOURCE, source);
        self.set(DESTINATION, destination);
        self.set(CONTROL, START);
    }
}

#[test]
fn a_transfer_ends_within_the_write_that_starts_it() {
    let mut rig = Rig::with_frame("sound");
    rig.copy(FRAME + 1, RAM + 1, 65);
    assert_eq!(&rig.ram(RAM), b"\0bcdefgh");
    assert_eq!((rig.get(CONTROL) & ACTIVE, rig.get(CAUSE)), (0, DONE));
    let counts = rig.ask("stat dma_transfers dma_bytes dma_bursts frame_reads complaints");
    assert_eq!(counts, "1 65 2 0 0");

    rig.set(CAUSE, DONE);
    assert_eq!(rig.get(CAUSE), DONE);
    rig.set(CAUSE, !DONE);
    assert_eq!(rig.get(CAUSE), 0);
}

#[test]
fn a_swapping_engine_reverses_each_word() {
    let mut rig = Rig::with_frame("swapping");
    rig.copy(FRAME, RAM, 8);
    assert_eq!(&rig.ram(RAM), b"dcbahgfe");
}

#[test]
fn an_abort_gives_all_ones() {
    for (command, source) in [
        ("dma aborting", FRAME),
        ("vanish", FRAME),
        ("dma sound", BAR0 - 8),
    ] {
        let mut rig = Rig::with_frame("sound");
        rig.ask(command);
        rig.copy(source, RAM, 8);
        assert_eq!(rig.ram(RAM), [0xff; 8], "{command}");
        assert_eq!(rig.get(CAUSE), DONE | MASTER_ABORT, "{command}");
    }
}

#[test]
fn a_stuck_transfer_goes_on_unless_it_was_aborted() {
    for (aborts, expected) in [(false, b"abcd"), (true, b"\0\0\0\0")] {
        let mut rig = Rig::with_frame("stuck");
        rig.copy(FRAME, RAM, 4);
        assert_eq!((rig.get(CONTROL) & ACTIVE, rig.ram(RAM)), (ACTIVE, [0]));
        if aborts {
            rig.set(CONTROL, ABORT);
        }
        rig.ask("dma sound");
        assert_eq!((rig.get(CONTROL) & ACTIVE, &rig.ram(RAM)), (0, expected));
    }
}

#[test]
fn a_trigger_strikes_between_two_transfers() {
    let mut rig = Rig::with_frame("sound");
    rig.ask("at dma-start dma swapping");
    rig.copy(FRAME, RAM, 4);
    rig.copy(FRAME, RAM + 4, 4);
    assert_eq!(&rig.ram(RAM), b"abcddcba");
}

#[test]
fn misuse_is_a_complaint() {
    for (source, destination, count, about) in [
        (BAR0 + 0xffc, RAM, 4, "among the registers"),
        (BAR0 + 0x1000, RAM, 4, "outside the area"),
        (FRAME, RAM - 4, 4, "outside the MP's memory"),
        (FRAME, RAM, 0, "no plain copy"),
        (FRAME, RAM, 0x1_0000, "no plain copy"),
    ] {
        let mut rig = Rig::with_frame("sound");
        rig.copy(source, destination, count);
        rig.expect_complaint(about);
    }

    let mut rig = Rig::with_frame("stuck");
    rig.copy(FRAME, RAM, 4);
    rig.set(COUNT, 4);
    rig.expect_complaint("which is active");
    rig.set(0x850, 0);
    rig.expect_complaint("no such register");
}
