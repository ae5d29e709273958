// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The frames that the manual spells out.

use i2o_proto::abi::Class::{Reliable, Urgent};
use i2o_proto::abi::ServiceKind;
use i2o_proto::extended::wire::{
    self, Announcement, Hello, Offer, Prefix, Record, Request, PROBE, READY, SERVICES,
};
use i2o_proto::service::{Name, Service, Tag};

use super::*;

const MANUAL: &str = include_str!("../../../../../../Documentation/i2o/wire-format.rst");
const LANE: LaneId = lane(7, Reliable);

/// A whole frame, with its classic header.
fn whole(name: &str) -> Vec<u8> {
    let (_, rest) = MANUAL
        .split_once(&format!(":name: frame-{name}\n\n"))
        .unwrap();
    let words = rest.split("\n\n").next().unwrap().split_whitespace();
    let words = words.map(|word| u32::from_str_radix(word, 16).unwrap());
    words.flat_map(u32::to_be_bytes).collect()
}

fn example(name: &str) -> Vec<u8> {
    whole(name).split_off(4)
}

fn meanings() -> Vec<(&'static str, u16, u32, Vec<Record<'static>>)> {
    let hello = Record::Hello(Hello {
        version: 1,
        channels: 256,
        frame_len: 2044,
        ..Hello::default()
    });
    let offer = Offer {
        open: true,
        turn: 0,
        max: 1 << 20,
        fit: 2016,
        limit: 6144,
        taken: 0,
    };
    let confirmation = Offer {
        limit: 6144 + 72,
        taken: 3,
        ..offer
    };
    let request = Request {
        seen: 0,
        want: Some(4096),
        awaited: 3,
    };
    let start = |lane, len, data| Record::Start(label(lane, len), data);
    let report = |offer, request| Record::Report(LANE, offer, request);
    let packed = vec![start(LANE, 5, b"hello"), start(LANE, 0, b"")];
    let more = vec![
        start(lane(0, Urgent), 1, b"!"),
        Record::More(Reliable, b"rld"),
    ];
    let greeting = |boot_id| {
        Record::Hello(Hello {
            version: 1,
            channels: 256,
            frame_len: 2044,
            features: SERVICES,
            boot_id,
            ..Hello::default()
        })
    };
    let routes = Announcement::Offered(Service {
        name: Name::new(b"routes").unwrap(),
        version: 1,
        kind: ServiceKind::Calls,
    });
    let directory = vec![
        Record::Service(9, Announcement::Withdrawn),
        Record::Service(7, routes),
    ];
    let tagged = |tag, len, data| {
        Record::Start(
            Label {
                tag: Some(tag),
                ..label(LANE, len)
            },
            data,
        )
    };
    let reply = vec![
        tagged(Tag::reply(0x201, 2), 13, b"no such "),
        Record::More(Reliable, b"route"),
    ];
    vec![
        ("service-hello", 0, 0, vec![greeting(EPOCH)]),
        (
            "service-offer",
            READY,
            0,
            vec![greeting(0), report(offer, Request::default())],
        ),
        ("service", READY, 1, directory),
        (
            "call",
            READY,
            1,
            vec![tagged(Tag::request(0x201), 9, b"get ::/96")],
        ),
        ("call-reply", READY, 2, reply),
        ("hello", 0, 0, vec![hello]),
        (
            "offer",
            READY,
            0,
            vec![hello, report(offer, Request::default())],
        ),
        ("packed", READY, 1, packed),
        ("first", READY, 2, vec![start(LANE, 11, b"hello wo")]),
        ("more", READY, 3, more),
        (
            "confirm",
            READY | PROBE,
            4,
            vec![report(confirmation, request)],
        ),
    ]
}

#[test]
fn each_means_what_the_manual_says_and_is_spelt_so() {
    assert_eq!(MANUAL.matches(":name: frame-").count(), meanings().len());
    let format = crate::router().format;
    for (name, flags, seq, records) in meanings() {
        let (epoch, frame) = (EPOCH, whole(name));
        let prefix = Prefix { flags, epoch, seq };
        let (classic, data) = frame.split_first_chunk().unwrap();
        assert_eq!(format.encode(header(data.len() as u16)), *classic, "{name}");

        let (found, decoded) = wire::decode(format.decode(*classic).unwrap(), data).unwrap();
        let decoded: Result<Vec<_>, _> = decoded.collect();
        assert_eq!((found, &decoded.unwrap()), (prefix, &records), "{name}");
        assert_eq!(hostile::forge(prefix, &records), data, "{name}");
    }
}

