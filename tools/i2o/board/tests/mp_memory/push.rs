// SPDX-License-Identifier: GPL-2.0

//! The BP's writes. The tests play the firmware.

use i2o_board::Runner;
use i2o_proto::extended::handshake::GOODBYE;

use crate::rig::*;

const MESSAGE1: u32 = 0x14;
const CHALLENGE: u32 = 0x1234_5678;
const RING: u32 = RAM + 0x100;
const RING_END: u32 = RING + 0x100;

fn in_session(options: &str) -> Rig {
    let mut rig = Rig::new(options);
    rig.board.set_push_window(Some(RING..RING_END));
    rig
}

#[test]
fn writes_land_and_count_by_their_means() {
    for (means, counts) in [("dma", "2 69 3 0"), ("cpu", "2 69 0 18")] {
        let mut rig = in_session(&format!("--push-by {means}"));
        rig.board.push(RING, &[7; 65]);
        rig.board.push(RING_END - 4, b"last");
        assert_eq!(&rig.ram(RING_END - 5), b"\0last\0");
        assert_eq!(rig.ask("push-count 7"), "65 256");
        assert_eq!(
            rig.ask("stat push_writes push_bytes push_bursts push_stores"),
            counts
        );
        assert_eq!(rig.board.complaints(), 0);
    }
}

#[test]
fn a_write_outside_the_ring_is_a_complaint() {
    for address in [RING - 1, RING_END - 3, u32::MAX] {
        let mut rig = in_session("");
        rig.board.push(address, b"data");
        rig.expect_complaint("outside the ring");
        assert_eq!(rig.ram(RAM), [0; RAM_SIZE as usize]);
    }
}

#[test]
fn the_ring_ends_with_its_session_and_with_a_halt() {
    let ends: [fn(&mut Rig); 2] = [
        |rig| rig.board.set_push_window(None),
        |rig| _ = rig.ask("restart"),
    ];
    for end in ends {
        let mut rig = in_session("");
        end(&mut rig);
        rig.board.push(RING, b"data");
        rig.expect_complaint("outside the ring");
    }
}

#[test]
fn a_ring_outside_the_memory_is_a_complaint() {
    let mut rig = Rig::new("");
    rig.board.set_push_window(Some(0..0x100));
    rig.board.push(0, b"data");
    rig.expect_complaint("outside the MP's memory");
}

#[test]
fn the_bus_master_bit_may_go_only_after_message_1() {
    for says_goodbye in [false, true] {
        let mut rig = in_session("");
        if says_goodbye {
            rig.board.bar_write(MESSAGE1, &GOODBYE.to_le_bytes());
        }
        rig.set_bus_master(false);
        rig.board.push(RING, b"data");
        assert_eq!(rig.ram(RING), [0; 4]);
        assert_eq!(rig.ask("stat push_writes push_refused"), "0 1");
        assert_eq!(rig.board.complaints(), u64::from(!says_goodbye));
    }
}

#[test]
fn a_notice_needs_no_free_once_there_is_a_ring() {
    for (mut rig, complaints) in [(Rig::new(""), 1), (in_session(""), 0)] {
        rig.board.bar_write(0x10, &CHALLENGE.to_le_bytes());
        assert_eq!(rig.board.complaints(), complaints);
    }
}

#[test]
fn held_writes_land_in_order_even_after_their_session() {
    let mut rig = in_session("");
    rig.ask("push-delay hold");
    for text in [b"one", b"two", b"end"] {
        rig.board.push(RING, text);
    }
    rig.board.set_push_window(None);
    assert_eq!(
        (rig.ask("stat push_held"), rig.ram(RING)),
        ("3".into(), [0])
    );
    assert!(rig.board.land_push());
    assert_eq!(&rig.ram(RING), b"one");
    rig.ask("push-delay 0");
    assert_eq!(&rig.ram(RING), b"end");
    assert!(!rig.board.land_push());
}

#[test]
fn held_writes_end_before_a_greeting_but_not_before_a_classic_frame() {
    for (word, held) in [(CHALLENGE, "0"), (GOODBYE, "1")] {
        let mut rig = in_session("");
        rig.ask("push-delay hold");
        rig.board.push(RING, b"old");
        rig.board.bar_write(MESSAGE1, &word.to_le_bytes());
        rig.ask("post reliable 00");
        assert_eq!(rig.ask("stat push_held"), held);
    }
}

#[test]
fn a_delayed_write_lands_by_itself() {
    let mut rig = in_session("");
    rig.ask("push-delay 1");
    let (landed, has_landed) = std::sync::mpsc::channel();
    rig.board.set_mp_memory(Watched(landed));
    let runner = Runner::start(rig.board);
    runner.with(|board| {
        board.push(RING, b"late");
        assert!(has_landed.try_recv().is_err());
    });
    let deadline = std::time::Duration::from_secs(30);
    assert_eq!(has_landed.recv_timeout(deadline), Ok(RING));
}

struct Watched(std::sync::mpsc::Sender<u32>);

impl i2o_board::MpMemory for Watched {
    fn write(&mut self, address: u32, _: &[u8]) -> bool {
        self.0.send(address).is_ok()
    }
}
