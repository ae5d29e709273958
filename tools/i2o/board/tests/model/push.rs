// SPDX-License-Identifier: GPL-2.0

//! The library as it pushes frames into the agent's memory.

use i2o_bp::Class::{Normal, Reliable, Urgent};
use i2o_bp::LaneId;
use i2o_proto::extended::{Phase, Rejection, Shape};

use crate::agent::{Agent, DOORBELL, NOTICE};
use crate::peer::{lane, Peer, CHALLENGE};

const LANE: LaneId = lane(1, Reliable);
const EPOCH: u32 = 0x8bad_f00d;
/// The least that will do: four frames.
const SMALL: u32 = 8 << 10;

/// One that has offered a ring of `size` bytes to any board.
pub fn offering(agent: Agent, size: u32) -> Peer {
    let mut peer = Peer::on(agent);
    peer.offer_push(size);
    peer.open(1, Shape::new(4 << 20, 1 << 20));
    peer.challenge(EPOCH);
    peer
}

fn pushing(options: &str, size: u32) -> Peer {
    let peer = offering(Agent::new(&format!("--extended {options}")), size);
    assert!(peer.engine.phase() == Phase::Open && peer.engine.ring().is_some());
    peer
}

fn waiting(peer: &Peer) -> u16 {
    let ring = peer.ring.as_ref().unwrap();
    ring.waiting(peer.engine.epoch().unwrap())
}

fn count_messages(peer: &mut Peer, lane: LaneId) -> usize {
    std::iter::from_fn(|| peer.hear(lane)).count()
}

#[track_caller]
fn check_echo(peer: &mut Peer) {
    peer.say(LANE, b"hello").unwrap();
    assert_eq!(peer.hear(LANE), Some(b"hello".into()));
    assert_eq!(peer.board.last_complaint(), None);
}

#[test]
fn frames_wrap_round_the_ring_and_positions_round_their_16_bits() {
    let mut peer = pushing("", SMALL);
    let frame_reads = peer.stat("frame_reads");
    for len in (0..6000).step_by(7) {
        let data: Vec<_> = (0..len).map(|index| (index * 31 + len) as u8).collect();
        peer.say(LANE, &data).unwrap();
        assert!(peer.hear(LANE) == Some(data), "{len}");
    }
    assert!(peer.stat("push_bytes") > 32 << 16);
    assert_eq!(peer.stat("frame_reads"), frame_reads);
    assert_eq!(peer.rejections, []);
    assert_eq!(peer.board.last_complaint(), None);
}

#[test]
fn a_burst_has_one_head_and_one_bell() {
    let mut peer = pushing("", 256 << 10);
    peer.write(DOORBELL, 1 << 31);
    assert_eq!(peer.read(DOORBELL), 0);
    peer.run("clear-stats; on 1 source 20 2000 reliable");
    assert_eq!(peer.read(DOORBELL), 1 << 31);
    // Each frame's header and data, and the head.
    assert_eq!(
        peer.stat("push_writes"),
        2 * peer.stat("bp_allocations") + 1
    );
    assert_eq!(count_messages(&mut peer, LANE), 20);
}

#[test]
fn a_full_ring_keeps_room_for_an_urgent_frame() {
    let mut peer = pushing("", 32 << 10);
    peer.run("on 1 source 100 2000 normal");
    let before = waiting(&peer);
    // Within a frame of seven eighths, with the first lines, of which the BP has had no notice.
    let used = before + peer.ring.as_ref().unwrap().tail;
    assert!((833..=896).contains(&used), "{used}");
    peer.run("on 1 post urgent 21");
    assert!(waiting(&peer) > before);
    assert_eq!(count_messages(&mut peer, lane(1, Urgent)), 1);
    assert_eq!(count_messages(&mut peer, lane(1, Normal)), 100);
    assert_eq!(peer.rejections, []);
}

