// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Frames that no honest peer sends.

use i2o_proto::abi::Class::{Reliable, Urgent};
use i2o_proto::extended::push::Window;
use i2o_proto::extended::wire::{self, Hello, Offer, Prefix, Record, Request, PROBE, READY};
use i2o_proto::extended::Notice;
use i2o_proto::header::Header;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;

const LANE: LaneId = lane(0, Reliable);
const ZEROS: &[u8] = &[0; 128];
const HELLO: Hello = Hello {
    version: 1,
    channels: 2,
    frame_len: 2044,
    features: 0,
    boot_id: 0,
    ring: Window {
        address: 0,
        size: 0,
    },
};

pub fn sealed(prefix: Prefix, records: &[u8]) -> Vec<u8> {
    let mut frame = [&[0; wire::PREFIX_LEN], records, &[0; wire::CHECKSUM_LEN]].concat();
    wire::seal(&mut frame, prefix).unwrap();
    frame
}

pub fn forge(prefix: Prefix, records: &[Record<'_>]) -> Vec<u8> {
    let bytes = records.iter().flat_map(|record| {
        let mut room = vec![0xee; 256];
        let len = record.encode(&mut room).unwrap();
        room.into_iter().take(len)
    });
    sealed(prefix, &bytes.collect::<Vec<_>>())
}

pub fn ready(seq: u32) -> Prefix {
    Prefix {
        flags: READY,
        epoch: EPOCH,
        seq,
    }
}

/// A host that awaits frame 1. Its rings fit 100 bytes, twice.
fn victim() -> End {
    pair(Shape::new(240, 100)).1
}

fn start(lane: LaneId, total: usize, len: usize) -> Record<'static> {
    Record::Start(label(lane, total), &ZEROS[..len])
}

#[test]
fn frames_out_of_place_are_told_apart_and_change_nothing() {
    let (mut host, message) = (victim(), [start(LANE, 1, 1)]);
    let other = Prefix {
        epoch: EPOCH + 1,
        ..ready(1)
    };
    for (prefix, rejection) in [
        (other, Rejection::Stale),
        (ready(0), Rejection::Stale),
        (ready(u32::MAX), Rejection::Stale),
        (ready(2), Rejection::Gap),
    ] {
        assert_eq!(accept(&mut host, &forge(prefix, &message)), Err(rejection));
    }
    let frame = forge(ready(1), &message);
    let classic = Header {
        kind: 1,
        ..header(frame.len() as u16)
    };
    let outcome = host.accept(classic, &frame, 0, |_| ());
    assert_eq!(outcome, Err(Rejection::Foreign));
    assert_eq!(receive(&mut host, LANE), None);
    assert_eq!(emit(&mut host, Flush::All), None);
    assert_eq!(accept(&mut host, &frame), Ok(()));
}

#[test]
fn a_damaged_frame_draws_a_probe_whose_answer_shows_the_gap() {
    let (mut agent, mut host) = pair(Shape::new(0, 8));
    send(&mut agent, LANE, b"x").unwrap();
    let mut frame = emit(&mut agent, Flush::All).unwrap();
    frame[20] ^= 1;
    assert_eq!(accept(&mut host, &frame), Err(Rejection::Damaged));
    assert_eq!(carry(&mut host, &mut agent), 1);
    let answer = emit(&mut agent, Flush::All).unwrap();
    assert_eq!(accept(&mut host, &answer), Err(Rejection::Gap));
}

#[test]
fn each_broken_rule_is_a_violation() {
    let more = |len| Record::More(Reliable, &ZEROS[..len]);
    let report = |lane, taken| {
        let offer = Offer {
            taken,
            ..Offer::default()
        };
        Record::Report(lane, offer, Request::default())
    };
    let (first, whole) = (start(LANE, 9, 4), start(LANE, 100, 100));
    for (rule, records) in [
        ("one hello", &[Record::Hello(HELLO)][..]),
        ("the channels", &[start(lane(2, Urgent), 0, 0)]),
        ("a report's channel", &[report(lane(2, Urgent), 0)]),
        ("taken", &[report(LANE, 1)]),
        ("fit", &[start(LANE, 101, 0)]),
        ("total", &[start(LANE, u32::MAX as usize, 0)]),
        ("limit", &[whole, whole, start(LANE, 0, 0)]),
        ("more of nothing", &[more(1)]),
        ("too much more", &[first, more(6)]),
        ("one for a class", &[first, start(lane(1, Reliable), 9, 4)]),
        ("a lane's order", &[first, start(LANE, 0, 0)]),
    ] {
        let sound = &records[..records.len() - 1];
        assert_eq!(accept(&mut victim(), &forge(ready(1), sound)), Ok(()));
        let outcome = accept(&mut victim(), &forge(ready(1), records));
        assert_eq!(outcome, Err(Rejection::Violation), "{rule}");
    }
    let unready = Prefix {
        flags: 0,
        ..ready(1)
    };
    let outcome = accept(&mut victim(), &forge(unready, &[whole]));
    assert_eq!(outcome, Err(Rejection::Violation));
}

