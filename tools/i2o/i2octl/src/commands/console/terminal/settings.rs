// SPDX-License-Identifier: GPL-2.0

//! The settings of the terminal on standard input.
//!
//! This asks the kernel itself. For `tcgetattr` and `tcsetattr` on MIPS, the `libc` crate names
//! versioned symbols, which a static C library lacks.

#![allow(unsafe_code)]

use nix::libc::{self, termios2, STDIN_FILENO};
use std::{io, mem::MaybeUninit};

nix::ioctl_read_bad!(get, libc::TCGETS2, termios2);
nix::ioctl_write_ptr_bad!(set, libc::TCSETS2, termios2);

#[derive(Clone, Copy)]
pub struct Settings(termios2);

impl Settings {
    pub fn current() -> io::Result<Self> {
        let mut settings = MaybeUninit::zeroed();
        // SAFETY: The kernel writes one `termios2`, for which all bit patterns are valid.
        unsafe {
            get(STDIN_FILENO, settings.as_mut_ptr())?;
            Ok(Self(settings.assume_init()))
        }
    }

    pub fn apply(&self) -> io::Result<()> {
        // SAFETY: The kernel only reads the `termios2`.
        unsafe { set(STDIN_FILENO, &self.0) }?;
        Ok(())
    }

    /// Each key comes at once and unchanged, with no echo. With `raw_output`, output is unchanged.
    pub fn raw(mut self, raw_output: bool) -> Self {
        use libc::{BRKINT, ICRNL, IGNCR, INLCR, ISTRIP, IXON, PARMRK};
        use libc::{ECHO, ECHONL, ICANON, IEXTEN, ISIG, OPOST, VMIN, VTIME};
        self.0.c_iflag &= !(BRKINT | ICRNL | IGNCR | INLCR | ISTRIP | IXON | PARMRK);
        self.0.c_lflag &= !(ECHO | ECHONL | ICANON | IEXTEN | ISIG);
        (self.0.c_cc[VMIN], self.0.c_cc[VTIME]) = (1, 0);
        if raw_output {
            self.0.c_oflag &= !OPOST;
        }
        self
    }
}