#[test]
fn an_impossible_position_frees_nothing_and_a_foreign_notice_ends_the_session() {
    let mut peer = pushing("", SMALL);
    peer.run("on 1 source 100 2000 reliable");
    let (full, tail) = (waiting(&peer), peer.ring.as_ref().unwrap().tail);
    for position in [tail + full + 1, 0x8000, 0xffff] {
        peer.write(
            NOTICE,
            EPOCH & 0xffff_0000 | (EPOCH + u32::from(position)) & 0xffff,
        );
        peer.expect("session", "ok open 0x8badf00d");
        assert_eq!(waiting(&peer), full);
    }
    assert_eq!(count_messages(&mut peer, LANE), 100);

    peer.write(NOTICE, 1);
    peer.expect("session", "ok classic");
}

#[test]
fn nothing_is_pushed_once_a_goodbye_has_come() {
    let mut peer = pushing("--frames 100", SMALL);
    peer.run("hang; clear-stats");
    // More frames than one poll takes, so that the probe's answer is due before the goodbye's turn.
    peer.engine.probe();
    for _ in 0..80 {
        peer.offer(LANE, b"x").unwrap();
        peer.post_frames();
    }
    peer.write(CHALLENGE, 0);
    peer.run("resume");
    peer.expect("session", "ok classic");
    assert_eq!(peer.stat("push_writes"), 0);
    assert_eq!(peer.board.last_complaint(), None);
}

#[test]
fn each_session_starts_at_the_start_of_the_ring() {
    let mut peer = pushing("", SMALL);
    for (ending, challenge) in [
        ("leave", 0x8001_ffff),
        ("restart", 0x8002_0001),
        ("hang; resume", EPOCH),
    ] {
        check_echo(&mut peer);
        peer.run(ending);
        peer.challenge(challenge);
        assert!(peer.engine.ring().is_some());
    }
    check_echo(&mut peer);
    assert_eq!(peer.rejections, []);
}

#[test]
fn an_end_without_push_gets_the_queues() {
    let refusing_bp = offering(Agent::new("--extended --no-push"), SMALL);
    for mut peer in [refusing_bp, Peer::new("", &[1])] {
        check_echo(&mut peer);
        assert_eq!((peer.engine.ring(), peer.stat("push_writes")), (None, 0));
    }
}

#[test]
fn a_ring_that_is_too_small_is_a_violation() {
    // The agent's own frames are short, so it finds nothing wrong with the ring.
    let mut peer = Peer::sized(Agent::new("--extended"), 8, 60);
    peer.offer_push(256);
    peer.engine.begin(EPOCH);
    peer.write(CHALLENGE, EPOCH);
    assert!(peer.take_frame());
    let (_, _, hello) = peer.engine.next_frame(i2o_bp::Flush::All).unwrap();
    let mut hello = hello.to_vec();
    // The longest frame, in the first record.
    hello[20..24].copy_from_slice(&2044u32.to_be_bytes());
    let covered = hello.len() - 4;
    let checksum = crc32fast::hash(&hello[..covered]);
    hello[covered..].copy_from_slice(&checksum.to_be_bytes());
    peer.send(&[&[0, hello.len() as u8 + 4, 0xe1, 0x58], &hello[..]].concat());
    peer.expect("session", "ok classic");
    peer.expect("stat bp_violations push_writes", "ok 1 0");
}

#[test]
fn sabotage_strikes_pushed_frames() {
    for (script, rejections) in [
        (
            "spoil corrupt; probe",
            &[Rejection::Damaged, Rejection::Gap][..],
        ),
        ("spoil drop; probe; probe", &[Rejection::Gap]),
        ("spoil repeat; probe", &[Rejection::Stale]),
        ("inject stale", &[Rejection::Stale]),
        ("inject violation", &[Rejection::Violation]),
    ] {
        let mut peer = pushing("", SMALL);
        peer.run(script);
        assert!(!peer.outbound_waiting(), "{script}");
        peer.exchange();
        assert_eq!(peer.rejections, rejections, "{script}");
    }
}
