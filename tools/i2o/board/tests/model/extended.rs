// SPDX-License-Identifier: GPL-2.0

//! The extended firmware, and through it the BP-side library.

use i2o_proto::abi::Class::{Normal, Reliable, Urgent};
use i2o_proto::extended::{Phase, Refusal, Rejection, Shape};

use crate::agent::{try_board, Agent, ALL_ONES, INBOUND, NOTICE};
use crate::peer::{lane, Peer, ANSWER, CHALLENGE, INBOUND_MASK};

const ANNOUNCEMENT: u32 = 0x4958_0000;
const MANUAL: &str = "--firmware manual";

fn noise(len: usize) -> Vec<u8> {
    let mut data = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut data);
    data
}

#[test]
fn it_announces_itself_and_answers_a_challenge() {
    let mut peer = Peer::silent("");
    assert_eq!(peer.read(ANSWER), ANNOUNCEMENT);
    assert_eq!(peer.read(INBOUND_MASK) & 2, 0);
    peer.expect("session", "ok classic");
    assert!(!peer.outbound_waiting());

    peer.write(CHALLENGE, 0x8bad_f00d);
    assert_eq!(peer.read(INBOUND_MASK) & 2, 0);
    peer.expect("session", "ok greeting 0x8badf00d");
    assert_eq!(peer.read(ANSWER), 0x4958_f00d);
    peer.expect("post reliable 00", "error negotiating");
    peer.engine.begin(0x8bad_f00d);
    peer.exchange();
    peer.expect("session", "ok open 0x8badf00d");
    peer.expect("stat bp_sessions complaints", "ok 1 0");
}

#[test]
fn a_word_that_is_no_challenge_gets_no_answer() {
    let mut peer = Peer::silent("");
    peer.write(CHALLENGE, 0x1234);
    peer.expect("stat message1s", "ok 1");
    assert_eq!(peer.read(ANSWER), ANNOUNCEMENT);
    assert!(!peer.outbound_waiting());
}

#[test]
fn a_classic_agent_gets_its_messages_back_in_order() {
    let mut agent = Agent::new("--extended");
    let send = |agent: &mut Agent, round| {
        for kind in [2, 0, 9] {
            agent.send(&[0, 5, 7, kind, round]);
        }
        agent.board.settle();
    };
    send(&mut agent, 0);
    for round in 0..3 {
        // These find no frame for their echoes, and so have to wait in the BP.
        if round < 2 {
            send(&mut agent, round + 1);
        }
        for kind in [2, 0, 9] {
            assert_eq!(agent.receive(), Some([0, 5, 7, kind, round]));
            agent.write(NOTICE, 1);
        }
        agent.board.settle();
    }
    agent.expect("stat received sent bp_fallbacks complaints", "ok 9 9 0 0");
    agent.expect("on 1 post reliable 00", "error closed");
}

#[test]
fn the_library_follows_the_boards_conventions() {
    let mut agent = Agent::new(
        "--extended --swap-words --entry-order little --entry-base 0 --header-order little \
         --length-excludes-header --frame-size 70 --frame-stride 128 --queue-entries 4096",
    );
    let entry = agent.read(INBOUND);
    agent.board.bar_write(entry, &[1, 7, 0, 4, 4, 3, 2, 1]);
    agent.write(INBOUND, entry);
    agent.expect("stat received_bytes bp_bad_headers", "ok 4 0");
    let (entry, mut frame) = (agent.read(0x44), [0; 8]);
    agent.board.bar_read(entry, &mut frame);
    assert_eq!(frame, [1, 7, 0, 4, 4, 3, 2, 1]);
}

#[test]
fn classic_messages_wait_in_the_queue_for_room_and_go_before_a_session() {
    let mut peer = Peer::silent("--firmware manual --max-message 8 --window 0");
    for index in 0..3 {
        peer.send(&[0, 5, 1, 1, index]);
    }
    peer.expect("frames", "ok 0 2 1 0 3 0 0 0");
    peer.challenge(0x8bad_f00d);
    assert_eq!(peer.read(ANSWER), 0x4958_f00d);
    peer.expect("session", "ok classic");
    peer.expect("take", "ok 1 1 00");
    peer.expect("take", "ok 1 1 01");
    peer.exchange();
    peer.expect("session", "ok open 0x8badf00d");
    peer.expect("take", "ok 1 1 02");
    peer.expect("stat bp_fallbacks bp_violations", "ok 0 0");
}

