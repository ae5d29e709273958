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

/// For a console: printable ASCII, line ends, tabs and backspaces as they are, and `\xNN` for the
/// rest.
pub fn stream(data: &[u8]) -> String {
    let escape = |&byte: &u8| match byte {
        b' '..=b'~' | b'\r' | b'\n' | b'\t' | 0x08 => char::from(byte).to_string(),
        _ => format!("\\x{byte:02x}"),
    };
    data.iter().map(escape).collect()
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
    fn a_stream_keeps_only_the_controls_that_edit_a_line() {
        let all = stream(&Vec::from_iter(0..=255));
        let kept = all.chars().filter(|c| !(' '..='~').contains(c));
        assert_eq!(String::from_iter(kept), "\x08\t\n\r");
        assert_eq!(stream(b"a\\\x1b[2J\x9b"), r"a\\x1b[2J\x9b");
    }

    #[test]
    fn names_keep_their_letters() {
        assert_eq!(controls("é\x1b\u{9b}\n"), r"é\u{1b}\u{9b}\n");
    }
}
