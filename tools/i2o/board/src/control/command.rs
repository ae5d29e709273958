// SPDX-License-Identifier: GPL-2.0

//! The grammar of control commands.

use clap::{Args, Parser, ValueEnum};
use i2o_bp::ServiceKind;

use crate::chip::{BadEntry, Event, PushDelay, Storm};
use crate::engine::EngineState;
use crate::firmware::{Handshake, Image, Injection, Mode, Spoil, SpoilInbound};
use crate::options::TypeName;
use crate::text::{number, one_line, Hex};
use crate::Result;

#[derive(Clone, Debug, Parser)]
#[command(
    multicall = true,
    disable_help_subcommand = true,
    disable_help_flag = true
)]
pub enum Command {
    Firmware {
        mode: Mode,
    },
    Delay {
        #[arg(value_parser = number::<u32>)]
        microseconds: u32,
    },
    Install {
        image: Image,
    },
    Handshake {
        mode: Handshake,
    },
    Open {
        #[arg(value_parser = number::<u16>)]
        channel: u16,
        #[arg(value_parser = number::<u32>)]
        max: Option<u32>,
    },
    Close(Channel),
    Stall {
        #[arg(value_parser = number::<u16>)]
        channel: u16,
        #[arg(default_value = "0", value_parser = number::<u32>)]
        after: u32,
    },
    Unstall(Channel),
    On {
        #[arg(value_parser = number::<u16>)]
        channel: u16,
        #[command(subcommand)]
        command: ChannelCommand,
    },
    #[command(flatten)]
    OnChannel0(ChannelCommand),
    Stat {
        #[arg(required = true)]
        names: Vec<String>,
    },
    ClearStats,
    Register(Word),
    Frames,
    StageCrc(Word),
    StageCorrupt {
        #[arg(value_parser = number::<u32>)]
        offset: u32,
        #[arg(default_value = "0", value_parser = number::<u8>)]
        value: u8,
    },
    Reset {
        #[arg(allow_hyphen_values = true)]
        options: Vec<String>,
    },
    Halt,
    Boot,
    Restart(Outage),
    ChipReset(Outage),
    Vanish,
    Appear,
    Pointers {
        state: Pointers,
    },
    Storm {
        storm: Storm,
        state: Switch,
    },
    Stuck {
        state: Switch,
    },
    PushDelay {
        delay: PushDelay,
    },
    PushCount {
        #[arg(value_parser = number::<u8>)]
        value: u8,
    },
    Dma {
        state: EngineState,
    },
    At {
        event: Event,
        /// An optional count, then the command.
        #[arg(required = true, allow_hyphen_values = true)]
        words: Vec<String>,
    },
    #[command(flatten)]
    WhileOn(UnitCommand),
}

/// The commands that `on` can send to another channel than 0.
#[derive(Clone, Debug, clap::Subcommand)]
pub enum ChannelCommand {
    Source {
        #[arg(value_parser = number::<u64>)]
        count: u64,
        #[arg(value_parser = number::<usize>)]
        size: usize,
        kind: TypeName,
    },
    LedgerOpen {
        #[arg(value_parser = number::<u16>)]
        tag: u16,
        #[arg(value_parser = number::<u64>)]
        seed: u64,
        #[arg(value_parser = number::<u32>)]
        burst: u32,
        #[arg(value_parser = number::<usize>)]
        longest: Option<usize>,
    },
    LedgerClose,
    LedgerUnconfirmed,
    LedgerExpects {
        #[arg(value_parser = number::<u16>)]
        tag: u16,
        kind: TypeName,
    },
    Post {
        kind: TypeName,
        data: Hex,
        #[arg(value_parser = number::<u8>)]
        version: Option<u8>,
    },
    Take {
        quiet: Option<Quiet>,
    },
    TakeCrc,
    Discard(Word),
}

