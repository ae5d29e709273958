// SPDX-License-Identifier: GPL-2.0

//! Messages from the BP.
//!
//! # The notice
//!
//! A sender in the BP that finds no free frame sleeps until we write message 0, the *notice*. It
//! may then try only once more, so a notice that finds no frame free can cost a message. That
//! happens if the BP uses up the frames that a notice is for before the notice arrives.
//!
//! So each notice directly follows an access that shows a frame to be free: the free itself, a
//! pop that finds no frame posted, or a read of the free queue's tail. The unit's `notice_lock` is
//! held across the two. It keeps out interrupts, which would give the BP time, and our own posts,
//! which would give it more to answer.

use super::{
    port::{
        read_word,
        Fault,
        Pointers,
        Port, //
    },
    regs,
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
    extended::handshake::CLASSIC_NOTICE,
    header::{
        Header,
        HEADER_LEN, //
    },
    layout::{
        Frame,
        Queues, //
    },
    order::Evidence, //
};
use kernel::{
    io::Io,
    prelude::*, //
};

/// So many waiting messages that fit only the other byte order keep the link from coming up. Later
/// ones never take it down, since many a corrupt length is valid when swapped.
const ENOUGH_DOUBTS: u32 = 3;

/// The most frames that share a notice.
const MAX_FREES_PER_NOTICE: u32 = 64;

/// The outbound port. Its caller gets each frame's bytes, and never learns how they were fetched.
pub(crate) struct RxPort {
    port: Port,
    evidence: Evidence,
    /// How many frames the BP had at the last check, or 0 if the pointers have not said.
    frames: u32,
    /// How many frames were freed since the last notice.
    untold: u32,
    /// The value of a notice.
    notice: u32,
}

/// Reads a frame's header; once, since the BP can change it under us.
fn read_header(unit: &Unit, frame: Frame, evidence: &mut Evidence) -> Result<Header, Fault> {
    let format = &unit.config.format;
    let bytes = read_word(unit, frame.span())?;
    let header = format.decode(bytes);
    evidence.weigh(header.is_ok(), format.swapped().decode(bytes).is_ok());
    header.map_err(Fault::BadLength)
}

impl RxPort {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            port: Port::new(Direction::Rx)?,
            evidence: Evidence::default(),
            frames: 0,
            untold: 0,
            notice: CLASSIC_NOTICE,
        })
    }

    /// Starts afresh with a unit that was just found.
    pub(crate) fn open(&mut self, unit: &Unit, queues: Option<Queues>) -> Result<(), Reason> {
        self.frames = 0;
        self.untold = 0;
        self.notice = CLASSIC_NOTICE;
        let evidence = &mut self.evidence;
        evidence.forgive();
        self.port.open(unit, queues, |frame| {
            if !evidence.is_proven() {
                let _ = read_header(unit, frame, evidence);
            }
        })?;
        match evidence.doubts() < ENOUGH_DOUBTS {
            true => Ok(()),
            false => Err(Reason::HeaderOrder),
        }
    }

    /// Pops a message, copies its data to `buffer` and frees its frame. A caller that stops before
    /// the queue is empty must call [`Self::notify_late`].
    pub(crate) fn take(&mut self, unit: &Unit, buffer: &mut [u8]) -> Result<Option<Header>, Fault> {
        let Some(frame) = self.pop(unit)? else {
            return Ok(None);
        };
        let header = read_header(unit, frame, &mut self.evidence);
        let mut may_be_dead = header.is_err();
        if let Ok(header) = header {
            let body = frame.span().part(HEADER_LEN, header.len.into());
            unit.read_memory(body.ok_or_else(|| unit.lose())?, buffer)?;
            let data = buffer.get(..header.len.into()).unwrap_or_default();
            may_be_dead = data
                .chunks(4)
                .last()
                .is_some_and(|word| word.iter().all(|byte| *byte == 0xff));
        }
        // A function that dies in mid-copy reads as all ones from there on.
        if may_be_dead {
            unit.confirm()?;
        }
        // This fails if the unit was lost meanwhile, when the BP may have overwritten the frame.
        self.free(unit, frame)?;
        header.map(Some)
    }

    fn pop(&mut self, unit: &Unit) -> Result<Option<Frame>, Fault> {
        let _notice = (self.untold > 0).then(|| unit.notice_lock.lock());
        let frame = self.port.pop(unit)?;
        if frame.is_none() && self.untold > 0 {
            self.notify(unit)?;
        }
        Ok(frame)
    }

    /// The notice goes at once if the BP has no frame that it knows of, or if we cannot tell.
    fn free(&mut self, unit: &Unit, frame: Frame) -> Result<(), Lost> {
        let is_due = self.untold + 1 >= self.frames.min(MAX_FREES_PER_NOTICE);
        let _notice = is_due.then(|| unit.notice_lock.lock());
        self.port.push(unit, frame)?;
        self.untold += 1;
        if is_due {
            self.notify(unit)?;
        }
        Ok(())
    }

    fn notify(&mut self, unit: &Unit) -> Result<(), Lost> {
        self.untold = 0;
        unit.touch(|bus| bus.write_reg(regs::INBOUND_MESSAGE_0::from_raw(self.notice)))
    }

    /// Tells the BP of the frames freed so far, unless it has used them all. The next free then
    /// brings the notice.
    pub(crate) fn notify_late(&mut self, unit: &Unit) -> Result<(), Lost> {
        if core::mem::take(&mut self.untold) == 0 {
            return Ok(());
        }
        let _notice = unit.notice_lock.lock();
        match self.port.own_depth(unit) {
            Some(0) => Ok(()),
            // A pointer that makes sense shows the unit to be on.
            Some(_) => self.notify(unit),
            None => unit.confirm().and_then(|()| self.notify(unit)),
        }
    }

    pub(crate) fn set_notice(&mut self, notice: u32) {
        self.notice = notice;
    }

    /// Tells whether the other `header_order` is worth a try.
    pub(crate) fn doubts_header_order(&self) -> bool {
        self.evidence.doubts() > 0
    }

    /// How many frames were freed since [`Self::open`]. The count wraps.
    pub(crate) fn freed(&self) -> u32 {
        self.port.pushed()
    }

    /// See [`Port::sample`].
    pub(crate) fn sample(&mut self, unit: &Unit, may_rest: bool) -> Result<Pointers, Lost> {
        let pointers = self.port.sample(unit, may_rest)?;
        if let Pointers::Sane(depths) = pointers {
            self.frames = depths.free + depths.posted;
        }
        Ok(pointers)
    }
}
