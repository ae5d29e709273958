// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What the link promises beyond delivery: packing, priority, isolation and few reports.

use i2o_proto::abi::Class::{Normal, Reliable, Urgent};
use i2o_proto::extended::{cost, Notice, MAX_MESSAGE};

use super::*;

const LANE: LaneId = lane(0, Reliable);

fn roomy_pair() -> (End, End) {
    pair(Shape::new(64 << 10, 20_000))
}

#[test]
fn a_lone_message_goes_at_once_and_a_burst_fills_frames() {
    let (mut agent, mut host) = roomy_pair();
    send(&mut agent, LANE, b"x").unwrap();
    assert_eq!(emit(&mut agent, Flush::Full), None);
    assert_eq!(agent.unposted(), 1);
    assert_eq!(carry(&mut agent, &mut host), 1);

    let mut frames = 0;
    for index in 0..=200 {
        send(&mut agent, LANE, &[index; 32]).unwrap();
        while let Some(frame) = emit(&mut agent, Flush::Full) {
            accept(&mut host, &frame).unwrap();
            frames += 1;
        }
    }
    assert_eq!((frames, agent.unposted()), (4, 1));
    assert_eq!(host.inlet(LANE).unwrap().queued(), 201);
}

#[test]
fn an_urgent_message_is_never_held_back() {
    let (mut agent, _) = roomy_pair();
    send(&mut agent, lane(0, Urgent), b"x").unwrap();
    assert_eq!(agent.next_frame(Flush::Full).unwrap().0, Urgent);
}

#[test]
fn higher_classes_pass_between_the_parts_of_a_long_message() {
    let (mut agent, mut host) = roomy_pair();
    send(&mut agent, lane(0, Normal), &[1; 20_000]).unwrap();
    accept(&mut host, &emit(&mut agent, Flush::All).unwrap()).unwrap();
    // The second part has filled a frame, which waits.
    assert_eq!(agent.next_frame(Flush::All).unwrap().0, Normal);
    send(&mut agent, lane(1, Reliable), &[2; 3000]).unwrap();
    send(&mut agent, lane(0, Urgent), b"!").unwrap();

    let mut arrivals = Vec::new();
    for number in 2.. {
        let Some(frame) = emit(&mut agent, Flush::All) else {
            break;
        };
        let note = |notice: Notice<'_>| {
            if let Notice::Message(label, _) = notice {
                arrivals.push((label.lane.class, number));
            }
        };
        let header = header(frame.len() as u16);
        host.accept(header, &frame, 0, note).unwrap();
    }
    assert_eq!(arrivals, [(Urgent, 3), (Reliable, 4), (Normal, 12)]);
}

#[test]
fn the_longest_message_fills_every_frame() {
    let (mut agent, mut host) = pair(Shape::new(0, MAX_MESSAGE));
    let data: Vec<_> = (0..MAX_MESSAGE).map(|index| (index % 251) as u8).collect();
    send(&mut agent, LANE, &data).unwrap();
    assert_eq!(
        carry(&mut agent, &mut host),
        (data.len() + 8).div_ceil(2024)
    );
    assert!(receive(&mut host, LANE) == Some(data));
    assert_eq!(agent.admit(LANE, MAX_MESSAGE + 1), Err(Refusal::TooLong));
}

#[test]
fn a_full_lane_holds_up_no_other() {
    let (mut agent, mut host) = pair(Shape::new(10 * cost(100), 100));
    for _ in 0..10 {
        send(&mut agent, LANE, &[0; 100]).unwrap();
    }
    assert_eq!(send(&mut agent, LANE, b""), Err(Refusal::NoCredit));
    for other in LaneId::all(2).filter(|other| *other != LANE) {
        for round in 0..30 {
            send(&mut agent, other, &[round; 100]).unwrap();
            settle(&mut agent, &mut host);
            assert_eq!(receive(&mut host, other), Some(vec![round; 100]));
            settle(&mut agent, &mut host);
        }
    }
    assert_eq!(host.inlet(LANE).unwrap().queued(), 10);
}

#[test]
fn a_stream_draws_a_report_for_each_quarter_of_the_window() {
    let (mut agent, mut host) = pair(Shape::new(400 * cost(32), 32));
    let mut reports = 0;
    for _ in 0..1000 {
        send(&mut agent, LANE, &[0; 32]).unwrap();
        carry(&mut agent, &mut host);
        host.release(LANE);
        reports += carry(&mut host, &mut agent);
    }
    assert_eq!(reports, 10);
}

