// SPDX-License-Identifier: GPL-2.0

//! The chip as loaded firmware reaches it. Unlike the model's own, that firmware may be wrong.

use crate::chip::registers::Register;
use crate::chip::Chip;
use crate::firmware::push;
use crate::layout::Layout;

pub struct Unit<'a> {
    pub chip: &'a mut Chip,
    pub layout: &'a Layout,
}

impl Unit<'_> {
    pub fn read(&mut self, offset: u32) -> u32 {
        let register = self.decode(offset);
        register.map_or(0, |register| self.chip.bp_read(register))
    }

    pub fn write(&mut self, offset: u32, value: u32) {
        if let Some(register) = self.decode(offset) {
            push::watch_write(self.chip, register);
            self.chip.bp_write(register, value);
        }
    }

    pub fn load(&mut self, offset: u32, data: &mut [u8]) {
        if !self.check_span(offset, data.len()) {
            data.fill(0xff);
        } else if self.layout.rings.contains(&offset) {
            // `--swap-words` leaves the rings alone.
            self.chip.memory.read(offset, data);
        } else {
            self.chip.bp_load(offset, data);
            push::watch_load(self.chip, data);
        }
    }

    pub fn store(&mut self, offset: u32, data: &[u8]) {
        if !self.check_span(offset, data.len()) {
            return;
        }
        match self.layout.rings.contains(&offset) {
            true => self.chip.memory.write(offset, data),
            false => self.chip.bp_store(offset, data),
        }
    }

    fn decode(&mut self, offset: u32) -> Option<Register> {
        let register = Register::at(offset).filter(|register| register.port().is_none());
        if register.is_none() {
            let about = format!("the firmware uses {offset:#x}, where the BP has no register");
            self.chip.complain(about);
        }
        register
    }

    fn check_span(&mut self, offset: u32, len: usize) -> bool {
        let fits = (offset as usize).saturating_add(len) <= self.chip.memory.size();
        if !fits {
            let about = format!("the firmware uses {len} bytes at {offset:#x}, beyond the SDRAM");
            self.chip.complain(about);
        }
        fits
    }
}
