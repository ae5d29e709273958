// SPDX-License-Identifier: GPL-2.0

//! The command line.

use crate::commands::*;
use crate::failure::{Context, Result};
use crate::target::{self, Target};
use crate::text::number;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, Subcommand};
use i2o::Class;

pub const EXIT_STATUS: &str = "\
0    success
1    failure
2    bad usage or input
3    call: the service has answered with a failure
4    call: no reply came in time, and the service may have acted
5    call: the link was reset, and the service may have acted
75   timed out, or the link is full or down, or the channel closed, or there is
     no such service: it may work later; a call was not sent
130  Ctrl-C ended it before it was done; SIGTERM gives 143, and SIGHUP 129
141  the reader of the output has gone";

const EXAMPLES: &str = "\
i2octl doctor                      is all well?
i2octl send hello; i2octl recv     one message each way
i2octl send -c urgent --hex 01:ff
i2octl send -C 7 --sync -f image   on an extended link, until the BP has it
i2octl call routes list            a request to a service, and its reply
i2octl log --follow                what the BP has logged, and logs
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
    Top(top::Top),
    Channels(channels::Channels),
    Services(services::Services),
    Table(table::Table),
    Wait(wait::Wait),
    Doctor(doctor::Doctor),
    Send(send::Send),
    Recv(recv::Recv),
    Call(call::Call),
    Ping(ping::Ping),
    Perf(perf::Perf),
    Events(events::Events),
    Capture(capture::Capture),
    Log(log::Log),
    Console(console::Console),
    Dump(dump::Dump),
    Measure(measure::Measure),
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
            Command::Top(command) => command.run(target),
            Command::Channels(command) => command.run(target),
            Command::Services(command) => command.run(target),
            Command::Table(command) => command.run(target),
            Command::Wait(command) => command.run(target),
            Command::Doctor(command) => command.run(target),
            Command::Send(command) => command.run(target),
            Command::Recv(command) => command.run(target),
            Command::Call(command) => command.run(target),
            Command::Ping(command) => command.run(target),
            Command::Perf(command) => command.run(target),
            Command::Events(command) => command.run(target),
            Command::Capture(command) => command.run(target),
            Command::Log(command) => command.run(target),
            Command::Console(command) => command.run(target),
            Command::Dump(command) => command.run(target),
            Command::Measure(command) => command.run(target),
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
    /// The channel; any but 0 needs an extended link or a table
    #[arg(short = 'C', long, value_name = "N", default_value = "0")]
    #[arg(value_parser = number::unsigned::<u16>)]
    pub channel: u16,
    /// The channel of this service, through its own node
    #[arg(short = 'S', long, value_name = "NAME", conflicts_with = "channel")]
    #[arg(value_parser = service)]
    pub service: Option<String>,
}

impl OnChannel {
    /// The channel's number on device `id`.
    pub fn number(&self, id: u32) -> Result<u16> {
        match &self.service {
            Some(name) => i2o::service_channel(id, name).about(self.name(id)),
            None => Ok(self.channel),
        }
    }

    pub fn name(&self, id: u32) -> String {
        match &self.service {
            Some(name) => target::service_name(id, name),
            None => target::channel_name(id, self.channel),
        }
    }
}

pub fn service(name: &str) -> i2o::Result<String> {
    i2o::check_service_name(name).map(|()| name.into())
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
