// SPDX-License-Identifier: GPL-2.0

//! The BP's inbound-post cause, both ways, under each of the model's firmwares.

use i2o_proto::abi::Class::Reliable;

use crate::agent::{Agent, NOTICE};
use crate::peer::{lane, Peer};

const INBOUND_CAUSE: u32 = 0x24;
const POST: u32 = 0x10;

#[test]
fn only_a_latched_cause_is_cleared_while_the_queue_has_entries() {
    for (kind, after_a_take) in [("level", POST), ("latched", 0)] {
        let mut agent = Agent::manual(&format!("--post-cause {kind}"));
        assert_eq!(agent.read(INBOUND_CAUSE), 0);
        (0..2).for_each(|_| _ = agent.send(&[0, 4, 1, 1]));
        assert_eq!(agent.read(INBOUND_CAUSE), POST);
        agent.expect("take", "ok 1 1 -");
        assert_eq!(agent.read(INBOUND_CAUSE), after_a_take, "{kind}");
    }
}

#[test]
fn each_firmware_echoes_a_burst_and_then_has_no_cause_left() {
    for kind in ["level", "latched"] {
        for firmware in ["", "--extended"] {
            let mut agent = Agent::new(&format!("--post-cause {kind} {firmware} --frames 50"));
            for _ in 0..2 {
                (0..50).for_each(|number| _ = agent.send(&[0, 5, 1, 1, number]));
                for number in 0..50 {
                    assert_eq!(agent.receive(), Some([0, 5, 1, 1, number]));
                    agent.write(NOTICE, 1);
                }
                assert_eq!(agent.read(INBOUND_CAUSE) & POST, 0, "{kind} {firmware}");
            }
        }
    }
}

#[test]
fn a_session_works_with_a_latched_cause() {
    let mut peer = Peer::new("--post-cause latched", &[7]);
    peer.say(lane(7, Reliable), &[9; 50_000]).unwrap();
    assert!(peer.hear(lane(7, Reliable)) == Some(vec![9; 50_000]));
    assert_eq!(peer.read(INBOUND_CAUSE) & POST, 0);
}
