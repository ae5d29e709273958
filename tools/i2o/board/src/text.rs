// SPDX-License-Identifier: GPL-2.0

//! Numbers and data as users write them.

use crate::Result;

/// Parses a decimal or `0x` number that must fit `T`.
pub fn number<T: TryFrom<u64>>(text: &str) -> Result<T> {
    let value = match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => text.parse(),
    };
    let value = value.map_err(|_| "not a number")?;
    T::try_from(value).map_err(|_| "too large".into())
}

/// Message data, written as two hexadecimal digits for each byte, or `-` for none.
#[derive(Clone, Debug)]
pub struct Hex(pub Vec<u8>);

impl std::str::FromStr for Hex {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        if text == "-" {
            return Ok(Self(Vec::new()));
        }
        let digit = |character: &u8| char::from(*character).to_digit(16);
        let byte = |pair: &[u8]| Some((digit(pair.first()?)? << 4 | digit(pair.get(1)?)?) as u8);
        let bytes: Option<_> = text.as_bytes().chunks(2).map(byte).collect();
        bytes.map(Self).ok_or("not pairs of hexadecimal digits")
    }
}

impl std::fmt::Display for Hex {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.0.is_empty() {
            return out.write_str("-");
        }
        self.0.iter().try_for_each(|byte| write!(out, "{byte:02x}"))
    }
}

/// Reduces a usage error to its first paragraph, on one line.
pub fn one_line(error: clap::Error) -> String {
    let text = error.to_string();
    let paragraph = text.split("\n\n").next().unwrap_or_default();
    let words = paragraph.trim_start_matches("error:").split_whitespace();
    words.collect::<Vec<_>>().join(" ")
}
