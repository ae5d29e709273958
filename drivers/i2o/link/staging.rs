// SPDX-License-Identifier: GPL-2.0

//! Messages that were taken from the BP, and wait for a receiver.

use super::{
    drain::{
        Demand,
        BATCH, //
    },
    Message,
    Role, //
};
use crate::proto::{
    abi::Class,
    backlog::{
        Backlog,
        Queued, //
    },
    config::Config,
    header::Header, //
};
use core::mem;
use kernel::prelude::*;

/// A received message in a buffer of its own.
pub(super) struct Staged {
    pub(super) buffer: KVec<u8>,
    pub(super) header: Header,
    pub(super) class: Class,
    pub(super) epoch: u32,
}

impl Staged {
    pub(super) fn message(&self) -> Message<'_> {
        Message::classic(self.class, self.header, self.epoch, &self.buffer)
    }
}

impl Queued for Staged {
    fn class(&self) -> Class {
        self.class
    }

    fn epoch(&self) -> u32 {
        self.epoch
    }
}

/// A fixed number of buffers, each spare, queued, or in the hands of one caller.
///
/// That is the bound on memory. It is also why no push can fail: each list has room for all.
pub(super) struct Staging {
    pub(super) backlog: Backlog<KVVec<Option<Staged>>>,
    spare: KVVec<KVec<u8>>,
    pub(super) receivers: u32,
    pub(super) claimed: bool,
    /// A receiver has the first message in its hands. The others wait, in case it puts it back.
    pub(super) lent: bool,
    /// The BP may have messages, but no interrupt will say so: a receiver must go and look.
    pub(super) paused: bool,
    /// The pause is a busy poller's, and lasts for as long as there are messages.
    spinning: bool,
    /// [`super::Event::Waiting`] was sent, and no receiver has found the queue empty since.
    pub(super) announced: bool,
}

fn filled<T>(len: usize, mut make: impl FnMut() -> Result<T>) -> Result<KVVec<T>> {
    let mut items = KVVec::with_capacity(len, GFP_KERNEL)?;
    for _ in 0..len {
        items.push(make()?, GFP_KERNEL)?;
    }
    Ok(items)
}

impl Staging {
    pub(super) fn new(config: &Config<'_>) -> Result<Self> {
        // The extension has its own queues.
        let limit = if config.extended { 0 } else { config.rx_limit } as usize;
        let slots = || filled(limit, || Ok(None));
        let buffer = || Ok(KVec::zeroed(config.format.max_len.into(), GFP_KERNEL)?);
        Ok(Self {
            backlog: Backlog::new([slots()?, slots()?, slots()?]),
            spare: filled(limit, buffer)?,
            receivers: 0,
            claimed: false,
            lent: false,
            paused: false,
            spinning: false,
            announced: false,
        })
    }

    pub(super) fn queued(&self) -> u32 {
        self.backlog.len() as u32
    }

    pub(super) fn spare(&self) -> u32 {
        self.spare.len() as u32
    }

    /// Tells whether a caller in `role` should end a pause: it is about to need a message, or there
    /// are receivers and a whole batch would fit.
    pub(super) fn demand(&self, role: Role) -> Option<Demand> {
        let is_empty = self.backlog.is_empty();
        let is_due = match is_empty {
            true => self.spare() > 0,
            false => self.spare() >= BATCH && !self.spinning,
        };
        if !self.paused || !is_due {
            None
        } else if self.receivers > 0 {
            Some(Demand::Ahead)
        } else {
            (role == Role::Visitor && is_empty).then_some(Demand::One)
        }
    }

    fn is_exhausted(&self) -> bool {
        self.backlog.is_empty() && !self.paused
    }

    /// Tells whether messages wait that have not been announced, and counts them as announced.
    ///
    /// A pause is no proof of a message, so `is_in_bp` is asked. Its no must end the pause.
    pub(super) fn announce(&mut self, is_in_bp: impl FnOnce() -> bool) -> bool {
        if self.paused && !self.announced && self.backlog.is_empty() && !is_in_bp() {
            self.listen();
        }
        !self.is_exhausted() && !mem::replace(&mut self.announced, true)
    }

    /// Makes the next message news again, if there is none now.
    pub(super) fn await_news(&mut self) {
        self.announced &= !self.is_exhausted();
    }

    pub(super) fn pause_for_spinning(&mut self) {
        self.paused = true;
        self.spinning = true;
    }

    /// Ends a pause, since the BP has no more messages and the interrupt is about to be armed.
    pub(super) fn listen(&mut self) {
        self.paused = false;
        self.spinning = false;
        self.await_news();
    }

    /// Drops all messages unless a receiver is left, and counts them.
    pub(super) fn discard_unread(&mut self) -> u32 {
        match self.receivers {
            0 => core::iter::from_fn(|| self.backlog.pop()).count() as u32,
            _ => 0,
        }
    }

    pub(super) fn take_buffer(&mut self) -> Option<KVec<u8>> {
        self.spare.pop()
    }

    pub(super) fn recycle(&mut self, buffer: KVec<u8>) {
        let _ = self.spare.push_within_capacity(buffer);
    }
}
