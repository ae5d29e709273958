// SPDX-License-Identifier: GPL-2.0

//! The agent's accesses: decoding, counting, and the registers that are not ports.

use clap::ValueEnum;

use super::registers::{cause, Register};
use super::Chip;
use crate::layout::{Direction, REGISTER_PAGE};

/// A kind of access that a trigger can wait for.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Event {
    InboundPop,
    InboundEmpty,
    InboundPost,
    OutboundPop,
    OutboundEmpty,
    OutboundFree,
    Notice,
    CauseRead,
    CauseWrite,
    MaskRead,
    MaskWrite,
    ControlRead,
    PointerRead,
    FrameRead,
    FrameWrite,
    OffPortRead,
    DmaStart,
}

impl Chip {
    pub fn config_read(&mut self, offset: usize, data: &mut [u8]) {
        self.counts.bus.config_reads += 1;
        if self.state.faults.vanished {
            self.read_dead(offset, data);
        } else {
            self.config.read(offset, data, self.wants_interrupt());
        }
    }

    pub fn config_write(&mut self, offset: usize, data: &[u8]) {
        self.counts.bus.config_writes += 1;
        if self.state.faults.vanished {
            self.config.write_unheard(offset, data);
        } else {
            let was_master = self.config.is_bus_master();
            self.config.write(offset, data);
            self.counts.bus.master_clears += u64::from(was_master && !self.config.is_bus_master());
            self.update_line();
        }
    }

    pub fn bar_read(&mut self, offset: u32, data: &mut [u8]) -> Option<Event> {
        self.restore_stuck_byte();
        if self.is_dead() {
            self.counts.bus.dead_accesses += 1;
            self.read_dead(offset as usize, data);
            return None;
        }
        if offset >= REGISTER_PAGE {
            self.frame_read(offset, data);
            return self.is_on().then_some(Event::FrameRead);
        }

        self.counts.bus.register_reads += 1;
        let Some(register) = self.decode("read", offset, data.len()) else {
            data.fill(0);
            return None;
        };
        self.counts.reads[register] += 1;
        if !self.is_on() {
            if register.port().is_some() && !self.state.has_been_on {
                self.complain(format!(
                    "read of {} before the unit was on",
                    register.name()
                ));
            }
            self.memory.read(offset, data);
            return register.port().map(|_| Event::OffPortRead);
        }
        let (value, event) = self.register_read(register);
        data.copy_from_slice(&value.to_le_bytes());
        event
    }

    pub fn bar_write(&mut self, offset: u32, data: &[u8]) -> Option<Event> {
        if self.is_dead() {
            self.counts.bus.dead_accesses += 1;
            if let Some(direction) = Register::at(offset).and_then(Register::port) {
                self.lose_hand_back(direction);
            }
            return None;
        }
        if offset >= REGISTER_PAGE {
            self.frame_write(offset, data);
            return self.is_on().then_some(Event::FrameWrite);
        }

        self.counts.bus.register_writes += 1;
        let register = self.decode("write", offset, data.len())?;
        let value = u32::from_le_bytes(data.try_into().ok()?);
        self.counts.writes[register] += 1;
        if !register.agent_may_write() {
            self.complain(format!("write to {}, which is the BP's", register.name()));
            return None;
        }
        if !self.is_on() {
            self.write_while_off(register, value);
            return None;
        }
        let event = self.register_write(register, value);
        self.update_line();
        self.renew_storms();
        event
    }

    /// What a register holds, or the SDRAM in its place, without side effects or faults.
    pub fn peek(&self, register: Register) -> u32 {
        match register.port() {
            _ if !self.is_on() => self.memory.word(register as u32),
            Some(direction) => self.next_for_agent(direction),
            None => self.bp_read(register),
        }
    }

    pub(super) fn is_dead(&self) -> bool {
        self.state.faults.vanished || self.state.stalled.is_some() || !self.config.decodes()
    }

