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

/// The outbound port.
pub(crate) struct Outbound {
    port: Port,
    evidence: Evidence,
    /// A frame was freed, and the BP has yet to be told.
    owes_notice: bool,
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
            evidence: Evidence::HEADERS,
            owes_notice: false,
        })
    }

    /// Starts afresh with a unit that was just found.
    pub(crate) fn open(&mut self, unit: &Unit, queues: Option<Queues>) -> Result<(), Reason> {
        self.owes_notice = false;
        let mut evidence = self.evidence;
        self.port.open(unit, queues, |frame| {
            if !evidence.is_proven() {
                let _ = read_header(unit, frame, &mut evidence);
            }
        })?;
        if evidence.is_refuted() {
            return Err(Reason::HeaderOrder);
        }
        if evidence.is_proven() {
            self.evidence = evidence;
        }
        Ok(())
    }

    /// Pops a message, copies its data to `buffer` and frees its frame. [`Self::notify`] must
    /// follow, whatever the result, though one call will do for many.
    pub(crate) fn take(&mut self, unit: &Unit, buffer: &mut [u8]) -> Result<Option<Header>, Fault> {
        let Some(frame) = self.port.pop(unit)? else {
            return Ok(None);
        };
        let header = read_header(unit, frame, &mut self.evidence);
        if let Ok(header) = header {
            let body = frame.span().part(HEADER_LEN, header.len.into());
            unit.read_memory(body.ok_or_else(|| unit.lose())?, buffer)?;
        }
        // Had the unit been lost meanwhile, the BP may have overwritten what we copied.
        self.port.push(unit, frame)?;
        self.owes_notice = true;
        if self.evidence.is_refuted() {
            self.notify(unit)?;
            unit.lose();
        }
        header.map(Some)
    }

    /// Tells the BP of the frames freed so far, if any. A starved sender there sleeps until then.
    pub(crate) fn notify(&mut self, unit: &Unit) -> Result<(), Lost> {
        if !core::mem::take(&mut self.owes_notice) {
            return Ok(());
        }
        unit.touch(|bus| bus.write_reg(regs::INBOUND_MESSAGE_0::from_raw(1)))
    }

    /// Tells whether the other `header_order` is worth a try.
    pub(crate) fn doubts_header_order(&self) -> bool {
        self.evidence.is_doubtful()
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
