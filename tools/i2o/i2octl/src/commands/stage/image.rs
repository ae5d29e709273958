// SPDX-License-Identifier: GPL-2.0

//! The image, which is read several times and never held in memory.

use crate::failure::{Context, Failure, Result};
use crate::{progress::Progress, source::Source, waiter::Waiter};
use i2o::STAGE_CHUNK;
use nix::unistd::mkstemp;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileExt;
use std::path::Path;

pub struct Image {
    name: String,
    file: File,
    start: u64,
    pub size: u32,
}

/// A file that goes when it is closed.
fn temporary_file() -> io::Result<File> {
    let (file, path) = mkstemp(&std::env::temp_dir().join("i2octl-XXXXXX"))?;
    fs::remove_file(path)?;
    Ok(file.into())
}

impl Image {
    /// Fails unless the image has from 1 to `region` bytes.
    pub fn open(path: &Path, region: u32, waiter: &Waiter) -> Result<Self> {
        let mut source = Source::open(path, waiter)?;
        let (name, can_rewind) = (source.name.clone(), source.can_rewind());
        let mut content = source.by_ref().take(u64::from(region) + 1);
        let (size, mut file) = if can_rewind {
            let size = io::copy(&mut content, &mut io::sink()).about(&name)?;
            (size, source.into_file())
        } else {
            let copying = format!("{name}: copying it to {}", std::env::temp_dir().display());
            let mut copy = temporary_file().about(&copying)?;
            (io::copy(&mut content, &mut copy).about(&copying)?, copy)
        };
        match u32::try_from(size).ok().filter(|&size| size <= region) {
            Some(0) => Err(Failure::bad_input("the image is empty")).about(name),
            None => Err(Failure::bad_input(format_args!(
                "{name}: the image is larger than the staging region, which has {region} bytes"
            ))),
            Some(size) => Ok(Self {
                start: file.stream_position()?.saturating_sub(size.into()),
                name,
                file,
                size,
            }),
        }
    }

    /// Gives `step` each piece and its offset, under a progress bar.
    pub fn each_chunk(
        &self,
        title: &'static str,
        mut step: impl FnMut(u32, &[u8]) -> Result,
    ) -> Result {
        let mut progress = Progress::new(title, self.size as usize);
        let mut buffer = [0; STAGE_CHUNK];
        for offset in (0..self.size).step_by(STAGE_CHUNK) {
            let chunk = &mut buffer[..STAGE_CHUNK.min((self.size - offset) as usize)];
            self.file
                .read_exact_at(chunk, self.start + u64::from(offset))
                .about(format_args!("reading {} again", self.name))?;
            step(offset, chunk).about(title)?;
            progress.advance_to(offset as usize + chunk.len());
        }
        Ok(())
    }
}
