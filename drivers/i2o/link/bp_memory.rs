// SPDX-License-Identifier: GPL-2.0

//! Reads of the BP's memory for an operator: dumps, and the BP's log.
//!
//! They write nothing, pop nothing and take no lock of the link. So they work after the BP has
//! crashed, and do not hold up a link that runs.

use super::{
    context::Context,
    error::{
        LinkError,
        LinkResult, //
    }, //
};
use crate::{
    hw::{
        Lost,
        Unit, //
    },
    proto::{
        layout::Span,
        log::{
            Descriptor,
            DESCRIPTOR_LEN, //
        }, //
    },
    sys::task, //
};

/// The most bytes in one request.
pub(crate) const MAX_READ: usize = 16384;
/// The most that are read without a chance for other threads.
const PART: usize = 1024;

/// A part of the BP's log.
pub(crate) struct LogPart<'a> {
    pub(crate) position: u32,
    pub(crate) text: &'a [u8],
    /// As it was after the text had been read.
    pub(crate) log: Descriptor,
}

#[derive(Clone, Copy)]
pub(crate) struct BpMemory<'a>(pub(crate) &'a Context);

impl BpMemory<'_> {
    /// How much of it a dump may read.
    pub(crate) fn dump_size(self) -> u32 {
        let size = u64::from(self.0.config().dump_size);
        size.min(self.0.unit.bar_size()) as u32
    }

    /// Runs `read` between two checks that the chip answers, since a dead one reads as all ones.
    fn while_decoding<T>(self, read: impl FnOnce(&Unit) -> LinkResult<T>) -> LinkResult<T> {
        let check = || self.0.unit.answers().then_some(()).ok_or(LinkError::Silent);
        self.0.present().and_then(|()| check())?;
        let result = read(&self.0.unit);
        check().and(result)
    }

    /// Fills `to` from `offset` on, with the unit's registers in place of the first page. It uses
    /// only 32-bit loads if `is_narrow`.
    pub(crate) fn dump(self, offset: u32, to: &mut [u8], is_narrow: bool) -> LinkResult {
        if self.dump_size() == 0 {
            return Err(LinkError::Unsupported(
                c"dumps need the parameter dump_size",
            ));
        }
        if (offset | to.len() as u32) & 3 != 0 {
            return Err(LinkError::Invalid(c"offset and len must be multiples of 4"));
        }
        let whole = Span::new(0, self.dump_size());
        let span = whole.and_then(|it| it.part(offset, to.len() as u32));
        let span = span.ok_or(LinkError::BeyondDump)?;
        let hidden = Span::REGISTERS
            .end()
            .saturating_sub(offset)
            .min(span.size());
        let (page, memory) = to.split_at_mut(hidden as usize);
        self.while_decoding(|unit| {
            for (at, word) in (offset..).step_by(4).zip(page.as_chunks_mut().0) {
                *word = unit.register(at).unwrap_or(0).to_le_bytes();
            }
            read(unit, offset + hidden, memory, is_narrow)
        })
    }

    /// The state of the BP's log, and where its text starts.
    fn find_log(self) -> LinkResult<(Descriptor, u32)> {
        let area = self.0.config().layout.area;
        let start = area.size().checked_sub(DESCRIPTOR_LEN);
        let start = start.filter(|it| it & 3 == 0).ok_or(LinkError::NoLog)?;
        let mut bytes = [0; DESCRIPTOR_LEN as usize];
        read(&self.0.unit, area.start() + start, &mut bytes, true)?;
        let log = Descriptor::decode(&bytes).ok_or(LinkError::NoLog)?;
        let text = start.checked_sub(log.size).ok_or(LinkError::NoLog)?;
        Ok((log, area.start() + text))
    }

    /// The state of the BP's log.
    pub(super) fn log(self) -> LinkResult<Descriptor> {
        self.find_log().map(|(log, _)| log)
    }

    /// Reads as much of the log as fits `buffer`, from the position that `choose` gives. If the
    /// text there is gone, it starts at the oldest.
    pub(crate) fn read_log<'b>(
        self,
        choose: impl FnOnce(&Descriptor) -> u32,
        buffer: &'b mut [u8],
    ) -> LinkResult<LogPart<'b>> {
        self.while_decoding(|unit| {
            let (before, start) = self.find_log()?;
            let position = before.clamp(choose(&before));
            // The bus has only whole words.
            let (skip, first) = (position as usize & 3, position & !3 & (before.size - 1));
            let len = buffer
                .len()
                .min(skip + before.head.wrapping_sub(position) as usize);
            let (early, late) = buffer[..len].split_at_mut(len.min((before.size - first) as usize));
            read(unit, start + first, early, false)?;
            read(unit, start, late, false)?;

            // The BP may have written over the oldest of it meanwhile.
            let (log, _) = self.find_log()?;
            let kept = log.clamp(position);
            let gone = kept.wrapping_sub(position) as usize;
            let text = buffer.get(skip.saturating_add(gone)..len);
            Ok(LogPart {
                position: kept,
                text: text.filter(|_| log.size == before.size).unwrap_or_default(),
                log,
            })
        })
    }
}

fn read(unit: &Unit, offset: u32, to: &mut [u8], is_narrow: bool) -> LinkResult {
    for (index, part) in to.chunks_mut(PART).enumerate() {
        let span = Span::new(offset + (index * PART) as u32, part.len() as u32);
        let result = span.ok_or(Lost).and_then(|span| {
            if is_narrow {
                unit.read_narrow(span, part)
            } else {
                unit.read_memory(span, part)
            }
        });
        result.map_err(|Lost| LinkError::Gone)?;
        task::relax();
    }
    Ok(())
}
