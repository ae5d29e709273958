// SPDX-License-Identifier: GPL-2.0

//! The `routes` service: a table that is changed and read with lines of text.

use std::collections::BTreeMap;

const BAD_REQUEST: u16 = 1;
const NO_SUCH_ROUTE: u16 = 2;
pub const NO_ROOM: u16 = 3;

const MAX_ROUTES: usize = 65536;
/// The longest prefix or address.
const MAX_WORD: usize = 63;

/// A prefix, and its new address or `None` to delete it.
pub struct Change(String, Option<String>);

impl std::fmt::Display for Change {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self(prefix, Some(address)) => write!(out, "route add {prefix} via {address}"),
            Self(prefix, None) => write!(out, "route del {prefix}"),
        }
    }
}

/// The reply to a request, and what the request does. A reply can be refused and tried again, so
/// the change waits until it has gone.
#[derive(Default)]
pub struct Answer {
    pub status: u16,
    pub text: String,
    pub change: Option<Change>,
}

impl Answer {
    fn reply(status: u16, text: impl Into<String>) -> Self {
        Self {
            status,
            text: text.into(),
            change: None,
        }
    }

    fn change(prefix: &str, address: Option<&str>) -> Self {
        Self {
            change: Some(Change(prefix.into(), address.map(String::from))),
            ..Self::default()
        }
    }
}

#[derive(Default)]
pub struct Routes(BTreeMap<String, String>);

fn words(request: &[u8]) -> Option<Vec<&str>> {
    let line = std::str::from_utf8(request.strip_suffix(b"\n").unwrap_or(request)).ok()?;
    let is_sound =
        |word: &str| word.len() <= MAX_WORD && word.bytes().all(|it| it.is_ascii_graphic());
    // One more than the longest request has.
    let words = line.split(' ').filter(|word| !word.is_empty()).take(5);
    words.map(|word| is_sound(word).then_some(word)).collect()
}

impl Routes {
    pub fn answer(&self, request: &[u8]) -> Answer {
        let line = |(prefix, address)| format!("{prefix} via {address}\n");
        let has = |prefix| self.0.contains_key(prefix);
        match words(request).unwrap_or_default()[..] {
            ["add", prefix, "via", _] if self.0.len() >= MAX_ROUTES && !has(prefix) => {
                Answer::reply(NO_ROOM, "the table is full\n")
            }
            ["add", prefix, "via", address] => Answer::change(prefix, Some(address)),
            ["del" | "get", prefix] if !has(prefix) => {
                Answer::reply(NO_SUCH_ROUTE, "no such route\n")
            }
            ["del", prefix] => Answer::change(prefix, None),
            ["get", prefix] => Answer::reply(
                0,
                self.0.get_key_value(prefix).map(line).unwrap_or_default(),
            ),
            ["list"] => Answer::reply(0, self.0.iter().map(line).collect::<String>()),
            _ => Answer::reply(BAD_REQUEST, "bad request\n"),
        }
    }

    pub fn apply(&mut self, Change(prefix, address): Change) {
        match address {
            Some(address) => self.0.insert(prefix, address),
            None => self.0.remove(&prefix),
        };
    }
}