/// The commands for the extended firmware, while it is up.
#[derive(Clone, Debug, clap::Subcommand)]
pub enum SessionCommand {
    Channel {
        #[arg(value_parser = number::<u16>)]
        channel: u16,
    },
    Session,
    Arrivals,
    Leave,
    Spoil {
        how: Spoil,
    },
    SpoilInbound {
        how: SpoilInbound,
    },
    Probe,
    Inject {
        what: Injection,
    },
    Announce {
        #[arg(value_parser = number::<u16>)]
        channel: u16,
        name: String,
        #[arg(value_parser = service_kind)]
        kind: ServiceKind,
        #[arg(default_value = "1", value_parser = number::<u32>)]
        version: u32,
    },
    AnnounceRaw {
        #[arg(value_parser = number::<u16>)]
        channel: u16,
        name: Hex,
    },
    Withdraw {
        #[arg(value_parser = number::<u16>)]
        channel: u16,
    },
    Directory,
    Call {
        #[arg(value_parser = number::<u16>)]
        channel: u16,
        #[arg(value_parser = number::<u32>)]
        timeout_ms: u32,
        #[arg(default_value = "-")]
        data: Hex,
    },
    Result,
    LogLine {
        text: Hex,
    },
    LogFill(Word),
}

fn service_kind(text: &str) -> Result<ServiceKind> {
    let kind = ServiceKind::ALL.iter().find(|kind| kind.name() == text);
    kind.copied().ok_or("not messages or calls".into())
}

/// The commands that need the unit to be on.
#[derive(Clone, Debug, clap::Subcommand)]
pub enum UnitCommand {
    #[command(flatten)]
    Extended(SessionCommand),
    Notify,
    Doorbell(Word),
    Message1(Word),
    Hang,
    Resume,
    PostEntry {
        entry: BadEntry,
    },
    FreeEntry {
        entry: BadEntry,
    },
    PostLength(WrongLength),
    PostUnstable(WrongLength),
    Leak(Word),
}

#[derive(Clone, Debug, Args)]
pub struct Word {
    #[arg(value_parser = number::<u32>)]
    pub value: u32,
}

#[derive(Clone, Debug, Args)]
pub struct Channel {
    #[arg(value_parser = number::<u16>)]
    pub number: u16,
}

#[derive(Clone, Debug, Args)]
pub struct Outage {
    #[arg(default_value = "0", value_parser = number::<u32>)]
    pub milliseconds: u32,
}

#[derive(Clone, Debug, Args)]
pub struct WrongLength {
    #[arg(allow_negative_numbers = true, value_parser = sixteen_bits)]
    pub length: i16,
    #[arg(default_value = "reliable")]
    pub kind: TypeName,
    #[arg(default_value = "-")]
    pub data: Hex,
}

/// Takes both `-1` and `0xffff`.
fn sixteen_bits(text: &str) -> Result<i16> {
    text.parse().or_else(|_| number(text).map(u16::cast_signed))
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Quiet {
    Quiet,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Pointers {
    Nonsense,
    Sane,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

impl Command {
    /// Whether it steers the model's own firmware, and so means nothing to a shared object.
    pub fn needs_own_firmware(&self) -> bool {
        matches!(
            self,
            Self::Firmware { .. }
                | Self::Delay { .. }
                | Self::Install { .. }
                | Self::Handshake { .. }
                | Self::Open { .. }
                | Self::Close(_)
                | Self::Stall { .. }
                | Self::Unstall(_)
                | Self::On { .. }
                | Self::OnChannel0(_)
                | Self::WhileOn(UnitCommand::Extended(_))
        )
    }

    pub fn from_line(line: &str) -> Result<Self> {
        Self::from_words(
            &line
                .split_whitespace()
                .map(String::from)
                .collect::<Vec<_>>(),
        )
    }

    pub fn from_words(words: &[String]) -> Result<Self> {
        if words.is_empty() {
            return Err("no command".into());
        }
        Self::try_parse_from(words).map_err(one_line)
    }
}
