// SPDX-License-Identifier: GPL-2.0

//! `i2octl console`

mod connection;
mod keys;
mod script;
mod terminal;

use crate::failure::{warn, Context, Failure, Result};
use crate::target::{self, Target};
use crate::text::{escape, number};
use crate::waiter::Deadline;
use crate::{cli, output::Output};
use connection::Connection;
use keys::Key;
use nix::errno::Errno;
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use script::Script;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::AsFd;
use std::time::Duration;
use terminal::RawTerminal;

/// The time between two looks for a service that is away.
const RETRY: Duration = Duration::from_millis(100);
/// The most typed bytes that wait for the BP.
const TYPE_AHEAD: usize = 64 << 10;

/// Be a terminal for the BP's console, until Ctrl-] is pressed
///
/// Each key goes to the BP at once, Ctrl-C too. If the BP restarts, the console waits for it.
///
/// The BP cannot drive your terminal. Of what it sends, only printable ASCII, line ends, tabs and
/// backspaces are passed on, and every other byte is shown as \xNN. --raw turns that off.
///
/// From a pipe or a file, each line is sent as if it had been typed and ended with Enter.
#[derive(clap::Args)]
pub struct Console {
    /// The service, which carries a stream of bytes in messages
    #[arg(short = 'S', long, value_name = "NAME", default_value = "console")]
    #[arg(value_parser = cli::service)]
    service: String,
    /// The key that ends it, such as ^X
    #[arg(short, long, value_name = "KEY", default_value = "^]")]
    escape: Key,
    /// Change no byte in either direction, so that the BP can use colours and move the cursor
    #[arg(short, long)]
    raw: bool,
    /// After the end of a pipe or a file, stop when the BP has been silent for so long
    #[arg(short, long, value_name = "TIME", default_value = "1", value_parser = number::duration)]
    timeout: Duration,
}

enum Input {
    Keyboard {
        _restores: RawTerminal,
    },
    Script(Script),
    /// The pipe or the file has ended.
    Ended,
}

struct Session {
    options: Console,
    id: u32,
    name: String,
    stdin: File,
    input: Input,
    output: Output,
    connection: Option<Connection>,
    unsent: Vec<u8>,
    /// Put off whenever bytes move.
    silence: Deadline,
    was_interrupted: bool,
}

impl Session {
    fn is_interactive(&self) -> bool {
        matches!(self.input, Input::Keyboard { .. })
    }

    fn tell(&self, text: impl Display) {
        if self.is_interactive() && io::stderr().is_terminal() {
            // The cursor is wherever the BP has left it, and a raw terminal adds no CR.
            let _ = write!(io::stderr(), "\r\ni2octl: {}: {text}\r\n", self.name);
        } else {
            warn(format_args!("{}: {text}", self.name));
        }
    }

    fn reconnect(&mut self) -> Result {
        self.connection = Connection::open(self.id, &self.options.service).about(&self.name)?;
        if self.connection.is_some() {
            self.silence = Deadline::after(self.options.timeout);
            self.tell("connected");
        }
        Ok(())
    }

    /// Sends what the link takes, and shows one message.
    fn exchange(&mut self) -> Result {
        let Some(connection) = &self.connection else {
            return self.reconnect();
        };
        let mut moved = connection.send(&mut self.unsent).map(|sent| sent > 0);
        if moved.is_ok() {
            match connection.recv() {
                Ok(None) => {}
                Ok(Some(data)) => {
                    self.show(&data)?;
                    moved = Ok(true);
                }
                Err(error) => moved = Err(error),
            }
        }
        match moved {
            Ok(true) => self.silence = Deadline::after(self.options.timeout),
            Ok(false) => {}
            Err(error) if connection::is_lost(&error) => {
                (self.connection, self.was_interrupted) = (None, true);
                self.tell("the BP has gone; waiting for it");
            }
            Err(error) => return Err(error).about(&self.name),
        }
        Ok(())
    }

    fn show(&self, data: &[u8]) -> Result {
        match self.options.raw {
            true => self.output.write(data),
            false => self.output.write(escape::stream(data).as_bytes()),
        }
    }

