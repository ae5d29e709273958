// SPDX-License-Identifier: GPL-2.0

//! What goes wrong with the BP.

use crate::dice;
use crate::machine::{ambush, command};
use crate::sched::{self, MICRO, MILLI};

/// A command of the model, the one that undoes it, and the most milliseconds between them.
type Fault = (&'static str, &'static str, u32);

const ANY_LINK: &[Fault] = &[
    ("hang", "resume", 8000),
    ("hang", "resume", 600),
    ("post-entry outside", "", 0),
    ("post-entry misaligned", "", 0),
    ("post-entry straddling", "", 0),
    ("free-entry outside", "", 0),
    ("post-length -1", "", 0),
    ("post-length 32767", "", 0),
    ("pointers nonsense", "pointers sane", 1000),
    ("storm doorbell on", "storm doorbell off", 200),
    ("storm message0 on", "storm message0 off", 200),
    ("storm post on", "storm post off", 200),
    ("storm entries on", "storm entries off", 20),
];

/// An edge that comes while the line is stuck is lost, so this is for a level-triggered line.
const STUCK: Fault = ("stuck on", "stuck off", 200);

const SESSION: &[Fault] = &[
    ("leave", "", 0),
    ("spoil corrupt", "", 0),
    ("spoil drop", "", 0),
    ("spoil repeat", "", 0),
    ("spoil-inbound corrupt", "", 0),
    ("spoil-inbound drop", "", 0),
    ("inject stale", "", 0),
    ("inject violation", "", 0),
    ("close 1", "open 1", 50),
    ("stall 2", "unstall 2", 1000),
];

fn pause(most_ms: u32) {
    sched::nap(i64::from(dice::spread(most_ms * 1000)) * MICRO);
}

/// Makes the BP misbehave once, and recover.
pub fn disturb(has_session: bool, is_edge: bool) {
    let (start, end, most_ms) = match fastrand::u32(..32) {
        0 if !is_edge => STUCK,
        16.. if has_session => dice::pick(SESSION),
        _ => dice::pick(ANY_LINK),
    };
    ambush(start);
    pause(most_ms);
    if !end.is_empty() {
        ambush(end);
    }
}

pub fn restart(has_queue_registers: bool) {
    let prelude = dice::one_in(4).then(|| dice::pick(&["hang", "vanish"]));
    if let Some(prelude) = prelude {
        ambush(prelude);
        pause(8000);
    }
    ambush("halt");
    if prelude == Some("vanish") {
        ambush("appear");
    }
    // No BP boots within the copy of one frame.
    sched::nap(2 * MILLI);
    if !has_queue_registers {
        // The driver may miss a restart that falls between two of its checks.
        sched::nap(600 * MILLI);
    }
    pause(dice::pick(&[1, 2000]));
    ambush(dice::pick(&["boot", "boot", "boot", "chip-reset"]));
}

/// Uses up what is still set to be spoilt. A dropped frame shows only when another follows it.
pub fn flush() {
    for _ in 0..3 {
        command("probe");
        sched::nap(700 * MILLI);
    }
}
