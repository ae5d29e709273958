// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The feature of services: names, announcements, and messages with tags.

use i2o_proto::abi::ServiceKind;
use i2o_proto::extended::wire::{Announcement, Record, MIN_FRAME_LEN};
use i2o_proto::extended::{Notice, MAX_MESSAGE};
use i2o_proto::service::{Name, Service, Tag, MAX_NAME};
use proptest::collection::vec;
use proptest::prelude::*;

use super::hostile::{forge, ready, sealed};
use super::*;

const LANE: LaneId = lane(1, Class::Reliable);
const BOOT_ID: u32 = 0x1234_5678;

/// An agent and a host in a session, of which those offer services that are told to.
fn ends(offers: [bool; 2], frame_len: usize, longest: u32) -> (End, End) {
    let [mut agent, mut host] = [Side::Agent, Side::Host].map(|side| end(side, 2, frame_len));
    for ((end, boot_id), offers) in [(&mut agent, 0), (&mut host, BOOT_ID)]
        .into_iter()
        .zip(offers)
    {
        open(end, LANE, Shape::new(1024, longest), longest);
        if offers {
            end.offer_services(boot_id);
        }
    }
    connect(&mut agent, &mut host, EPOCH);
    (agent, host)
}

fn service(name: &[u8]) -> Service {
    Service {
        name: Name::new(name).unwrap(),
        version: u32::MAX,
        kind: ServiceKind::Calls,
    }
}

fn tagged(tag: Option<Tag>, len: usize) -> Label {
    Label {
        tag,
        ..label(LANE, len)
    }
}

fn send_tagged(end: &mut End, tag: Option<Tag>, data: &[u8]) {
    let label = tagged(tag, data.len());
    if end.pack(label, data).is_err() {
        end.queue(label, &mut Some(data.into())).unwrap();
    }
}

fn announcements(end: &mut End, frame: &[u8]) -> Result<Vec<(u16, Announcement)>, Rejection> {
    let mut heard = Vec::new();
    end.accept(header(frame.len() as u16), frame, 0, |notice| {
        if let Notice::Service(channel, announcement) = notice {
            heard.push((channel, announcement));
        }
    })?;
    Ok(heard)
}

/// What a host with services makes of these records.
fn hear(records: &[u8]) -> Result<Vec<(u16, Announcement)>, Rejection> {
    let (_, mut host) = ends([true; 2], 2044, 100);
    announcements(&mut host, &sealed(ready(1), records))
}

#[test]
fn a_name_is_short_and_safe_in_a_path() {
    for good in [&b"a"[..], b"0", b"Routes-v2.1_x", &[b'x'; MAX_NAME]] {
        let name = Name::new(good).unwrap();
        assert_eq!((name.as_bytes(), name.padded()[good.len()]), (good, 0));
    }
    let too_long = [b'x'; MAX_NAME + 1];
    for bad in [
        &b""[..],
        b".",
        b"..",
        b"-a",
        b"_a",
        b"a/b",
        b"a b",
        b"a\0",
        b"a\n",
        b"a\xe9",
        &too_long,
    ] {
        assert_eq!(Name::new(bad), None, "{}", bad.escape_ascii());
    }
}

#[test]
fn a_session_has_services_only_if_both_ends_offer_them() {
    for offers in [[false, false], [false, true], [true, false], [true, true]] {
        let (mut agent, host) = ends(offers, 2044, 100);
        let both = offers == [true; 2];
        assert_eq!((agent.has_services(), host.has_services()), (both, both));
        assert_eq!(agent.peer_boot_id(), offers[1].then_some(BOOT_ID));
        assert_eq!(host.peer_boot_id(), None);
        agent.end();
        assert!(!agent.has_services());
    }
}

#[test]
fn the_new_records_are_violations_without_the_feature() {
    for record in [
        Record::Service(1, Announcement::Withdrawn),
        Record::Start(tagged(Some(Tag::request(1)), 1), b"x"),
        Record::Start(tagged(Some(Tag::reply(1, 0)), 9), b"x"),
    ] {
        for offers in [[false, true], [true, false], [true, true]] {
            let (_, mut host) = ends(offers, 2044, 100);
            let outcome = accept(&mut host, &forge(ready(1), &[record]));
            assert_eq!(
                outcome.err(),
                offers.contains(&false).then_some(Rejection::Violation)
            );
        }
    }
}

