// SPDX-License-Identifier: GPL-2.0

//! The GT-64120A: its messaging unit, its PCI function and the SDRAM behind it.
//!
//! This file has the state and the BP's side of it. The agent's side is in [`bus`], [`ports`],
//! [`frames`] and [`pull`], and the BP's writes to the agent's memory are in [`master`].

mod bus;
mod config;
mod custody;
mod faults;
mod frames;
mod line;
mod master;
mod ports;
mod pull;
pub mod registers;
mod sdram;

use std::fmt::Display;

use vm_memory::GuestMemoryMmap;

pub use bus::Event;
pub use config::{other_bar_size, ConfigSpace};
pub use faults::{BadEntry, Storm};
pub use line::Signalling;
pub use master::PushDelay;

use crate::counters::BusCounters;
use crate::layout::{Direction, Layout, REGISTER_PAGE};
use crate::memory::Memory;
use crate::options::{ChipOptions, Fixed, PostCause};
use crate::{MpMemory, Result};
use custody::Custody;
use faults::Faults;
use frames::FrameQuirks;
use line::Line;
use master::Master;
use registers::{cause, PerRegister, Queue, Register, ENABLE};

/// An exception dispatcher. It is chosen so that the word at queue control's offset has the enable
/// bit set, which catches an agent that looks no further.
const VECTOR_CODE: [u32; 8] = [
    0x401a_6800, // mfc0  k0, Cause
    0x335a_007c, // andi  k0, k0, 0x7c
    0x3c1b_8001, // lui   k1, 0x8001
    0x037a_d821, // addu  k1, k1, k0
    0x277b_2400, // addiu k1, k1, 0x2400
    0x8f7b_0000, // lw    k1, 0(k1)
    0x0360_0008, // jr    k1
    0x0000_0000, // nop
];

#[derive(Default)]
struct Counts {
    bus: BusCounters,
    reads: PerRegister<u64>,
    writes: PerRegister<u64>,
}

/// All that the `reset` command forgets.
#[derive(Default)]
struct State {
    /// What was last stored. The cause registers hold only their latched bits.
    registers: PerRegister<u32>,
    has_been_on: bool,
    writes_this_outage: u32,
    freed_since_notice: bool,
    custody: [Custody; 2],
    /// A port write that the chip is answering with RETRY.
    stalled: Option<(Queue, u32)>,
    frames: FrameQuirks,
    faults: Faults,
    master: Master,
}

pub struct Chip {
    pub memory: Memory,
    pub mp_memory: Box<dyn MpMemory>,
    options: ChipOptions,
    layout: Layout,
    config: ConfigSpace,
    line: Line,
    state: State,
    counts: Counts,
    complaints: u64,
    last_complaint: Option<String>,
}

impl Chip {
    pub fn new(fixed: &Fixed, options: ChipOptions, layout: Layout) -> Result<Self> {
        let memory = Memory::new(fixed.bar_size)
            .map_err(|error| format!("cannot make the BP's memory: {error}"))?;
        let mut chip = Self {
            memory,
            mp_memory: Box::new(GuestMemoryMmap::<()>::new()),
            options,
            layout,
            config: ConfigSpace::new(fixed),
            line: Line::default(),
            state: State::default(),
            counts: Counts::default(),
            complaints: 0,
            last_complaint: None,
        };
        chip.power_on();
        Ok(chip)
    }

    /// Starts afresh, but keeps what the guest set up: its BAR and its interrupt.
    pub fn reset(&mut self, options: ChipOptions, layout: Layout) -> Result<()> {
        self.memory
            .zero()
            .map_err(|error| format!("cannot clear the BP's memory: {error}"))?;
        (self.options, self.layout, self.state) = (options, layout, State::default());
        self.config.undo_chip_reset();
        self.power_on();
        Ok(())
    }

    fn power_on(&mut self) {
        self.config.identify(&self.options);
        self.load_vectors();
        self.bp_write(Register::OutboundMask, self.options.outbound_mask_reset);
    }

    fn load_vectors(&mut self) {
        for (offset, code) in (0..REGISTER_PAGE)
            .step_by(4)
            .zip(VECTOR_CODE.iter().cycle())
        {
            self.memory.write(offset, &code.to_be_bytes());
        }
    }

    pub fn is_on(&self) -> bool {
        self.state.registers[Register::QueueControl] & ENABLE != 0
    }

    /// Turns the unit off, as the BP goes down with `unfinished` inbound messages in its hands.
    pub fn halt(&mut self, unfinished: u32) {
        self.counts.bus.lost_inbound += u64::from(self.queued(Queue::InboundPost) + unfinished);
        self.counts.bus.lost_outbound += u64::from(self.waiting_for_agent(Direction::Outbound));
        self.counts.bus.doubtful_outbound += u64::from(self.held_by_agent(Direction::Outbound));
        self.land_frame_writes();

        let state = &mut self.state;
        let mask = state.registers[Register::OutboundMask];
        state.registers = PerRegister::default();
        state.custody.iter_mut().for_each(Custody::expire);
        state.writes_this_outage = 0;
        state.stalled = None;
        state.master.halt();
        state.frames = FrameQuirks::default();
        self.bp_write(Register::OutboundMask, mask);
    }