#[test]
fn bad_frames_are_counted_and_the_next_one_arrives() {
    let mut agent = Agent::new("--extended --firmware manual --max-message 1");
    agent.send(&[0, 3, 1, 1]);
    agent.send(&[0, 6, 1, 1, 0, 0]);
    agent.run("free-entry 0xa5000000");
    agent.bounce(INBOUND);
    agent.send(&[0, 5, 1, 1, 9]);
    agent.expect("take", "ok 1 1 09");
    agent.expect("stat bp_bad_headers bp_too_long bp_bad_entries", "ok 1 1 1");
    agent.expect("frames", "ok 3 0 0 0 3 0 0 0");
}

#[test]
fn echo_returns_any_length_through_three_frames() {
    let mut peer = Peer::new("", &[7]);
    for len in [0, 1, 2019, 2020, 2021, 4096, 1 << 20] {
        for class in [Urgent, Reliable, Normal] {
            peer.say(lane(7, class), &noise(len)).unwrap();
            assert!(peer.hear(lane(7, class)) == Some(noise(len)), "{len}");
        }
    }
    assert_eq!(peer.rejections, []);
    peer.expect("stat received sent complaints", "ok 21 21 0");
}

#[test]
fn echo_packs_what_came_packed() {
    let mut peer = Peer::new("", &[0]);
    peer.run("clear-stats");
    (0..40).for_each(|index| peer.offer(lane(0, Reliable), &[index; 32]).unwrap());
    for index in 0..40 {
        assert_eq!(peer.hear(lane(0, Reliable)), Some(vec![index; 32]));
    }
    peer.expect("stat bp_frames bp_allocations", "ok 1 1");
}

#[test]
fn echo_stalls_only_where_the_agent_does() {
    let mut peer = Peer::new("", &[1]);
    peer.open(2, Shape::new(0, 8));
    for channel in [2, 2, 3, 1] {
        peer.say(lane(channel, Reliable), b"x").unwrap();
    }
    assert_eq!(peer.hear(lane(1, Reliable)), Some(b"x".into()));
    peer.expect("channel 2", "ok 1 1 1 1");
    peer.expect("channel 3", "ok 1 0 1 0");
    peer.open(3, Shape::new(0, 8));
    for channel in [2, 2, 3] {
        assert_eq!(peer.hear(lane(channel, Reliable)), Some(b"x".into()));
    }
}

#[test]
fn an_echo_that_the_agent_never_takes_is_a_failure() {
    let mut peer = Peer::new("", &[]);
    peer.open(0, Shape::new(0, 4));
    peer.say(lane(0, Reliable), b"hello").unwrap();
    peer.run("source 3 5 normal");
    peer.expect("post urgent 0011223344", "error too long");
    peer.expect("stat received send_failures", "ok 1 4");
}

#[test]
fn taking_confirms_and_a_stall_holds_that_back() {
    let mut peer = Peer::new("--firmware sink", &[]);
    peer.run("stall 5 2");
    (0..5).for_each(|_| peer.say(lane(5, Normal), b"x").unwrap());
    peer.engine.ask(lane(5, Normal));
    for (command, unconfirmed) in [("session", 3), ("on 5 take", 2), ("unstall 5", 0)] {
        peer.ask(command);
        peer.exchange();
        assert_eq!(peer.engine.unconfirmed(), unconfirmed, "{command}");
    }
}

#[test]
fn commands_see_messages_by_channel_and_class() {
    let mut peer = Peer::new(MANUAL, &[4]);
    peer.say(lane(4, Normal), b"123456789").unwrap();
    peer.say(lane(4, Urgent), b"!").unwrap();
    peer.expect("arrivals", "ok 4:normal:9 4:urgent:1");
    peer.expect("arrivals", "ok");
    peer.expect("take", "error no message");
    peer.expect("on 4 take", "ok 0 1 21");
    peer.expect("on 4 take-crc", "ok 2 1 9 0xcbf43926");
    peer.expect("on 256 take", "error no such channel");
    peer.run("on 4 post urgent 2a");
    assert_eq!(peer.hear(lane(4, Urgent)), Some(vec![0x2a]));
}

