// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What the depths of the queues say of the BP: whether it keeps up, and what a reset may cost.

use super::Nanos;

/// One direction's two queues at one moment.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Depths {
    /// Frames in the free queue.
    pub free: u32,
    /// Messages in the post queue.
    pub posted: u32,
    /// How many frames the agent had handed back by then. The count wraps.
    pub handled: u32,
}

impl Depths {
    /// How many of the posted messages are left once the agent has `handled` so many in all.
    pub fn left(&self, handled: u32) -> u32 {
        self.posted
            .saturating_sub(handled.wrapping_sub(self.handled))
    }
}

/// All four queues.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Sample {
    /// From the agent to the BP.
    pub inbound: Depths,
    /// From the BP to the agent.
    pub outbound: Depths,
}

impl Sample {
    fn inbound_frames(&self) -> u32 {
        self.inbound.free.saturating_add(self.inbound.posted)
    }

    /// How many inbound messages the BP had taken, from an arbitrary start.
    fn taken(&self) -> u32 {
        self.inbound.handled.wrapping_sub(self.inbound.posted)
    }

    /// A BP that has no frame to answer in may be waiting for us, and is not to blame.
    fn bp_has_work(&self) -> bool {
        self.inbound.posted > 0 && (self.outbound.free > 0 || self.outbound.posted == 0)
    }
}

/// Messages in doubt after a reset.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Losses {
    /// An upper bound on those sent.
    pub tx: u32,
    /// Those that were seen waiting to be received.
    pub rx: u32,
}

/// Follows one life of the BP from sample to sample.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    latest: Option<Sample>,
    /// The most inbound frames ever seen in the queues at once.
    most_frames: u32,
    /// The same, but not for a pointer that was wrong in one sample only.
    frames: u32,
    leaked: u32,
    /// When the BP was first seen with work that it has not touched since.
    idle_since: Option<Nanos>,
}

impl Progress {
    /// Takes in a sample.
    pub fn record(&mut self, sample: Sample, now: Nanos) {
        let visible = sample.inbound_frames();
        let before = self.latest.map_or(visible, |old| old.inbound_frames());
        self.most_frames = self.most_frames.max(visible);
        self.frames = self.frames.max(visible.min(before));

        // A frame in neither queue is in the BP's hands, unless it stays there.
        let missing = self.frames.saturating_sub(visible);
        if self.latest == Some(sample) || missing < self.leaked {
            self.leaked = missing;
        }

        let moved = self.latest.is_none_or(|old| old.taken() != sample.taken());
        let since = self.idle_since.filter(|_| !moved).unwrap_or(now);
        self.idle_since = sample.bp_has_work().then_some(since);
        self.latest = Some(sample);
    }

    /// The latest sample.
    pub fn latest(&self) -> Option<Sample> {
        self.latest
    }

    /// How many inbound frames the BP seems to have.
    pub fn frames(&self) -> u32 {
        self.frames
    }

    /// How many of those stay in neither queue.
    pub fn leaked(&self) -> u32 {
        self.leaked
    }

    /// How many of the frames that wait for the BP were posted before we found it.
    pub fn inherited(&self) -> u32 {
        let left = |it: Sample| it.inbound.posted.saturating_sub(it.inbound.handled);
        self.latest.map_or(0, left)
    }

    /// For how long the BP has left its messages untouched, if it has any that it could take.
    pub fn neglect(&self, now: Nanos) -> Option<Nanos> {
        self.idle_since.map(|since| now.saturating_sub(since))
    }

    /// What is in doubt if the BP goes down after `posted` and `received` messages in all.
    ///
    /// `frames_seen` inbound frames are known to exist, though no sample may have shown them all.
    pub fn losses(&self, posted: u32, received: u32, frames_seen: u32) -> Option<Losses> {
        let Sample { inbound, outbound } = self.latest?;
        // A message is safe only once its frame is free again.
        let unfinished = self
            .most_frames
            .max(frames_seen)
            .saturating_sub(inbound.free);
        Some(Losses {
            tx: unfinished.saturating_add(posted.wrapping_sub(inbound.handled)),
            rx: outbound.left(received),
        })
    }
}
