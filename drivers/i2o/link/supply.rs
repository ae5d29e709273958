// SPDX-License-Identifier: GPL-2.0

//! The supply of frames to send in: getting one, and learning when there is one again.
//!
//! The BP writes message 0 after each free. That cause is masked until a pop finds no frame; then
//! it is cleared and unmasked, and the port is popped again, since a free may have come between.
//!
//! A saturated BP would then interrupt for every frame. So where the queue is long, and a message
//! is in for a long wait anyhow, each interrupt is followed by a *rest*, during which a timer
//! collects the frames in batches. The rest lasts for as long as the timer finds any.

use super::{
    context::Context,
    gate::Gate, //
};
use crate::{
    hw::{
        Causes,
        Fault,
        Lost,
        TxPort, //
    },
    proto::{
        abi::{
            Class,
            Counter,
            Setting, //
        },
        header::Header, //
    },
    sys::alarm::Alarm, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    time::Msecs, //
};

/// The timer's period while message 0 is awaited, in case it never comes.
const BACKSTOP: Msecs = 250;

/// The timer's period while the cap on messages in flight holds senders back.
const REFILL: Msecs = 1;

/// A rest lasts a millisecond for so many frames, since no BP gets through them faster.
const FRAMES_PER_MS: u32 = 512;

/// So many bad entries in a row count as an empty queue.
const MAX_BAD_ENTRIES: u32 = 16;

/// What is known of the BP's frames. It starts anew with each life of the BP.
#[derive(Default)]
struct Shortage {
    /// The highest class that found the link full. The timer runs while there is one.
    refused: Option<Class>,
    /// The next post asks the bus all the same.
    is_doubted: bool,
    /// Message 0 was cleared and asked for, and has not come since.
    is_armed: bool,
    /// During a rest, the number of frames posted when its timer was last due.
    resting: Option<u32>,
    /// The period of a rest; 0 for a short queue.
    rest: Msecs,
    /// What the timer was set to, while it runs.
    timer: Option<Msecs>,
}

pub(super) struct Supply {
    context: Arc<Context>,
    gate: Arc<Gate>,
    /// For [`Self::on_alarm`].
    alarm: Arc<Alarm>,
    pub(super) port: TxPort,
    shortage: Shortage,
}

impl Supply {
    pub(super) fn new(context: Arc<Context>, gate: Arc<Gate>, alarm: Arc<Alarm>) -> Result<Self> {
        Ok(Self {
            context,
            gate,
            alarm,
            port: TxPort::new()?,
            shortage: Shortage::default(),
        })
    }

    pub(super) fn reset(&mut self) {
        self.shortage = Shortage::default();
    }

    /// Suits the rest to a BP that has so many frames.
    pub(super) fn scale(&mut self, frames: u32) {
        self.shortage.rest = frames / FRAMES_PER_MS;
    }

    /// Tells whether `class` is known to find the link full.
    pub(super) fn refuses(&self, class: Class) -> bool {
        self.shortage
            .refused
            .is_some_and(|refused| refused <= class)
    }

    pub(super) fn is_worth_a_try(&self, class: Class) -> bool {
        self.shortage.is_doubted || !self.refuses(class)
    }

    /// Has posts ask the bus until one fails, whatever is known.
    pub(super) fn doubt_refusal(&mut self) {
        self.shortage.is_doubted = self.shortage.refused.is_some();
    }

    pub(super) fn forget_refusal(&mut self) {
        (self.shortage.refused, self.shortage.is_doubted) = (None, false);
    }

    /// Posts a frame and tells whether it did. If not, message 0, the alarm or the watchdog follows.
    pub(super) fn post(&mut self, class: Class, header: Header, data: &[u8]) -> bool {
        self.is_worth_a_try(class)
            && self.try_post(class, header, data).unwrap_or_else(|Lost| {
                self.context.on_lost();
                self.refuse(Class::Urgent, BACKSTOP);
                false
            })
    }