#[test]
fn channels_stay_as_they_were_set_across_a_restart() {
    let mut peer = Peer::new(MANUAL, &[]);
    peer.run("close 1; open 2 10; restart");
    peer.challenge(0x8000_0001);
    assert_eq!(peer.say(lane(1, Urgent), b""), Err(Refusal::Closed));
    assert_eq!(peer.say(lane(2, Urgent), &[0; 11]), Err(Refusal::TooLong));
    peer.run("open 1");
    peer.exchange();
    assert_eq!(peer.say(lane(1, Urgent), &[0; 11]), Ok(()));
    peer.run("halt");
    peer.expect("stat bp_sessions lost_inbound", "ok 2 1");
}

#[test]
fn a_source_of_long_messages_waits_for_its_session() {
    let mut peer = Peer::new("--firmware source --channel 3 --size 70000 --count 2", &[3]);
    for sequence in 0..2 {
        let data = peer.hear(lane(3, Reliable)).unwrap();
        assert_eq!((data.len(), data[3]), (70000, sequence));
    }
    assert_eq!(peer.hear(lane(3, Reliable)), None);
}

#[test]
fn a_goodbye_follows_the_frames_before_it() {
    let mut peer = Peer::new(MANUAL, &[0]);
    peer.run("post normal 01; hang");
    peer.offer(lane(0, Reliable), b"a").unwrap();
    peer.post_frames();
    peer.write(CHALLENGE, 0);
    peer.send(&[0, 5, 1, 1, b'b']);
    peer.run("resume");
    peer.expect("session", "ok classic");
    peer.expect("take", "ok 1 1 61");
    peer.expect("take", "ok 1 1 62");
    peer.expect("stat bp_unconfirmed bp_fallbacks bp_stale", "ok 1 0 0");
    assert_eq!(peer.read(ANSWER), ANNOUNCEMENT);
}

#[test]
fn a_classic_frame_or_notice_means_that_the_agent_was_replaced() {
    let mut peer = Peer::new(MANUAL, &[]);
    peer.send(&[0, 5, 1, 1, 9]);
    peer.expect("session", "ok classic");
    peer.expect("take", "ok 1 1 09");

    peer.challenge(0x8000_0001);
    peer.run("probe");
    peer.receive::<4>().unwrap();
    peer.write(NOTICE, 1);
    peer.expect("session", "ok classic");
    peer.expect("stat bp_sessions bp_fallbacks", "ok 2 2");
}

#[test]
fn a_new_challenge_drops_only_a_partial_message() {
    let mut peer = Peer::new(MANUAL, &[]);
    peer.say(lane(0, Urgent), b"a").unwrap();
    peer.offer(lane(0, Reliable), &noise(10_000)).unwrap();
    peer.post_frames();
    peer.challenge(0x8000_0001);
    peer.expect("session", "ok open 0x80000001");
    peer.expect("stat bp_incomplete", "ok 1");
    peer.expect("discard 9", "ok 1");
}

#[test]
fn the_handshake_can_fail_in_two_ways() {
    for (mode, answer) in [("ignore", ANNOUNCEMENT), ("mute", 0x4958_f00d)] {
        let mut peer = Peer::silent(&format!("--handshake {mode}"));
        peer.challenge(0x8bad_f00d);
        assert_eq!(peer.read(ANSWER), answer);
        assert_eq!(peer.engine.phase(), Phase::Greeting);
        peer.run("handshake normal");
        peer.challenge(0x8000_0001);
        assert_eq!(peer.engine.phase(), Phase::Open);
    }
}

#[test]
fn a_downgrade_masks_message_1_whatever_the_register_says() {
    for (image, register) in [("classic", 0), ("stale", ANNOUNCEMENT)] {
        let mut peer = Peer::new("", &[]);
        peer.run(&format!("install {image}; restart"));
        assert_eq!(peer.read(ANSWER), register);
        assert_eq!(peer.read(INBOUND_MASK) & 2, 2);
        peer.expect("leave", "error no session");
        peer.write(CHALLENGE, 0x8000_0001);
        assert_eq!(peer.board.complaints(), 1);
        peer.run("install extended; restart");
        peer.challenge(0x8000_0002);
        assert_eq!(peer.engine.phase(), Phase::Open);
    }
}

