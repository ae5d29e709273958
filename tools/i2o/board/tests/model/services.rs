// SPDX-License-Identifier: GPL-2.0

//! The BP's services, and through them the library's directory and replies.

use i2o_bp::{Class, LaneId, Name, Service, ServiceKind};
use i2o_proto::extended::wire::Announcement;
use i2o_proto::extended::{Phase, Shape};
use i2o_proto::service::Tag;

use crate::agent::Agent;
use crate::peer::{lane, Peer, CHALLENGE};

const ECHO: LaneId = lane(2, Class::Reliable);

fn peer(options: &str) -> Peer {
    Peer::with_services(Agent::new(&format!(
        "--extended --firmware services {options}"
    )))
}

/// The announcement of a call service.
pub fn offered(channel: u16, name: &str) -> (u16, Announcement) {
    let service = Service {
        name: Name::new(name.as_bytes()).unwrap(),
        version: 1,
        kind: ServiceKind::Calls,
    };
    (channel, Announcement::Offered(service))
}

fn news(peer: &mut Peer) -> Vec<(u16, Announcement)> {
    peer.exchange();
    std::mem::take(&mut peer.announcements)
}

/// It leaves one route in the table.
pub fn check_routes(peer: &mut Peer) {
    let too_long = format!("get {}", "x".repeat(64));
    for (request, status, reply) in [
        ("list", 0, ""),
        ("add 10.0.0.0/8 via 192.0.2.9\n", 0, ""),
        ("add  ::/0 via fe80::1", 0, ""),
        ("add 10.0.0.0/8 via 192.0.2.1", 0, ""),
        ("list\n", 0, "10.0.0.0/8 via 192.0.2.1\n::/0 via fe80::1\n"),
        ("del 10.0.0.0/8", 0, ""),
        ("del 10.0.0.0/8", 2, "no such route\n"),
        ("get 10.0.0.0/8", 2, "no such route\n"),
        ("get ::/0", 0, "::/0 via fe80::1\n"),
    ] {
        assert_eq!(peer.call(3, request), (status, reply.into()), "{request}");
    }
    let bad = [
        "",
        "get",
        "list x",
        "add a to b",
        "add a via b c",
        "get \x1b",
        "get é",
        "list\n\n",
    ];
    for request in bad.into_iter().chain([&*too_long]) {
        assert_eq!(
            peer.call(3, request),
            (1, "bad request\n".into()),
            "{request}"
        );
    }
}

#[test]
fn each_session_gets_the_directory_and_a_restart_forgets_commands() {
    let built_in = [offered(1, "exec"), offered(2, "echo"), offered(3, "routes")];
    let mut peer = peer("");
    assert_eq!(news(&mut peer), built_in);
    peer.run("announce 5 more calls; withdraw 1; withdraw 6");
    assert_eq!(
        news(&mut peer),
        [offered(5, "more"), (1, Announcement::Withdrawn)]
    );
    assert_eq!(peer.call(5, "hi"), (0, "hi".into()));

    peer.challenge(0x8000_0001);
    assert_eq!(
        news(&mut peer),
        [built_in[1], built_in[2], offered(5, "more")]
    );
    peer.run("restart");
    peer.challenge(0x8000_0002);
    assert_eq!(news(&mut peer), built_in);
}

#[test]
fn a_name_is_withdrawn_before_it_moves() {
    let mut peer = peer("");
    news(&mut peer);
    peer.run("hang; announce 3 other calls; announce 0 routes calls; resume");
    let expected = [
        (3, Announcement::Withdrawn),
        offered(0, "routes"),
        offered(3, "other"),
    ];
    assert_eq!(news(&mut peer), expected);
}

#[test]
fn a_directory_of_many_frames_is_there_when_the_session_opens() {
    let mut peer = Peer::silent("--frame-size 64");
    for channel in 0..8 {
        peer.run(&format!("announce {channel} {channel:031} calls"));
    }
    peer.engine.offer_services(0);
    peer.engine.begin(0x8bad_f00d);
    peer.write(CHALLENGE, 0x8bad_f00d);
    while peer.engine.phase() != Phase::Open {
        assert!(peer.post_frames() | peer.take_frame());
    }
    assert_eq!(peer.announcements.len(), 8);
}

#[test]
fn commands_send_what_the_library_would_not() {
    let mut peer = peer("");
    news(&mut peer);
    peer.expect("announce 5 ../x calls", "error invalid name");
    peer.expect("announce 256 x calls", "error no such channel");
    peer.run("announce-raw 5 2e2e2f78; announce 6 echo calls");
    assert_eq!(
        news(&mut peer),
        [(5, Announcement::Invalid), offered(6, "echo")]
    );
    assert_eq!(peer.rejections, []);
}

#[test]
fn echo_answers_in_each_class_and_at_any_length() {
    let mut peer = peer("");
    for (class, len) in Class::ALL.iter().zip([0, 2013, 1 << 20]) {
        let data: Vec<_> = (0..len).map(|index| (index % 251) as u8).collect();
        peer.tell(lane(2, *class), Tag::request(len), &data);
        assert!(peer.hear_tagged(lane(2, *class)) == Some((Tag::reply(len, 0), data)));
    }
    peer.say(lane(4, Class::Normal), b"plain").unwrap();
    assert_eq!(peer.hear(lane(4, Class::Normal)), Some(b"plain".into()));
}

