// SPDX-License-Identifier: GPL-2.0

//! Firmware from a shared object: the sample, and `loaded.c` with its faults.

use std::process::Command;

use i2o_proto::abi::Class::Urgent;
use i2o_proto::extended::Shape;

use crate::agent::{try_board, Agent, NOTICE};
use crate::peer::{lane, Peer};
use crate::services::{check_routes, offered};

const BOARD: &str = env!("CARGO_MANIFEST_DIR");

/// Each test compiles its own, since boards in one process would share the variables of one file.
pub struct SharedObject(String);

impl SharedObject {
    fn compile(name: &str, source: &str, flags: &str) -> Self {
        let path = std::env::temp_dir().join(format!("i2o-{}-{name}.so", std::process::id()));
        let status = Command::new("cc")
            .args(["-Wall", "-Werror", "-shared", "-fPIC", "-I../bp/c/include"])
            .args(flags.split_whitespace())
            .args([source, "-o"])
            .arg(&path)
            .current_dir(BOARD)
            .status();
        assert!(status.unwrap().success());
        Self(path.to_str().unwrap().into())
    }

    fn sample(name: &str) -> Self {
        Self::compile(name, "../../../samples/i2o/firmware/capitals.c", "")
    }

    pub fn test_firmware(name: &str, flags: &str) -> Self {
        Self::compile(name, "tests/model/loaded.c", flags)
    }

    pub fn path(&self) -> &str {
        &self.0
    }

    /// With as many frames as the library's default has.
    fn options(&self) -> String {
        format!("--firmware-so {} --frames 0x1f00", self.0)
    }
}

impl Drop for SharedObject {
    fn drop(&mut self) {
        _ = std::fs::remove_file(&self.0);
    }
}

#[test]
fn the_sample_answers_a_classic_agent_in_capitals() {
    let sample = SharedObject::sample("classic");
    for kind in ["level", "latched"] {
        let mut agent = Agent::new(&format!("{} --post-cause {kind}", sample.options()));
        for command in ["restart", "hang; resume", "reset", "halt; boot"] {
            agent.send(b"\0\x07\x01\x02a-z");
            assert_eq!(agent.receive(), Some(*b"\0\x07\x01\x02A-Z"));
            agent.write(NOTICE, 1);
            agent.expect("frames", "ok 7936 0 0 0 7936 0 0 0");
            agent.run(command);
        }
        assert_eq!(agent.board.last_complaint(), None);
    }
}

#[test]
fn the_sample_has_channels_and_long_messages() {
    let sample = SharedObject::sample("extended");
    let mut peer = Peer::on(Agent::new(&sample.options()));
    peer.open(3, Shape::new(0, 4096));
    peer.challenge(0x8bad_f00d);
    for _ in 0..20 {
        peer.say(lane(3, Urgent), &[b'x'; 4096]).unwrap();
        assert!(peer.hear(lane(3, Urgent)) == Some(vec![b'X'; 4096]));
    }
}

#[test]
fn the_route_sample_answers_as_the_models_own_service_does() {
    let sample = SharedObject::compile("routes", "../../../samples/i2o/firmware/routes.c", "");
    let mut peer = Peer::with_services(Agent::new(&sample.options()));
    assert_eq!(
        peer.announcements,
        [offered(1, "exec"), offered(3, "routes")]
    );
    check_routes(&mut peer);
    let (_, text) = peer.call(1, "");
    assert!(
        text.starts_with("boot-id 2343432205\nversion routes 1.0\nuptime-ms "),
        "{text}"
    );

    let mut add = |index| peer.call(3, &format!("add {index:063} via {index:063}")).0;
    assert_eq!((0..300).position(|index| add(index) != 0), Some(255));
    assert_eq!(add(300), 3);
    assert_eq!(peer.call(3, "list").1.lines().count(), 256);
}

#[test]
fn hung_firmware_does_not_run() {
    let sample = SharedObject::sample("hung");
    let mut agent = Agent::new(&sample.options());
    agent.run("hang");
    agent.send(b"\0\x05\x01\x02a");
    assert_eq!(agent.receive::<5>(), None);
    agent.run("resume");
    assert_eq!(agent.receive(), Some(*b"\0\x05\x01\x02A"));
}

