// SPDX-License-Identifier: GPL-2.0

//! The command line.

use crate::commands::*;
use crate::{failure::Result, target::Target, text::number};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, Subcommand};
use i2o::Class;

pub const EXIT_STATUS: &str = "\
0    success
1    failure
2    bad usage or input
75   timed out, or the link is full or down, or the channel closed: it may work later
130  Ctrl-C ended it before it was done; SIGTERM gives 143, and SIGHUP 129
141  the reader of the output has gone";

const EXAMPLES: &str = "\
i2octl doctor                      is all well?
i2octl send hello; i2octl recv     one message each way
i2octl send -c urgent --hex 01:ff
i2octl send -C 7 --sync -f image   on an extended link, until the BP has it
i2octl capture | wireshark -k -i -";

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("  {line}\n")).collect()
}

fn epilogue() -> String {
    format!(
        "Examples:\n{}\nExit status:\n{}",
        indented(EXAMPLES),
        indented(EXIT_STATUS)
    )
}

/// Operate the links to bridge processors (BPs) that the i2o_agent driver provides
#[derive(Parser)]
#[command(name = "i2octl", version, after_help = epilogue())]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    target: Target,
}

#[derive(Subcommand)]
enum Command {
    List(list::List),
    Status(status::Status),
    Channels(channels::Channels),
    Doctor(doctor::Doctor),
    Send(send::Send),
    Recv(recv::Recv),
    Ping(ping::Ping),
    Perf(perf::Perf),
    Events(events::Events),
    Capture(capture::Capture),
    Set(set::Set),
    Doorbell(registers::Doorbell),
    Message1(registers::Message1),
    Stage(stage::Stage),
    Generate(generate::Generate),
}

impl Cli {
    pub fn run(self) -> Result {
        let target = &self.target;
        target.check()?;
        match self.command {
            Command::List(command) => command.run(target),
            Command::Status(command) => command.run(target),
            Command::Channels(command) => command.run(target),
            Command::Doctor(command) => command.run(target),
            Command::Send(command) => command.run(target),
            Command::Recv(command) => command.run(target),
            Command::Ping(command) => command.run(target),
            Command::Perf(command) => command.run(target),
            Command::Events(command) => command.run(target),
            Command::Capture(command) => command.run(target),
            Command::Set(command) => command.run(target),
            Command::Doorbell(command) => command.run(target),
            Command::Message1(command) => command.run(target),
            Command::Stage(command) => command.run(target),
            Command::Generate(command) => command.run(),
        }
    }
}

/// The option of every command that moves messages.
#[derive(clap::Args)]
pub struct OnChannel {
    /// The channel; any but 0 needs an extended link
    #[arg(short = 'C', long, value_name = "N", default_value = "0")]
    #[arg(value_parser = number::unsigned::<u16>)]
    pub channel: u16,
}

pub fn class() -> impl TypedValueParser<Value = Class> {
    PossibleValuesParser::new(Class::known().filter_map(Class::name)).try_map(|name| name.parse())
}

pub fn positive() -> impl TypedValueParser<Value = u64> {
    clap::value_parser!(u64).range(1..)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_definition_is_consistent() {
        super::Cli::command().debug_assert();
    }
}
