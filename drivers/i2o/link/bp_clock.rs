// SPDX-License-Identifier: GPL-2.0

//! Relates the times in the BP's log to our clock, which has to be done while the BP still runs.

use super::bp_memory::BpMemory;
use crate::{
    proto::{
        millis,
        Nanos, //
    },
    sys::task, //
};

/// Two crystals drift apart by some 30 ms in this time.
const REFRESH: Nanos = millis(600_000);

/// One moment, by both clocks.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    /// The `boot` of the BP's log.
    pub(crate) boot: u32,
    pub(crate) bp_ms: u64,
    /// By our monotonic clock.
    pub(crate) time: Nanos,
}

#[derive(Default)]
pub(super) struct BpClock {
    pub(super) moment: Option<Moment>,
    due: Nanos,
    /// The session's frames at the last check.
    frames: u32,
}

impl BpClock {
    /// Follows the checks of a session. The BP notes its time only when it runs, so that is read
    /// only just after a frame has come. `frames` counts those.
    pub(super) fn observe(&mut self, memory: BpMemory<'_>, frames: u32, is_new: bool) {
        let (has_run, time) = (
            core::mem::replace(&mut self.frames, frames) != frames,
            task::now(),
        );
        if is_new || (has_run && time >= self.due) {
            self.due = time + REFRESH;
            let log = memory.log().ok().filter(|it| it.now_ms != 0);
            self.moment = log.map(|it| Moment {
                boot: it.boot,
                bp_ms: it.now_ms,
                time,
            });
        }
    }
}
