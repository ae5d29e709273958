// SPDX-License-Identifier: GPL-2.0

//! The command line, which the `reset` command parses too.

use std::path::PathBuf;

use clap::{Arg, ArgAction, Args, CommandFactory, FromArgMatches, Parser, ValueEnum};

use crate::firmware::{Handshake, Mode};
use crate::text::{number, one_line};
use crate::Result;

/// Plays the bridge processor (BP) and its GT-64120A for QEMU's vfio-user-pci device.
#[derive(Clone, Debug, Parser)]
#[command(
    name = "i2o-board",
    version,
    no_binary_name = true,
    args_override_self = true
)]
pub struct Invocation {
    #[command(flatten)]
    pub fixed: Fixed,
    #[command(flatten)]
    pub options: Options,
    #[arg(skip)]
    arguments: Vec<String>,
}

impl Invocation {
    /// Parses a command line without the program's name.
    pub fn parse(arguments: impl IntoIterator<Item = String>) -> clap::error::Result<Self> {
        let arguments: Vec<_> = arguments.into_iter().collect();
        let command = Self::command().mut_args(let_switch_take_a_value);
        let parsed = Self::from_arg_matches(&command.try_get_matches_from(&arguments)?)?;
        Ok(Self {
            arguments,
            ..parsed
        })
    }

    /// The options that result from appending `changes` to the command line.
    pub fn options_with(&self, changes: &[String]) -> Result<Options> {
        let arguments = self.arguments.iter().chain(changes).cloned();
        let changed = Self::parse(arguments).map_err(one_line)?;
        if changed.fixed != self.fixed {
            return Err("that option cannot change once the model runs".into());
        }
        Ok(changed.options)
    }
}

/// Allows `--switch=false`, so that `reset` can undo a switch of the command line.
fn let_switch_take_a_value(arg: Arg) -> Arg {
    if !matches!(arg.get_action(), ArgAction::SetTrue) {
        return arg;
    }
    arg.action(ArgAction::Set)
        .num_args(0..=1)
        .require_equals(true)
        .value_name("BOOL")
        .hide_possible_values(true)
        .hide_default_value(true)
        .default_value("false")
        .default_missing_value("true")
}

/// What cannot change once the client has connected.
#[derive(Clone, Debug, PartialEq, Args)]
pub struct Fixed {
    /// Where to listen
    #[arg(long, value_name = "PATH")]
    pub socket: PathBuf,
    /// Write all counters to this file at exit, as JSON
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,
    /// Control commands to run at start, separated by semicolons
    #[arg(long, default_value = "", hide_default_value = true)]
    pub script: String,
    /// Where the bridge firmware listens for a program that plays the BP
    #[arg(long, value_name = "PATH")]
    pub bridge: Option<PathBuf>,
    /// Also be the MP's own DMA engine, as a second device that listens here
    #[arg(long, value_name = "PATH")]
    pub dma_socket: Option<PathBuf>,
    /// Size of BAR0
    #[arg(long, default_value = "0x8000000", value_parser = number::<u32>)]
    pub bar_size: u32,
    /// Also offer MSI, which the real chip lacks
    #[arg(long)]
    pub msi: bool,
    /// Never let QEMU map the frames
    #[arg(long)]
    pub trap_frames: bool,
    /// Also have BAR1 to BAR4, as the real chip has after its reset
    #[arg(long)]
    pub all_bars: bool,
    /// Run the firmware in this shared object, in place of the model's own
    #[arg(long, value_name = "FILE", conflicts_with_all = ["mode", "extended", "bridge"])]
    pub firmware_so: Option<PathBuf>,
}

/// What `reset` can change.
#[derive(Clone, Debug, Args)]
pub struct Options {
    #[command(flatten, next_help_heading = "Geometry")]
    pub geometry: Geometry,
    #[command(flatten, next_help_heading = "Chip")]
    pub chip: ChipOptions,
    #[command(flatten, next_help_heading = "Firmware")]
    pub firmware: FirmwareOptions,
    #[command(flatten, next_help_heading = "Extended firmware")]
    pub extended: ExtendedOptions,
}

