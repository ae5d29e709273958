// SPDX-License-Identifier: GPL-2.0

//! Messages to the BP.

use super::{
    port::{
        read_word,
        Fault,
        Pointers,
        Port, //
    },
    recent::Recent,
    unit::{
        Lost,
        Unit, //
    }, //
};
use crate::proto::{
    abi::{
        Direction,
        Reason, //
    },
    header::{
        Header,
        HEADER_LEN, //
    },
    layout::Queues, //
};
use kernel::prelude::*;

/// The inbound port.
pub(crate) struct TxPort {
    port: Port,
    /// How many of our posts the BP is known to have taken. It starts below zero, and wraps.
    taken: Option<u32>,
    pub(crate) recent: Recent,
}

impl TxPort {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            port: Port::new(Direction::Tx)?,
            taken: None,
            recent: Recent::default(),
        })
    }

    /// Starts afresh with a unit that was just found.
    pub(crate) fn open(&mut self, unit: &Unit, queues: Option<Queues>) -> Result<(), Reason> {
        self.taken = None;
        self.port.open(unit, queues, |_| {})
    }

    /// Pops a frame, fills it and posts it; or returns `false` if there is none.
    ///
    /// It is one step because a popped frame can be given back in no other way.
    pub(crate) fn post(&mut self, unit: &Unit, header: Header, data: &[u8]) -> Result<bool, Fault> {
        let Some(frame) = self.port.pop(unit)? else {
            return Ok(false);
        };
        let body = frame.span().part(HEADER_LEN, header.len.into());
        unit.write_memory(frame.span(), &unit.config.format.encode(header))?;
        unit.write_memory(body.ok_or_else(|| unit.lose())?, data)?;
        if unit.config.read_back {
            read_word(unit, frame.span())?;
        }
        let _notice = unit.notice_lock.lock();
        self.port.push(unit, frame)?;
        self.recent.note(header);
        Ok(true)
    }

    /// How many messages were posted since [`Self::open`]. The count wraps.
    pub(crate) fn posted(&self) -> u32 {
        self.port.pushed()
    }

    /// How many frames the BP has, at least.
    pub(crate) fn frames_seen(&self) -> u32 {
        self.port.frames_seen()
    }

    /// Tells whether a frame is free, if the pointers say.
    pub(crate) fn has_frame(&self, unit: &Unit) -> Option<bool> {
        self.port.can_pop(unit)
    }

    /// How many of the [posted](Self::posted) messages the BP has taken, if the pointers say.
    pub(crate) fn taken(&self, unit: &Unit) -> Option<u32> {
        Some(self.posted().wrapping_sub(self.port.own_depth(unit)?))
    }

    /// Tells whether fewer than `cap` messages wait for the BP. It asks the bus only when they
    /// may not, and takes nonsense for a yes.
    pub(crate) fn is_below(&mut self, unit: &Unit, cap: u32) -> bool {
        let posted = self.posted();
        let below = |taken: u32| posted.wrapping_sub(taken) < cap;
        if !self.taken.is_some_and(below) {
            self.taken = self.taken(unit);
        }
        self.taken.is_none_or(below)
    }

    /// See [`Port::sample`].
    pub(crate) fn sample(&mut self, unit: &Unit, may_rest: bool) -> Result<Pointers, Lost> {
        self.port.sample(unit, may_rest)
    }
}
