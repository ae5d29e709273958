// SPDX-License-Identifier: GPL-2.0

//! Sending: getting a frame, and learning when there is one again.
//!
//! The BP writes message 0 after each free. That cause is masked until a pop finds no frame; then
//! it is cleared and unmasked, and the port is popped again, since a free may have come between.
//!
//! A saturated BP would then interrupt for every frame. So where the queue is long, and a message
//! is in for a long wait anyhow, each interrupt is followed by a *rest*, during which a timer
//! collects the frames in batches. The rest lasts for as long as the timer finds any.

use super::{
    send::Sender,
    Link,
    Message, //
};
use crate::{
    proto::{
        abi::{
            Class,
            Counter,
            Direction,
            Setting, //
        },
        header::Header, //
    },
    unit::{
        Causes,
        Fault,
        Lost, //
    }, //
};
use kernel::time::Msecs;

/// The timer's period while message 0 is awaited, in case it never comes.
const BACKSTOP: Msecs = 250;

/// The timer's period while the cap on messages in flight holds senders back.
const REFILL: Msecs = 1;

/// A rest lasts a millisecond for so many frames, since no BP gets through them faster.
const FRAMES_PER_MS: u32 = 512;

/// So many bad entries in a row count as an empty queue.
const MAX_BAD_ENTRIES: u32 = 16;

/// Why a message was not posted.
pub(super) enum Shortage {
    Full,
    Lost,
}

impl From<Lost> for Shortage {
    fn from(_: Lost) -> Self {
        Self::Lost
    }
}

/// What is known of the supply of inbound frames.
#[derive(Default)]
pub(super) struct Supply {
    /// The highest class that found the link full. The timer runs while there is one.
    refused: Option<Class>,
    /// Message 0 was cleared and asked for, and has not come since.
    armed: bool,
    /// During a rest, the number of messages posted when its timer was last due.
    resting: Option<u32>,
    /// The period of a rest; 0 for a short queue.
    rest: Msecs,
    /// What the timer was set to, while it runs.
    timer: Option<Msecs>,
}

impl Supply {
    pub(super) fn refuses(&self, class: Class) -> bool {
        self.refused.is_some_and(|refused| refused <= class)
    }

    pub(super) fn forget_refusals(&mut self) {
        self.refused = None;
    }

    /// Suits the rest to a BP that has so many frames.
    pub(super) fn scale(&mut self, frames: u32) {
        self.rest = frames / FRAMES_PER_MS;
    }
}

impl Link {
    /// Posts one classic message, or sees to it that [`Self::resume_sending`] will run.
    pub(super) fn post(
        &self,
        sender: &mut Sender,
        class: Class,
        header: Header,
        data: &[u8],
    ) -> Result<(), Shortage> {
        self.post_frame(sender, class, header, data)?;
        self.counters.add(&[
            (Counter::Allocations, 1),
            (Counter::Posted, 1),
            (Counter::TxBytes, header.len.into()),
        ]);
        let message = Message::classic(class, header, self.epoch(), data);
        self.witness(Direction::Tx, &message);
        Ok(())
    }

    /// The same for a frame of any kind, which it does not count.
    pub(super) fn post_frame(
        &self,
        sender: &mut Sender,
        class: Class,
        header: Header,
        data: &[u8],
    ) -> Result<(), Shortage> {
        if class != Class::Urgent && self.is_capped(sender) {
            self.refuse(&mut sender.supply, Class::Reliable, REFILL);
            return Err(Shortage::Full);
        }
        if !self.post_in_frame(sender, header, data)? {
            self.count(Counter::AllocFailures);
            let rests = sender.supply.resting.is_some() && class != Class::Urgent;
            if rests || !self.arm_message0(sender)? || !self.post_in_frame(sender, header, data)? {
                let period = if rests { sender.supply.rest } else { BACKSTOP };
                self.refuse(&mut sender.supply, Class::Urgent, period);
                return Err(Shortage::Full);
            }
            // The cause may stand for more frames than the one that we got.
            if sender.supply.refused.is_none() {
                sender.supply.armed = false;
                self.disarm(Causes::MESSAGE_0);
            }
        }
        Ok(())
    }

