// SPDX-License-Identifier: GPL-2.0

//! Lines of a text file, however an editor saved it.

use encoding_rs_io::DecodeReaderBytes;
use std::io::{self, BufRead, BufReader, Read};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// What the decoder puts in place of broken UTF-16.
const REPLACEMENT: &[u8] = "\u{fffd}".as_bytes();

/// Yields each line without its LF, CRLF or CR, as soon as it is complete.
pub struct Lines<'a> {
    input: Box<dyn BufRead + 'a>,
    limit: usize,
    is_decoded: bool,
    after_cr: bool,
}

fn invalid(text: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, text)
}

impl<'a> Lines<'a> {
    /// A line of more than `limit` bytes is an error. UTF-16 with a byte order mark becomes UTF-8.
    pub fn new(mut input: impl BufRead + 'a, limit: usize) -> io::Result<Self> {
        // The decoder waits for three bytes, and so would hold back a first line of one letter.
        // It gets only input that it may have to change.
        let is_decoded = matches!(input.fill_buf()?, [0xfe | 0xff, ..]);
        let input: Box<dyn BufRead> = match is_decoded {
            true => Box::new(BufReader::new(DecodeReaderBytes::new(input))),
            false => Box::new(input),
        };
        Ok(Self {
            input,
            limit,
            is_decoded,
            after_cr: false,
        })
    }

    fn read_line(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        for byte in self.input.by_ref().bytes() {
            let byte = byte?;
            match (byte, std::mem::replace(&mut self.after_cr, byte == b'\r')) {
                (b'\n', true) => {}
                (b'\n' | b'\r', _) => return Ok(Some(line)),
                _ if line.len() == self.limit => {
                    return Err(invalid(format!(
                        "too long; a line has at most {} bytes",
                        self.limit
                    )));
                }
                _ => line.push(byte),
            }
            if self.is_decoded && line.ends_with(REPLACEMENT) {
                return Err(invalid(
                    "it starts as UTF-16 but is not; save it as UTF-8".into(),
                ));
            }
            // Files that were joined have one in the middle too.
            if line == BYTE_ORDER_MARK {
                line.clear();
            }
        }
        Ok(Some(line).filter(|line| !line.is_empty()))
    }
}

impl Iterator for Lines<'_> {
    type Item = io::Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_line().transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(input: &[u8]) -> io::Result<Vec<Vec<u8>>> {
        Lines::new(input, 8)?.collect()
    }

    #[test]
    fn line_ends_and_encodings_make_no_difference() {
        let utf16 = || "\u{feff}a \r\n\r\né\r\n".encode_utf16();
        for input in [
            "a \n\né\n".into(),
            "a \n\né".into(),
            "a \r\ré\r".into(),
            "\u{feff}a \r\n\r\n\u{feff}é\r\n".into(),
            utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>(),
            utf16().flat_map(u16::to_be_bytes).collect(),
        ] {
            assert_eq!(
                lines(&input).unwrap(),
                ["a ", "", "é"].map(str::as_bytes),
                "{input:?}"
            );
        }
    }

    #[test]
    fn other_bytes_pass_unchanged() {
        assert_eq!(lines(b"\xe9\0\t\n").unwrap(), [b"\xe9\0\t"]);
    }

    /// A pipe whose writer has paused.
    struct Paused;

    impl Read for Paused {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("it waits for more than the line");
        }
    }

    #[test]
    fn a_line_comes_without_waiting_for_the_next() {
        for start in [&b"a\n"[..], b"a\r", b"\xff\xfea\0\n\0", b"\xfe\xff\0a\0\n"] {
            let mut lines = Lines::new(BufReader::new(start.chain(Paused)), 8).unwrap();
            assert_eq!(lines.next().unwrap().unwrap(), b"a");
        }
    }

    #[test]
    fn an_endless_line_and_broken_utf16_are_errors() {
        let mut endless = Lines::new(io::BufReader::new(io::repeat(0)), 8).unwrap();
        assert!(endless.next().unwrap().is_err());
        assert!(lines(b"12345678\n").is_ok());
        assert!(lines(b"\xff\xfea").is_err());
    }
}
