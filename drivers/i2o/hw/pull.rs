// SPDX-License-Identifier: GPL-2.0

//! *Pull*: a DMA engine on this side copies long frames, which unchanged firmware cannot notice.
//!
//! A classic frame has no checksum, so the engine is never trusted. It is tested at each link-up,
//! and the first and last word of every copy are compared with what the CPU reads.

use super::{
    port::read_word,
    unit::Unit, //
};
use crate::{
    proto::{
        layout::Span,
        millis,
        Nanos, //
    },
    sys::{
        dma::Engine,
        task, //
    }, //
};
use kernel::prelude::*;

/// The CPU is as fast for a shorter frame.
const MIN_LEN: u32 = 128;
/// The bytes that the test compares.
pub(super) const TEST_LEN: u32 = 256;
/// The longest frame takes under a millisecond.
const DEADLINE: Nanos = millis(10);

/// Why the engine is not used.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Failure {
    Absent,
    Refused,
    Stuck,
    WrongBytes,
}

impl Failure {
    pub(crate) fn text(self) -> &'static str {
        match self {
            Self::Absent => "there is no free DMA engine",
            Self::Refused => "the DMA engine has failed",
            Self::Stuck => "the DMA engine is stuck",
            Self::WrongBytes => "the DMA engine gives wrong bytes",
        }
    }
}

pub(crate) struct Pull {
    engine: Engine,
    /// Only the next test ends it.
    failure: Option<Failure>,
}

impl Pull {
    /// Takes an engine, which may sleep. It is not used until it has passed its [test](Self::test).
    pub(crate) fn new(unit: &Unit) -> Result<Self> {
        let layout = &unit.config.layout;
        let source = layout.area.start()..layout.area.end();
        let capacity = layout.frame_size.max(TEST_LEN) as usize;
        Ok(Self {
            engine: Engine::request(unit.config_space.device(), source, capacity)?,
            failure: Some(Failure::Absent),
        })
    }

    pub(super) fn is_in_use(&self) -> bool {
        self.failure.is_none()
    }

    /// Tells whether it should copy a frame of `len` bytes.
    pub(super) fn takes(&self, len: u32) -> bool {
        self.is_in_use() && len >= MIN_LEN
    }

    fn transfer(&mut self, from: Span) -> Result<&[u8], Failure> {
        let (engine, len) = (&mut self.engine, from.size() as usize);
        engine.sync_for_device(len);
        engine
            .start(from.start(), len)
            .map_err(|_| Failure::Refused)?;
        let deadline = task::now() + DEADLINE;
        loop {
            // The clock comes first, so that the engine is not blamed for an interrupt of ours.
            let is_late = task::now() >= deadline;
            if engine.poll().map_err(|_| Failure::Refused)? {
                engine.sync_for_cpu(len);
                return engine.bytes(len).ok_or(Failure::Refused);
            }
            if is_late {
                engine.abort();
                return Err(Failure::Stuck);
            }
        }
    }

    fn check(&mut self, from: Span, is_right: impl FnOnce(&[u8]) -> bool) -> Result<(), Failure> {
        let is_right = self.transfer(from).map(is_right);
        let result = is_right.and_then(|it| it.then_some(()).ok_or(Failure::WrongBytes));
        self.failure = result.err();
        result
    }

    /// Compares a copy of [`TEST_LEN`] bytes that nothing changes with the CPU's.
    pub(super) fn test(&mut self, unit: &Unit, from: Span) -> Result<(), Failure> {
        // It could still write to its buffer.
        if self.failure == Some(Failure::Stuck) {
            return Err(Failure::Stuck);
        }
        let mut expected = [0; TEST_LEN as usize];
        let has_read = unit.read_narrow(from, &mut expected).is_ok();
        self.check(from, |bytes| has_read && bytes == expected)
    }

    /// Copies the whole words of a frame whose `header` the CPU has read.
    pub(super) fn copy(&mut self, unit: &Unit, from: Span, header: [u8; 4]) -> Result<(), Failure> {
        self.check(from, |bytes| {
            let last = from.part(from.size() - 4, 4);
            let last = last.and_then(|span| read_word(unit, span).ok());
            bytes.starts_with(&header) && last.is_some_and(|word| bytes.ends_with(&word))
        })
    }

    /// The first `len` bytes of the latest copy.
    pub(super) fn bytes(&self, len: usize) -> Option<&[u8]> {
        self.engine.bytes(len)
    }
}
