// SPDX-License-Identifier: GPL-2.0

//! Hexadecimal bytes.

use super::dump;
use std::fmt::Write;

/// The most digits that an error quotes.
const QUOTED: usize = 32;

pub fn encode(data: &[u8]) -> String {
    data.iter().fold(String::new(), |mut text, byte| {
        let _ = write!(text, "{byte:02x}");
        text
    })
}

fn is_separator(c: char) -> bool {
    // The last two are a byte order mark and a zero-width space, which come with pasted text.
    c.is_whitespace() || ":,;-_{}\"'\u{feff}\u{200b}".contains(c)
}

fn strip_prefix(text: &str) -> Option<&str> {
    ["0x", "0X", "\\x"]
        .iter()
        .find_map(|prefix| text.strip_prefix(prefix))
}

/// Decodes the lines of one input.
#[derive(Default)]
pub struct Decoder {
    has_data: bool,
}

impl Decoder {
    /// In a line, `#` starts a comment. What could be read in two ways is refused.
    pub fn line(&mut self, line: &[u8]) -> Result<Vec<u8>, String> {
        let line = line.split(|&byte| byte == b'#').next().unwrap_or_default();
        let (text, invalid) = line
            .utf8_chunks()
            .next()
            .map_or(("", &[][..]), |chunk| (chunk.valid(), chunk.invalid()));
        dump::refuse(text, self.has_data)?;
        if let Some(byte) = invalid.first() {
            let column = text.chars().count() + 1;
            return Err(format!(
                "'\\x{byte:02x}' in column {column} is not a hex digit"
            ));
        }
        let data = bytes(text)?;
        self.has_data |= !data.is_empty();
        Ok(data)
    }
}

fn bytes(line: &str) -> Result<Vec<u8>, String> {
    let mut rest = line;
    let mut data = Vec::new();
    loop {
        let word = rest.trim_start_matches(is_separator);
        let after_colon = rest[..rest.len() - word.len()].ends_with(':');
        if word.is_empty() {
            return Ok(data);
        }
        let unprefixed = strip_prefix(word);
        let start = unprefixed.unwrap_or(word);
        let ends_digits = |&(at, c): &(usize, char)| {
            !c.is_ascii_hexdigit() || strip_prefix(&start[at..]).is_some()
        };
        let end = start
            .char_indices()
            .find(ends_digits)
            .map_or(start.len(), |(at, _)| at);
        let digits;
        (digits, rest) = start.split_at(end);

        match rest.chars().next() {
            Some(c) if !is_separator(c) && strip_prefix(rest).is_none() => {
                let column = line[..rest.as_ptr().addr() - line.as_ptr().addr()]
                    .chars()
                    .count();
                return Err(format!("{c:?} in column {} is not a hex digit", column + 1));
            }
            _ if digits.is_empty() => return Err(format!("no digits follow {:?}", &word[..2])),
            _ => {}
        }
        let is_short_byte =
            end == 1 && (unprefixed.is_some() || after_colon || rest.starts_with(':'));
        if end % 2 == 1 && !is_short_byte {
            let more = if end > QUOTED { "..." } else { "" };
            return Err(format!(
                "\"{digits:.QUOTED$}{more}\" has an odd number of digits; give two for each byte"
            ));
        }
        let nibble = |digit: &u8| char::from(*digit).to_digit(16).unwrap_or(0) as u8;
        let byte = |pair: &[u8]| pair.iter().fold(0, |byte, digit| byte << 4 | nibble(digit));
        data.extend(digits.as_bytes().chunks(2).map(byte));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(line: &[u8]) -> Result<Vec<u8>, String> {
        Decoder::default().line(line)
    }

    #[test]
    fn common_spellings_are_read_alike() {
        for text in [
            "de0abeef",
            "DE 0A Be eF",
            "0xde0abeef",
            "0XDE0A_BEEF",
            "de:0a:be:ef",
            "de:a:be:ef",
            "DE-0A-BE-EF",
            "{ 0xde, 0xa, 0xbe, 0xef, };",
            "0xde0x0a0xbe0xef",
            r#""\xde\x0a\xbe\xef""#,
            "\u{feff}\tde0a\u{a0}beef \r\n",
            "de0a beef # 0123",
        ] {
            assert_eq!(
                decode(text.as_bytes()),
                Ok(vec![0xde, 0x0a, 0xbe, 0xef]),
                "{text:?}"
            );
        }
    }

    #[test]
    fn what_is_wrong_or_ambiguous_is_named() {
        for (text, complaint) in [
            ("abc", "\"abc\" has an odd number"),
            ("0x123", "\"123\" has an odd number"),
            ("de a d", "\"a\" has an odd number"),
            ("\u{a0}12 3g", "'g' in column 6"),
            ("12 é", "'é' in column 4"),
            ("12\x1b", "'\\u{1b}' in column 3"),
            ("12 0x", "no digits follow \"0x\""),
            ("0x0x12", "no digits follow \"0x\""),
            ("00000010: dead beef", "offset in a dump"),
            (&"a".repeat(99), "a...\" has an odd number"),
        ] {
            let error = decode(text.as_bytes()).unwrap_err();
            assert!(error.contains(complaint), "{text:?}: {error}");
        }
    }

    #[test]
    fn only_a_comment_may_have_another_encoding() {
        assert_eq!(decode(b"01 # caf\xe9"), Ok(vec![1]));
        assert!(decode(b"01 \xe9 02").unwrap_err().contains("column 4"));
    }

    #[test]
    fn every_byte_comes_back() {
        let all: Vec<u8> = (0..=255).collect();
        assert_eq!(decode(encode(&all).as_bytes()), Ok(all));
    }
}
