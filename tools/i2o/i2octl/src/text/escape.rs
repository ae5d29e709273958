// SPDX-License-Identifier: GPL-2.0

//! Keeps bytes from acting on a terminal.

/// Printable ASCII as it is, and `\\`, `\t`, `\r`, `\n` or `\xNN` for the rest.
pub fn bytes(data: &[u8]) -> String {
    let mut text = String::with_capacity(data.len());
    for &byte in data {
        match byte {
            b'\'' | b'"' => text.push(byte.into()),
            _ => text.extend(byte.escape_ascii().map(char::from)),
        }
    }
    text
}

/// Escapes only control characters, for texts that quote a file's or a process's name.
pub fn controls(text: &str) -> String {
    let escape = |c: char| match c.is_control() {
        true => c.escape_default().to_string(),
        false => c.to_string(),
    };
    text.chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_comes_out_printable_and_distinct() {
        let all: std::collections::BTreeSet<_> = (0..=255).map(|byte| bytes(&[byte])).collect();
        assert_eq!(all.len(), 256);
        assert!(all
            .iter()
            .flat_map(|text| text.bytes())
            .all(|b| (b' '..=b'~').contains(&b)));
        assert_eq!(
            bytes(b"it's \"a\"\\\x1b[2J\n\xff"),
            r#"it's "a"\\\x1b[2J\n\xff"#
        );
    }

    #[test]
    fn names_keep_their_letters() {
        assert_eq!(controls("é\x1b\u{9b}\n"), r"é\u{1b}\u{9b}\n");
    }
}
