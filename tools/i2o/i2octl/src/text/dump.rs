// SPDX-License-Identifier: GPL-2.0

//! Recognises the lines of hex dumps, whose offsets would pass for data.
//!
//! Dumps are refused rather than read, as several of them show words with their bytes swapped, and
//! nothing in the text says so.

const OD: &str = "a dump by od or hexdump; for bytes alone, use `od -An -v -tx1`";
const XXD: &str = "a dump by xxd, tcpdump or a debugger; for bytes alone, use `xxd -p`";
const WIRESHARK: &str = "a dump by Wireshark; copy the bytes \"as a Hex Stream\"";
const HEXDUMP: &str = "a dump by hexdump -C or Wireshark; for bytes alone, use `xxd -p`";

fn is_hex(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Whose dump it is, if `first` is an offset and `rest` the rest of its line.
///
/// `0010 01 02` could be either, so this counts signs. After lines of plain data it takes more
/// of them: a list of numbered messages must not stop at number 0010.
fn origin(first: &str, rest: &str, after_data: bool) -> Option<&'static str> {
    if let Some(offset) = first.strip_suffix(':') {
        let digits = offset.strip_prefix("0x").unwrap_or(offset);
        return (digits.len() >= 4 && is_hex(digits) && !rest.is_empty()).then_some(XXD);
    }
    let group = rest.split_whitespace().next().filter(|word| is_hex(word))?;
    let (origin, fits) = match first.len() {
        4 => (WIRESHARK, group.len() == 2),
        // Only od's octal words are as wide as its offset.
        6 => (OD, group.len() != 6 || first == "000000"),
        7 => (OD, true),
        8 | 16 => (HEXDUMP, group.len() == 2),
        _ => return None,
    };
    let words = rest.split_whitespace().take_while(|word| is_hex(word));
    let signs = [
        origin == OD,
        first.starts_with("00"),
        first.ends_with('0'),
        rest.chars().take_while(|c| c.is_whitespace()).count() > 1,
        words.map(str::len).sum::<usize>() == 2 * 16,
    ];
    let needed = if after_data { 3 } else { 2 };
    (fits && is_hex(first) && signs.iter().filter(|&&sign| sign).count() >= needed)
        .then_some(origin)
}

/// Fails for a line of a dump. `after_data` says that earlier lines had plain bytes.
pub fn refuse(line: &str, after_data: bool) -> Result<(), String> {
    let line = line.trim();
    if line == "*" {
        return Err("\"*\" stands for lines that od or hexdump left out; give it -v".into());
    }
    let (first, rest) = line.split_at(line.find(char::is_whitespace).unwrap_or(line.len()));
    match origin(first, rest, after_data) {
        None => Ok(()),
        Some(origin) => Err(format!(
            "\"{first:.20}\" looks like the offset in {origin}. If it is data, write it as \
             single bytes"
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_dumps_are_named() {
        let sixteen = " de ad be ef".repeat(4);
        for (line, tool) in [
            ("000000 de ad be ef", "od"),
            ("000003 ef", "od"),
            ("000000 de ad be ef  >....<", "od"),
            ("000000 adde efbe", "od"),
            ("000000 efbeadde", "od"),
            ("000000 126736 167676", "od"),
            ("0000000 de ad be ef", "od"),
            ("0000000 adde efbe", "hexdump"),
            (&format!("012345{sixteen}"), "od"),
            ("00000000  de ad be ef    |....|", "hexdump -C"),
            ("    00000000  de ad be ef    ....", "Wireshark"),
            ("0000   de ad be ef", "Wireshark"),
            ("0000 de ad be ef", "Wireshark"),
            ("0120\u{a0}\u{a0} de ad", "Wireshark"),
            (&format!("0120{sixteen}"), "Wireshark"),
            ("00000000: dead beef  ....", "xxd"),
            ("\t0x0010:  dead beef", "tcpdump"),
            ("0x7ffe10:\t0xde\t0xad", "debugger"),
            ("*", "give it -v"),
        ] {
            let error = refuse(line, false).expect_err(line);
            assert!(error.contains(tool), "{line:?}: {error}");
        }
    }

    #[test]
    fn fields_of_a_message_are_no_offsets() {
        for line in [
            "00 00 de ad",
            " 00 00 00 00",
            "0000",
            "0000 0001 0002",
            "0001 02 03",
            "0x0000 de ad",
            "0000 deadbeef",
            "00000000 00000001",
            "deadbeef 01 02",
            "c0ffee 01",
            "de:ad: be:ef",
        ] {
            assert_eq!(refuse(line, false), Ok(()), "{line:?}");
        }
    }

    #[test]
    fn plain_lines_before_it_speak_for_a_line_but_do_not_hide_a_dump() {
        assert_eq!(refuse("0010 01 02", true), Ok(()));
        for line in ["000000 de", "0000   de", "00000000  de", "00000000: de"] {
            assert!(refuse(line, true).is_err(), "{line:?}");
        }
    }
}