#[derive(Clone, Copy, Debug, Args)]
pub struct Geometry {
    /// Start of the I2O area in BAR0
    #[arg(long, default_value = "0x4000000", value_parser = number::<u32>)]
    pub area_offset: u32,
    /// Size of the I2O area
    #[arg(long, default_value = "0x2000000", value_parser = number::<u32>)]
    pub area_size: u32,
    /// Where in the area the rings lie
    #[arg(long, default_value = "0", value_parser = number::<u32>)]
    pub queue_offset: u32,
    /// Entries in each ring
    #[arg(long, default_value = "8192", value_parser = number::<u32>)]
    pub queue_entries: u32,
    /// Frames in each direction
    #[arg(long, default_value = "0x1f00", value_parser = number::<u32>)]
    pub frames: u32,
    /// Bytes in a frame, header included
    #[arg(long, default_value = "2048", value_parser = number::<u32>)]
    pub frame_size: u32,
    /// Where in the area the frames start [default: behind the rings if they fit, else 0]
    #[arg(long, value_parser = number::<u32>)]
    pub frame_offset: Option<u32>,
    /// Bytes from frame to frame [default: the frame size]
    #[arg(long, value_parser = number::<u32>)]
    pub frame_stride: Option<u32>,
    /// Byte order in which the BP stores queue entries
    #[arg(long, default_value = "big")]
    pub entry_order: ByteOrder,
    /// BP address of BAR0 offset 0
    #[arg(long, default_value = "0xa0000000", value_parser = number::<u32>)]
    pub entry_base: u32,
    /// Start of the staging region in BAR0
    #[arg(long, default_value = "0", value_parser = number::<u32>)]
    pub stage_offset: u32,
    /// Size of the staging region; 0 for none
    #[arg(long, default_value = "0", value_parser = number::<u32>)]
    pub stage_size: u32,
}

#[derive(Clone, Copy, Debug, Args)]
pub struct ChipOptions {
    /// PCI device ID
    #[arg(long, default_value = "0x4620", value_parser = number::<u16>)]
    pub device_id: u16,
    /// PCI class
    #[arg(long, default_value = "0x0580", value_parser = number::<u16>)]
    pub class: u16,
    /// PCI revision
    #[arg(long, default_value = "0x10", value_parser = number::<u8>)]
    pub revision: u8,
    /// The INTx-disable bit exists
    #[arg(long)]
    pub intx_disable: bool,
    /// Registers 0x50 to 0x7c read as 0 from PCI
    #[arg(long)]
    pub hide_queue_registers: bool,
    /// The outbound mask after a chip reset
    #[arg(long, default_value = "0", value_parser = number::<u32>)]
    pub outbound_mask_reset: u32,
    /// PCI sees the bytes of each word of frames and of the staging region reversed
    #[arg(long)]
    pub swap_words: bool,
    /// Trapped frame writes reach memory only with the next frame read
    #[arg(long)]
    pub reorder_writes: bool,
    /// The agent may read all of the SDRAM, as it does for a dump
    #[arg(long)]
    pub read_anywhere: bool,
    /// What a trapped 64-bit read of the SDRAM gives
    #[arg(long, default_value = "straight")]
    pub wide_reads: WideReads,
    /// What makes the BP's writes to the MP's memory, for the counters
    #[arg(long, default_value = "dma")]
    pub push_by: PushBy,
    /// What becomes of a write to a full queue
    #[arg(long, default_value = "lose")]
    pub full_queue: FullQueue,
    /// When the BP's inbound-post cause is set
    #[arg(long, default_value = "level")]
    pub post_cause: PostCause,
    /// What a dead device reads as
    #[arg(long, default_value = "0xffffffff", value_parser = number::<u32>)]
    pub dead_read: u32,
    /// The firmware handles the doorbell and message 1
    #[arg(long)]
    pub handles_doorbell: bool,
    /// Register writes tolerated in each outage
    #[arg(long, default_value = "6", value_parser = number::<u32>)]
    pub late_writes: u32,
}

