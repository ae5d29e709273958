// SPDX-License-Identifier: GPL-2.0

//! The BP's writes into the MP's memory.
//!
//! They reach the guest's RAM behind QEMU's back, so the bus-master bit and the bounds are checked
//! here.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use i2o_proto::extended::handshake::is_challenge;

use super::registers::Register;
use super::Chip;
use crate::firmware::Due;
use crate::options::PushBy;
use crate::text::number;
use crate::Result;

/// How many writes are held back before the oldest lands anyway. The largest ring takes fewer.
const MOST_HELD: usize = 1 << 17;

const BURST_SIZE: usize = 64;

/// How long a write takes to land.
#[derive(Clone, Copy, Debug, Default)]
pub enum PushDelay {
    #[default]
    None,
    For(Duration),
    Hold,
}

impl std::str::FromStr for PushDelay {
    type Err = String;

    fn from_str(text: &str) -> Result<Self> {
        if text == "hold" {
            return Ok(Self::Hold);
        }
        Ok(match number::<u32>(text)? {
            0 => Self::None,
            milliseconds => Self::For(Duration::from_millis(milliseconds.into())),
        })
    }
}

struct HeldWrite {
    lands: Due,
    address: u32,
    data: Vec<u8>,
}

#[derive(Default)]
pub struct Master {
    /// The latest ring. It is remembered after its session, for `push-count`.
    window: Range<u32>,
    is_open: bool,
    /// The agent has written inbound message 1 since it gave the ring, and so may refuse writes.
    pub is_revoked: bool,
    delay: PushDelay,
    held: VecDeque<HeldWrite>,
}

impl Master {
    /// Whether a notice may tell how far the agent has read. It cannot know at once that a session
    /// has ended, so this outlasts the session.
    pub fn has_had_ring(&self) -> bool {
        !self.window.is_empty()
    }

    /// The BP goes down, and takes its unfinished writes with it.
    pub fn halt(&mut self) {
        self.is_open = false;
        self.held.clear();
    }
}

impl Chip {
    /// Says which PCI addresses the session lets the BP write, or that it has ended.
    pub fn set_push_window(&mut self, window: Option<Range<u32>>) {
        let master = &self.state.master;
        match window {
            None => self.state.master.is_open = false,
            Some(window) if master.is_open && window == master.window => {}
            Some(window) => {
                self.land_all_pushes();
                let master = &mut self.state.master;
                (master.window, master.is_open, master.is_revoked) = (window, true, false);
            }
        }
    }

    /// Writes to the MP's memory at a PCI address. Writes land in order.
    pub fn master_write(&mut self, address: u32, data: &[u8]) {
        let master = &mut self.state.master;
        let end = u64::from(address) + data.len() as u64;
        if !master.is_open || address < master.window.start || end > master.window.end.into() {
            let len = data.len();
            return self.complain(format!(
                "push of {len} bytes to {address:#x}, outside the ring"
            ));
        }
        let lands = match master.delay {
            PushDelay::None => return self.land_push(address, data),
            PushDelay::For(delay) => Due::At(Instant::now() + delay),
            PushDelay::Hold => Due::Never,
        };
        master.held.push_back(HeldWrite {
            lands,
            address,
            data: data.to_vec(),
        });
        if master.held.len() > MOST_HELD {
            self.land_oldest_push();
        }
    }

    /// Any delay but `hold` first lands what is held.
    pub fn set_push_delay(&mut self, delay: PushDelay) {
        if !matches!(delay, PushDelay::Hold) {
            self.land_all_pushes();
        }
        self.state.master.delay = delay;
    }

    pub fn held_pushes(&self) -> usize {
        self.state.master.held.len()
    }

    /// When [`Self::land_due_pushes`] has something to do.
    pub fn push_due(&self) -> Due {
        let oldest = self.state.master.held.front();
        oldest.map_or(Due::Never, |write| write.lands)
    }

    /// Returns whether there were any.
    pub fn land_due_pushes(&mut self) -> bool {
        let mut landed = false;
        while matches!(self.push_due(), Due::At(time) if time <= Instant::now()) {
            landed |= self.land_oldest_push();
        }
        landed
    }

    /// Returns whether a write was held.
    pub fn land_oldest_push(&mut self) -> bool {
        let oldest = self.state.master.held.pop_front();
        oldest
            .map(|write| self.land_push(write.address, &write.data))
            .is_some()
    }

    fn land_all_pushes(&mut self) {
        while self.land_oldest_push() {}
    }

    /// The BP posts a frame. After a challenge that is its greeting, and the protocol has it finish
    /// the writes of the last session first.
    pub(super) fn finish_pushes_before_greeting(&mut self) {
        if self.state.master.is_revoked && is_challenge(self.bp_read(Register::InboundMessage1)) {
            self.land_all_pushes();
        }
    }

    fn land_push(&mut self, address: u32, data: &[u8]) {
        if self.state.faults.vanished || !self.config.is_bus_master() {
            self.counts.bus.push_refused += 1;
            if !self.state.master.is_revoked && !self.is_dead() {
                self.complain(format!("push to {address:#x} without the bus-master bit"));
            }
            return;
        }
        if !self.mp_memory.write(address, data) {
            return self.complain(format!("push to {address:#x}, outside the MP's memory"));
        }
        let counters = &mut self.counts.bus;
        counters.push_writes += 1;
        counters.push_bytes += data.len() as u64;
        match self.options.push_by {
            PushBy::Cpu => counters.push_stores += data.len().div_ceil(4) as u64,
            PushBy::Dma => counters.push_bursts += data.len().div_ceil(BURST_SIZE) as u64,
        }
    }

    /// How many bytes of the latest ring have this value, and how many it has in all.
    pub fn count_in_push_window(&self, value: u8) -> Result<[usize; 2]> {
        let window = &self.state.master.window;
        let mut bytes = vec![0; window.len()];
        if window.is_empty() || !self.mp_memory.read(window.start, &mut bytes) {
            return Err("there has been no ring".into());
        }
        let equal = bytes.iter().filter(|&&byte| byte == value);
        Ok([equal.count(), bytes.len()])
    }
}
