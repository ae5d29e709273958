// SPDX-License-Identifier: GPL-2.0

//! The processor's reads of the SDRAM.

use crate::rig::*;

#[test]
fn a_dump_may_read_anywhere_but_not_write() {
    let mut rig = Rig::new("--read-anywhere");
    rig.board.bar_read(0x1000, &mut [0; 8]);
    assert_eq!(rig.board.complaints(), 0);
    rig.board.bar_write(0x1000, &[0; 4]);
    rig.expect_complaint("outside the area");
}

#[test]
fn a_wide_read_is_two_words_in_one_access() {
    for (order, expected) in [
        ("straight", b"abcdefgh"),
        ("swapped", b"efghabcd"),
        ("broken", b"abcd\xff\xff\xff\xff"),
    ] {
        let mut rig = Rig::new(&format!("--wide-reads {order}"));
        let (mut wide, mut word) = ([0; 8], [0; 4]);
        rig.board.bar_write(FIRST_FRAME, b"abcdefgh");
        rig.board.bar_read(FIRST_FRAME, &mut wide);
        rig.board.bar_read(FIRST_FRAME + 4, &mut word);
        assert_eq!((&wide, &word), (expected, b"efgh"));
        assert_eq!(
            rig.ask("stat frame_reads frame_read_accesses frame_writes frame_write_accesses"),
            "3 2 2 1"
        );
    }
}
