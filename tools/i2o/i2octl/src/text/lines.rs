// SPDX-License-Identifier: GPL-2.0

//! Lines of a text file, however an editor saved it.

use std::io::{self, BufRead, Read};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// Yields each line without its LF, CRLF or CR, as soon as it is complete.
pub struct Lines<'a> {
    input: Box<dyn BufRead + 'a>,
    limit: usize,
    after_cr: bool,
}

fn invalid(text: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, text)
}

fn utf16_to_utf8(mut input: impl Read, unit: fn([u8; 2]) -> u16) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    let (pairs, odd) = bytes.as_chunks();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>() {
        Ok(text) if odd.is_empty() => Ok(text.into_bytes()),
        _ => Err(invalid(
            "it starts as UTF-16 but is not; save it as UTF-8".into(),
        )),
    }
}

impl<'a> Lines<'a> {
    /// A line of more than `limit` bytes is an error. UTF-16 with a byte order mark becomes UTF-8.
    pub fn new(mut input: impl BufRead + 'a, limit: usize) -> io::Result<Self> {
        let input: Box<dyn BufRead> = match input.fill_buf()? {
            [0xff, 0xfe, ..] => {
                Box::new(io::Cursor::new(utf16_to_utf8(input, u16::from_le_bytes)?))
            }
            [0xfe, 0xff, ..] => {
                Box::new(io::Cursor::new(utf16_to_utf8(input, u16::from_be_bytes)?))
            }
            _ => Box::new(input),
        };
        Ok(Self {
            input,
            limit,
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
                    return Err(invalid(format!("it is longer than {} bytes", self.limit)));
                }
                _ => line.push(byte),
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

    #[test]
    fn an_endless_line_and_broken_utf16_are_errors() {
        let mut endless = Lines::new(io::BufReader::new(io::repeat(0)), 8).unwrap();
        assert!(endless.next().unwrap().is_err());
        assert!(lines(b"12345678\n").is_ok());
        assert!(lines(b"\xff\xfea").is_err());
    }
}
