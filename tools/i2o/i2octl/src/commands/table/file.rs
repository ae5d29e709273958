// SPDX-License-Identifier: GPL-2.0

//! The shape of a table file. Each value keeps its place, for an error to name the line.

use serde::Deserialize;
use toml::Spanned;

pub type Key<T> = Option<Spanned<T>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    pub service: Option<Vec<Spanned<Service>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[serde(expecting = "a [[service]]")]
pub struct Service {
    pub channel: Spanned<i64>,
    pub name: Key<String>,
    pub provider: Key<String>,
    pub kind: Key<String>,
    pub version: Key<i64>,
    pub depth: Key<i64>,
    pub drop: Key<bool>,
    pub id_len: Key<i64>,
    pub request_id_offset: Key<i64>,
    pub reply_id_offset: Key<i64>,
    #[serde(default)]
    pub rule: Vec<Spanned<Rule>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[service.rule]]")]
pub struct Rule {
    pub direction: Key<String>,
    pub r#type: Key<i64>,
    pub version: Key<i64>,
    pub offset: Key<i64>,
    pub value: Key<String>,
    pub mask: Key<String>,
    pub rank: Key<i64>,
}
