// SPDX-License-Identifier: GPL-2.0

//! Which entries the agent holds. No real chip knows this; it is what makes the model strict.

use std::collections::hash_map::{Entry, HashMap};
use std::collections::VecDeque;

/// Why the agent has an entry to hand back.
pub enum Claim {
    Held,
    /// It popped an entry that a fault command had planted.
    Injected,
    /// It popped the entry before the BP last went down.
    Stale,
}

/// Entries, each with the number of times that it is present.
#[derive(Default)]
struct Bag(HashMap<u32, u32>);

impl Bag {
    fn add(&mut self, entry: u32, times: u32) {
        *self.0.entry(entry).or_default() += times;
    }

    fn remove(&mut self, entry: u32) -> bool {
        match self.0.entry(entry) {
            Entry::Vacant(_) => return false,
            Entry::Occupied(times) if *times.get() == 1 => _ = times.remove(),
            Entry::Occupied(mut times) => *times.get_mut() -= 1,
        }
        true
    }
}

/// The record for one direction.
#[derive(Default)]
pub struct Custody {
    held: Bag,
    injected: Bag,
    stale: Bag,
    /// The ring slots with injected entries that are still to be popped, oldest first.
    pub planted: VecDeque<u32>,
    /// Injected entries that came back, and are to leave circulation when the BP frees them.
    pub surplus: Vec<u32>,
    pub last_popped: Option<u32>,
}

impl Custody {
    pub fn popped(&mut self, slot: u32, entry: u32) {
        if self
            .planted
            .pop_front_if(|planted| *planted == slot)
            .is_some()
        {
            self.injected.add(entry, 1);
        } else {
            self.held.add(entry, 1);
            self.last_popped = Some(entry);
        }
    }

    /// Uses up the agent's best claim to `entry`, if it has one.
    pub fn hand_back(&mut self, entry: u32) -> Option<Claim> {
        if self.held.remove(entry) {
            Some(Claim::Held)
        } else if self.injected.remove(entry) {
            Some(Claim::Injected)
        } else {
            self.stale.remove(entry).then_some(Claim::Stale)
        }
    }

    pub fn held(&self) -> u32 {
        self.held.0.values().sum()
    }

    /// The queues are gone, so all that the agent holds is stale.
    pub fn expire(&mut self) {
        let mut old = std::mem::take(self);
        self.stale = old.stale;
        for (entry, times) in old.held.0.drain().chain(old.injected.0) {
            self.stale.add(entry, times);
        }
    }
}