    /// Resets what a mere restart of the BP leaves alone.
    pub fn reset_pci_side(&mut self) {
        self.config.chip_reset();
        self.bp_write(Register::OutboundMask, self.options.outbound_mask_reset);
    }

    /// Reads a register from the BP's side, which has no side effects.
    pub fn bp_read(&self, register: Register) -> u32 {
        let registers = &self.state.registers;
        let when = |condition: bool, bit: u32| if condition { bit } else { 0 };
        let derived = match register {
            Register::InboundCause => {
                let is_level = self.options.post_cause == PostCause::Level;
                let posted = self.queued(Queue::InboundPost) != 0;
                when(registers[Register::InboundDoorbell] != 0, cause::DOORBELL)
                    | when(is_level && posted, cause::INBOUND_POST)
            }
            Register::OutboundCause => {
                let posted = self.queued(Queue::OutboundPost) != 0;
                when(registers[Register::OutboundDoorbell] != 0, cause::DOORBELL)
                    | when(
                        posted || self.state.faults.fakes_post(),
                        cause::OUTBOUND_POST,
                    )
            }
            _ => 0,
        };
        registers[register] | derived
    }

    /// Writes a register from the BP's side.
    pub fn bp_write(&mut self, register: Register, value: u32) {
        let registers = &mut self.state.registers;
        match register {
            Register::OutboundMessage0 => {
                self.latch(register, value, Register::OutboundCause, cause::MESSAGE0)
            }
            Register::OutboundMessage1 => {
                self.latch(register, value, Register::OutboundCause, cause::MESSAGE1)
            }
            Register::OutboundDoorbell => registers[register] |= value,
            Register::InboundDoorbell | Register::InboundCause => registers[register] &= !value,
            Register::InboundMask => registers[register] = value & cause::ALL_INBOUND,
            Register::OutboundMask => registers[register] = value & cause::ALL_OUTBOUND,
            Register::InboundFreeHead => {
                if !self.absorbs_inbound_free() {
                    self.state.registers[register] = value;
                }
            }
            Register::InboundPostTail | Register::OutboundFreeTail => {
                registers[register] = value;
                self.retry_stalled_write();
            }
            Register::OutboundPostHead => {
                registers[register] = value;
                self.finish_pushes_before_greeting();
            }
            Register::QueueControl => {
                registers[register] = value;
                self.state.has_been_on |= self.is_on();
                self.load_vectors();
                self.renew_storms();
            }
            _ => registers[register] = value,
        }
        self.update_line();
    }

    fn latch(&mut self, message: Register, value: u32, cause: Register, bit: u32) {
        self.state.registers[message] = value;
        self.state.registers[cause] |= bit;
    }

    /// Whether the unit asks for the BP's own interrupt.
    pub fn interrupts_bp(&self) -> bool {
        self.bp_read(Register::InboundCause) & !self.state.registers[Register::InboundMask] != 0
    }

    fn unmasked_causes(&self) -> u32 {
        self.bp_read(Register::OutboundCause) & !self.state.registers[Register::OutboundMask]
    }

    pub fn wants_interrupt(&self) -> bool {
        let faults = &self.state.faults;
        !faults.vanished && (faults.stuck || self.is_on() && self.unmasked_causes() != 0)
    }

    fn update_line(&mut self) {
        let disabled = self.config.intx_disabled() && !self.line.uses_msi();
        self.line
            .drive(self.wants_interrupt() && !disabled, &mut self.counts.bus);
    }

    /// Applies the client's change to how interrupts reach it.
    pub fn set_signalling(&mut self, change: Signalling) {
        self.line.configure(change, &mut self.counts.bus);
        self.update_line();
    }

    pub fn complain(&mut self, about: impl Display) {
        eprintln!("i2o-board: complaint: {about}");
        self.complaints += 1;
        self.last_complaint = Some(about.to_string());
    }

    pub fn complaints(&self) -> u64 {
        self.complaints
    }

    pub fn last_complaint(&self) -> Option<&str> {
        self.last_complaint.as_deref()
    }

    pub fn counters(&self) -> Vec<(String, u64)> {
        let mut all = self.counts.bus.named();
        for &register in Register::ALL {
            all.push((
                format!("reads_{}", register.name()),
                self.counts.reads[register],
            ));
            all.push((
                format!("writes_{}", register.name()),
                self.counts.writes[register],
            ));
        }
        all.push(("push_held".into(), self.held_pushes() as u64));
        all.push(("complaints".into(), self.complaints));
        all
    }

    pub fn clear_counters(&mut self) {
        self.counts = Counts::default();
    }
}