#[test]
fn the_two_ends_greet_and_pack_in_these_very_bytes() {
    let [mut agent, mut host] = [Side::Agent, Side::Host].map(|side| end(side, 256, 2044));
    open(&mut agent, LANE, Shape::new(6144, 2016), 1 << 20);
    agent.begin(EPOCH);
    host.begin(EPOCH);
    assert_eq!(emit(&mut agent, Flush::All), None);
    assert_eq!(emit(&mut host, Flush::All), Some(example("hello")));
    accept(&mut agent, &example("hello")).unwrap();
    assert_eq!(emit(&mut agent, Flush::All), Some(example("offer")));

    accept(&mut host, &example("offer")).unwrap();
    // The frame becomes the one that says READY.
    assert!(host.next_frame(Flush::All).is_some());
    send(&mut host, LANE, b"hello").unwrap();
    send(&mut host, LANE, b"").unwrap();
    assert_eq!(emit(&mut host, Flush::All), Some(example("packed")));
}

#[test]
fn an_agent_with_services_answers_a_host_without_them_in_the_same_bytes() {
    for (hello, offer) in [("hello", "offer"), ("service-hello", "service-offer")] {
        let mut agent = end(Side::Agent, 256, 2044);
        open(&mut agent, LANE, Shape::new(6144, 2016), 1 << 20);
        agent.offer_services(0);
        agent.begin(EPOCH);
        accept(&mut agent, &example(hello)).unwrap();
        assert_eq!(emit(&mut agent, Flush::All), Some(example(offer)));
    }
}

#[test]
fn a_host_with_services_differs_only_in_its_hello_for_an_agent_without_them() {
    let mut host = end(Side::Host, 256, 2044);
    host.offer_services(EPOCH);
    host.begin(EPOCH);
    assert_eq!(emit(&mut host, Flush::All), Some(example("service-hello")));
    accept(&mut host, &example("offer")).unwrap();
    assert!(!host.has_services() && host.announce(7, None));
    assert!(host.next_frame(Flush::All).is_some());
    send(&mut host, LANE, b"hello").unwrap();
    send(&mut host, LANE, b"").unwrap();
    assert_eq!(emit(&mut host, Flush::All), Some(example("packed")));
}

#[test]
fn an_agent_reads_the_messages_and_confirms_them_as_shown() {
    let mut agent = end(Side::Agent, 256, 2044);
    for lane in [LANE, lane(0, Urgent)] {
        open(&mut agent, lane, Shape::new(6144, 2016), 1 << 20);
    }
    agent.begin(EPOCH);
    accept(&mut agent, &example("hello")).unwrap();
    emit(&mut agent, Flush::All).unwrap();
    for name in ["packed", "first", "more"] {
        accept(&mut agent, &example(name)).unwrap();
    }
    for text in ["hello", "", "hello world"] {
        assert_eq!(receive(&mut agent, LANE), Some(text.into()));
    }
    agent.tick();
    let frame = emit(&mut agent, Flush::All).unwrap();
    // From `turn` to `taken`.
    assert_eq!(frame[20..40], example("confirm")[20..40]);
    assert_eq!(receive(&mut agent, lane(0, Urgent)), Some(b"!".into()));
}

#[test]
fn no_flipped_bit_and_no_cut_goes_unnoticed() {
    let decodes = |data: &[u8]| wire::decode(header(data.len() as u16), data).is_ok();
    for (name, ..) in meanings() {
        let mut frame = example(name);
        for bit in 0..frame.len() * 8 {
            frame[bit / 8] ^= 1 << (bit % 8);
            assert!(!decodes(&frame), "{name}, bit {bit}");
            frame[bit / 8] ^= 1 << (bit % 8);
        }
        assert!(
            (0..frame.len()).all(|len| !decodes(&frame[..len])),
            "{name}"
        );
    }
}
