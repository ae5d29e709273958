// SPDX-License-Identifier: GPL-2.0

//! `i2octl channels`

use crate::failure::{Context, Result};
use crate::target::{self, Target};
use crate::{cli, output::Output, report, text::number};
use i2o::{ChannelStatus, Netlink};
use serde_json::Value;

/// Show the channels of a link, or keep one open without a program
///
/// It shows those that are open at either end or hold messages. Neighbours that are alike share a
/// line. MP is our end and BP the other; MAX is the longest message that the BP takes.
#[derive(clap::Args)]
pub struct Channels {
    #[command(subcommand)]
    action: Option<Action>,
    /// Show this channel, even if it is closed; may be repeated
    #[arg(short = 'C', long, value_name = "N", value_parser = number::unsigned::<u16>)]
    channel: Vec<u16>,
    /// Show the channel of this service; may be repeated
    #[arg(short = 'S', long, value_name = "NAME", value_parser = cli::service)]
    service: Vec<String>,
    /// Print an array with an object for each channel
    #[arg(short, long)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Keep our end open until it is released, so that the BP can send while nobody receives
    Hold(Numbers),
    /// End a hold; unread messages stay
    Release(Numbers),
}

#[derive(clap::Args)]
struct Numbers {
    /// The channels
    #[arg(required = true, value_name = "N", value_parser = number::unsigned::<u16>)]
    channels: Vec<u16>,
}

fn row(channels: &str, [ours, theirs, receivers, queued, unconfirmed, max]: [&str; 6]) -> String {
    format!(
        "{channels:8} {ours:13} {theirs:7} {receivers:>9} {queued:>7} {unconfirmed:>11} {max:>8}"
    )
}

fn cells(status: &ChannelStatus) -> [String; 6] {
    let ours = match (status.held, status.claimed) {
        (true, true) => "held,claimed",
        (true, false) => "held",
        (false, true) => "claimed",
        (false, false) => report::end(status.open),
    };
    [
        ours.into(),
        report::end(status.peer_open).into(),
        status.receivers.to_string(),
        status.rx_queued.to_string(),
        status.tx_unconfirmed.to_string(),
        status.peer_max_message.to_string(),
    ]
}

fn table(channels: &[ChannelStatus]) -> Vec<String> {
    let head = ["MP", "BP", "RECEIVERS", "QUEUED", "UNCONFIRMED", "MAX"];
    let alike = |a: &ChannelStatus, b: &ChannelStatus| {
        a.channel.checked_add(1) == Some(b.channel) && cells(a) == cells(b)
    };
    let line = |run: &[ChannelStatus]| {
        let (first, last) = (run.first()?, run.last()?);
        let numbers = match run.len() {
            1 => first.channel.to_string(),
            _ => format!("{}-{}", first.channel, last.channel),
        };
        Some(row(&numbers, cells(first).each_ref().map(String::as_str)))
    };
    let lines = channels.chunk_by(alike).filter_map(line);
    [row("CHANNEL", head)].into_iter().chain(lines).collect()
}

/// Fails if one of the channels does not exist.
fn look_up(netlink: &mut Netlink, id: u32, numbers: &[u16]) -> Result<Vec<ChannelStatus>> {
    let one = |&n: &u16| netlink.channel(id, n).about(target::channel_name(id, n));
    numbers.iter().map(one).collect()
}

impl Channels {
    pub fn run(self, target: &Target) -> Result {
        let (mut netlink, status) = target.connect_to_one()?;
        let id = status.id;
        if let Some(action @ (Action::Hold(numbers) | Action::Release(numbers))) = &self.action {
            for ChannelStatus { channel, .. } in look_up(&mut netlink, id, &numbers.channels)? {
                let result = match action {
                    Action::Hold(_) => netlink.hold(id, channel),
                    Action::Release(_) => netlink.release(id, channel),
                };
                result.about(target::channel_name(id, channel))?;
            }
            return Ok(());
        }

        let mut numbers = self.channel;
        for name in &self.service {
            let service = netlink.service(id, name);
            numbers.push(service.about(target::service_name(id, name))?.channel);
        }
        let mut channels = match &numbers[..] {
            [] => netlink.channels()?,
            numbers => look_up(&mut netlink, id, numbers)?,
        };
        channels.retain(|channel| channel.id == id);
        let output = Output::stdout()?;
        match self.json {
            true => output.line(channels.iter().map(report::channel).collect::<Value>()),
            false => output.line(table(&channels).join("\n")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_neighbours_that_are_alike_share_a_line() {
        let channels = [1, 2, 3, 4, 6].map(|number| {
            let mut status = ChannelStatus::default();
            (status.channel, status.held) = (number, number == 3);
            status
        });
        let start = |line: &String| {
            line.split_whitespace()
                .take(2)
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(
            table(&channels).iter().map(start).collect::<Vec<_>>(),
            ["CHANNEL MP", "1-2 closed", "3 held", "4 closed", "6 closed"]
        );
    }
}
