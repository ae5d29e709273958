// SPDX-License-Identifier: GPL-2.0

//! Makes keystrokes of the lines of a pipe or a file, however it was saved.

use crate::failure::{Failure, Result};

const ENTER: u8 = b'\r';
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub struct Script {
    is_raw: bool,
    /// The latest byte of the input.
    last: Option<u8>,
}

impl Script {
    pub fn new(is_raw: bool) -> Self {
        Self { is_raw, last: None }
    }

    /// The keys for the next part of the input.
    pub fn feed(&mut self, mut data: &[u8]) -> Result<Vec<u8>> {
        if self.is_raw {
            return Ok(data.into());
        }
        // UTF-16 has one beside each ASCII character.
        if data.contains(&0) {
            return Err(Failure::bad_input(
                "standard input has a NUL, as UTF-16 does; save it as UTF-8, or give --raw",
            ));
        }
        if self.last.is_none() {
            data = data.strip_prefix(BYTE_ORDER_MARK).unwrap_or(data);
        }
        let key = |&byte: &u8| match (self.last.replace(byte), byte) {
            (Some(b'\r'), b'\n') => None,
            (_, b'\n') => Some(ENTER),
            _ => Some(byte),
        };
        Ok(data.iter().filter_map(key).collect())
    }

    /// The key that a last line without a line end needs.
    pub fn end(&self) -> Option<u8> {
        self.last
            .filter(|byte| !b"\r\n".contains(byte))
            .and(Some(ENTER))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(is_raw: bool, parts: &[&str]) -> Result<String> {
        let (mut script, mut keys) = (Script::new(is_raw), Vec::new());
        for part in parts {
            keys.extend(script.feed(part.as_bytes())?);
        }
        keys.extend(script.end());
        Ok(String::from_utf8(keys).unwrap())
    }

    #[test]
    fn each_line_ends_in_one_enter() {
        let saved: [&[&str]; 4] = [
            &["a\n\nb\n"],
            &["a\r", "\n\r\nb\r\n"],
            &["a\r\rb"],
            &["\u{feff}a\n\n", "b"],
        ];
        for parts in saved {
            assert_eq!(keys(false, parts).unwrap(), "a\r\rb\r", "{parts:?}");
        }
        assert_eq!(keys(false, &[]).unwrap(), "");
    }

    #[test]
    fn only_raw_input_may_be_anything() {
        let failure = keys(false, &["a\0\n\0"]).unwrap_err();
        assert!(failure.to_string().contains("UTF-16"));
        assert_eq!(keys(true, &["a\0\nb"]).unwrap(), "a\0\nb");
    }
}