#[test]
fn the_longest_announcement_fills_the_least_frame() {
    let (mut agent, mut host) = ends([true; 2], MIN_FRAME_LEN, 100);
    let longest = service(&[b'x'; MAX_NAME]);
    assert!(host.announce(1, Some(longest)) && !host.announce(0, None));
    let frame = emit(&mut host, Flush::Full).unwrap();
    assert_eq!(
        announcements(&mut agent, &frame),
        Ok(vec![(1, Announcement::Offered(longest))])
    );

    // The session has no channel 2, so that one is left out.
    assert!(host.announce(0, None) && host.announce(2, Some(longest)));
    let frame = emit(&mut host, Flush::Full).unwrap();
    assert_eq!(
        announcements(&mut agent, &frame),
        Ok(vec![(0, Announcement::Withdrawn)])
    );
}

#[test]
fn a_bad_name_or_kind_does_not_end_the_session() {
    for (kind, name) in [
        (1, &b"../x"[..]),
        (1, b"abc\0"),
        (1, &[b'x'; 32]),
        (2, b"good"),
    ] {
        let fields = [6, 0, 0, 8 + name.len() as u8, 0, 1, 0, kind, 0, 0, 0, 1];
        assert_eq!(
            hear(&[&fields[..], name].concat()),
            Ok(vec![(1, Announcement::Invalid)])
        );
    }
}

#[test]
fn malformed_records_are_violations() {
    assert_eq!(
        hear(&[7, 2, 0, 12, 1, 9, 0, 0, 0, 0, 0, 1, 0, 1, 1, 1]),
        Ok(vec![])
    );
    for (flaw, records) in [
        ("a short service", &[6, 0, 0, 7, 0, 1, 0, 0, 0, 0, 0, 0][..]),
        ("its channel", &[6, 0, 0, 8, 0, 2, 0, 0, 0, 0, 0, 0]),
        ("step 0", &[7, 2, 0, 12, 0, 0, 0, 0, 0, 0, 0, 1, 0, 1, 1, 1]),
        ("step 3", &[7, 2, 0, 12, 3, 0, 0, 0, 0, 0, 0, 1, 0, 1, 1, 1]),
        (
            "no class",
            &[7, 0, 0, 12, 1, 0, 0, 0, 0, 0, 0, 1, 0, 1, 1, 1],
        ),
        ("only a tag", &[7, 2, 0, 8, 1, 0, 0, 0, 0, 0, 0, 1]),
        (
            "no total",
            &[8, 2, 0, 12, 1, 0, 0, 0, 0, 0, 0, 1, 0, 1, 1, 1],
        ),
        // Its length must not reach the byte in which the ring has the step.
        (
            "total",
            &[8, 2, 0, 16, 1, 0, 0, 0, 0, 0, 0, 1, 0, 1, 1, 1, 1, 0, 0, 1],
        ),
    ] {
        assert_eq!(hear(records), Err(Rejection::Violation), "{flaw}");
    }
}

#[test]
fn the_longest_message_keeps_its_tag() {
    let (mut agent, mut host) = ends([true; 2], 2044, MAX_MESSAGE);
    let (tag, len) = (Some(Tag::reply(u32::MAX, u16::MAX)), MAX_MESSAGE as usize);
    send_tagged(&mut agent, tag, &vec![7; len]);
    settle(&mut agent, &mut host);
    assert_eq!(host.messages(LANE).next().unwrap().label, tagged(tag, len));
}

fn any_tag() -> impl Strategy<Value = Option<Tag>> {
    let reply = any::<(u32, u16)>().prop_map(|(id, status)| Tag::reply(id, status));
    proptest::option::weighted(0.8, prop_oneof![any::<u32>().prop_map(Tag::request), reply])
}

proptest! {
    #![proptest_config(crate::seeded())]

    /// Each burst shares frames, is cut up, and lies in a ring that wraps.
    #[test]
    fn tags_survive_any_frame_size_and_the_ring(
        frame_len in prop_oneof![Just(MIN_FRAME_LEN), MIN_FRAME_LEN..300],
        bursts in vec(vec((any_tag(), vec(any::<u8>(), 0..100)), 1..5), 1..12),
    ) {
        let (mut agent, mut host) = ends([true; 2], frame_len, 100);
        for burst in bursts {
            for (tag, data) in &burst {
                while !agent.can_queue(LANE.class) {
                    let frame = emit(&mut agent, Flush::Full);
                    frame.iter().for_each(|frame| accept(&mut host, frame).unwrap());
                }
                send_tagged(&mut agent, *tag, data);
            }
            settle(&mut agent, &mut host);
            for (tag, data) in burst {
                let first = host.messages(LANE).next().unwrap();
                prop_assert_eq!(first.label, tagged(tag, data.len()));
                prop_assert_eq!(receive(&mut host, LANE), Some(data));
            }
            settle(&mut agent, &mut host);
        }
    }
}
