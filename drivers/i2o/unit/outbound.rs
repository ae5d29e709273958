// SPDX-License-Identifier: GPL-2.0

//! Messages from the BP.

use super::{
    port::{
        read_word,
        Port, //
    },
    regs,
    Fault,
    Lost,
    Pointers,
    Unit, //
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

/// The outbound port.
pub(crate) struct Outbound {
    port: Port,
    evidence: Evidence,
    /// A frame was freed, and the BP has yet to be told.
    owes_notice: bool,
    /// The value that tells it.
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

impl Outbound {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            port: Port::new(Direction::Rx)?,
            evidence: Evidence::default(),
            owes_notice: false,
            notice: CLASSIC_NOTICE,
        })
    }

    /// Starts afresh with a unit that was just found.
    pub(crate) fn open(&mut self, unit: &Unit, queues: Option<Queues>) -> Result<(), Reason> {
        self.owes_notice = false;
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

    /// Pops a message, copies its data to `buffer` and frees its frame. [`Self::notify`] must
    /// follow, whatever the result, though one call will do for many.
    pub(crate) fn take(&mut self, unit: &Unit, buffer: &mut [u8]) -> Result<Option<Header>, Fault> {
        let Some(frame) = self.port.pop(unit)? else {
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
        self.port.push(unit, frame)?;
        self.owes_notice = true;
        header.map(Some)
    }

    /// Tells the BP of the frames freed so far, if any. A starved sender there sleeps until then.
    pub(crate) fn notify(&mut self, unit: &Unit) -> Result<(), Lost> {
        if !core::mem::take(&mut self.owes_notice) {
            return Ok(());
        }
        unit.touch(|bus| bus.write_reg(regs::INBOUND_MESSAGE_0::from_raw(self.notice)))
    }

    pub(crate) fn set_notice(&mut self, notice: u32) {
        self.notice = notice;
    }

    /// The same, when no pop has just shown the unit to be on.
    pub(crate) fn notify_late(&mut self, unit: &Unit) -> Result<(), Lost> {
        if self.owes_notice {
            unit.confirm()?;
        }
        self.notify(unit)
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
        self.port.sample(unit, may_rest)
    }
}
