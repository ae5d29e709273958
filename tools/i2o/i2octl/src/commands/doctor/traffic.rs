// SPDX-License-Identifier: GPL-2.0

//! Where messages have stopped, on which side, and because of whom.

use super::facts::Link;
use super::finding::{Finding, Level, Side};
use super::services;
use super::watch::Stuck;
use crate::processes::{mention, owners};
use crate::target;
use i2o::{ChannelStatus, Direction};

fn stuck(link: &Link, direction: Direction, channel: u16) -> Option<Stuck> {
    link.watch.stuck(&link.status, direction, channel)
}

/// Unlike elsewhere, channel 0 of an extended link is named too: the others may be fine.
fn subject(link: &Link, channel: u16) -> String {
    let name = target::name(link.status.id);
    match link.status.extended || channel != 0 {
        true => format!("{name} channel {channel}"),
        false => name,
    }
}

fn hedge(mut finding: Finding, stuck: Stuck) -> Finding {
    if stuck == Stuck::Perhaps {
        finding.level = Level::Warning;
        finding.text += "; it may only be busy, which root can tell";
    }
    finding
}

fn stalled_reader(link: &Link, channel: &ChannelStatus) -> Option<Finding> {
    let (status, number) = (&link.status, channel.channel);
    let stuck = stuck(link, Direction::RX, number)?;
    let readers = link.readers(number);
    let is_stopped = !readers.is_empty() && readers.iter().all(|reader| reader.stopped);
    // An extended link does not show whether the BP has run out of credit.
    let holds_bp_back = status.extended
        || channel.rx_queued >= status.rx_limit
        || status.rx_backlog.is_some_and(|count| count > 0);
    let level = match holds_bp_back || is_stopped {
        true => Level::Problem,
        false => Level::Warning,
    };
    let text = format!(
        "a receiver on the MP does not read, and has {} waiting{}",
        channel.rx_queued,
        link.mention_readers(number)
    );
    let advice = match &readers[..] {
        [] => "Run this as root to see which process it is. If it names none, the receiver is a \
               kernel module."
            .into(),
        [reader] if is_stopped => {
            format!("Let it go on, with `fg` or `kill -CONT {}`.", reader.pid)
        }
        _ => "Find out why it does not read, or end it. A program that only sends should open the \
              device with O_WRONLY."
            .into(),
    };
    let finding = level.finding("reader-stalled", &subject(link, number), text);
    Some(hedge(
        finding.advise(advice).at(Side::Mp, number, readers),
        stuck,
    ))
}

fn stalled_service(link: &Link, channel: &ChannelStatus) -> Option<Finding> {
    let number = channel.channel;
    let verdict = stuck(link, Direction::TX, number).filter(|_| link.status.extended)?;
    let senders = owners(link.files.iter().filter(|f| f.writes && f.is_on(number)));
    let text = format!(
        "the service on the BP takes no messages, and has {} waiting{}",
        channel.tx_unconfirmed,
        link.mention_users("writing", &senders)
    );
    let advice = if stuck(link, Direction::RX, number).is_some() {
        "It may be waiting for room for its answers, so see to the receiver here first.".into()
    } else if channel.receivers == 0 && (channel.rx_queued > 0 || !channel.open) {
        format!(
            "If it answers, it may be waiting for a receiver on channel {number}, which has none. \
             Otherwise look at the BP's console."
        )
    } else {
        "Look at the BP's console, and restart the service if it hangs.".into()
    };
    let finding = Level::Problem.finding("service-stalled", &subject(link, number), text);
    Some(hedge(
        finding.advise(advice).at(Side::Bp, number, senders),
        verdict,
    ))
}

/// A classic BP that cannot get rid of its answers takes no more questions.
fn missing_reader(link: &Link) -> Option<Finding> {
    stuck(link, Direction::TX, 0).filter(|_| !link.status.extended && !link.has_receiver(0))?;
    let text = "the BP takes no messages, as nobody on the MP reads those that it has sent";
    let finding = Level::Problem.finding("no-reader", &subject(link, 0), text);
    let advice = "Start the program that should receive them.";
    Some(finding.advise(advice).at(Side::Mp, 0, Vec::new()))
}

fn blocked_senders(link: &Link) -> Finding {
    let is_closed = |number| {
        !link
            .channels
            .iter()
            .any(|c| c.channel == number && c.peer_open)
    };
    let writers = || link.files.iter().filter(|file| file.writes);
    let closed = writers().find_map(|file| file.channel.filter(|&number| is_closed(number)));
    let senders = owners(writers().filter(|file| closed.is_none() || file.channel == closed));
    let text = format!(
        "senders wait for the BP, and nothing is being sent{}",
        mention("; open for writing in ", &senders)
    );
    let name = closed.map_or(target::name(link.status.id), |n| subject(link, n));
    let advice = match (closed, link.status.channels) {
        (Some(_), _) => "The BP's end of the channel is closed. Start the service on the BP.",
        (None, 2..) => "`i2octl channels` shows whether the BP has opened their channel.",
        (None, _) => "The BP has no free frame. Look at its console.",
    };
    let finding = Level::Problem.finding("senders-blocked", &name, text);
    finding.advise(advice).at(Side::Bp, closed, senders)
}

