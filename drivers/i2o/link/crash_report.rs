// SPDX-License-Identifier: GPL-2.0

//! The text that the driver leaves as a device coredump when the BP hangs.

use super::{
    bp_memory::BpMemory,
    parts::Parts,
    status::Status, //
};
use crate::{
    hw::REGISTER_OFFSETS,
    sys::glue, //
};
use core::fmt::{
    self,
    Write, //
};
use kernel::prelude::*;

/// How much of the end of the BP's log it has.
const LOG_LEN: u32 = 2048;
/// Enough for all of it, even if each byte of the log has to be escaped.
const MAX_LEN: usize = 4096 + 4 * LOG_LEN as usize;

pub(super) struct CrashReport {
    text: KVVec<u8>,
    len: usize,
}

impl Write for CrashReport {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = self.text.get_mut(self.len..self.len + text.len());
        room.ok_or(fmt::Error)?.copy_from_slice(text.as_bytes());
        self.len += text.len();
        Ok(())
    }
}

impl CrashReport {
    /// Leaves a report, if the kernel takes them and there is memory for one.
    pub(super) fn leave(parts: &Parts, status: &Status) -> Option<()> {
        glue::HAS_COREDUMPS.then_some(())?;
        let text = KVVec::zeroed(MAX_LEN, GFP_KERNEL).ok()?;
        let mut this = Self { text, len: 0 };
        this.add_link(parts, status).ok()?;
        this.add_log(parts).ok()?;
        glue::leave_coredump(parts.context.device(), this.text.get(..this.len)?);
        Some(())
    }

    fn add_link(&mut self, parts: &Parts, status: &Status) -> fmt::Result {
        writeln!(self, "[link]\ndevice i2o{}", parts.context.id)?;
        writeln!(
            self,
            "epoch {}\nextended {}",
            status.epoch,
            u8::from(status.is_extended)
        )?;
        writeln!(
            self,
            "state {}\nrx-path {}",
            status.state.name(),
            status.rx_path.name()
        )?;
        if let Some(sample) = status.sample {
            for (name, it) in [("inbound", sample.inbound), ("outbound", sample.outbound)] {
                writeln!(self, "{name}-free {}\n{name}-posted {}", it.free, it.posted)?;
            }
        }

        writeln!(self, "\n[registers]")?;
        for offset in REGISTER_OFFSETS.step_by(4) {
            if let Some(value) = parts.context.unit.register(offset) {
                writeln!(self, "{offset:#04x} {value:#010x}")?;
            }
        }

        writeln!(self, "\n[frames]")?;
        let sent = parts.tx.lock().framer.supply.port.recent;
        let received = parts.rx.state.lock().port.recent;
        for (name, recent) in [("tx", sent), ("rx", received)] {
            for it in recent.headers() {
                let (len, version, kind) = (it.len, it.version, it.kind);
                writeln!(
                    self,
                    "{name} len {len} version {version:#04x} type {kind:#04x}"
                )?;
            }
        }
        Ok(())
    }

    fn add_log(&mut self, parts: &Parts) -> fmt::Result {
        writeln!(self, "\n[log]")?;
        let buffer = KVVec::zeroed(LOG_LEN as usize + 4, GFP_KERNEL);
        let mut buffer = buffer.map_err(|_| fmt::Error)?;
        let memory = BpMemory(&parts.context);
        let part = memory.read_log(|log| log.head.wrapping_sub(LOG_LEN), &mut buffer);
        for &byte in part.map_or(&[][..], |it| it.text) {
            match byte {
                b'\n' | b'\'' | b'"' => self.write_char(byte.into())?,
                _ => write!(self, "{}", byte.escape_ascii())?,
            }
        }
        Ok(())
    }
}