#[test]
fn ticks_at_one_end_confirm_everything_and_then_stop() {
    let (mut agent, mut host) = roomy_pair();
    send(&mut agent, LANE, b"x").unwrap();
    send(&mut host, lane(1, Normal), b"y").unwrap();
    settle(&mut agent, &mut host);
    host.release(LANE);
    agent.release(lane(1, Normal));
    settle(&mut agent, &mut host);
    assert_eq!((agent.unconfirmed(), host.unconfirmed()), (1, 1));
    for _ in 0..2 {
        assert!(agent.needs_tick());
        agent.tick();
        settle(&mut agent, &mut host);
    }
    assert_eq!((agent.unconfirmed(), host.unconfirmed()), (0, 0));
    assert!(!agent.needs_tick());
}

#[test]
fn a_ring_is_vacant_only_once_the_peer_has_given_up_its_credit() {
    let (mut agent, mut host) = roomy_pair();
    send(&mut host, LANE, &[7; 5000]).unwrap();
    agent.close(LANE);
    carry(&mut agent, &mut host);
    assert_eq!(send(&mut host, LANE, b""), Err(Refusal::Closed));
    assert!(!agent.replace_ring(LANE, &mut None));
    carry(&mut host, &mut agent);
    assert_eq!(receive(&mut agent, LANE), Some(vec![7; 5000]));
    assert!(agent.replace_ring(LANE, &mut None));
}

#[test]
fn the_session_has_the_lesser_terms() {
    let (mut agent, mut host) = (end(Side::Agent, 256, 2044), end(Side::Host, 1, 63));
    for lane in LaneId::all(2) {
        open(&mut agent, lane, Shape::new(0, 8), 8);
    }
    open(&mut host, LANE, Shape::new(0, 999), 999);
    connect(&mut agent, &mut host, EPOCH);
    assert_eq!(host.peer_max(LANE), Some(8));
    assert_eq!(agent.admit(lane(1, Urgent), 0), Err(Refusal::Closed));
    send(&mut agent, LANE, &[0; 999]).unwrap();
    assert_eq!(emit(&mut agent, Flush::All).unwrap().len(), 60);
}

#[test]
fn classic_messages_come_first_and_are_never_confirmed() {
    let (mut agent, mut host) = roomy_pair();
    assert!(!host.store(label(LANE, 1), 0, b"x"));
    host.end();
    assert!(host.can_store(0, 1) && !host.can_store(0, 20_001));
    assert!(host.store(label(lane(0, Normal), 1), u32::MAX, b"a"));
    assert!(host.store(label(LANE, 1), 0, b"b"));
    assert_eq!(host.first(0, |_| true).unwrap().label.lane.class, Normal);

    connect(&mut agent, &mut host, EPOCH + 1);
    send(&mut agent, LANE, b"c").unwrap();
    agent.ask(LANE);
    for (text, unconfirmed) in [(b"b", 1), (b"c", 0)] {
        settle(&mut agent, &mut host);
        assert_eq!(receive(&mut host, LANE), Some(text.into()));
        settle(&mut agent, &mut host);
        assert_eq!(agent.unconfirmed(), unconfirmed);
    }
}

#[test]
fn a_busy_low_lane_does_not_keep_a_high_one_from_reporting() {
    let [mut agent, mut host] = [Side::Agent, Side::Host].map(|side| end(side, 2, 60));
    let high = lane(1, Normal);
    open(&mut host, LANE, Shape::new(4096, 8), 8);
    connect(&mut agent, &mut host, EPOCH);
    open(&mut host, high, Shape::new(0, 8), 8);
    // Each frame has room for one report, and by then the low lane has news again.
    for _ in 0..2 {
        send(&mut agent, LANE, b"").unwrap();
        carry(&mut agent, &mut host);
        host.release(LANE);
        accept(&mut agent, &emit(&mut host, Flush::All).unwrap()).unwrap();
    }
    assert_eq!(agent.peer_max(high), Some(8));
}

#[test]
#[cfg_attr(debug_assertions, ignore = "moves 4 GiB")]
fn credit_goes_on_when_its_count_wraps() {
    let (mut agent, mut host) = pair(Shape::new(0, MAX_MESSAGE));
    let data = vec![7; MAX_MESSAGE as usize];
    for _ in 0..u32::MAX / MAX_MESSAGE + 2 {
        send(&mut agent, LANE, &data).unwrap();
        assert_eq!(agent.admit(LANE, 0), Err(Refusal::NoCredit));
        carry(&mut agent, &mut host);
        host.release(LANE);
        carry(&mut host, &mut agent);
    }
    assert_eq!(agent.unconfirmed(), 0);
}

#[test]
fn a_sender_that_needs_the_whole_window_gets_the_last_crumb() {
    let (mut agent, mut host) = pair(Shape::new(0, 1000));
    send(&mut agent, LANE, b"x").unwrap();
    assert_eq!(agent.admit(LANE, 1000), Err(Refusal::NoCredit));
    settle(&mut agent, &mut host);
    host.release(LANE);
    settle(&mut agent, &mut host);
    assert_eq!(agent.admit(LANE, 1000), Ok(()));
}
