// SPDX-License-Identifier: GPL-2.0

//! Which channels may have work, so that 255 idle ones cost nothing.

use std::collections::VecDeque;

use i2o_bp::{Class, Error, LaneId};

/// What a channel's tasks wait for.
#[derive(Clone, Default)]
pub struct Waits {
    /// The answer to the first message of each class.
    pub replies: [bool; 3],
    /// What the source or the application sends of its own accord.
    pub sender: bool,
    /// Which task goes first when both can run.
    pub senders_turn: bool,
    is_listed: bool,
}

pub struct Agenda {
    waits: Vec<Waits>,
    listed: VecDeque<u16>,
    /// Lanes that were refused for want of frames.
    starved: Vec<LaneId>,
}

impl Agenda {
    pub fn new(channels: u16) -> Self {
        let mut agenda = Self {
            waits: vec![Waits::default(); channels.into()],
            listed: VecDeque::new(),
            starved: Vec::new(),
        };
        agenda.wake_all();
        agenda
    }

    pub fn waits(&self, channel: u16) -> &Waits {
        &self.waits[usize::from(channel)]
    }

    pub fn waits_mut(&mut self, channel: u16) -> &mut Waits {
        &mut self.waits[usize::from(channel)]
    }

    /// Puts a channel last in line, unless it is in line.
    pub fn list(&mut self, channel: u16) {
        if !std::mem::replace(&mut self.waits_mut(channel).is_listed, true) {
            self.listed.push_back(channel);
        }
    }

    pub fn listed(&self) -> impl Iterator<Item = u16> + '_ {
        self.listed.iter().copied()
    }

    pub fn pop(&mut self) -> Option<u16> {
        let channel = self.listed.pop_front()?;
        self.waits_mut(channel).is_listed = false;
        Some(channel)
    }

    /// Lets a channel try again what was refused.
    pub fn wake(&mut self, channel: u16) {
        let waits = self.waits_mut(channel);
        (waits.replies, waits.sender) = Default::default();
        self.list(channel);
    }

    pub fn wake_all(&mut self) {
        (0..self.waits.len() as u16).for_each(|channel| self.wake(channel));
    }

    /// Notes a refusal, unless an event will tell of its end.
    pub fn refused(&mut self, lane: LaneId, error: Error) {
        if error == Error::NoFrame && !self.starved.contains(&lane) {
            self.starved.push(lane);
        }
    }

    /// Wakes those that were starved in a class that has room again.
    pub fn feed(&mut self, has_room: impl Fn(Class) -> bool) {
        let fed = self.starved.extract_if(.., |lane| has_room(lane.class));
        for lane in fed.collect::<Vec<_>>() {
            self.wake(lane.channel);
        }
    }
}