#[test]
fn each_boot_starts_with_fresh_variables() {
    let firmware = SharedObject::test_firmware("fresh", "");
    let mut agent = Agent::new(&firmware.options());
    for command in ["restart", "reset"] {
        agent.run(command);
        agent.expect("register 0x18", "ok 0x00000001");
    }
}

#[test]
fn a_message_that_is_taken_out_of_turn_keeps_its_frame() {
    let firmware = SharedObject::test_firmware("overtaken", "");
    let mut agent = Agent::new(&firmware.options());
    agent.send(&[0, 5, 1, 1, 0]);
    agent.send(&[0, 5, 1, 2, 0]);
    agent.expect("frames", "ok 7934 0 2 0 7936 0 0 0");
    agent.send(&[0, 4, 1, 2]);
    agent.expect("frames", "ok 7936 0 0 0 7936 0 0 0");
}

#[test]
fn firmware_that_cannot_start_is_explained() {
    for (flags, cause) in [
        ("-DSTATUS=-5", "i2o_firmware_boot() returned -5"),
        ("-DNO_TASK -Wno-unused", "i2o_firmware_task"),
        ("-Di2o_bp_start=no_such_function", "no_such_function"),
    ] {
        let firmware = SharedObject::test_firmware("broken", flags);
        let error = try_board(&firmware.options()).err().unwrap();
        assert!(error.contains(cause), "{error}");
    }
    for (options, cause) in [
        ("libc.so.6", "./libc.so.6: cannot open"),
        ("Cargo.toml", "invalid ELF header"),
        ("x.so --extended", "cannot be used with"),
        ("x.so --firmware sink", "cannot be used with"),
    ] {
        let error = try_board(&format!("--firmware-so {options}")).err();
        assert!(error.unwrap().contains(cause), "{options}");
    }
}

#[test]
fn faults_of_the_firmware_are_complaints() {
    for (flags, complaint) in [
        ("-DDEAF", "interrupt never ends"),
        ("-DBAD_REGISTER=0x1c24", "0x1c24, where the BP has no"),
        ("-DBAD_OFFSET=0xa4000000", "8 bytes at 0xa4000000, beyond"),
    ] {
        let firmware = SharedObject::test_firmware("faulty", flags);
        let mut agent = Agent::new(&firmware.options());
        agent.board.settle();
        agent.send(&[0, 4, 1, 2]);
        agent.expect("stat complaints", "ok 1");
        assert!(agent.board.last_complaint().unwrap().contains(complaint));
    }
}

#[test]
fn commands_for_the_models_own_firmware_are_refused() {
    let firmware = SharedObject::test_firmware("commands", "");
    let mut agent = Agent::new(&firmware.options());
    for command in ["take", "on 1 post 0 -", "stall 0", "session", "delay 1"] {
        agent.expect(command, "error the firmware is a shared object");
    }
}

#[test]
fn the_sample_pushes_if_the_board_can() {
    let sample = SharedObject::sample("push");
    for (option, pushes) in [("", true), ("--no-push", false)] {
        let agent = Agent::new(&format!("{} {option}", sample.options()));
        let mut peer = crate::push::offering(agent, 8192);
        for _ in 0..20 {
            peer.say(lane(1, Urgent), &[b'x'; 4096]).unwrap();
            assert!(peer.hear(lane(1, Urgent)) == Some(vec![b'X'; 4096]));
        }
        assert_eq!(peer.stat("push_writes") > 0, pushes);
        assert_eq!(peer.board.last_complaint(), None);
    }
}

#[test]
fn the_route_sample_logs_its_changes() {
    let sample = SharedObject::compile("log", "../../../samples/i2o/firmware/routes.c", "");
    let mut peer = Peer::with_services(Agent::new(&sample.options()));
    peer.call(3, "add ::/0 via fe80::1\n");
    peer.call(3, "list");
    peer.call(3, "del ::/0");
    peer.run("restart");
    let expected = [
        "0 0 routes started",
        "1 0 add ::/0 via fe80::1",
        "2 0 del ::/0",
        "3 1 routes started",
    ];
    assert_eq!(crate::log::lines(&mut peer), expected);
}
