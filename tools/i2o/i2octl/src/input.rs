// SPDX-License-Identifier: GPL-2.0

//! Turns arguments and files into messages.

use crate::failure::{Context, Failure, Result};
use crate::source::{self, Source};
use crate::text::{hex, lines::Lines};
use crate::waiter::Waiter;
use std::ffi::OsString;
use std::io::{self, BufReader, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

/// Room in a line for each byte of a message, in hex as wordy as `0x01, `.
const HEX_FOR_EACH_BYTE: usize = 8;
/// Room in a line for white space and a comment.
const LINE_SLACK: usize = 128 << 10;

/// Takes the messages of an input, one by one.
type Consumer<'a> = &'a mut dyn FnMut(Vec<u8>) -> Result;

/// The options of every command that takes messages from its user.
#[derive(clap::Args)]
pub struct Options {
    /// The message; '' is an empty one
    #[arg(conflicts_with_all = ["file", "lines"])]
    message: Vec<OsString>,
    /// Read this file, or standard input for -; may be repeated
    #[arg(short, long)]
    file: Vec<PathBuf>,
    /// The input is hex, such as "01 ab", 01:AB, 0x01ab or "0x1, 0xab"; # starts a comment
    #[arg(short = 'x', long)]
    hex: bool,
    /// Send each line that is not blank as a message, without its line end
    #[arg(short, long)]
    pub lines: bool,
}

impl Options {
    pub fn format(&self, max_message: usize) -> Format {
        Format {
            hex: self.hex,
            lines: self.lines,
            max_message,
        }
    }

    pub fn open<'a>(&self, format: Format, waiter: &'a Waiter) -> Result<Vec<Input<'a>>> {
        if !self.message.is_empty() {
            let data = format.argument(self.message.join(" ".as_ref()).into_vec())?;
            return Ok(vec![Input::Ready(data)]);
        }
        let open = |path: &PathBuf| Input::open(path, format, waiter);
        let inputs = match &self.file[..] {
            [] => open(&"-".into()).map(|input| vec![input]),
            paths => paths.iter().map(open).collect(),
        };
        inputs.map_err(|failure| match failure.is_signal() {
            true => failure.and("nothing was sent"),
            false => failure,
        })
    }
}

/// An argument or file, of which all has been checked that can be before sending starts.
pub enum Input<'a> {
    Ready(Vec<u8>),
    /// Neither kept in memory nor open, as there may be any number of any size.
    File(PathBuf),
    Open(Source<'a>),
}

impl<'a> Input<'a> {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path, format: Format, waiter: &'a Waiter) -> Result<Self> {
        let mut source = Source::open(path, waiter)?;
        if !source.can_rewind() {
            return match format.lines {
                true => Ok(Self::Open(source)),
                false => format
                    .whole(&mut source)
                    .about(source.name)
                    .map(Self::Ready),
            };
        }
        let mut is_empty = true;
        format.read(&mut source, &mut |_| {
            is_empty = false;
            Ok(())
        })?;
        if is_empty {
            return Err(no_data()).about(source.name);
        }
        match source::is_stdin(path) {
            true => source.rewind().map(|()| Self::Open(source)),
            false => Ok(Self::File(path.into())),
        }
    }

    pub fn feed(self, format: Format, waiter: &Waiter, consumer: Consumer<'_>) -> Result {
        match self {
            Self::Ready(data) => consumer(data),
            Self::File(path) => format.read(&mut Source::open(&path, waiter)?, consumer),
            Self::Open(mut source) => format.read(&mut source, consumer),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Format {
    pub hex: bool,
    pub lines: bool,
    pub max_message: usize,
}

pub fn unreadable(error: io::Error) -> Failure {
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

    fn read(self, source: &mut Source<'_>, consumer: Consumer<'_>) -> Result {
        let name = source.name.clone();
        if !self.lines {
            return consumer(self.whole(source).about(&name)?);
        }
        let mut lines = self.each_line(source).about(&name)?;
        lines.try_for_each(|line| consumer(line.about(&name)?))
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
    fn each_line<'a>(
        self,
        reader: impl Read + 'a,
    ) -> Result<impl Iterator<Item = Result<Vec<u8>>> + 'a> {
        let for_each_byte = if self.hex { HEX_FOR_EACH_BYTE } else { 1 };
        let limit = self.max_message * for_each_byte + LINE_SLACK;
        let mut hex = hex::Decoder::default();
        let mut decode = move |line: io::Result<Vec<u8>>| match line.map_err(unreadable)? {
            line if self.hex => self.fit(hex.line(&line).map_err(Failure::bad_input)?),
            line if line.trim_ascii().is_empty() => Ok(Vec::new()),
            line => self.fit(line),
        };
        let lines = Lines::new(BufReader::new(reader), limit)?.zip(1u64..);
        let decoded = lines.map(move |(line, n)| decode(line).about(format_args!("line {n}")));
        Ok(decoded.filter(|data| !data.as_ref().is_ok_and(Vec::is_empty)))
    }

    fn whole(self, reader: impl Read) -> Result<Vec<u8>> {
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
    fn a_dump_sends_nothing() {
        for dump in ["000000 de ad\n000002\n", "# frame 1\r\n0000   de ad\r\n"] {
            let failures = [HEX.argument(dump.into()).err(), lines(HEX, dump).err()];
            for failure in failures.map(|failure| failure.expect(dump).to_string()) {
                assert!(failure.contains("offset in a dump"), "{failure}");
            }
        }
        assert_eq!(lines(HEX, "000f 01\n0010 02\n").unwrap()[1], [0, 0x10, 2]);
    }

    #[test]
    fn an_endless_line_is_given_up_within_a_few_times_the_longest_message() {
        for (start, hex) in [(&b""[..], false), (b"", true), (b"\xff\xfe", false)] {
            let mut input = start.chain(io::repeat(0)).take(u64::MAX);
            let format = Format {
                hex,
                lines: true,
                max_message: i2o::MAX_MESSAGE,
            };
            let first = format.each_line(&mut input).unwrap().next().unwrap();
            assert!(first.unwrap_err().to_string().contains("too long"));
            assert!(u64::MAX - input.limit() < 9 << 20);
        }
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
