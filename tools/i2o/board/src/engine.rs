// SPDX-License-Identifier: GPL-2.0

//! The DMA engine of the MP's own GT-64120, which pulls frames out of BAR0.
//!
//! No emulated machine has one, so it is a PCI function of its own. A transfer ends within the
//! write that starts it. Chains of descriptors and the interrupt are left out.

use clap::ValueEnum;

use crate::chip::{Chip, ConfigSpace, Event};

/// The size of the chip's internal space.
pub const REGISTER_SPACE: u32 = 0x1000;

const CHANNELS: usize = 4;

/// Each of these is followed by the same register of the other channels.
const COUNT: u32 = 0x800;
const SOURCE: u32 = 0x810;
const DESTINATION: u32 = 0x820;
const NEXT: u32 = 0x830;
const CONTROL: u32 = 0x840;

const CAUSE: u32 = 0xc18;
const CAUSE_DONE_SHIFT: usize = 4;
const CAUSE_MASTER_ABORT: u32 = 1 << 18;

const CONTROL_DIRECTIONS: u32 = 0xf << 2;
const CONTROL_BURST_SHIFT: u32 = 6;
const CONTROL_UNCHAINED: u32 = 1 << 9;
const CONTROL_BLOCK_MODE: u32 = 1 << 11;
const CONTROL_ENABLE: u32 = 1 << 12;
const CONTROL_ACTIVE: u32 = 1 << 14;
const CONTROL_ABORT: u32 = 1 << 20;

/// How the engine behaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
pub enum EngineState {
    #[default]
    Sound,
    /// A transfer stays active, and copies nothing, until it is aborted
    Stuck,
    /// It reverses the bytes of each word
    Swapping,
    /// Every read ends in a master abort, and gives all ones
    Aborting,
}

#[derive(Clone, Copy, Default)]
struct Channel {
    count: u32,
    source: u32,
    destination: u32,
    next: u32,
    control: u32,
}

impl Channel {
    fn is_active(&self) -> bool {
        self.control & CONTROL_ACTIVE != 0
    }

    /// The size of a burst, if this is a transfer that the model can make.
    fn burst_size(&self) -> Option<usize> {
        let plain = CONTROL_UNCHAINED | CONTROL_BLOCK_MODE;
        let is_plain = self.control & (plain | CONTROL_DIRECTIONS) == plain;
        let size = 8 * ((self.control >> CONTROL_BURST_SHIFT & 7) as usize + 1);
        (is_plain && size.is_power_of_two() && (1..=0xffff).contains(&self.count)).then_some(size)
    }
}

pub struct Engine {
    pub config: ConfigSpace,
    state: EngineState,
    channels: [Channel; CHANNELS],
    cause: u32,
}

impl Default for Engine {
    fn default() -> Self {
        Self {
            config: ConfigSpace::of_engine(REGISTER_SPACE),
            state: EngineState::default(),
            channels: Default::default(),
            cause: 0,
        }
    }
}

impl Engine {
    /// A stuck transfer that nobody has aborted goes on when the engine comes loose.
    pub fn set_state(&mut self, state: EngineState, chip: &mut Chip) {
        self.state = state;
        (0..CHANNELS).for_each(|channel| self.run(channel, chip));
    }

    pub fn read(&mut self, offset: u32, data: &mut [u8], chip: &mut Chip) {
        match self.register(offset, data.len(), chip) {
            Some(register) => data.copy_from_slice(&register.to_le_bytes()),
            None => data.fill(0),
        }
    }

    pub fn write(&mut self, offset: u32, data: &[u8], chip: &mut Chip) -> Option<Event> {
        let number = offset as usize / 4 % CHANNELS;
        let is_busy = self.channels[number].is_active();
        let register = self.register(offset, data.len(), chip)?;
        let value = u32::from_le_bytes(data.try_into().ok()?);
        let is_control = offset & !0xf == CONTROL;
        if offset == CAUSE {
            *register &= value;
        } else if is_control && value & CONTROL_ABORT != 0 {
            *register = value & !(CONTROL_ABORT | CONTROL_ENABLE | CONTROL_ACTIVE);
        } else if is_busy {
            chip.complain(format!("write to DMA channel {number}, which is active"));
        } else if !is_control {
            *register = value;
        } else if value & CONTROL_ENABLE == 0 {
            *register = value & !CONTROL_ACTIVE;
        } else {
            *register = value | CONTROL_ACTIVE;
            self.run(number, chip);
            return Some(Event::DmaStart);
        }
        None
    }

    fn register(&mut self, offset: u32, size: usize, chip: &mut Chip) -> Option<&mut u32> {
        let channel = &mut self.channels[offset as usize / 4 % CHANNELS];
        let register = match offset & !0xc {
            _ if size != 4 => None,
            _ if offset == CAUSE => Some(&mut self.cause),
            COUNT => Some(&mut channel.count),
            SOURCE => Some(&mut channel.source),
            DESTINATION => Some(&mut channel.destination),
            NEXT => Some(&mut channel.next),
            CONTROL => Some(&mut channel.control),
            _ => None,
        };
        if register.is_none() {
            chip.complain(format!(
                "{size}-byte access at {offset:#x}, where the DMA engine has no such register"
            ));
        }
        register
    }

    /// Makes the channel's transfer, if it has one and can.
    fn run(&mut self, number: usize, chip: &mut Chip) {
        let channel = &mut self.channels[number];
        if !channel.is_active() || self.state == EngineState::Stuck {
            return;
        }
        channel.control &= !(CONTROL_ACTIVE | CONTROL_ENABLE);
        let Some(burst_size) = channel.burst_size() else {
            let Channel { count, control, .. } = channel;
            return chip.complain(format!(
                "DMA of {count} bytes with control {control:#x}, which is no plain copy"
            ));
        };

        let mut data = vec![0xff; channel.count as usize];
        if self.state == EngineState::Aborting || !chip.dma_read(channel.source, &mut data) {
            self.cause |= CAUSE_MASTER_ABORT;
        }
        if self.state == EngineState::Swapping {
            data.chunks_mut(4).for_each(<[u8]>::reverse);
        }
        chip.dma_write(channel.destination, &data, burst_size);
        channel.count = 0;
        self.cause |= 1 << (CAUSE_DONE_SHIFT + number);
    }
}
