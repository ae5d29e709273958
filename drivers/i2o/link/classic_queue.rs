// SPDX-License-Identifier: GPL-2.0

//! Received classic messages. No credit covers them, so all three classes share one fixed memory.

use super::slab::table;
use crate::{
    proto::{
        abi::Class,
        backlog::{
            Backlog,
            Queued, //
        },
        config::Config,
        extended::{
            Label,
            Stored, //
        }, //
    },
    sys::{
        bytes::Effort,
        lendable::Lendable, //
    }, //
};
use kernel::prelude::*;

impl Queued for Stored {
    fn class(&self) -> Class {
        self.label.lane.class
    }

    fn epoch(&self) -> u32 {
        self.stamp
    }
}

/// Has a place of one frame for each message.
pub(super) struct ClassicQueue {
    pub(super) storage: Lendable,
    pub(super) backlog: Backlog<KVVec<Option<Stored>>>,
    /// Where the free places start.
    free: KVVec<u32>,
}

impl ClassicQueue {
    pub(super) fn new(config: &Config<'_>, depth: u32) -> Result<Self> {
        let (count, size) = (depth as usize, config.layout.frame_size);
        let mut starts = (0..depth).map(|place| place * size);
        let slots = || table(count, || None);
        Ok(Self {
            storage: Lendable::zeroed(count * size as usize, Effort::Full)?,
            backlog: Backlog::new([slots()?, slots()?, slots()?]),
            free: table(count, || starts.next().unwrap_or(0))?,
        })
    }

    /// How many more messages it takes.
    pub(super) fn room(&self) -> u32 {
        self.free.len() as u32
    }

    /// Adds a message, unless there is no room.
    pub(super) fn push(&mut self, label: Label, stamp: u32, data: &[u8]) -> Option<()> {
        let start = self.free.pop()? as usize;
        let range = start..start + data.len();
        self.storage.get_mut(range.clone())?.copy_from_slice(data);
        self.backlog
            .push(Stored {
                label,
                stamp,
                range,
            })
            .ok()
    }

    /// Drops the oldest message of a class.
    pub(super) fn pop(&mut self, class: Class) {
        if let Some(message) = self.backlog.pop(class) {
            let _ = self.free.push_within_capacity(message.range.start as u32);
        }
    }

    pub(super) fn depth(&self) -> u32 {
        self.room() + self.backlog.len() as u32
    }

    /// Takes all of the messages of `other`, unless there is no room.
    pub(super) fn take_over(&mut self, other: &mut Self) -> Option<()> {
        (other.backlog.len() <= self.free.len()).then_some(())?;
        while let Some(Stored {
            label,
            stamp,
            range,
        }) = other.backlog.first(|_| true).cloned()
        {
            self.push(label, stamp, other.storage.get(range)?)?;
            other.pop(label.lane.class);
        }
        Some(())
    }
}
