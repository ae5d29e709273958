// SPDX-License-Identifier: GPL-2.0

//! Where received messages go. A message cannot be put back, so all is made ready before it.

use crate::failure::{Context, Result};
use crate::output::Output;
use crate::text::{escape, hex};
use i2o::Message;
use serde_json::json;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

pub enum Format {
    Text,
    Hex,
    Json,
    Lines,
    Raw,
    Files(PathBuf),
}

pub struct Sink {
    pub output: Output,
    format: Format,
    /// The empty file that waits for the next message.
    next_file: Option<(PathBuf, File)>,
    last_number: u64,
}

/// The highest number among the files of earlier runs, so that names sort in order of arrival.
fn last_number(dir: &Path) -> std::io::Result<u64> {
    fs::create_dir_all(dir)?;
    let number = |entry: fs::DirEntry| {
        entry
            .file_name()
            .to_str()?
            .strip_suffix(".bin")?
            .parse::<u32>()
            .ok()
    };
    Ok(fs::read_dir(dir)?
        .flatten()
        .filter_map(number)
        .max()
        .map_or(0, u64::from))
}

impl Sink {
    pub fn open(path: &Path, format: Format) -> Result<Self> {
        let output = Output::open(path, File::options().append(true).create(true))?;
        output.check_writable()?;
        let (format, last_number) = match format {
            Format::Lines | Format::Raw if output.is_terminal() => (Format::Text, 0),
            Format::Files(dir) => {
                let number = last_number(&dir).about(dir.display())?;
                (Format::Files(dir), number)
            }
            format => (format, 0),
        };
        let mut sink = Self {
            output,
            format,
            next_file: None,
            last_number,
        };
        sink.prepare()?;
        Ok(sink)
    }

    /// Fails if it is already clear that the next message cannot be written.
    pub fn prepare(&mut self) -> Result {
        while let (Format::Files(dir), None) = (&self.format, &self.next_file) {
            self.last_number += 1;
            let path = dir.join(format!("{:08}.bin", self.last_number));
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                file => self.next_file = Some((path.clone(), file.about(path.display())?)),
            }
        }
        self.output.check_reader()
    }

    pub fn write(&mut self, message: &Message) -> Result {
        let data = &message.data;
        if let Some((path, mut file)) = self.next_file.take() {
            file.write_all(data).about(path.display())?;
            return self.output.line(escape::controls(&path.to_string_lossy()));
        }
        match self.format {
            Format::Hex => self.output.line(hex::encode(data)),
            Format::Lines => self.output.write(&[data, &b"\n"[..]].concat()),
            Format::Raw => self.output.write(data),
            Format::Json => self.output.line(json!({
                "channel": message.channel,
                "class": message.class.to_string(),
                "data": hex::encode(data),
                "epoch": message.epoch,
                "len": data.len(),
                "text": escape::bytes(data),
                "type": message.raw_type,
                "version": message.version,
            })),
            Format::Text | Format::Files(_) => self.output.line(escape::bytes(data)),
        }
    }
}

impl Drop for Sink {
    /// A file left empty would look like an empty message.
    fn drop(&mut self) {
        if let Some((path, _)) = &self.next_file {
            let _ = fs::remove_file(path);
        }
    }
}