#[test]
fn room_in_a_ring_is_no_permission() {
    type Setup = fn(&mut End);
    let terms: [(&str, Setup); 3] = [
        ("closed", |host| host.close(LANE)),
        ("withdrawn", |host| host.withdraw(LANE)),
        ("too long", |host| host.open(LANE, 8)),
    ];
    for (name, restrict) in terms {
        let (mut agent, mut host) = pair(Shape::new(240, 100));
        restrict(&mut host);
        settle(&mut agent, &mut host);
        let outcome = accept(&mut host, &forge(ready(2), &[start(LANE, 9, 9)]));
        assert_eq!(outcome, Err(Rejection::Violation), "{name}");
    }
}

#[test]
fn malformed_records_are_violations() {
    for records in [
        &[9, 2, 0, 0][..],
        &[2, 0, 0, 4, 0, 0, 1, 1],
        &[2, 4, 0, 4, 0, 0, 1, 1],
        &[2, 2, 0, 3, 0, 0, 1, 0],
        &[2, 2, 0, 5, 0, 0, 1, 1],
        &[3, 2, 0, 8, 0, 0, 1, 1, 0, 0, 0, 0],
        &[5, 2, 0, 4, 0, 0, 0, 0],
    ] {
        let outcome = accept(&mut victim(), &sealed(ready(1), records));
        assert_eq!(outcome, Err(Rejection::Violation), "{records:?}");
    }
}

#[test]
fn a_session_starts_with_a_usable_hello_which_may_be_of_a_later_version() {
    let greet = |records: &[u8]| {
        let mut agent = end(Side::Agent, 2, 2044);
        agent.begin(EPOCH);
        let prefix = Prefix {
            flags: 0xfff0,
            ..ready(0)
        };
        accept(&mut agent, &sealed(prefix, records))
    };
    let later = [1, 0, 0, 13, 0, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 0, 0, 0];
    assert_eq!(greet(&later), Ok(()));
    assert_eq!(greet(&[]), Err(Rejection::Violation));
    for (version, channels, frame_len) in [(0, 1, 60), (1, 0, 60), (1, 1, 59)] {
        let hello = [
            1, 0, 0, 12, 0, version, 0, channels, 0, 0, 0, frame_len, 0, 0, 0, 0,
        ];
        assert_eq!(greet(&hello), Err(Rejection::Violation));
    }
}

fn any_word() -> impl Strategy<Value = u32> {
    let edges = vec![0x7fff_ffff, 0x8000_0000, u32::MAX - 16, u32::MAX, 1 << 20];
    prop_oneof![4 => 0..3u32, 2 => 0..300u32, 1 => select(edges)]
}

fn any_record() -> impl Strategy<Value = Record<'static>> {
    let any_lane = || (0..2u16, select(Class::ALL)).prop_map(|(it, class)| lane(it, class));
    let report = |(lane, open, wants, words): (_, _, bool, [u32; 8])| {
        let [turn, max, fit, limit, taken, seen, want, awaited] = words;
        let (turn, seen, want) = (turn as u16, seen as u16, wants.then_some(want));
        let offer = Offer {
            open,
            turn,
            max,
            fit,
            limit,
            taken,
        };
        let request = Request {
            seen,
            want,
            awaited,
        };
        Record::Report(lane, offer, request)
    };
    let words = proptest::array::uniform8(any_word());
    prop_oneof![
        (any_lane(), any_word(), 0..40usize).prop_map(|(it, all, len)| start(
            it,
            all as usize,
            len
        )),
        (any_lane(), 0..9usize).prop_map(|(it, len)| Record::More(it.class, &ZEROS[..len])),
        (any_lane(), any::<bool>(), any::<bool>(), words).prop_map(report),
    ]
}

proptest! {
    #![proptest_config(crate::seeded())]

    /// The end even carries on after a violation, which only makes its state stranger.
    #[test]
    fn no_frames_harm_what_has_arrived_or_the_next_session(
        frames in vec((vec(any_record(), 0..3), any::<bool>(), any_word()), 0..60),
    ) {
        let (mut agent, mut host) = pair(Shape::new(240, 100));
        send(&mut agent, LANE, b"precious").unwrap();
        carry(&mut agent, &mut host);
        for (seq, (records, probes, len)) in (2..).zip(frames) {
            let prefix = Prefix { flags: READY | (PROBE * u16::from(probes)), ..ready(seq) };
            let frame = forge(prefix, &records);
            let outcome = host.accept(header(frame.len() as u16), &frame, 0, |notice| {
                if let Notice::Message(label, data) = notice {
                    assert!(label.len <= 100 && data == &ZEROS[..label.len as usize]);
                }
            });
            prop_assert!(matches!(outcome, Ok(()) | Err(Rejection::Violation)));
            for lane in LaneId::all(2).filter(|lane| *lane != LANE) {
                host.release(lane);
                _ = send(&mut host, lane, &vec![0; len.min(5000) as usize]);
            }
            host.tick();
            prop_assert!(std::iter::from_fn(|| emit(&mut host, Flush::All)).take(99).count() < 99);
        }
        connect(&mut agent, &mut host, EPOCH + 1);
        prop_assert_eq!(receive(&mut host, LANE), Some(b"precious".into()));
        send(&mut host, LANE, b"again").unwrap();
        carry(&mut host, &mut agent);
        prop_assert_eq!(receive(&mut agent, LANE), Some(b"again".into()));
    }
}
