// SPDX-License-Identifier: GPL-2.0

//! Changes the services under traffic, and uses their channels in ways that nobody should.

use std::cell::Cell;

use super::topics::{self, Route, TOPICS};
use super::{calls, server, version, Services, FICKLE, SORTED, STEADY};
use crate::link::{Declaration, Envelope, Intake, Link, LinkError, Role, Sender, Table};
use crate::prelude::ENOMEM;
use crate::proto::abi::{Direction, ServiceKind};
use crate::proto::rules::{IdField, Rule};
use crate::proto::service::{Name, Service};
use crate::sched::{self, trace, MICRO, MILLI};
use crate::user::{expect_cause, Round, Style};
use crate::{dice, machine, rules};

const FICKLE_NAMES: [&str; 2] = ["left", "right"];

thread_local!(static FICKLE_NAME: Cell<&'static str> = const { Cell::new(FICKLE_NAMES[0]) });

fn call_services() -> [(u16, &'static str); 2] {
    [(STEADY, "steady"), (FICKLE, FICKLE_NAME.get())]
}

fn service(name: &str, kind: ServiceKind) -> Service {
    let name = Name::new(name.as_bytes()).expect("a name");
    Service {
        name,
        version: 1,
        kind,
    }
}

/// Matches the BP's messages of a `version` by their `first` byte, or else ours.
fn rule(channel: u16, version: u8, first: Option<u8>) -> Rule {
    let mut rule = Rule {
        channel,
        ..Rule::default()
    };
    (rule.view.has_version, rule.sight.version) = (true, version);
    rule.view.direction = Some(first.map_or(Direction::Tx, |_| Direction::Rx));
    if let Some(first) = first {
        (rule.view.len, rule.view.mask[0], rule.sight.bytes[0]) = (1, 0xff, first);
    }
    rule
}

fn pause() {
    sched::nap(i64::from(dice::spread(5000)) * MICRO);
}

impl Services {
    /// Has the BP offer its call services, which it forgets when it reboots.
    pub fn announce(self) {
        for (channel, name) in call_services().into_iter().filter(|_| self.has_session) {
            machine::command(&format!("announce {channel} {name} calls"));
        }
    }

    /// Makes both call services present.
    pub(super) fn restore(self, link: &Link) {
        if self.has_session {
            return self.announce();
        }
        rules::within(rules::NO_FAILURES, || self.set_table(link, |_| true));
    }

    pub(super) fn meddle(self, link: &Link, is_wild: bool) {
        let changes = dice::spread(12);
        for _ in 0..changes {
            pause();
            FICKLE_NAME.set(dice::pick(&FICKLE_NAMES));
            if !self.has_session {
                let is_empty = is_wild && dice::one_in(3);
                let is_kept =
                    |channel| !is_empty && !dice::one_in(4) || channel == STEADY && !is_wild;
                self.set_table(link, is_kept);
            } else if dice::one_in(3) {
                machine::command(&format!("withdraw {FICKLE}"));
            } else {
                self.announce();
            }
            if self.has_session {
                server::send_strays(dice::pick(&[STEADY, FICKLE]), dice::spread(20));
            }
        }
        if changes > 0 {
            self.restore(link);
        }
    }

    /// Sets a table with the services that `is_kept` chooses, and gives the topics new channels.
    fn set_table(self, link: &Link, is_kept: impl Fn(u16) -> bool) {
        let (mut declarations, mut rules) = (Vec::new(), Vec::new());
        for (channel, name) in call_services().into_iter().filter(|it| is_kept(it.0)) {
            let intake = Intake::Calls(IdField {
                request_offset: calls::ID.start as u16,
                reply_offset: 1 + calls::ID.start as u16,
                len: self.id_len,
            });
            declarations.push((
                channel,
                Declaration::Rule(service(name, ServiceKind::Calls), intake),
            ));
            rules.push(rule(channel, version::REPLY, Some(channel as u8)));
        }
        let mut choices = vec![Route::new(0, false)];
        for channel in SORTED.filter(|it| is_kept(*it)) {
            let (depth, drops) = (dice::pick(&[1, 2, 8, 32]), dice::one_in(4));
            let service = service(&format!("sorted{channel}"), ServiceKind::Messages);
            declarations.push((
                channel,
                Declaration::Rule(service, Intake::Queue { depth, drops }),
            ));
            choices.push(Route::new(channel, drops));
        }
        for (channel, _) in &declarations {
            rules.push(rule(*channel, version::REQUEST + *channel as u8, None));
        }
        let routes = [(); TOPICS].map(|()| dice::pick(&choices));
        for (topic, route) in (0..).zip(routes).filter(|it| it.1.channel() != 0) {
            rules.push(rule(route.channel(), version::TOPIC, Some(topic)));
        }

        let before = topics::with(|it| it.add_routes(routes));
        let (declarations, rules) = (declarations.into_iter().map(Ok), rules.into_iter().map(Ok));
        let table = Table::new(link.context().config(), declarations, rules);
        let result = table.and_then(|it| link.set_table(it));
        trace!("table with {routes:?}: {result:?}");
        topics::with(|it| it.routes = if result.is_ok() { routes } else { before });
        if let Err(error) = result {
            assert!(
                matches!(error, LinkError::Gone | LinkError::Kernel(ENOMEM)),
                "table: {error:?}"
            );
        }
    }
}

/// Keeps a call service's channel open for a while, and leaves its stray messages unread.
pub fn snoop(round: &Round) {
    for _ in 0..dice::spread(4) {
        pause();
        let _file = round.open(
            dice::pick(&[STEADY, FICKLE]),
            Role::Receiver,
            Style::Polling,
        );
        pause();
    }
}

/// Tries to send what the rules forbid, also while the link is down.
pub fn intrude(round: &Round) {
    let file = round.open(SORTED.start, Role::Sender, Style::Blocking);
    let envelope = Envelope {
        version: Some(version::FORBIDDEN),
        ..Envelope::default()
    };
    while !round.is_over.get() && !round.is_unbound.get() {
        let send =
            || Sender(&file.endpoint).send(&Style::Blocking.terms(), envelope, &mut &[0][..]);
        match rules::within(rules::SENDER, send).expect_err("a send against the rules") {
            // The link is likely to be down now.
            LinkError::Reset => continue,
            LinkError::AgainstRules | LinkError::Gone => {}
            error => expect_cause(error, Style::Blocking),
        }
        sched::prepare();
        sched::sleep("time", sched::now() + 100 * MILLI);
        sched::take_signal();
    }
}
