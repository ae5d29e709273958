// SPDX-License-Identifier: GPL-2.0

//! Errors, their texts and their exit codes.

use crate::text::escape;
use i2o::ErrorKind;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    Failed,
    BadInput,
    ServiceFailed,
    NoReply,
    OutcomeUnknown,
    TryLater,
    ClosedPipe,
    /// The program ends by this signal, so that a shell's loop around it ends too.
    Signal(i32),
}

impl Exit {
    pub fn status(self) -> u8 {
        match self {
            Self::Failed => 1,
            Self::BadInput => 2,
            Self::ServiceFailed => 3,
            Self::NoReply => 4,
            Self::OutcomeUnknown => 5,
            // `EX_TEMPFAIL` of sysexits(3).
            Self::TryLater => 75,
            // What a shell reports after `SIGPIPE`, and after any other signal.
            Self::ClosedPipe => 141,
            Self::Signal(number) => 128 + number as u8,
        }
    }
}

#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    text: String,
}

/// Prints a line on stderr. Unlike `eprintln!`, it survives a stderr that is closed.
pub fn warn(text: impl Display) {
    let line = format!("i2octl: {}\n", escape::controls(&text.to_string()));
    let _ = io::stderr().write_all(line.as_bytes());
}

impl Failure {
    pub fn new(exit: Exit, text: impl Display) -> Self {
        Self {
            exit,
            text: text.to_string(),
        }
    }

    pub fn failed(text: impl Display) -> Self {
        Self::new(Exit::Failed, text)
    }

    pub fn bad_input(text: impl Display) -> Self {
        Self::new(Exit::BadInput, text)
    }

    pub fn closed_pipe() -> Self {
        Self::new(Exit::ClosedPipe, "the output was closed")
    }

    pub fn is_signal(&self) -> bool {
        matches!(self.exit, Exit::Signal(_))
    }

    /// Adds to the end of the text.
    pub fn and(self, more: impl Display) -> Self {
        Self::new(self.exit, format_args!("{}; {more}", self.text))
    }

    pub fn report(self) -> ExitCode {
        if self.exit != Exit::ClosedPipe {
            warn(&self);
        }
        if let Exit::Signal(number) = self.exit {
            let _ = signal_hook::low_level::emulate_default_handler(number);
        }
        ExitCode::from(self.exit.status())
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Failure {}

impl From<i2o::Error> for Failure {
    fn from(error: i2o::Error) -> Self {
        let kind = error.kind();
        let exit = match kind {
            ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::NoService => Exit::TryLater,
            ErrorKind::Full | ErrorKind::Down | ErrorKind::Closed => Exit::TryLater,
            ErrorKind::TooLong | ErrorKind::InvalidInput => Exit::BadInput,
            _ => Exit::Failed,
        };
        let failure = Self::new(exit, error);
        match kind {
            ErrorKind::Down | ErrorKind::NoDevice | ErrorKind::NoDriver | ErrorKind::Claimed => {
                failure.and("try `i2octl doctor`")
            }
            ErrorKind::Closed => failure.and("try `i2octl channels`"),
            ErrorKind::NoService => failure.and("try `i2octl services`"),
            _ => failure,
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        // A reader can pass a failure on only inside an `io::Error`.
        error.downcast().unwrap_or_else(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Self::closed_pipe(),
            _ => Self::failed(error),
        })
    }
}

pub trait Context<T> {
    /// Says what the error is about.
    fn about(self, subject: impl Display) -> Result<T>;
}

impl<T, E: Into<Failure>> Context<T> for std::result::Result<T, E> {
    fn about(self, subject: impl Display) -> Result<T> {
        self.map_err(|error| {
            let failure = error.into();
            Failure::new(failure.exit, format_args!("{subject}: {failure}"))
        })
    }
}