    /// Returns `false` if there is no frame.
    fn post_in_frame(
        &self,
        sender: &mut Sender,
        header: Header,
        data: &[u8],
    ) -> Result<bool, Lost> {
        for _ in 0..MAX_BAD_ENTRIES {
            let fault = match sender.port.post(&self.unit, header, data) {
                Ok(posted) => return Ok(posted),
                Err(fault) => fault,
            };
            self.report(fault);
            if let Fault::Lost = fault {
                return Err(Lost);
            }
        }
        Ok(false)
    }

    fn is_capped(&self, sender: &mut Sender) -> bool {
        let cap = self.setting(Setting::InflightCap);
        cap > 0 && !sender.port.is_below(&self.unit, cap)
    }

    /// Asks for message 0, just after a read that showed the unit to be on. Returns `false` if
    /// that was done before, so that there is no need to look again.
    fn arm_message0(&self, sender: &mut Sender) -> Result<bool, Lost> {
        if sender.supply.armed {
            return Ok(false);
        }
        self.unit.clear(Causes::MESSAGE_0)?;
        self.arm(Causes::MESSAGE_0);
        sender.supply.armed = true;
        Ok(true)
    }

    /// Notes that `class` and those below have to wait, for at most `period` before the next try.
    pub(super) fn refuse(&self, supply: &mut Supply, class: Class, period: Msecs) {
        supply.refused = Some(supply.refused.map_or(class, |refused| refused.min(class)));
        if supply.timer.is_none_or(|timer| period < timer) {
            supply.timer = Some(period);
            self.supply_alarm.set(period);
        }
    }

    /// Serves the sleepers, and then the pollers. Tells whether any of them got anywhere.
    pub(super) fn resume_sending(&self) -> bool {
        let mut progress = self.flush_waiters();
        if let Some(extended) = self.extended() {
            progress &= extended.resume();
        }
        self.writable.notify_all();
        progress
    }

    /// Handles message 0.
    pub(super) fn on_frames_freed(&self) -> bool {
        {
            let mut sender = self.sender.lock();
            let posted = sender.port.posted();
            let supply = &mut sender.supply;
            supply.armed = false;
            supply.refused = None;
            supply.resting = (supply.rest > 0).then_some(posted);
        }
        self.resume_sending()
    }

    pub(super) fn on_supply_alarm(&self) {
        let mut sender = self.sender.lock();
        sender.supply.timer = None;
        if !(sender.accepting || sender.diverted) || sender.supply.refused.take().is_none() {
            return;
        }

        // The BP has freed nothing for a whole period, so an interrupt will not come too soon.
        let posted = sender.port.posted();
        let idle = sender.supply.resting == Some(posted);
        sender.supply.resting = sender.supply.resting.filter(|_| !idle).map(|_| posted);

        if !sender.diverted && sender.waiting.len() == 0 && self.is_still_full(&mut sender) {
            return;
        }
        drop(sender);
        self.resume_sending();
    }

    /// Finds out for pollers, who have no message to pop a frame for, and goes on waiting if so.
    fn is_still_full(&self, sender: &mut Sender) -> bool {
        let is_empty = |sender: &Sender| match sender.port.has_frame(&self.unit) {
            Some(has_frame) => !has_frame,
            None => sender.supply.armed,
        };
        if is_empty(sender) && (!self.arm_message0(sender).unwrap_or(false) || is_empty(sender)) {
            self.refuse(&mut sender.supply, Class::Urgent, BACKSTOP);
            return true;
        }
        if sender.supply.armed {
            sender.supply.armed = false;
            self.disarm(Causes::MESSAGE_0);
            self.writable.notify_all();
        }
        if self.is_capped(sender) {
            self.refuse(&mut sender.supply, Class::Reliable, REFILL);
            return true;
        }
        false
    }
}
