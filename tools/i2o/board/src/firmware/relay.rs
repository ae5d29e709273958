// SPDX-License-Identifier: GPL-2.0

//! The firmware's end of the bridge: room for one message in each direction, so that whoever is
//! slow holds the other side back.

use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use super::application::{Application, Verdict};
use super::Message;
use crate::counters::FirmwareCounters;

const POISONED: &str = "the bridge has panicked";
/// The most data in a packet.
const LONGEST: u32 = 32764;

/// Has one thread that fills it and one that empties it.
#[derive(Default)]
pub struct Slot {
    message: Mutex<Option<Message>>,
    changed: Condvar,
}

impl Slot {
    fn lock(&self) -> MutexGuard<'_, Option<Message>> {
        self.message.lock().expect(POISONED)
    }

    /// Waits for room.
    pub fn put(&self, message: Message) {
        let slot = self.changed.wait_while(self.lock(), |slot| slot.is_some());
        *slot.expect(POISONED) = Some(message);
        self.changed.notify_one();
    }

    /// Waits for a message, and leaves it there.
    pub fn peek(&self) -> Message {
        let slot = self.changed.wait_while(self.lock(), |slot| slot.is_none());
        slot.expect(POISONED).clone().unwrap_or_default()
    }

    pub fn clear(&self) {
        *self.lock() = None;
        self.changed.notify_one();
    }
}

/// What the firmware shares with the bridge's threads. It outlives restarts and resets.
#[derive(Default)]
pub struct Exchange {
    pub to_client: Slot,
    pub from_client: Slot,
}

pub struct Relay {
    pub exchange: Arc<Exchange>,
}

impl Application for Relay {
    fn longest(&self) -> Option<u32> {
        Some(LONGEST)
    }

    fn has_room(&self) -> bool {
        self.exchange.to_client.lock().is_none()
    }

    fn deliver(&mut self, message: &mut Message, _: &mut FirmwareCounters) -> Verdict {
        self.exchange.to_client.put(std::mem::take(message));
        Verdict::Done
    }

    fn has_outgoing(&self) -> bool {
        self.exchange.from_client.lock().is_some()
    }

    fn offer(&mut self, limit: usize, send: &mut dyn FnMut(&Message) -> bool) {
        let message = self.exchange.from_client.peek();
        let limit = limit.min(LONGEST as usize);
        if message.data.len() > limit {
            eprintln!("i2o-board: bridge: dropped a packet with more than {limit} bytes of data");
        } else if !send(&message) {
            return;
        }
        self.exchange.from_client.clear();
    }
}