    /// Returns whether the user wants to go on.
    fn take_input(&mut self) -> Result<bool> {
        let mut buffer = [0; 1024];
        let data = match self.stdin.read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(true),
            result => &buffer[..result.about("standard input")?],
        };
        match &mut self.input {
            Input::Script(script) if data.is_empty() => {
                self.unsent.extend(script.end());
                self.input = Input::Ended;
                self.silence = Deadline::after(self.options.timeout);
            }
            Input::Script(script) => self.unsent.extend(script.feed(data)?),
            Input::Keyboard { .. } => {
                let typed = self.options.escape.before(data);
                if self.unsent.len() + typed.len() > TYPE_AHEAD {
                    self.tell("the BP takes no input, so some was dropped");
                } else {
                    self.unsent.extend(typed);
                }
                return Ok(!data.is_empty() && typed.len() == data.len());
            }
            Input::Ended => {}
        }
        Ok(true)
    }

    fn has_sent_all(&self) -> bool {
        matches!(self.input, Input::Ended) && self.unsent.is_empty()
    }

    /// Sleeps until there may be work, and returns whether there is input.
    fn wait(&self) -> Result<bool> {
        // A keyboard is always read, for its escape key. A pipe can be made to wait.
        let wants_input = match self.input {
            Input::Keyboard { .. } => true,
            Input::Script(_) => self.unsent.is_empty(),
            Input::Ended => false,
        };
        let stdin = wants_input.then(|| PollFd::new(self.stdin.as_fd(), PollFlags::POLLIN));
        let mut fds = Vec::from_iter(stdin);
        fds.push(PollFd::new(self.output.as_fd(), PollFlags::empty()));
        let limit = match &self.connection {
            Some(connection) => {
                fds.push(connection.poll_fd(!self.unsent.is_empty()));
                self.silence.left().filter(|_| self.has_sent_all())
            }
            None => Some(RETRY),
        };
        let limit = limit.map(|time| time.try_into().unwrap_or(PollTimeout::MAX));
        match poll(&mut fds, limit.unwrap_or(PollTimeout::NONE)) {
            Ok(_) | Err(Errno::EINTR) => self.output.check_reader()?,
            Err(errno) => return Err(io::Error::from(errno).into()),
        }
        Ok(wants_input && fds[0].any() == Some(true))
    }

    fn run(&mut self) -> Result {
        loop {
            let goes_on = !self.wait()? || self.take_input()?;
            // What was typed for a BP that has gone could do harm in its next life.
            if self.is_interactive() && self.connection.is_none() {
                self.unsent.clear();
            }
            self.exchange()?;
            if !goes_on {
                self.tell("closed");
                return Ok(());
            }
            if self.has_sent_all() && self.silence.passed() {
                return self.judge_script();
            }
        }
    }

    fn judge_script(&self) -> Result {
        match &self.connection {
            Some(connection) if !self.was_interrupted => connection.confirm(self.options.timeout),
            _ if !self.was_interrupted => Ok(()),
            _ => Err(Failure::failed("input or output may have been lost")),
        }
        .about(&self.name)
    }
}

impl Console {
    pub fn run(self, target: &Target) -> Result {
        if target.netlink {
            return Err(Failure::bad_input(
                "a console needs its service's node; leave out --netlink",
            ));
        }
        let output = Output::stdout()?;
        output.check_writable()?;
        let id = target.id()?;
        let name = target::service_name(id, &self.service);
        i2o::service_channel(id, &self.service).about(&name)?;
        let connection = Connection::open(id, &self.service).about(&name)?;

        let stdin = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        let input = match stdin.is_terminal() {
            true => Input::Keyboard {
                _restores: RawTerminal::enter(self.raw).about("standard input")?,
            },
            false => Input::Script(Script::new(self.raw)),
        };
        let mut session = Session {
            silence: Deadline::after(self.timeout),
            options: self,
            id,
            name,
            stdin,
            input,
            output,
            connection,
            unsent: Vec::new(),
            was_interrupted: false,
        };
        if session.is_interactive() {
            session.tell(format_args!("press {} to leave", session.options.escape));
        }
        if session.connection.is_none() {
            session.tell("it is not present; waiting for it");
        }
        session.run()
    }
}
