// SPDX-License-Identifier: GPL-2.0

//! The BP's calls to the agent, and through them the library's.

use i2o_bp::{Class, LaneId, Name, Service, ServiceKind};
use i2o_proto::service::Tag;

use crate::agent::Agent;
use crate::peer::{lane, Peer, CHALLENGE};

const TIME: LaneId = lane(5, Class::Reliable);
/// A call that never times out.
const CALL: &str = "call 5 0xffffffff";

fn announce(peer: &mut Peer, channel: u16, name: &str, kind: ServiceKind) {
    let service = Name::new(name.as_bytes()).map(|name| Service {
        name,
        version: 2,
        kind,
    });
    assert!(peer.engine.announce(channel, service));
    peer.exchange();
}

fn peer() -> Peer {
    let mut peer = Peer::with_services(Agent::new("--extended"));
    announce(&mut peer, 5, "time", ServiceKind::Calls);
    peer
}

fn accept(peer: &mut Peer) -> u32 {
    let (tag, _) = peer.hear_tagged(TIME).unwrap();
    assert_eq!(tag, Tag::request(tag.id));
    tag.id
}

#[test]
fn the_directory_follows_the_agent_and_ends_with_the_session() {
    let mut peer = peer();
    announce(&mut peer, 4, "log", ServiceKind::Messages);
    peer.expect("directory", "ok 4:log:messages:2 5:time:calls:2");
    announce(&mut peer, 5, "", ServiceKind::Calls);
    peer.expect("directory", "ok 4:log:messages:2");
    peer.challenge(0x8000_0001);
    peer.expect("directory", "ok");
}

#[test]
fn replies_find_their_calls_in_any_order() {
    let mut peer = peer();
    peer.run(&format!("{CALL} 0a0b; {CALL}"));
    let (first, data) = peer.hear_tagged(TIME).unwrap();
    let second = accept(&mut peer);
    assert_eq!(data, [10, 11]);
    peer.expect("result", "ok none");
    peer.tell(TIME, Tag::reply(second, 7), b"");
    peer.tell(TIME, Tag::reply(first.id, 0), b"hi");
    for result in ["replied 7 -", "replied 0 6869", "none"] {
        peer.expect("result", &format!("ok {result}"));
    }
    peer.expect("channel 5", "ok 1 1 0 0");
}

#[test]
fn replies_that_nobody_awaits_are_dropped_and_counted() {
    let mut peer = peer();
    peer.run(CALL);
    let old = accept(&mut peer);
    for _ in 0..2 {
        peer.offer_tagged(TIME, Some(Tag::reply(old, 0)), b"a")
            .unwrap();
    }
    peer.exchange();
    peer.expect("result", "ok replied 0 61");

    // It has the same slot.
    peer.run(CALL);
    let new = accept(&mut peer);
    peer.tell(TIME, Tag::reply(old, 0), b"b");
    peer.tell(lane(5, Class::Urgent), Tag::reply(new, 0), b"c");
    peer.expect("result", "ok none");
    peer.expect("stat bp_late_replies", "ok 3");
    peer.expect("channel 5", "ok 1 1 0 0");
}

#[test]
fn a_call_times_out_once() {
    let mut peer = peer();
    peer.run("call 5 0");
    let id = accept(&mut peer);
    peer.tell(TIME, Tag::reply(id, 0), b"late");
    peer.expect("result", "ok timed-out");
    peer.expect("result", "ok none");
    peer.expect("stat bp_late_replies", "ok 1");
}

#[test]
fn the_end_of_a_session_tells_a_sent_request_from_an_unsent_one() {
    let mut peer = peer();
    // The three frames take the first request, but only a part of the second.
    let long = "00".repeat(8000);
    peer.run(&format!("{CALL} 01; {CALL} {long}"));
    peer.write(CHALLENGE, 0);
    for result in ["unknown", "not-sent", "none"] {
        peer.expect("result", &format!("ok {result}"));
    }
}

#[test]
fn a_long_request_counts_as_sent_once_its_last_part_is() {
    let mut peer = peer();
    peer.run(&format!("{CALL} {}", "00".repeat(8000)));
    accept(&mut peer);
    peer.run("leave");
    peer.expect("result", "ok unknown");
}

#[test]
fn a_call_waits_for_its_server_but_needs_its_own_end_open() {
    let mut peer = peer();
    peer.engine.close(TIME);
    peer.exchange();
    peer.run(CALL);
    assert_eq!(peer.hear_tagged(TIME), None);
    peer.engine.open(TIME, 64);
    accept(&mut peer);
    peer.run(&format!("close 5; {CALL}"));
    peer.expect("result", "ok not-sent");
}

#[test]
fn there_are_256_calls_at_most() {
    let mut peer = peer();
    (0..256).for_each(|_| peer.run(CALL));
    peer.expect(CALL, "error too many calls");
    let ids: Vec<_> = (0..256).map(|_| accept(&mut peer)).collect();
    for (status, id) in (0..).zip(ids.into_iter().rev()) {
        peer.tell(TIME, Tag::reply(id, status), b"");
        peer.expect("result", &format!("ok replied {status} -"));
    }
    peer.run(CALL);
}