    fn read_dead(&self, offset: usize, data: &mut [u8]) {
        let pattern = self.options.dead_read.to_le_bytes();
        for (index, byte) in data.iter_mut().enumerate() {
            *byte = pattern[(offset + index) % 4];
        }
    }

    fn decode(&mut self, access: &str, offset: u32, size: usize) -> Option<Register> {
        if size != 4 || !offset.is_multiple_of(4) {
            self.complain(format!(
                "{size}-byte {access} at {offset:#x}: registers are 32-bit"
            ));
            return None;
        }
        let register = Register::at(offset);
        if register.is_none() {
            self.complain(format!(
                "{access} at {offset:#x}, where there is no register"
            ));
        }
        register
    }

    fn register_read(&mut self, register: Register) -> (u32, Option<Event>) {
        if let Some(direction) = register.port() {
            let (entry, event) = self.port_read(direction);
            return (entry, Some(event));
        }
        if register == Register::OutboundCause && self.unmasked_causes() == 0 {
            self.counts.bus.idle_cause_reads += 1;
        }
        let value = if register >= Register::QueueControl && self.options.hide_queue_registers {
            0
        } else if register.is_pointer() && self.state.faults.nonsense_pointers {
            self.state.faults.noise()
        } else {
            self.bp_read(register)
        };
        let event = match register {
            Register::OutboundCause => Some(Event::CauseRead),
            Register::OutboundMask => Some(Event::MaskRead),
            Register::QueueControl => Some(Event::ControlRead),
            _ => register.is_pointer().then_some(Event::PointerRead),
        };
        (value, event)
    }

    fn register_write(&mut self, register: Register, value: u32) -> Option<Event> {
        let awaits_message1 = self.state.registers[Register::InboundMask] & cause::MESSAGE1 == 0;
        let may_hang = match register {
            Register::InboundDoorbell => true,
            Register::InboundMessage1 => !awaits_message1,
            _ => false,
        };
        if may_hang && !self.options.handles_doorbell {
            self.complain(format!(
                "write to {}, which may hang the firmware",
                register.name()
            ));
        }
        let registers = &mut self.state.registers;
        match register {
            Register::InboundPort => {
                self.port_write(Direction::Inbound, value);
                return Some(Event::InboundPost);
            }
            Register::OutboundPort => {
                self.port_write(Direction::Outbound, value);
                return Some(Event::OutboundFree);
            }
            Register::InboundMessage0 => {
                let has_freed = std::mem::take(&mut self.state.freed_since_notice);
                if !has_freed && !self.state.master.has_had_ring() {
                    self.complain("message-0 notice with no free since the last one");
                }
                self.latch(register, value, Register::InboundCause, cause::MESSAGE0);
                return Some(Event::Notice);
            }
            Register::OutboundCause => {
                registers[register] &= !value;
                return Some(Event::CauseWrite);
            }
            Register::OutboundMask => {
                registers[register] = value & cause::ALL_OUTBOUND;
                return Some(Event::MaskWrite);
            }
            Register::InboundMessage1 => {
                self.state.master.is_revoked = true;
                self.latch(register, value, Register::InboundCause, cause::MESSAGE1)
            }
            Register::InboundDoorbell => registers[register] |= value,
            Register::OutboundDoorbell => registers[register] &= !value,
            _ => unreachable!("the other registers are the BP's"),
        }
        None
    }

    /// The write lands in the BP's exception vectors.
    fn write_while_off(&mut self, register: Register, value: u32) {
        self.memory.set_word(register as u32, value);
        if !self.state.has_been_on {
            return self.complain(format!(
                "write to {} before the unit was on",
                register.name()
            ));
        }
        self.counts.bus.late_writes += 1;
        self.state.writes_this_outage += 1;
        if self.state.writes_this_outage > self.options.late_writes {
            self.complain(format!(
                "write to {} long after the unit went off",
                register.name()
            ));
        }
        if let Some(direction) = register.port() {
            self.state.custody[direction as usize].hand_back(value);
            self.lose_hand_back(direction);
        }
    }
}
