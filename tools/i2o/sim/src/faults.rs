// SPDX-License-Identifier: GPL-2.0

//! What goes wrong with the BP, and with the DMA engine.

use i2o_board::MpMemory;

use crate::machine::{self, ambush, command};
use crate::proto::{extended::push::CONTROL_LEN, Nanos};
use crate::sched::{self, trace, MICRO, MILLI};
use crate::sys::dma::{Mishap, MISHAP, RING};
use crate::{dice, ram::Ram};

/// The driver's setting of that name.
pub const HANG_MS: u32 = 5000;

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

/// Writes nonsense over the head of a ring, or over its frames.
fn scribble(address: u32, len: u32) {
    let (offset, len) = match fastrand::u32(..4) {
        0 => (0, 4),
        // The head stays one of this session.
        1 => dice::pick(&[(2, 2), (3, 1)]),
        2 => (CONTROL_LEN, len - CONTROL_LEN),
        _ => (fastrand::u32(CONTROL_LEN..len - 4096), dice::spread(4096)),
    };
    trace!("BP: nonsense in {len} bytes of the ring at {offset}");
    let mut nonsense = vec![0; len as usize];
    fastrand::fill(&mut nonsense);
    assert!(Ram.write(address + offset, &nonsense));
}

/// Sets a trap for one of the next transfers. No message may suffer from it.
pub fn spoil_transfer() {
    use Mishap::*;
    let mishap = dice::pick(&[Late, Late, Stuck, Swapping, Idle, Refused, Failed]);
    MISHAP.set(Some((mishap, dice::spread(200))));
}

/// Makes the BP misbehave once, and recover.
pub fn disturb(has_session: bool, is_edge: bool) {
    if let Some((address, len)) = RING.get().filter(|_| has_session && dice::one_in(2)) {
        pause(2);
        return match dice::one_in(3) {
            true => machine::jam_pushes(i64::from(dice::spread(3000)) * MILLI),
            false => scribble(address, len),
        };
    }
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

/// Makes the BP hang for long enough to cause a reset, and then go on.
pub fn hang_too_long() {
    ambush("hang");
    sched::nap(i64::from(HANG_MS + 1000) * MILLI);
    ambush("resume");
}

/// For so much `time`, the BP keeps neglecting the link for up to `longest`. That is no fault.
pub fn doze(longest: Nanos, time: Nanos) {
    let end = sched::now() + time;
    while sched::now() < end {
        command("hang");
        sched::nap(fastrand::i64(0..longest));
        command("resume");
        sched::nap(5 * MILLI);
    }
}

/// Uses up what is still set to be spoilt. A dropped frame shows only when another follows it.
pub fn flush() {
    for _ in 0..3 {
        command("probe");
        sched::nap(700 * MILLI);
    }
}
