// SPDX-License-Identifier: GPL-2.0

//! Where results go. Nothing is buffered, so what was written is out.

use crate::failure::{Context, Failure, Result};
use nix::libc::{winsize, TIOCGWINSZ};
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use std::fmt::Display;
use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

const CLEAR_SCREEN: &str = "\x1b[H\x1b[2J";

pub struct Output {
    file: File,
    name: String,
}

impl Output {
    pub fn stdout() -> Result<Self> {
        let file = io::stdout().as_fd().try_clone_to_owned()?.into();
        Ok(Self {
            file,
            name: "standard output".into(),
        })
    }

    /// Opens a file, or standard output for `-`.
    pub fn open(path: &Path, options: &OpenOptions) -> Result<Self> {
        if path == Path::new("-") {
            return Self::stdout();
        }
        let name = path.display().to_string();
        Ok(Self {
            file: options.open(path).about(&name)?,
            name,
        })
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// A terminal's columns and rows, if it knows them.
    #[allow(unsafe_code)]
    pub fn size(&self) -> Option<(usize, usize)> {
        nix::ioctl_read_bad!(get_size, TIOCGWINSZ, winsize);
        let mut size = winsize {
            ws_row: 0,
            ws_col: 0,
            ws_xpixel: 0,
            ws_ypixel: 0,
        };
        // SAFETY: The kernel writes one `winsize`, for which all bit patterns are valid.
        unsafe { get_size(self.file.as_raw_fd(), &mut size) }.ok()?;
        (size.ws_col > 0 && size.ws_row > 0).then_some((size.ws_col.into(), size.ws_row.into()))
    }

    pub fn write(&self, bytes: &[u8]) -> Result {
        (&self.file).write_all(bytes).about(&self.name)
    }

    pub fn line(&self, line: impl Display) -> Result {
        self.write(format!("{line}\n").as_bytes())
    }

    /// Replaces what a terminal shows. Elsewhere, pages have a blank line between them.
    pub fn write_page(&self, text: &str, is_first: bool) -> Result {
        let lead = match (self.is_terminal(), is_first) {
            (true, _) => CLEAR_SCREEN,
            (false, true) => "",
            (false, false) => "\n",
        };
        self.write(format!("{lead}{text}").as_bytes())
    }

    /// Waits until a regular file is on its disk.
    pub fn sync(&self) -> Result {
        self.file.sync_all().about(&self.name)
    }

    /// Fails if the file takes no writes at all, as one that is open only for reading.
    pub fn check_writable(&self) -> Result {
        // To a socket, even an empty write may be a datagram.
        if self.file.metadata()?.file_type().is_socket() {
            return Ok(());
        }
        (&self.file).write(&[]).about(&self.name).map(drop)
    }

    /// Fails if the reader has gone.
    pub fn check_reader(&self) -> Result {
        match poll(
            &mut [PollFd::new(self.as_fd(), PollFlags::empty())],
            PollTimeout::ZERO,
        ) {
            Ok(1) => Err(Failure::closed_pipe()),
            _ => Ok(()),
        }
    }
}

impl AsFd for Output {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}
