// SPDX-License-Identifier: GPL-2.0

//! Writes a table as a file that loads again.

use crate::text::{escape, hex};
use i2o::{Declaration, Provider, Rule, ServiceKind, Table};
use std::fmt::{Display, Write};

#[derive(Default)]
struct Text(String);

impl Text {
    fn section(&mut self, name: &str) {
        let gap = if self.0.is_empty() { "" } else { "\n" };
        let _ = writeln!(self.0, "{gap}[[{name}]]");
    }

    fn key(&mut self, name: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            let _ = writeln!(self.0, "{name} = {value}");
        }
    }

    fn string(&mut self, name: &str, value: Option<impl Display>) {
        self.key(name, value.map(|value| format!("\"{value}\"")));
    }

    fn service(&mut self, service: &Declaration) {
        self.section("service");
        let name = service.name.as_ref();
        self.string("name", name.map(|name| escape::bytes(name.as_bytes())));
        self.key("channel", Some(service.channel));
        self.string("provider", Some(service.provider));
        self.string("kind", name.map(|_| service.kind));
        self.key("version", name.map(|_| service.version).filter(|&n| n > 0));
        match (service.provider, service.kind, service.id_field) {
            (Provider::RULE, ServiceKind::CALLS, Some(id)) => {
                self.key("id-len", Some(id.len));
                self.key("request-id-offset", Some(id.request_offset));
                self.key("reply-id-offset", Some(id.reply_offset));
            }
            (Provider::RULE, ServiceKind::MESSAGES, _) => {
                self.key("depth", service.depth);
                self.key("drop", service.drop.then_some(true));
            }
            _ => {}
        }
    }

    fn rule(&mut self, rule: &Rule, rank: Option<usize>) {
        self.section("service.rule");
        self.key("rank", rank);
        self.string("direction", rule.direction);
        self.key("type", rule.raw_type.map(|byte| format!("{byte:#04x}")));
        self.key("version", rule.version);
        if !rule.value.is_empty() {
            let is_masked = rule.mask.iter().any(|&byte| byte != 0xff);
            self.key("offset", Some(rule.offset));
            self.string("value", Some(spaced(&rule.value)));
            self.string("mask", is_masked.then(|| spaced(&rule.mask)));
        }
    }
}

fn spaced(data: &[u8]) -> String {
    Vec::from_iter(data.chunks(1).map(hex::encode)).join(" ")
}

pub fn table(table: &Table) -> String {
    if table.services.is_empty() {
        return "service = []\n".into();
    }
    let rules_of = |service: &Declaration| {
        let channel = service.channel;
        let rules = table.rules.iter().enumerate();
        rules.filter(move |(_, rule)| rule.channel == channel)
    };
    let mut services = Vec::from_iter(&table.services);
    services.sort_by_key(|service| rules_of(service).next().map_or(usize::MAX, |it| it.0));
    // Where the rules of services alternate, their places in the file cannot give their order.
    let places = services.iter().flat_map(|service| rules_of(service));
    let needs_ranks = !places.map(|(place, _)| place).is_sorted();

    let mut text = Text::default();
    for service in services {
        text.service(service);
        for (place, rule) in rules_of(service) {
            text.rule(rule, needs_ranks.then_some(place));
        }
    }
    text.0
}
