// SPDX-License-Identifier: GPL-2.0

//! What the library is given: the chip, a configuration and memory.

use clap::ValueEnum;
use i2o_bp::{
    ring_size, Bp, Buffers, BusMaster, CallSlot, Config, Hardware, Lane, LaneId, Listing, PushRing,
    MAX_CALLS, MAX_MESSAGE,
};
use i2o_proto::extended::handshake::{announcement, is_challenge, GOODBYE};
use memmap2::MmapMut;

use super::sabotage::Sabotage;
use crate::chip::registers::Register;
use crate::chip::Chip;
use crate::firmware::{push, Link};
use crate::options::{ByteOrder, ExtendedOptions};
use crate::Result;

/// The rings take gigabytes, of which only a fresh mapping is sure to leave the rest untouched.
pub type Library = Bp<MmapMut, Vec<Lane<MmapMut>>, (Vec<Listing>, Vec<CallSlot>)>;

/// What becomes of a challenge.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Handshake {
    /// Answer it, and greet
    Normal,
    /// Do neither
    Ignore,
    /// Answer it, but never greet
    Mute,
}

fn order(order: ByteOrder) -> i2o_bp::ByteOrder {
    match order {
        ByteOrder::Big => i2o_bp::ByteOrder::Big,
        ByteOrder::Little => i2o_bp::ByteOrder::Little,
    }
}

pub fn config(link: &Link) -> Config {
    let (layout, options) = (&link.layout, &link.options);
    Config {
        extended: true,
        keeps_outbound_mask: options.startup_keeps_mask,
        queue_offset: layout.rings.start,
        queue_entries: layout.entries,
        frame_offset: layout.first_frame,
        frames: layout.frames,
        frame_size: layout.frame_size,
        frame_stride: layout.stride,
        entry_base: layout.entry_base,
        entry_order: order(layout.entry_order),
        header_order: order(options.header_order),
        length_has_header: !options.length_excludes_header,
        version: options.version_byte,
        types: options.types,
    }
}

pub fn library(config: Config, options: &ExtendedOptions) -> Result<Library> {
    let buffer = |len| MmapMut::map_anon(len).map_err(|error| format!("no memory: {error}"));
    let outbox = || buffer(MAX_MESSAGE as usize);
    let lanes = LaneId::all(options.channels);
    let buffers = Buffers {
        lanes: lanes.map(|_| Lane::default()).collect(),
        inbound: buffer(config.frame_len())?,
        outbound: buffer(config.frame_len())?,
        outboxes: [outbox()?, outbox()?, outbox()?],
    };
    let listings = vec![Listing::default(); options.channels.into()];
    let tables = (listings, vec![CallSlot::default(); MAX_CALLS]);
    let mut library =
        Bp::with_tables(config, buffers, tables).map_err(|error| error.to_string())?;
    if options.no_services {
        library.hide_services();
    }
    for lane in LaneId::all(options.channels) {
        let ring = buffer(ring_size(options.window, options.max_message))?;
        let attached = library.attach(lane, ring, options.max_message);
        attached.map_err(|error| error.to_string())?;
    }
    Ok(library)
}

/// What is done behind the library's back.
#[derive(Default)]
pub struct Mischief {
    /// The library sees a goodbye in place of the challenge, and its answer is dropped.
    hides_challenge: bool,
    pub sabotage: Sabotage,
}

impl Mischief {
    /// The agent has written inbound message 1.
    pub fn intercept(&mut self, chip: &mut Chip, handshake: Handshake) {
        let value = chip.bp_read(Register::InboundMessage1);
        self.hides_challenge = handshake != Handshake::Normal && is_challenge(value);
        if self.hides_challenge && handshake == Handshake::Mute {
            chip.bp_write(Register::OutboundMessage1, announcement(value));
        }
    }
}

/// The chip as the library sees it.
pub struct Platform<'a> {
    pub chip: &'a mut Chip,
    pub link: &'a mut Link,
    pub mischief: &'a mut Mischief,
    pub can_push: bool,
}

fn decode(register: i2o_bp::Register) -> Register {
    Register::at(register as u32).expect("the library has made up a register")
}

impl Platform<'_> {
    /// `--swap-words` leaves the rings alone.
    fn is_in_rings(&self, offset: u32) -> bool {
        self.link.layout.rings.contains(&offset)
    }
}

impl Hardware for Platform<'_> {
    fn read(&mut self, register: i2o_bp::Register) -> u32 {
        match decode(register) {
            Register::InboundMessage1 if self.mischief.hides_challenge => GOODBYE,
            register => self.chip.bp_read(register),
        }
    }

    fn write(&mut self, register: i2o_bp::Register, value: u32) {
        push::watch_write(self.chip, decode(register));
        match decode(register) {
            Register::OutboundMessage1 if self.mischief.hides_challenge => {}
            Register::OutboundPostHead => self.mischief.sabotage.post(self.chip, self.link, value),
            register => self.chip.bp_write(register, value),
        }
    }

    fn load(&mut self, offset: u32, data: &mut [u8]) {
        match self.is_in_rings(offset) {
            true => self.chip.memory.read(offset, data),
            false => self.chip.bp_load(offset, data),
        }
        push::watch_load(self.chip, data);
    }

    fn store(&mut self, offset: u32, data: &[u8]) {
        match self.is_in_rings(offset) {
            true => self.chip.memory.write(offset, data),
            false => self.chip.bp_store(offset, data),
        }
    }

    fn bus_master(&mut self) -> Option<&mut dyn BusMaster> {
        self.can_push.then_some(self)
    }
}

impl BusMaster for Platform<'_> {
    fn push(&mut self, address: u32, data: &[u8]) {
        self.chip.master_write(address, data);
    }

    fn ring_doorbell(&mut self, bits: u32) {
        self.chip.bp_write(Register::OutboundDoorbell, bits);
    }

    fn push_frame(&mut self, ring: &mut PushRing, header: [u8; 4], data: &[u8]) {
        if !self.mischief.sabotage.is_armed() {
            ring.put(self, header, data);
            return;
        }
        let (mut sabotage, options) = (
            std::mem::take(&mut self.mischief.sabotage),
            self.link.options,
        );
        sabotage.push(data, self.link.layout.max_data(), |frame| {
            let header = frame.header(frame.length(&options), &options);
            ring.put(self, header, &frame.data)
        });
        self.mischief.sabotage = sabotage;
    }
}
