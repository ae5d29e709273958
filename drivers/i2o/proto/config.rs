// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Turns the module's parameters into a configuration that is known to be consistent.

use super::{
    address::Selection,
    extended::wire::MIN_FRAME_LEN,
    header::{
        Format,
        HEADER_LEN, //
    },
    layout::{
        Layout,
        Span, //
    },
    order::ByteOrder, //
};
use core::ffi::CStr;

/// A value that cannot be used, as a sentence that starts with its name.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Invalid(pub &'static CStr);

pub(super) fn require(condition: bool, otherwise: &'static CStr) -> Result<(), Invalid> {
    condition.then_some(()).ok_or(Invalid(otherwise))
}

/// The module parameters of the same names, unchecked.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Parameters<'a> {
    pub devices: &'a str,
    pub header_order: &'a str,
    pub entry_order: &'a str,
    pub address_mask: u32,
    pub area_offset: u32,
    pub area_size: u32,
    pub frame_size: u32,
    pub length_has_header: bool,
    pub msg_version: u8,
    pub type_urgent: u8,
    pub type_reliable: u8,
    pub type_normal: u8,
    pub queue_registers: bool,
    pub read_back: bool,
    pub swap_words: bool,
    pub rx_queue_kib: u32,
    pub poll_ms: u32,
    pub irq_limit: u32,
    pub extended: bool,
    pub extended_memory_kib: u32,
    pub push: bool,
    pub pull: bool,
    pub dump_size: u32,
}

/// What stays the same while the module is loaded.
#[derive(Clone, Copy, Debug)]
pub struct Config<'a> {
    /// The functions to bind.
    pub devices: Selection<'a>,
    /// The BP's memory.
    pub layout: Layout,
    /// The BP's headers.
    pub format: Format,
    /// Whether queue control, queue base and the pointers can be read.
    pub queue_registers: bool,
    /// Whether a frame is read back before it is posted.
    pub read_back: bool,
    /// Whether the BP's bridge reverses the bytes of each word of its memory.
    pub swap_words: bool,
    /// How many received messages a link holds.
    pub rx_limit: u32,
    /// The bytes that they may take.
    pub rx_queue_size: u32,
    /// The time between two polls, or 0 to use the interrupt.
    pub poll_ms: u32,
    /// The rate of unclaimed interrupts that counts as a stuck line.
    pub irq_limit: u32,
    /// Whether to offer the BP an extended link.
    pub extended: bool,
    /// The bytes by which the rings of an extended link may grow.
    pub extended_memory: u32,
    /// Whether to offer the BP a ring in our memory for its frames.
    pub push: bool,
    /// Whether a DMA engine of ours is to copy long frames.
    pub pull: bool,
    /// How much of the BP's memory a dump may read, from its start.
    pub dump_size: u32,
}

impl<'a> Parameters<'a> {
    /// Checks every value.
    pub fn check(&self) -> Result<Config<'a>, Invalid> {
        require(
            (32..=65536).contains(&self.rx_queue_kib),
            c"rx_queue_kib must be from 32 to 65536",
        )?;
        require(self.poll_ms <= 1000, c"poll_ms must be at most 1000")?;
        require(self.irq_limit >= 100, c"irq_limit must be at least 100")?;
        require(
            (4096..=1 << 20).contains(&self.extended_memory_kib),
            c"extended_memory_kib must be from 4096 to 1048576",
        )?;
        let layout = self.layout()?;
        require(
            !self.extended || layout.frame_size >= HEADER_LEN + MIN_FRAME_LEN as u32,
            c"frame_size must be at least 64 with extended=1",
        )?;
        require(!self.push || self.extended, c"push=1 needs extended=1")?;
        require(
            !self.pull || self.queue_registers,
            c"pull=1 needs queue_registers=1",
        )?;
        require(
            self.dump_size & 3 == 0,
            c"dump_size must be a multiple of 4",
        )?;
        Ok(Config {
            devices: Selection::parse(self.devices).ok_or(Invalid(
                c"devices must list functions 0 of PCI devices, like 0000:01:02.0,01:03.0",
            ))?,
            layout,
            format: self.format()?,
            queue_registers: self.queue_registers,
            read_back: self.read_back,
            swap_words: self.swap_words,
            // The allocator rounds each buffer up.
            rx_limit: self.rx_queue_kib * 1024 / layout.frame_size.next_power_of_two().max(64),
            rx_queue_size: self.rx_queue_kib * 1024,
            poll_ms: self.poll_ms,
            irq_limit: self.irq_limit,
            extended: self.extended,
            extended_memory: self.extended_memory_kib * 1024,
            push: self.push,
            pull: self.pull,
            dump_size: self.dump_size,
        })
    }

    fn layout(&self) -> Result<Layout, Invalid> {
        require(
            (8..=32764).contains(&self.frame_size) && self.frame_size & 3 == 0,
            c"frame_size must be a multiple of 4 from 8 to 32764",
        )?;
        require(
            self.area_offset >= Span::REGISTERS.end() && self.area_offset & 3 == 0,
            c"area_offset must be a multiple of 4 from 4096 up",
        )?;
        let area = Span::new(self.area_offset, self.area_size)
            .filter(|area| area.size() >= self.frame_size)
            .ok_or(Invalid(c"area_size must hold a frame, and end below 4 GiB"))?;
        require(
            self.address_mask & self.address_mask.wrapping_add(1) == 0
                && self.address_mask >= area.end() - 1,
            c"address_mask must be a run of low bits that covers the area",
        )?;
        Ok(Layout {
            area,
            frame_size: self.frame_size,
            address_mask: self.address_mask,
            entry_order: ByteOrder::parse(self.entry_order)
                .ok_or(Invalid(c"entry_order must be big or little"))?,
        })
    }

    fn format(&self) -> Result<Format, Invalid> {
        let kinds @ [urgent, reliable, normal] =
            [self.type_urgent, self.type_reliable, self.type_normal];
        require(
            urgent != reliable && urgent != normal && reliable != normal,
            c"type_urgent, type_reliable and type_normal must differ",
        )?;
        Ok(Format {
            order: ByteOrder::parse(self.header_order)
                .ok_or(Invalid(c"header_order must be big or little"))?,
            length_has_header: self.length_has_header,
            max_len: self.frame_size.saturating_sub(HEADER_LEN) as u16,
            version: self.msg_version,
            kinds,
        })
    }
}
