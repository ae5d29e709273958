// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The task half.

use crate::hardware::{cause, Hardware, Register};
use crate::queues::Queue;
use crate::{Bp, Buffer, Flush, Label, LaneId, Lanes, Tables};

/// The most frames that one poll takes, so that answers and other work get their turn.
const BUDGET: u32 = 32;

/// What the agent is told in outbound message 0 when frames are free.
const NOTICE: u32 = 1;

/// Something that [`Bp::poll`] has found.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Event {
    /// A message is complete, and can be [had](Bp::get). If it is a part of a call, it is for
    /// [`Bp::request`] or [`Bp::result`] instead, unless the library has dropped it.
    Message(Label),
    /// The agent has opened or closed its end of a lane, given credit or confirmed messages.
    Lane(LaneId),
    /// A session has become open.
    Opened,
    /// The session is ending, and the agent may or may not have taken the last so many messages of
    /// this lane. They are not sent again.
    Unconfirmed(LaneId, u32),
    /// The session has ended.
    Ended,
}

impl<B: Buffer, L: Lanes<B>, T: Tables> Bp<B, L, T> {
    /// Sends what is due and takes some frames. Call it after an interrupt that wakes the task, and
    /// after [`Self::free`], [`Self::open`], [`Self::close`] or [`Flush::Full`].
    ///
    /// If it returns true, look for messages, retry what was refused, and call it again. Otherwise
    /// it has unmasked the interrupt, and the task can sleep.
    pub fn poll(&mut self, hardware: &mut impl Hardware, mut notify: impl FnMut(Event)) -> bool {
        if !self.is_started {
            return false;
        }
        let session = self.session();
        let has_heard = self.listen(hardware, &mut notify);
        let has_sent = self.pump(hardware, Flush::All);
        let has_freed = self.free_kept_frames(hardware);
        let kept = self.kept;

        // The chip may latch this cause. Clear it first, so that a later post sets it again.
        hardware.write(Register::InboundCause, cause::POST);
        let waiting = self.queues(hardware).len(Queue::InboundPost);
        let taken = self.take_frames(hardware, waiting.min(BUDGET), &mut notify);
        if has_freed || taken > self.kept - kept {
            hardware.write(Register::OutboundMessage0, NOTICE);
        }

        let is_busy = has_heard || has_sent || has_freed || taken > 0 || self.session() != session;
        if !is_busy {
            // A frame that is left has no room, and would interrupt for ever.
            self.unmask(hardware, if waiting == 0 { cause::POST } else { 0 });
        }
        is_busy
    }

    /// Follows the message registers, and tells whether they had news.
    fn listen(&mut self, hardware: &mut impl Hardware, notify: &mut impl FnMut(Event)) -> bool {
        // In this order, so that a notice is never newer than the challenge that it is held against.
        let notice = (hardware.read(Register::InboundCause) & cause::MESSAGE0 != 0).then(|| {
            hardware.write(Register::InboundCause, cause::MESSAGE0);
            hardware.read(Register::InboundMessage0)
        });
        let is_summoned = self.answer(hardware);
        if is_summoned {
            // One that came in between may be older than the challenge.
            hardware.write(Register::InboundCause, cause::MESSAGE0);
        } else if self.summons.is_none() && notice.is_some_and(|notice| !self.hear(notice)) {
            self.fall_back(hardware, notify);
        }
        self.obey(notify);
        is_summoned || notice.is_some()
    }

    /// Takes a notice, and tells whether it is from the session's agent.
    fn hear(&mut self, notice: u32) -> bool {
        match &mut self.push_ring {
            Some(ring) => ring.hear(notice),
            None => self.engine.epoch() == Some(notice),
        }
    }

    /// Takes up to `count` frames of inbound-post, which has that many, and tells how many it took.
    fn take_frames(
        &mut self,
        hardware: &mut impl Hardware,
        count: u32,
        notify: &mut impl FnMut(Event),
    ) -> u32 {
        let mut taken = 0;
        while taken < count && self.take_frame(hardware, notify) {
            taken += 1;
            if let Some(summons) = &mut self.summons {
                summons.frames_ahead = summons.frames_ahead.saturating_sub(1);
                self.obey(notify);
            }
        }
        taken
    }
}