pub fn diagnose(link: &Link) -> Vec<Finding> {
    let mut findings = services::full_channels(link);
    if findings.is_empty() {
        findings.extend(missing_reader(link));
    }
    for channel in &link.channels {
        findings.extend(stalled_reader(link, channel));
        findings.extend(stalled_service(link, channel));
    }
    let is_explained = link.status.state == i2o::State::STALLED
        || findings.iter().any(|f| f.level == Level::Problem);
    if link.watch.senders_blocked && !is_explained {
        findings.push(blocked_senders(link));
    }
    findings
}

#[cfg(test)]
mod tests {
    use super::super::{finding::verdicts, watch::Watch};
    use super::*;
    use crate::processes::{OpenFile, Process};
    use i2o::State;
    use serde_json::json;

    fn file(pid: u32, channel: Option<u16>, stopped: bool) -> OpenFile {
        let name = "routed".into();
        OpenFile {
            process: Process { pid, name, stopped },
            reads: true,
            writes: true,
            channel,
            ..OpenFile::default()
        }
    }

    /// All findings on a link with one channel, which stays as `change` leaves it.
    fn examine(number: u16, change: impl FnOnce(&mut Link, &mut ChannelStatus)) -> Vec<Finding> {
        let (mut link, mut channel) = (Link::default(), ChannelStatus::default());
        let status = &mut link.status;
        (status.state, status.rx_limit, status.extended) = (State::UP, 512, number != 0);
        (channel.channel, channel.open, channel.peer_open) = (number, true, true);
        change(&mut link, &mut channel);
        link.channels.push(channel);
        link.watch = Watch::new(&link.status, &link.channels);
        super::super::diagnose_link(&link, super::super::Need::Link)
    }

    #[test]
    fn a_stopped_reader_is_named_and_its_messages_are_left_to_it() {
        let found = examine(2, |link, channel| {
            (channel.receivers, channel.rx_queued) = (1, 5);
            link.files = vec![file(7, Some(2), true), file(8, Some(3), false)];
        });
        assert_eq!(
            verdicts(&found),
            ["ok up", "problem reader-stalled", "note unread"]
        );
        let json = found[1].json();
        assert_eq!((&json["side"], &json["channel"]), (&json!("mp"), &json!(2)));
        let process = json!({ "pid": 7, "name": "routed", "stopped": true });
        assert_eq!(json["processes"], json!([process]));
        assert!(found[1].text.ends_with("in routed (7, stopped)"));
        assert!(json["advice"].to_string().contains("kill -CONT 7"));
        assert!(!format!("{found:?}").contains("i2octl recv"));
    }

    #[test]
    fn an_older_driver_leaves_a_choice_of_processes() {
        let found = examine(2, |link, channel| {
            (channel.receivers, channel.rx_queued) = (1, 5);
            link.files = vec![file(7, None, true), file(8, None, false)];
        });
        let names = "on this or another channel, in routed (7, stopped), routed (8)";
        assert!(found[1].text.ends_with(names), "{}", found[1].text);
    }

    #[test]
    fn a_stalled_service_has_its_channel_and_its_side() {
        let found = examine(7, |_, channel| channel.tx_unconfirmed = 3);
        assert_eq!(verdicts(&found), ["ok up", "problem service-stalled"]);
        assert_eq!(found[1].subject, "i2o0 channel 7");
        assert_eq!(found[1].json()["side"], "bp");
    }

    #[test]
    fn a_classic_reader_is_a_problem_once_it_holds_the_bp_back() {
        let level = |queued, in_bp| {
            let found = examine(0, |link, channel| {
                (channel.receivers, channel.rx_queued) = (1, queued);
                link.status.rx_backlog = Some(in_bp);
            });
            let stalled = found.iter().find(|f| f.code == "reader-stalled");
            stalled.unwrap().level
        };
        assert_eq!(
            [level(1, 0), level(512, 0), level(500, 3)],
            [Level::Warning, Level::Problem, Level::Problem]
        );
    }

    #[test]
    fn a_bp_that_waits_for_a_reader_has_leaked_nothing() {
        let found = examine(0, |link, _| {
            let status = &mut link.status;
            (status.tx_backlog, status.rx_backlog) = (Some(2), Some(3));
            status.leaked_frames = Some(1);
        });
        assert_eq!(
            verdicts(&found),
            ["ok up", "note unread", "problem no-reader"]
        );
    }

    #[test]
    fn a_sender_that_waits_for_a_closed_channel_is_named() {
        let found = examine(2, |link, _| {
            link.status.tx_waiting = 1;
            link.files = vec![file(7, Some(2), false), file(8, Some(9), false)];
        });
        let blocked = found.iter().find(|f| f.code == "senders-blocked").unwrap();
        assert_eq!(blocked.subject, "i2o0 channel 9");
        assert!(blocked.text.ends_with("writing in routed (8)"));
    }
}
