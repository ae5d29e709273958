// SPDX-License-Identifier: GPL-2.0

//! What is wrong with the services of a link, and with the channels of its rules.

use super::facts::{self, Link, Node};
use super::finding::{Finding, Level, Side};
use crate::target;
use i2o::{Declaration, Direction, Provider, ServiceKind};

/// A classic link has no credit, so a rule's channel that is full holds up all the others.
fn full_channel(link: &Link, service: &Declaration) -> Option<Finding> {
    let (number, name) = (service.channel, service.name.as_ref()?);
    let pauses = (service.provider, service.kind) == (Provider::RULE, ServiceKind::MESSAGES)
        && !service.drop
        && !link.status.extended;
    let depth = service.depth.unwrap_or(Declaration::DEFAULT_DEPTH);
    let channel = link.channels.iter().find(|it| it.channel == number)?;
    if !pauses || channel.rx_queued < depth {
        return None;
    }
    let is_stuck = link.watch.stuck(&link.status, Direction::RX, number);
    let (level, cure) = match (channel.receivers, is_stuck) {
        (0, _) => (Level::Problem, "Start the program that should read it."),
        (_, Some(_)) => (Level::Problem, "Find out why its receiver does not read."),
        (_, None) => (Level::Warning, "Its receiver does not keep up."),
    };
    let text = format!(
        "its channel is full with {} messages, and the next for it pauses the whole link{}",
        channel.rx_queued,
        link.mention_readers(number)
    );
    let subject = target::service_name(link.status.id, name);
    let finding = level.finding("channel-full", &subject, text);
    let advice = format!("{cure} Or give it a greater depth, or drop = true, in the table.");
    Some(
        finding
            .advise(advice)
            .at(Side::Mp, number, link.readers(number)),
    )
}

pub fn full_channels(link: &Link) -> Vec<Finding> {
    let services = link.table.services.iter();
    services.filter_map(|it| full_channel(link, it)).collect()
}

/// Why this user cannot use the service `name`, if that is so.
pub fn needed(link: &Link, name: &str) -> Option<Finding> {
    let path = |channel| i2o::node_path(link.status.id, channel);
    let (code, text, advice) = match link.service(name) {
        None => (
            "no-service",
            "there is no such service".into(),
            "`i2octl services` shows those that there are. Classic firmware has only those of \
             `i2octl table load`.",
        ),
        Some(service) if !service.present => (
            "service-absent",
            "it is not present".into(),
            match service.provider {
                Provider::RULE => "It needs a link that is up, and classic.",
                Provider::MP => "It needs a link that is up, and extended.",
                _ => "It needs a link that is up, and the BP must announce it again.",
            },
        ),
        Some(service) => match facts::node(&path(service.channel)) {
            Node::Usable => return None,
            Node::Forbidden => (
                "permission",
                format!("{} is closed to this user", path(service.channel).display()),
                "A service's node belongs to root until a udev rule gives it to somebody.",
            ),
            Node::Missing | Node::NotADevice => (
                "no-node",
                format!("there is no device {}", path(service.channel).display()),
                "Mount devtmpfs on /dev, or pass the node into the container.",
            ),
        },
    };
    let subject = target::service_name(link.status.id, name);
    Some(Level::Problem.finding(code, &subject, text).advise(advice))
}

#[cfg(test)]
mod tests {
    use super::super::{diagnose_link, finding::verdicts, watch::Watch, Need};
    use super::*;
    use i2o::{ChannelStatus, ServiceStatus, State};

    /// A classic link whose BP waits, and whose service `log` is full, after a change.
    fn examine(need: Need<'_>, change: impl FnOnce(&mut Link)) -> Vec<String> {
        let (mut link, mut channel) = (Link::default(), ChannelStatus::default());
        let (status, mut log) = (&mut link.status, Declaration::new(5));
        (status.state, status.channels, status.rx_limit) = (State::UP, 256, 512);
        (status.tx_backlog, status.rx_backlog) = (Some(1), Some(1));
        (log.provider, log.name) = (Provider::RULE, Some("log".into()));
        (channel.channel, channel.rx_queued) = (5, 32);
        link.table.services.push(log);
        link.channels.push(channel);
        change(&mut link);
        link.watch = Watch::new(&link.status, &link.channels);
        let mut found = verdicts(&diagnose_link(&link, need));
        found.retain(|it| !it.starts_with("ok") && it != "note unread");
        found
    }

    #[test]
    fn a_full_channel_is_blamed_only_if_it_can_pause_the_link() {
        assert_eq!(examine(Need::Link, |_| {}), ["problem channel-full"]);
        let changes: [fn(&mut Link); 3] = [
            |link| link.channels[0].rx_queued = 31,
            |link| link.table.services[0].depth = Some(33),
            |link| link.table.services[0].drop = true,
        ];
        for change in changes {
            assert_eq!(examine(Need::Link, change), ["problem no-reader"]);
        }
    }

    #[test]
    fn the_user_of_a_service_needs_it_and_not_the_device() {
        let found = |name| {
            examine(Need::Service(name), |link| {
                let mut service = ServiceStatus::default();
                service.name = Some("log".into());
                link.services.push(service);
                (link.node, link.status.rx_backlog) = (Node::Forbidden, None);
                link.channels.clear();
            })
        };
        assert_eq!(found("log"), ["problem service-absent"]);
        assert_eq!(found("logs"), ["problem no-service"]);
    }
}