    fn try_post(&mut self, class: Class, header: Header, data: &[u8]) -> Result<bool, Lost> {
        if class != Class::Urgent && self.is_capped() {
            self.refuse(Class::Reliable, REFILL);
            return Ok(false);
        }
        if self.pop_and_post(header, data)? {
            return Ok(true);
        }
        self.context.counters.count(Counter::AllocFailures);
        if self.shortage.resting.is_some() && class != Class::Urgent {
            self.refuse(Class::Urgent, self.shortage.rest);
            return Ok(false);
        }
        if !self.arm()? || !self.pop_and_post(header, data)? {
            self.refuse(Class::Urgent, BACKSTOP);
            return Ok(false);
        }
        // The cause may stand for more frames than the one that we got.
        if self.shortage.refused.is_none() {
            self.disarm();
        }
        Ok(true)
    }

    /// Returns `false` if there is no frame.
    fn pop_and_post(&mut self, header: Header, data: &[u8]) -> Result<bool, Lost> {
        for _ in 0..MAX_BAD_ENTRIES {
            match self.port.post(&self.context.unit, header, data) {
                Ok(is_posted) => return Ok(is_posted),
                Err(Fault::Lost) => return Err(Lost),
                Err(fault) => self.context.report(fault),
            }
        }
        Ok(false)
    }

    fn is_capped(&mut self) -> bool {
        let cap = self.context.setting(Setting::InflightCap);
        cap > 0 && !self.port.is_below(&self.context.unit, cap)
    }

    /// Asks for message 0, just after a read that showed the unit to be on. Returns `false` if
    /// that was done before, so that there is no need to look again.
    fn arm(&mut self) -> Result<bool, Lost> {
        if self.shortage.is_armed {
            return Ok(false);
        }
        self.context.unit.clear(Causes::MESSAGE_0)?;
        self.gate.arm(Causes::MESSAGE_0);
        self.shortage.is_armed = true;
        Ok(true)
    }

    fn disarm(&mut self) {
        if core::mem::take(&mut self.shortage.is_armed) {
            self.gate.disarm(Causes::MESSAGE_0);
        }
    }

    /// Notes that `class` and those below have to wait, for at most `period` before the next try.
    fn refuse(&mut self, class: Class, period: Msecs) {
        let shortage = &mut self.shortage;
        shortage.refused = Some(shortage.refused.map_or(class, |refused| refused.min(class)));
        shortage.is_doubted = false;
        if shortage.timer.is_none_or(|timer| period < timer) {
            shortage.timer = Some(period);
            self.alarm.set(period);
        }
    }

    /// Handles message 0.
    pub(super) fn on_frames_freed(&mut self) {
        self.forget_refusal();
        self.shortage.is_armed = false;
        self.shortage.resting = (self.shortage.rest > 0).then_some(self.port.posted());
    }

    /// Ends a refusal so that a post can be tried, if anything `is_waiting` to be posted. For
    /// pollers alone it asks the pointers, and goes on waiting if they show no frame.
    pub(super) fn on_alarm(&mut self, is_waiting: bool) {
        self.shortage.timer = None;
        if self.shortage.refused.is_none() {
            return;
        }
        self.forget_refusal();
        // If the BP has freed nothing for a whole period, an interrupt will not come too soon.
        let (posted, resting) = (self.port.posted(), &mut self.shortage.resting);
        *resting = resting.filter(|before| *before != posted).map(|_| posted);
        if is_waiting || self.context.unit.is_lost() {
            return;
        }

        let is_empty = |this: &Self| {
            let has_frame = this.port.has_frame(&this.context.unit);
            has_frame.map_or(this.shortage.is_armed, |has_frame| !has_frame)
        };
        if is_empty(self) && (!self.arm().unwrap_or(false) || is_empty(self)) {
            return self.refuse(Class::Urgent, BACKSTOP);
        }
        self.disarm();
        if self.is_capped() {
            self.refuse(Class::Reliable, REFILL);
        }
    }
}
