// SPDX-License-Identifier: GPL-2.0

//! A file or standard input, read in a way that a signal can end.

use crate::failure::{Context, Result};
use crate::waiter::{Deadline, Waiter};
use nix::libc::O_NONBLOCK;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

pub struct Source<'a> {
    pub name: String,
    file: File,
    /// Where the input starts, if it is a regular file and so can be read twice.
    start: Option<u64>,
    waiter: &'a Waiter,
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

impl<'a> Source<'a> {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path, waiter: &'a Waiter) -> Result<Self> {
        let (name, file) = if is_stdin(path) {
            let stdin = io::stdin().as_fd().try_clone_to_owned();
            ("standard input".into(), stdin.map(File::from))
        } else {
            // A FIFO would wait here for its writer, where no signal of ours could end that.
            let file = File::options()
                .read(true)
                .custom_flags(O_NONBLOCK)
                .open(path);
            (path.display().to_string(), file)
        };
        let mut file = file.about(&name)?;
        let is_file = file.metadata().about(&name)?.is_file();
        Ok(Self {
            name,
            start: file.stream_position().ok().filter(|_| is_file),
            file,
            waiter,
        })
    }

    pub fn can_rewind(&self) -> bool {
        self.start.is_some()
    }

    /// Goes back to where the input started, if it [can](Self::can_rewind).
    pub fn rewind(&mut self) -> Result {
        if let Some(start) = self.start {
            self.file.seek(SeekFrom::Start(start)).about(&self.name)?;
        }
        Ok(())
    }

    pub fn into_file(self) -> File {
        self.file
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let ready = self.waiter.readable(&self.file, Deadline::after(None));
            ready.and(self.waiter.check()).map_err(io::Error::other)?;
            match self.file.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                result => return result,
            }
        }
    }
}
