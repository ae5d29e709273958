// SPDX-License-Identifier: GPL-2.0

//! What is wrong with the extension of a link, and with its channels.

use super::facts::Link;
use super::finding::{Finding, Level};
use crate::target;
use i2o::{ChannelStatus, Counter, State, Status};

fn stayed_classic(status: &Status) -> Finding {
    let (level, advice) = match status.counters.get(Counter::PROTOCOL_ERRORS) {
        Some(1..) => (
            Level::Warning,
            "A handshake may have failed: see `dmesg | grep i2o_agent`. The driver tries again \
             when the BP restarts.",
        ),
        _ => (
            Level::Note,
            "That is right for classic firmware. Other firmware must announce itself before it \
             enables the unit, and answer within 2 s.",
        ),
    };
    let text =
        "the link has stayed classic in spite of extended=1, so only channel 0 and those of \
                rules work";
    level
        .finding("classic", &target::name(status.id), text)
        .advise(advice)
}

fn closed(status: &Status, number: u16, level: Level) -> Finding {
    let advice = match status.extended {
        true => {
            "Urgent and reliable messages wait, and others get ENOTCONN. Start the service on \
                 the BP; `i2octl channels` shows those that it has opened."
        }
        false => "A classic link has only channel 0, and those of the table's rules.",
    };
    let name = target::channel_name(status.id, number);
    level
        .finding("channel-closed", &name, "the BP's end is closed")
        .advise(advice)
}

/// Of any channel but 0, which is diagnosed with the link.
fn receivers(link: &Link, channel: &ChannelStatus) -> Vec<Finding> {
    let name = &target::channel_name(channel.id, channel.channel);
    let mut findings = Vec::new();
    if channel.claimed {
        let text = format!(
            "a program has claimed it{}",
            link.mention_readers(channel.channel)
        );
        let finding = Level::Note.finding("claimed", name, text);
        findings.push(finding.advise("Other receivers get EBUSY until it ends."));
    }
    if channel.rx_queued > 0 {
        let text = format!("messages that wait for a receiver: {}", channel.rx_queued);
        let advice = format!("`i2octl recv --channel {}` takes them.", channel.channel);
        let finding = Level::Note.finding("unread", name, text);
        // Otherwise they are that receiver's messages.
        findings.push(match channel.receivers {
            0 => finding.advise(advice),
            _ => finding,
        });
    }
    findings
}

/// `needed` is a channel that the user wants to work.
pub fn diagnose(link: &Link, needed: Option<u16>) -> Vec<Finding> {
    let status = &link.status;
    let mut findings = Vec::new();
    if let Some(number) = needed.filter(|&number| u32::from(number) >= status.channels) {
        let name = target::channel_name(status.id, number);
        let finding = Level::Problem.finding("no-channel", &name, "there is no such channel");
        findings.push(finding.advise(match status.channels {
            count @ 2.. => format!("The channels are 0 to {}.", count - 1),
            _ => "Reload the module with extended=1. The BP's firmware must speak it too.".into(),
        }));
    }
    let is_up = matches!(status.state, State::UP | State::STALLED);
    if is_up && status.channels > 1 {
        // A table gives channels too, but only `extended=1` gives this memory.
        if !status.extended && status.rx_memory.is_some() {
            findings.push(stayed_classic(status));
        }
        let has_rule = |n| !status.extended && link.table.rules.iter().any(|r| r.channel == n);
        let is_open =
            |n| has_rule(n) || link.channels.iter().any(|c| c.channel == n && c.peer_open);
        if let Some(number) = needed.filter(|&n| u32::from(n) < status.channels && !is_open(n)) {
            findings.push(closed(status, number, Level::Problem));
        }
        // Our end of channel 0 is open whether or not anybody uses it.
        let in_use = link.channels.iter().filter(|c| c.receivers > 0 || c.held);
        let waiting = in_use.filter(|c| !is_open(c.channel) && Some(c.channel) != needed);
        findings.extend(waiting.map(|c| closed(status, c.channel, Level::Warning)));
    }
    let others = link.channels.iter().filter(|c| c.channel != 0);
    findings.extend(others.flat_map(|channel| receivers(link, channel)));
    findings
}

#[cfg(test)]
mod tests {
    use super::super::finding::verdicts;
    use super::*;

    /// An extended link on which both ends have opened channel 5, after a change.
    fn examine(needed: Option<u16>, change: impl FnOnce(&mut Link)) -> Vec<String> {
        let mut link = Link::default();
        let (status, mut five) = (&mut link.status, ChannelStatus::default());
        (status.state, status.extended, status.channels) = (State::UP, true, 256);
        (five.channel, five.peer_open, five.receivers) = (5, true, 1);
        link.channels.push(five);
        change(&mut link);
        verdicts(&diagnose(&link, needed))
    }

    #[test]
    fn a_closed_channel_is_a_problem_only_if_it_is_needed() {
        let close = |link: &mut Link| link.channels[0].peer_open = false;
        assert_eq!(examine(Some(5), |_| {}), [""; 0]);
        assert_eq!(examine(None, close), ["warning channel-closed"]);
        assert_eq!(examine(Some(5), close), ["problem channel-closed"]);
        assert_eq!(examine(Some(6), |_| {}), ["problem channel-closed"]);
        assert_eq!(examine(Some(256), |_| {}), ["problem no-channel"]);
    }

    #[test]
    fn a_link_that_is_down_explains_its_closed_channels() {
        let found = examine(Some(6), |link| {
            (link.status.state, link.status.extended) = (State::DOWN, false);
        });
        assert_eq!(found, [""; 0]);
    }

    #[test]
    fn a_classic_link_is_suspect_only_after_a_protocol_error() {
        let classic = |errors| {
            examine(None, |link| {
                (link.status.extended, link.status.rx_memory) = (false, Some(0));
                link.status.counters = [(Counter::PROTOCOL_ERRORS, errors)].into_iter().collect();
            })
        };
        assert_eq!(classic(0), ["note classic"]);
        assert_eq!(classic(3), ["warning classic"]);
    }
}
