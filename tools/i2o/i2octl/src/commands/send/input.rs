// SPDX-License-Identifier: GPL-2.0

//! Turns arguments and files into messages.

use crate::failure::{Context, Failure, Result};
use crate::text::{hex, lines::Lines};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::fd::AsFd;
use std::path::Path;

/// Room in a line for each byte of a message, in the most wordy hex with a comment behind it.
const TEXT_FOR_EACH_BYTE: usize = 64;

/// The messages of one argument or file.
pub struct Input(Box<dyn Iterator<Item = Result<Vec<u8>>>>);

impl Input {
    pub fn ready(data: Vec<u8>) -> Self {
        Self(Box::new(std::iter::once(Ok(data))))
    }
}

impl Iterator for Input {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

#[derive(Clone, Copy)]
pub struct Format {
    pub hex: bool,
    pub lines: bool,
    pub max_message: usize,
}

fn unreadable(error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::InvalidData => Failure::bad_input(error),
        _ => error.into(),
    }
}

/// An empty input is more likely a failure upstream than a wish.
fn no_data() -> Failure {
    Failure::bad_input("no data; to send an empty message, give ''")
}

impl Format {
    pub fn argument(self, text: Vec<u8>) -> Result<Vec<u8>> {
        match self.hex && !text.is_empty() {
            true => self.whole(io::Cursor::new(text)).about("the message"),
            false => Ok(text),
        }
    }

    /// Opens a file, or standard input for `-`, and checks all of it that can be checked now.
    pub fn open(self, path: &Path) -> Result<Input> {
        let (name, file) = match path.to_str() {
            Some("-") => (
                "standard input".into(),
                io::stdin().as_fd().try_clone_to_owned().map(File::from),
            ),
            _ => (path.display().to_string(), File::open(path)),
        };
        let file = file.about(&name)?;
        let is_stream = !file.metadata().about(&name)?.is_file();
        let reader = BufReader::new(file);
        if !self.lines {
            return self.whole(reader).about(&name).map(Input::ready);
        }
        let subject = name.clone();
        let messages = self
            .each_line(reader)
            .about(&name)?
            .map(move |line| line.about(&subject));
        if is_stream {
            return Ok(Input(Box::new(messages)));
        }
        let messages = messages.collect::<Result<Vec<_>>>()?;
        if messages.is_empty() {
            return Err(no_data()).about(name);
        }
        Ok(Input(Box::new(messages.into_iter().map(Ok))))
    }

    fn fit(self, data: Vec<u8>) -> Result<Vec<u8>> {
        if data.len() <= self.max_message {
            return Ok(data);
        }
        let limit = self.max_message;
        Err(Failure::bad_input(format_args!(
            "too long; a message has at most {limit} bytes"
        )))
    }

    /// The bytes of each line that is not blank.
    fn each_line(self, reader: impl BufRead + 'static) -> Result<Input> {
        let limit = self
            .max_message
            .max(1024)
            .saturating_mul(TEXT_FOR_EACH_BYTE);
        let decode = move |line: io::Result<Vec<u8>>| match line.map_err(unreadable)? {
            line if self.hex => self.fit(hex::decode(&line).map_err(Failure::bad_input)?),
            line if line.trim_ascii().is_empty() => Ok(Vec::new()),
            line => self.fit(line),
        };
        let lines = Lines::new(reader, limit).map_err(unreadable)?.zip(1u64..);
        let decoded = lines.map(move |(line, n)| decode(line).about(format_args!("line {n}")));
        Ok(Input(Box::new(
            decoded.filter(|data| !data.as_ref().is_ok_and(Vec::is_empty)),
        )))
    }

    fn whole(self, reader: impl BufRead + 'static) -> Result<Vec<u8>> {
        let mut data = Vec::new();
        if self.hex {
            for line in self.each_line(reader)? {
                data.extend(line?);
                data = self.fit(data)?;
            }
        } else {
            reader
                .take(self.max_message as u64 + 1)
                .read_to_end(&mut data)?;
        }
        if data.is_empty() {
            return Err(no_data());
        }
        self.fit(data)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: Format = Format {
        hex: false,
        lines: false,
        max_message: 4,
    };
    const HEX: Format = Format { hex: true, ..TEXT };

    fn lines(format: Format, text: &'static str) -> Result<Vec<Vec<u8>>> {
        format.each_line(text.as_bytes())?.collect()
    }

    #[test]
    fn a_whole_file_is_sent_as_it_is() {
        assert_eq!(TEXT.whole(&b"\xff\xfe\r\n"[..]).unwrap(), b"\xff\xfe\r\n");
        assert!(TEXT.whole(BufReader::new(io::repeat(1))).is_err());
        assert!(TEXT.whole(io::empty()).is_err());
    }

    #[test]
    fn hex_may_span_lines() {
        assert_eq!(
            HEX.whole(&b"01 02 # head\r\n\r\n0304\r\n"[..]).unwrap(),
            [1, 2, 3, 4]
        );
        assert!(HEX.whole(&b"0102\n0304\n05"[..]).is_err());
        assert_eq!(HEX.argument(Vec::new()).unwrap(), [0u8; 0]);
    }

    #[test]
    fn blank_lines_are_skipped_but_counted() {
        assert_eq!(lines(TEXT, "a\n\n \t\n# b\n").unwrap(), [&b"a"[..], b"# b"]);
        assert_eq!(lines(HEX, "01\n \n# b\n02").unwrap(), [[1], [2]]);
        let failure = lines(TEXT, "a\r\n\r\nlonger\r\n").unwrap_err();
        assert_eq!(
            failure.to_string(),
            "line 3: too long; a message has at most 4 bytes"
        );
    }
}