#[test]
fn each_outbound_fault_shows_as_the_agent_should_see_it() {
    use Rejection::*;
    for (script, seen) in [
        ("spoil corrupt; post urgent 01", &[Damaged, Gap][..]),
        ("spoil drop; post urgent 01; probe", &[Gap]),
        ("spoil repeat; post urgent 01", &[Stale]),
        ("inject stale", &[Stale]),
        ("inject classic", &[Foreign]),
        ("inject violation", &[Violation]),
        ("inject 020200050000010121000000", &[]),
    ] {
        let mut peer = Peer::new(MANUAL, &[0]);
        peer.run(script);
        peer.exchange();
        assert_eq!(peer.rejections, seen, "{script}");
        let injected = peer.hear(lane(0, Reliable));
        assert_eq!(injected, seen.is_empty().then(|| b"!".into()), "{script}");
        peer.expect("frames", "ok 3 0 0 0 3 0 0 0");
    }
}

#[test]
fn a_lost_inbound_frame_ends_the_session() {
    for (how, damaged) in [("corrupt", 1), ("drop", 0)] {
        let mut peer = Peer::new(MANUAL, &[]);
        peer.run(&format!("spoil-inbound {how}"));
        peer.say(lane(0, Reliable), b"a").unwrap();
        if damaged == 0 {
            peer.say(lane(0, Reliable), b"b").unwrap();
        }
        assert_eq!(peer.read(ANSWER), ANNOUNCEMENT);
        let expected = format!("ok {damaged} 1 0");
        peer.expect("stat bp_damaged bp_gaps bp_received", &expected);
    }
}

#[test]
fn the_ledger_keeps_books_for_each_channel() {
    let entry = |sequence: u8| [0, 0, 0, sequence, 0, 9, 0, 8];
    let mut peer = Peer::new("--firmware ledger", &[1]);
    peer.run("stall 2");
    for (channel, sequence) in [(1, 0), (1, 1), (2, 0)] {
        peer.say(lane(channel, Urgent), &entry(sequence)).unwrap();
    }
    peer.run("on 1 ledger-open 9 1 30");
    peer.exchange();
    peer.run("leave");
    assert_eq!(peer.read(ANSWER), ANNOUNCEMENT);
    let numbers = |reply: String| -> Vec<u32> {
        let words = reply.split(' ').skip(1);
        words.map(|word| word.parse().unwrap()).collect()
    };
    let sent = numbers(peer.ask("on 1 ledger-close"));
    let sent: Vec<_> = sent.iter().map(|next| next / 3).collect();
    assert_eq!(sent.iter().sum::<u32>(), 30);
    assert_eq!(numbers(peer.ask("on 1 ledger-unconfirmed")), sent);

    // The gap is behind a message that has outlived its session.
    peer.challenge(0x8000_0001);
    peer.run("unstall 2");
    peer.say(lane(2, Urgent), &entry(5)).unwrap();
    peer.expect("stat ledger_received ledger_unexplained", "ok 4 0");
    peer.say(lane(2, Urgent), &entry(7)).unwrap();
    peer.expect("stat ledger_unexplained", "ok 1");
    peer.expect("on 1 ledger-expects 9 urgent", "ok 2");
    peer.expect("on 2 ledger-expects 9 urgent", "ok 8");
}

#[test]
fn a_hung_bp_takes_no_frame() {
    let mut peer = Peer::new("", &[0]);
    peer.run("hang");
    (0..3).for_each(|_| peer.say(lane(0, Urgent), b"a").unwrap());
    assert_eq!(peer.read(INBOUND), ALL_ONES);
    peer.run("resume");
    assert_eq!(peer.hear(lane(0, Urgent)), Some(b"a".into()));
}

#[test]
fn options_that_the_library_cannot_run_with_are_refused() {
    for bad in [
        "--frame-size 63",
        "--channels 0",
        "--channels 257",
        "--channels 2 --channel 2",
        "--max-message 1048577",
    ] {
        let error = try_board(&format!("--extended {bad}")).err().unwrap();
        let option = bad.rsplit(' ').nth(1).unwrap();
        assert!(error.contains(option), "{bad}: {error}");
    }
}

#[test]
fn an_urgent_message_finds_only_a_short_backlog_of_bulk() {
    let mut peer = Peer::new("--firmware manual --frames 1000", &[]);
    peer.open(7, Shape::new(1 << 20, 1 << 20));
    peer.exchange();
    peer.run("on 7 source 1 1048576 reliable");
    peer.run("on 7 post urgent 21");
    let mut frames = 0;
    while peer.take(lane(7, Urgent)).is_none() {
        assert!(peer.take_frame());
        frames += 1;
    }
    assert!((128..=130).contains(&frames), "{frames}");
    let bulk = peer.hear(lane(7, Reliable));
    assert_eq!(bulk.map(|it| it.len()), Some(1 << 20));
}
