// SPDX-License-Identifier: GPL-2.0

//! Reads a table file, and checks all that can be checked without a device.

use super::file::{self, File, Key};
use crate::failure::{Context, Failure, Result};
use crate::input::unreadable;
use crate::text::{escape, hex, lines::Lines};
use i2o::{Declaration, Direction, IdField, Provider, Rule, ServiceKind, Table};
use std::fmt::Display;
use std::io::{BufReader, Read};
use std::ops::RangeInclusive;
use toml::Spanned;

/// Many times what the largest table takes.
const MAX_FILE: usize = 1 << 20;
/// The most bytes of a line that an error quotes.
const QUOTED: usize = 60;
const LAST_CHANNEL: u16 = 255;

/// What is wrong, and at which byte of the text.
struct Flaw(usize, String);

type Checked<T = ()> = std::result::Result<T, Flaw>;

fn flaw<T>(place: &Spanned<T>, text: impl Display) -> Flaw {
    Flaw(place.span().start, text.to_string())
}

/// Fails if a key is there that has no meaning.
fn forbid<T>(key: &Key<T>, text: &str) -> Checked {
    key.as_ref().map_or(Ok(()), |value| Err(flaw(value, text)))
}

fn in_range<T>(value: &Spanned<i64>, name: &str, range: RangeInclusive<T>) -> Checked<T>
where
    T: TryFrom<i64> + PartialOrd + Display,
{
    let (given, least, most) = (*value.get_ref(), range.start(), range.end());
    let fitted = T::try_from(given).ok().filter(|it| range.contains(it));
    fitted.ok_or_else(|| flaw(value, format!("{name} is {least} to {most}, not {given}")))
}

fn number<T>(key: &Key<i64>, name: &str, range: RangeInclusive<T>) -> Checked<Option<T>>
where
    T: TryFrom<i64> + PartialOrd + Display,
{
    key.as_ref().map(|it| in_range(it, name, range)).transpose()
}

fn one_of<T: Copy + Display>(key: &Key<String>, name: &str, choices: &[T]) -> Checked<Option<T>> {
    let names: Vec<_> = choices.iter().map(T::to_string).collect();
    let choose = |given: &Spanned<String>| match names.iter().position(|it| it == given.get_ref()) {
        Some(index) => Ok(choices[index]),
        None => Err(flaw(
            given,
            format!("{name} is one of {}", names.join(", ")),
        )),
    };
    key.as_ref().map(choose).transpose()
}

fn bytes(key: &Key<String>, name: &str) -> Checked<Vec<u8>> {
    let Some(text) = key else {
        return Ok(Vec::new());
    };
    let decoded = hex::Decoder::default().line(text.get_ref().as_bytes());
    let data = decoded.map_err(|error| flaw(text, format!("{name}: {error}")))?;
    match data.len() {
        1..=Rule::MAX_VALUE => Ok(data),
        len => Err(flaw(
            text,
            format!("{name} has 1 to {} bytes, not {len}", Rule::MAX_VALUE),
        )),
    }
}

