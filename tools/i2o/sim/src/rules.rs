// SPDX-License-Identifier: GPL-2.0

//! What a kernel forbids in each context, and the order of the link's locks.

use std::cell::Cell;

use crate::{dice, sched};

/// In the order of taking, each by the end of the name of what it guards. The rest are leaves.
const LOCKS: [&str; 7] = [
    "::Supervisor",
    "::Rings",
    "turn",
    "rx::State",
    "::Tx",
    "::Inbox",
    "gate::State",
];
const HELD: u32 = 0xff;
const SPINLOCKS: u32 = 0xf8;
pub const HARD_IRQ: u32 = 1 << 8;
pub const IRQ_THREAD: u32 = 1 << 9;
pub const SOFTIRQ: u32 = 1 << 10;
pub const NO_FAULTS: u32 = 1 << 11;
/// Its memory counts as that of senders.
pub const SENDER: u32 = 1 << 12;
/// Its allocations succeed.
pub const NO_FAILURES: u32 = 1 << 13;
/// The task is a part of the board or of the test, and not one of the MP's.
pub const NOT_MP: u32 = 1 << 14;

thread_local! {
    /// The running task's context, and a bit for each lock that it holds.
    pub static STATE: Cell<u32> = const { Cell::new(0) };
    /// One allocation in so many fails, or none if this is 0.
    pub static FAILING: Cell<u32> = const { Cell::new(0) };
}

pub fn is_in(context: u32) -> bool {
    STATE.get() & context != 0
}

pub fn within<T>(context: u32, action: impl FnOnce() -> T) -> T {
    let added = context & !STATE.get();
    STATE.set(STATE.get() | added);
    let result = action();
    STATE.set(STATE.get() & !added);
    result
}

pub fn is_preemptible() -> bool {
    !is_in(SPINLOCKS | HARD_IRQ | SOFTIRQ)
}

#[track_caller]
pub fn might_sleep() {
    assert!(is_preemptible(), "sleep in context {:#x}", STATE.get());
}

#[track_caller]
pub fn might_fault() {
    might_sleep();
    assert!(!is_in(HELD), "page fault with locks {:#x}", STATE.get());
}

/// Tells whether an allocation succeeds.
#[track_caller]
pub fn allocate(may_sleep: bool) -> bool {
    assert!(!is_in(HARD_IRQ | IRQ_THREAD), "allocation in the interrupt");
    if may_sleep {
        might_sleep();
    }
    sched::step(100);
    is_in(NO_FAILURES) || !dice::one_in(FAILING.get())
}

/// The bit of the lock that guards this type.
pub fn rank(guarded: &str) -> u32 {
    let place = LOCKS.iter().position(|it| guarded.ends_with(it));
    1 << place.unwrap_or(LOCKS.len())
}

#[track_caller]
pub fn acquire(rank: u32) {
    let held = STATE.get() & HELD;
    assert!(held < rank, "lock order: {rank:#x} taken under {held:#x}");
    STATE.set(STATE.get() | rank);
}

pub fn release(rank: u32) {
    STATE.set(STATE.get() & !rank);
}
