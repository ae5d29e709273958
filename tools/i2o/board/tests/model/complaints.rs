// SPDX-License-Identifier: GPL-2.0

//! Each complaint, and the nearest thing that is not one.

use crate::agent::*;

/// Checks that `misdeed` draws exactly one complaint, which contains `text`.
#[track_caller]
fn assert_complains<T>(options: &str, text: &str, misdeed: impl FnOnce(&mut Agent) -> T) {
    let mut agent = Agent::manual(options);
    misdeed(&mut agent);
    let complaint = agent.board.last_complaint().unwrap_or("none");
    assert!(complaint.contains(text), "{complaint}");
    assert_eq!(agent.board.complaints(), 1);
}

#[test]
fn duplicate_entry() {
    assert_complains("", "duplicate or invented", |agent| {
        let entry = agent.bounce(INBOUND);
        agent.write(INBOUND, entry);
    });
}

#[test]
fn entry_from_the_other_port() {
    assert_complains("", "duplicate or invented", |agent| {
        let entry = agent.read(INBOUND);
        agent.write(OUTBOUND, entry);
    });
}

#[test]
fn invalid_entry_handed_back() {
    for entry in ["outside", "misaligned", "in-queues", "straddling", "0"] {
        for (command, port) in [("post-entry", OUTBOUND), ("free-entry", INBOUND)] {
            assert_complains("", "invalid entry", |agent| {
                agent.run(&format!("{command} {entry}"));
                agent.bounce(port)
            });
        }
    }
}

#[test]
fn full_queue() {
    for (reading, control, left) in [("lose", 3, "ok 4094"), ("hang", ALL_ONES, "ok 4095")] {
        let mut agent = Agent::manual(&format!(
            "--queue-entries 4096 --frames 4095 --full-queue {reading}"
        ));
        let last = (0..4095)
            .map(|_| agent.bounce(INBOUND))
            .fold(0, |_, entry| entry);
        agent.write(INBOUND, last);
        assert!(agent.board.last_complaint().unwrap().contains("full"));
        assert_eq!(agent.read(CONTROL), control);
        agent.expect("discard 1", "ok 1");
        assert_eq!(agent.read(CONTROL), 3);
        agent.expect("discard 9999", left);
    }
}

#[test]
fn access_outside_the_registers_and_the_area() {
    assert_complains("", "no register", |agent| agent.read(0x80));
    assert_complains("", "outside the area", |agent| agent.read(0x03ff_fffc));
    assert_complains("", "outside the area", |agent| agent.write(0x05ff_fffe, 0));
    assert_complains("", "into the rings", |agent| {
        agent.write(FIRST_FRAME - 4, 0)
    });
}

#[test]
fn register_access_of_the_wrong_width() {
    assert_complains("", "32-bit", |agent| {
        agent.board.bar_read(CAUSE, &mut [0; 8])
    });
    assert_complains("", "32-bit", |agent| agent.board.bar_write(MASK, &[0]));
    assert_complains("", "32-bit", |agent| agent.read(CAUSE + 2));
}

#[test]
fn write_to_a_register_of_the_bp() {
    for register in [0x18, 0x1c, 0x24, 0x28, 0x50, 0x54, 0x64, 0x7c] {
        assert_complains("", "the BP's", |agent| agent.write(register, 0));
    }
}

#[test]
fn notice_without_a_free() {
    assert_complains("", "no free", |agent| {
        agent.run("post 0 -");
        agent.bounce(OUTBOUND);
        agent.write(NOTICE, 1);
        agent.write(NOTICE, 1);
    });
}

#[test]
fn doorbell_and_message1_unless_handled() {
    let mut handled = Agent::new("--handles-doorbell");
    for register in [0x14, 0x20] {
        assert_complains("", "may hang", |agent| agent.write(register, 6));
        handled.write(register, 6);
    }
    handled.expect(
        "stat complaints message1s doorbells doorbell_bits",
        "ok 0 1 1 6",
    );
}

#[test]
fn touching_a_unit_that_was_never_on() {
    assert_complains("--start-off", "before", |agent| {
        [CONTROL, CAUSE, OUTBOUND].map(|at| agent.read(at))
    });
    assert_complains("--start-off", "before", |agent| agent.write(MASK, 0));
    assert_complains("--start-off", "before", |agent| agent.write(FIRST_FRAME, 0));
}

#[test]
fn too_many_writes_in_one_outage() {
    assert_complains("", "long after", |agent| {
        for writes in [6, 7] {
            agent.run("halt");
            (0..writes).for_each(|_| agent.write(MASK, 0));
            agent.run("boot");
        }
    });
}