#[derive(Clone, Copy, Debug, Args)]
pub struct FirmwareOptions {
    /// What the BP does with messages
    #[arg(long = "firmware", default_value = "echo")]
    pub mode: Mode,
    /// Service time for each message, in microseconds
    #[arg(long, default_value = "0", value_parser = number::<u32>)]
    pub delay_us: u32,
    /// Messages that source mode sends [default: endless]
    #[arg(long, value_parser = number::<u64>)]
    pub count: Option<u64>,
    /// Data bytes in each of them
    #[arg(long, default_value = "64", value_parser = number::<usize>)]
    pub size: usize,
    /// Their type: urgent, reliable, normal or a raw value
    #[arg(long = "type", value_name = "TYPE", default_value = "reliable")]
    pub kind: TypeName,
    /// The BP is down until the boot command
    #[arg(long)]
    pub start_off: bool,
    /// Start-up leaves the outbound mask alone
    #[arg(long)]
    pub startup_keeps_mask: bool,
    /// A starved sender that wakes to no frame drops its message
    #[arg(long)]
    pub retry_once: bool,
    /// Byte order of MsgLen
    #[arg(long, default_value = "big")]
    pub header_order: ByteOrder,
    /// MsgLen counts only the data
    #[arg(long)]
    pub length_excludes_header: bool,
    /// Version of the messages that the BP sends
    #[arg(long, default_value = "1", value_parser = number::<u8>)]
    pub version_byte: u8,
    /// Type values of urgent, reliable and normal messages
    #[arg(long, value_name = "U,R,N", default_value = "0,1,2", value_parser = three_types)]
    pub types: [u8; 3],
}

#[derive(Clone, Copy, Debug, Args)]
pub struct ExtendedOptions {
    /// Run the firmware on the BP-side library, and offer the extended link
    #[arg(long)]
    pub extended: bool,
    /// How many channels it has
    #[arg(long, default_value = "256", value_parser = number::<u16>)]
    pub channels: u16,
    /// The longest message that they take
    #[arg(long, default_value = "1048576", value_parser = number::<u32>)]
    pub max_message: u32,
    /// The credit of each class of each channel
    #[arg(long, default_value = "2097184", value_parser = number::<u32>)]
    pub window: u32,
    /// Where source mode sends
    #[arg(long, default_value = "0", value_parser = number::<u16>)]
    pub channel: u16,
    /// What becomes of a challenge
    #[arg(long, default_value = "normal")]
    pub handshake: Handshake,
    /// Greet without the feature of services, as older firmware does
    #[arg(long)]
    pub no_services: bool,
    /// Do not offer to push frames into the MP's memory
    #[arg(long)]
    pub no_push: bool,
}

fn three_types(text: &str) -> Result<[u8; 3]> {
    let values = text.split(',').map(number).collect::<Result<Vec<u8>>>()?;
    values.try_into().map_err(|_| "not three values".into())
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum ByteOrder {
    Big,
    Little,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum FullQueue {
    Lose,
    Hang,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum PostCause {
    /// While the queue is not empty
    Level,
    /// From a post until the BP writes a 1 to it
    Latched,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum WideReads {
    /// The two words, in order
    Straight,
    /// The second word first
    Swapped,
    /// The first word, and all ones
    Broken,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum PushBy {
    /// 32-bit stores
    Cpu,
    /// 64-byte bursts
    Dma,
}

/// A message type, by class or by value.
#[derive(Clone, Copy, Debug)]
pub enum TypeName {
    /// An index into `--types`.
    Class(usize),
    Raw(u8),
}

impl TypeName {
    pub fn value(self, types: [u8; 3]) -> u8 {
        match self {
            Self::Class(index) => types[index],
            Self::Raw(value) => value,
        }
    }
}

impl std::str::FromStr for TypeName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self> {
        match ["urgent", "reliable", "normal"]
            .iter()
            .position(|name| *name == text)
        {
            Some(index) => Ok(Self::Class(index)),
            None => number(text).map(Self::Raw),
        }
    }
}