#[test]
fn a_call_takes_no_more_frames_or_accesses_than_an_echo() {
    let costs = [
        (ECHO, Some(Tag::request(1))),
        (lane(4, Class::Reliable), None),
    ]
    .map(|(lane, tag)| {
        let mut peer = peer("");
        peer.run("clear-stats");
        for _ in 0..10 {
            peer.offer_tagged(lane, tag, b"hello").unwrap();
            assert_eq!(peer.hear(lane), Some(b"hello".into()));
        }
        peer.ask("stat bp_frames bp_allocations register_reads register_writes")
    });
    assert!(costs[0].starts_with("ok 10 10 "), "{costs:?}");
    assert_eq!(costs[0], costs[1]);
}

#[test]
fn routes_outlast_a_session_but_not_a_restart() {
    let mut peer = peer("");
    check_routes(&mut peer);
    peer.challenge(0x8000_0001);
    assert_eq!(peer.call(3, "get ::/0").0, 0);
    peer.run("restart");
    peer.challenge(0x8000_0002);
    assert_eq!(peer.call(3, "get ::/0").0, 2);
}

#[test]
fn the_boot_id_is_the_first_challenge_of_each_boot() {
    let mut peer = peer("");
    peer.challenge(0x8000_0001);
    assert_eq!(peer.engine.peer_boot_id(), Some(0x8bad_f00d));
    let (status, text) = peer.call(1, "ignored");
    assert_eq!(status, 0);
    assert!(
        text.starts_with("boot-id 2343432205\nversion i2o-board "),
        "{text}"
    );
    assert!(
        text.contains("\nsessions 2\n") && text.ends_with("\nbad_services 0\n"),
        "{text}"
    );

    peer.run("restart");
    peer.challenge(0x8000_0002);
    assert_eq!(peer.engine.peer_boot_id(), Some(0x8000_0002));
}

#[test]
fn a_stalled_request_is_answered_only_in_its_own_session() {
    let mut peer = peer("");
    peer.run("stall 2");
    peer.tell(ECHO, Tag::request(1), b"waits");
    assert_eq!(peer.hear_tagged(ECHO), None);
    peer.expect("on 2 take", "error no message");
    peer.run("stall 2 1");
    assert_eq!(
        peer.hear_tagged(ECHO),
        Some((Tag::reply(1, 0), b"waits".into()))
    );

    peer.tell(ECHO, Tag::request(2), b"old");
    peer.challenge(0x8000_0001);
    peer.run("unstall 2");
    assert_eq!(peer.call(2, "new"), (0, "new".into()));
    peer.expect("stat bp_unserved", "ok 1");
}

#[test]
fn an_old_request_stays_unanswered_even_behind_a_plain_message() {
    let (mut peer, lane) = (peer(""), lane(5, Class::Reliable));
    peer.run("stall 5");
    peer.say(lane, b"plain").unwrap();
    peer.tell(lane, Tag::request(1), b"old");
    peer.challenge(0x8000_0001);
    peer.run("announce 5 late calls; unstall 5");
    assert_eq!(peer.call(5, "new"), (0, "new".into()));
    peer.expect("stat bp_unserved", "ok 2");
}

#[test]
fn a_message_of_the_wrong_kind_holds_nothing_up() {
    let (mut peer, plain) = (peer(""), lane(4, Class::Reliable));
    peer.say(ECHO, b"plain").unwrap();
    assert_eq!(peer.call(2, "call"), (0, "call".into()));
    peer.tell(plain, Tag::request(1), b"call");
    peer.say(plain, b"plain").unwrap();
    assert_eq!(peer.hear(plain), Some(b"plain".into()));
    peer.expect("stat bp_unserved", "ok 2");
}

#[test]
fn a_reply_waits_for_credit_but_not_for_a_caller_who_has_gone() {
    let mut peer = peer("");
    let long = vec![7; 600 << 10];
    peer.tell(ECHO, Tag::request(1), &long);
    peer.tell(ECHO, Tag::request(2), &long);
    peer.expect("stat sent", "ok 1");
    assert_eq!(peer.hear_tagged(ECHO).unwrap().0.id, 1);
    peer.tell(ECHO, Tag::request(3), &long);
    peer.expect("stat sent bp_dropped_replies", "ok 2 0");

    peer.engine.close(ECHO);
    peer.exchange();
    peer.expect("stat bp_dropped_replies", "ok 1");
    peer.expect("channel 2", "ok 1 1 0 1");
}

#[test]
fn a_reply_that_is_too_long_becomes_a_status() {
    let mut peer = peer("");
    peer.engine.open(ECHO, 4);
    assert_eq!(peer.call(2, "hello"), (3, String::new()));
}

#[test]
fn an_end_without_the_feature_gets_plain_channels() {
    for (options, agent_offers) in [("--no-services", true), ("", false)] {
        let mut peer = Peer::silent(&format!("--firmware services {options}"));
        if agent_offers {
            peer.engine.offer_services(0);
        }
        peer.open(2, Shape::new(0, 64));
        peer.challenge(0x8bad_f00d);
        assert!(!peer.engine.has_services());
        peer.run("announce 5 more calls; call 2 1000");
        peer.expect("result", "ok not-sent");
        peer.say(ECHO, b"plain").unwrap();
        assert_eq!(peer.hear(ECHO), Some(b"plain".into()));
        assert_eq!((news(&mut peer), &peer.rejections[..]), (vec![], &[][..]));
    }
}

#[test]
fn without_services_it_greets_as_the_manual_shows_for_version_1() {
    let mut agent = Agent::new("--extended --no-services");
    agent.write(CHALLENGE, 0x8bad_f00d);
    let frame: [u8; 36] = agent.receive().unwrap();
    assert_eq!(frame[32..], 0x0c48_805a_u32.to_be_bytes());
}
