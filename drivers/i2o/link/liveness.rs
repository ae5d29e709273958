// SPDX-License-Identifier: GPL-2.0

//! Notices within the setting `tolerance-ms` that an extended BP has died.
//!
//! While frames come, a look costs no bus access. A BP that falls silent is probed. It is blamed
//! only for time in which it *had* that probe, and only after we have looked for its answer
//! ourselves. So a busy MP makes the verdict late, but never wrong.

use super::{
    inbox::Demand,
    parts::Parts, //
};
use crate::proto::{
    extended::Flush,
    millis,
    Nanos, //
};
use kernel::time::Msecs;

/// The looks in one tolerance. The BP is probed at the first that finds it silent.
const LOOKS: u32 = 8;

/// The time between looks.
pub(super) fn period(tolerance: Msecs) -> Msecs {
    tolerance / LOOKS
}

struct Probe {
    time: Nanos,
    /// It found a frame. Otherwise the BP has had every frame since then.
    is_posted: bool,
    /// How many frames the BP had taken by then.
    taken: Option<u32>,
}

pub(super) struct Liveness {
    /// The receive side's count of frames, and when we first saw it so.
    frames: u32,
    since: Nanos,
    probe: Option<Probe>,
}

impl Liveness {
    pub(super) fn new(parts: &Parts) -> Self {
        Self {
            frames: parts.rx.state.lock().port.frames_taken(),
            since: parts.context.now(),
            probe: None,
        }
    }

    fn restart(&mut self, parts: &Parts) {
        (self.since, self.probe) = (parts.context.now(), None);
    }

    /// Tells whether the BP has sent anything since the last call, or may have.
    fn has_heard(&mut self, parts: &Parts) -> bool {
        let rx = parts.rx.state.lock();
        let frames = rx.port.frames_taken();
        core::mem::replace(&mut self.frames, frames) != frames || rx.held.is_some()
    }

    fn send_probe(parts: &Parts) -> Probe {
        let mut tx = parts.tx.lock();
        let before = tx.framer.supply.port.posted();
        tx.framer.supply.doubt_refusal();
        tx.framer.encoder.probe();
        tx.pump(Flush::All);
        let port = &tx.framer.supply.port;
        Probe {
            is_posted: port.posted() != before,
            taken: port.taken(&parts.context.unit),
            time: parts.context.now(),
        }
    }

    /// Tells whether the BP has been silent for the `tolerance`, by its own fault.
    pub(super) fn has_timed_out(&mut self, parts: &Parts, tolerance: Msecs) -> bool {
        // Before we look, so that all of the time up to here was the BP's.
        let now = parts.context.now();
        if self.has_heard(parts) {
            self.restart(parts);
            return false;
        }
        let Some(probe) = &self.probe else {
            self.probe = Some(Self::send_probe(parts));
            return false;
        };
        let patience = millis(tolerance - 2 * period(tolerance));
        if now - self.since < millis(tolerance) || now - probe.time < patience {
            return false;
        }
        let (was_posted, taken) = (probe.is_posted, probe.taken);
        parts.rx.expect_frames();
        parts.rx.drain(Demand::Ahead);
        let again = Self::send_probe(parts);
        // One that works through a backlog has yet to get to the probe.
        let is_working = again.taken != taken || (again.is_posted && !was_posted);
        if self.has_heard(parts) || is_working {
            self.restart(parts);
            return false;
        }
        true
    }
}
