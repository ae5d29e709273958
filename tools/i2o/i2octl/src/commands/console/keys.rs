// SPDX-License-Identifier: GPL-2.0

//! The key that ends a console.

use std::fmt::{self, Display};
use std::str::FromStr;

/// Ctrl clears this bit of a capital letter.
const CTRL: u8 = 0x40;

/// A key that is pressed with Ctrl, as the byte that a terminal sends for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key(u8);

impl Key {
    /// What was typed before this key, or all if it was not pressed.
    pub fn before(self, typed: &[u8]) -> &[u8] {
        typed.split(|&byte| byte == self.0).next().unwrap_or(typed)
    }
}

impl FromStr for Key {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.to_ascii_uppercase();
        let key = ["^", "CTRL-"].iter().find_map(|it| text.strip_prefix(it));
        match key.map(str::as_bytes) {
            Some(&[key @ b'@'..=b'_']) => Ok(Self(key ^ CTRL)),
            _ => Err("expected a key with Ctrl, such as ^X or ctrl-x"),
        }
    }
}

impl Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ctrl-{}", char::from(self.0 | CTRL))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_named_as_people_write_it() {
        for text in ["^x", "^X", "ctrl-x", "Ctrl-X"] {
            assert_eq!(text.parse(), Ok(Key(0x18)), "{text}");
        }
        for text in ["", "x", "^", "^xy", "^1", "^é"] {
            assert!(text.parse::<Key>().is_err(), "{text}");
        }
        assert_eq!(Key(0x1d).to_string(), "Ctrl-]");
        assert_eq!(Key(0x1d).before(b"ab\x1dc"), b"ab");
    }
}