/// The rule, and its rank.
fn rule(given: &file::Rule, channel: u16) -> Checked<(u16, Rule)> {
    let mut rule = Rule::new(channel);
    let directions = [Direction::TX, Direction::RX];
    rule.direction = one_of(&given.direction, "direction", &directions)?;
    rule.raw_type = number(&given.r#type, "type", 0..=u8::MAX)?;
    rule.version = number(&given.version, "version", 0..=u8::MAX)?;
    rule.offset = number(&given.offset, "offset", 0..=u16::MAX)?.unwrap_or(0);
    (rule.value, rule.mask) = (bytes(&given.value, "value")?, bytes(&given.mask, "mask")?);
    if given.value.is_none() {
        forbid(&given.offset, "offset needs a value")?;
        forbid(&given.mask, "mask needs a value")?;
    }
    if rule.mask.len() != rule.value.len() {
        forbid(&given.mask, "mask must be as long as value")?;
    }
    let mut pairs = rule.value.iter().zip(&rule.mask);
    if pairs.any(|(value, mask)| value & !mask != 0) {
        forbid(&given.value, "value has a bit outside its mask")?;
    }
    let rank = number(&given.rank, "rank", 0..=u16::MAX)?;
    Ok((rank.unwrap_or(0), rule))
}

fn id_field(given: &Spanned<file::Service>) -> Checked<IdField> {
    let keys = given.get_ref();
    let offset = |key, name| number(key, name, 0..=u16::MAX).map(Option::unwrap_or_default);
    Ok(IdField {
        len: number(&keys.id_len, "id-len", 1..=4)?
            .ok_or_else(|| flaw(given, "calls by rule need id-len"))?,
        request_offset: offset(&keys.request_id_offset, "request-id-offset")?,
        reply_offset: offset(&keys.reply_id_offset, "reply-id-offset")?,
    })
}

fn provider(given: &Spanned<file::Service>) -> Checked<Provider> {
    let keys = given.get_ref();
    let choices = [Provider::RULE, Provider::MP, Provider::NONE];
    let usual = match keys.name.is_some() || !keys.rule.is_empty() {
        true => Provider::RULE,
        false => Provider::NONE,
    };
    let provider = one_of(&keys.provider, "provider", &choices)?.unwrap_or(usual);
    if provider == Provider::NONE {
        forbid(&keys.name, "the provider none takes no name")?;
        forbid(&keys.kind, "kind needs a service with a name")?;
        forbid(&keys.version, "version needs a service with a name")?;
    } else if keys.name.is_none() {
        return Err(flaw(given, "this service needs a name"));
    }
    match (provider == Provider::RULE, keys.rule.first()) {
        (true, None) => Err(flaw(
            given,
            "this service needs a [[service.rule]], or provider = \"mp\"",
        )),
        (false, Some(rule)) => Err(flaw(rule, format!("the provider {provider} takes no rule"))),
        _ => Ok(provider),
    }
}

fn declaration(given: &Spanned<file::Service>) -> Checked<Declaration> {
    let (keys, provider) = (given.get_ref(), provider(given)?);
    let first = u16::from(provider != Provider::NONE);
    let mut service = Declaration::new(in_range(&keys.channel, "channel", first..=LAST_CHANNEL)?);
    service.provider = provider;
    if let Some(name) = &keys.name {
        i2o::check_service_name(name.get_ref())
            .map_err(|error| flaw(name, error.detail().unwrap_or("bad name")))?;
        service.name = Some(name.get_ref().clone());
    }
    let kinds = [ServiceKind::MESSAGES, ServiceKind::CALLS];
    service.kind = one_of(&keys.kind, "kind", &kinds)?.unwrap_or(ServiceKind::MESSAGES);
    service.version = number(&keys.version, "version", 0..=u32::MAX)?.unwrap_or(0);

    if (provider, service.kind) == (Provider::RULE, ServiceKind::MESSAGES) {
        service.depth = number(&keys.depth, "depth", 1..=Declaration::MAX_DEPTH)?;
        service.drop = keys.drop.as_ref().is_some_and(|drop| *drop.get_ref());
    } else {
        forbid(&keys.depth, "depth is only for messages by rule")?;
        forbid(&keys.drop, "drop is only for messages by rule")?;
    }
    if (provider, service.kind) == (Provider::RULE, ServiceKind::CALLS) {
        service.id_field = Some(id_field(given)?);
    } else {
        for key in [&keys.id_len, &keys.request_id_offset, &keys.reply_id_offset] {
            forbid(key, "an ID is only for kind = \"calls\", by rule")?;
        }
    }
    Ok(service)
}

fn check(services: &[Spanned<file::Service>]) -> Checked<Table> {
    let (mut table, mut ranked) = (Table::default(), Vec::new());
    for given in services {
        let (keys, service) = (given.get_ref(), declaration(given)?);
        let channel = service.channel;
        if table.services.iter().any(|it| it.channel == channel) {
            let text = format!("channel {channel} is declared twice");
            return Err(flaw(&keys.channel, text));
        }
        if table.services.iter().any(|it| it.name == service.name) {
            forbid(&keys.name, "an earlier service has this name")?;
        }
        for given in &keys.rule {
            if ranked.len() == Table::MAX_RULES {
                let text = format!("too many rules; a table has at most {}", Table::MAX_RULES);
                return Err(flaw(given, text));
            }
            ranked.push(rule(given.get_ref(), channel)?);
        }
        table.services.push(service);
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    table.rules = ranked.into_iter().map(|(_, rule)| rule).collect();
    Ok(table)
}

/// The text, with LF at the end of each line. Only a comment may have other than ASCII, so a
/// byte that is not UTF-8 needs no error of its own.
fn decode(reader: impl Read) -> Result<String> {
    let mut text = String::new();
    for (line, number) in Lines::new(BufReader::new(reader), MAX_FILE)?.zip(1u64..) {
        let line = line.map_err(unreadable);
        text += &String::from_utf8_lossy(&line.about(format_args!("line {number}"))?);
        text.push('\n');
        if text.len() > MAX_FILE {
            return Err(Failure::bad_input(format_args!(
                "line {number}: too long; a table file has at most {MAX_FILE} bytes"
            )));
        }
    }
    Ok(text)
}

pub fn table(reader: impl Read) -> Result<Table> {
    let text = decode(reader)?;
    let lines_before = |at| text.bytes().take(at).filter(|&byte| byte == b'\n').count();
    let located =
        |Flaw(at, what)| Failure::bad_input(format_args!("line {}: {what}", lines_before(at) + 1));
    let file: File = toml::from_str(&text).map_err(|error| {
        let at = error.span().map_or(0, |span| span.start);
        // These errors may name no key, and may be about a character that an editor does not show.
        let line = text.lines().nth(lines_before(at)).unwrap_or_default();
        let quote = escape::bytes(&line.as_bytes()[..line.len().min(QUOTED)]);
        let what = error.message().replace("expected i64", "expected a number");
        located(Flaw(at, format!("{what}, in: {quote}")))
    })?;
    // An empty file is more likely a failure upstream than a wish.
    let services = file.service.ok_or(Failure::bad_input(
        "there is no [[service]]; for an empty table, write `service = []`",
    ))?;
    check(&services).map_err(located)
}
