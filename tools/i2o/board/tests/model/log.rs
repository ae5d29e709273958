// SPDX-License-Identifier: GPL-2.0

//! What the firmware writes to its log. The library's own tests have the ring.

use crate::agent::Agent;
use crate::peer::Peer;

const DESCRIPTOR: u32 = 0x0600_0000 - 32;

fn field(agent: &mut Agent, offset: u32) -> u32 {
    agent.read(DESCRIPTOR + offset).swap_bytes()
}

/// The lines of a log that has not wrapped, without their times.
pub fn lines(agent: &mut Agent) -> Vec<String> {
    assert_eq!(field(agent, 0).to_be_bytes(), *b"I2OL");
    let (start, head) = (DESCRIPTOR - field(agent, 4), field(agent, 8));
    let words = (start..start + head).step_by(4).map(|at| agent.read(at));
    let text = words
        .flat_map(u32::to_le_bytes)
        .take(head as usize)
        .collect();
    let untimed = |line: &str| {
        let mut fields: Vec<_> = line.splitn(4, ' ').collect();
        fields.remove(2).parse::<u64>().unwrap();
        fields.join(" ")
    };
    String::from_utf8(text)
        .unwrap()
        .lines()
        .map(untimed)
        .collect()
}

#[test]
fn it_tells_of_boots_sessions_and_routes() {
    let mut peer = Peer::with_services(Agent::new("--extended --firmware services"));
    peer.call(3, "add ::/0 via fe80::1");
    peer.call(3, "del 10.0.0.0/8");
    peer.call(3, "del ::/0");
    peer.run("log-line 6869; restart; log-fill 2");
    let expected = [
        "0 0 firmware started",
        "1 0 link up",
        "2 0 route add ::/0 via fe80::1",
        "3 0 route del ::/0",
        "4 0 hi",
        "5 1 firmware started",
        "6 1 line 0",
        "7 1 line 1",
    ];
    assert_eq!(lines(&mut peer), expected);
}

#[test]
fn there_is_none_where_frames_lie() {
    let mut agent = Agent::new("--extended --area-size 0x30000");
    agent.expect("log-line 21", "error the area has no room for a log");
}
