// SPDX-License-Identifier: GPL-2.0

//! `i2octl send`

use crate::failure::Result;
use crate::input::{self, Input};
use crate::{cli, target::Target, text::number};
use crate::{port::Port, receipt, waiter::Waiter};
use i2o::{Access, Class, Outgoing};
use std::time::Duration;

/// Send messages
///
/// The words of MESSAGE are joined by spaces into one message, with no newline added. Without
/// them, each file is one message, or else standard input is.
///
/// Files are checked to their end before anything is sent. Lines from a pipe or a terminal are sent
/// as they come.
///
/// With --sync, success means that the BP has taken every message. A failure ends by naming those
/// that were sent but are unconfirmed, counting from 1; the BP has taken all before them.
///
/// After Ctrl-C it says how many messages were sent and which are unconfirmed, with or without
/// --sync.
#[derive(clap::Args)]
pub struct Send {
    #[command(flatten)]
    input: input::Options,
    #[command(flatten)]
    on: cli::OnChannel,
    /// A normal message is refused when the link is full or down; the others wait
    #[arg(short, long, default_value = "reliable", value_parser = cli::class())]
    class: Class,
    /// Put this Type in the header, not the type of the class
    #[arg(long = "type", value_name = "BYTE", value_parser = number::unsigned::<u8>)]
    raw_type: Option<u8>,
    /// Put this Version in the header, not the configured one
    #[arg(long, value_name = "BYTE", value_parser = number::unsigned::<u8>)]
    msg_version: Option<u8>,
    /// Wait until the BP has taken all; needs an extended link
    #[arg(short, long)]
    sync: bool,
    /// Wait at most so long for room for each message, and again for --sync; 0 for not at all
    #[arg(short, long, value_name = "TIME", value_parser = number::duration)]
    timeout: Option<Duration>,
}

impl Send {
    pub fn run(self, target: &Target) -> Result {
        let waiter = Waiter::without_output()?;
        let mut port = Port::open(target, &self.on, Access::Send)?;
        if self.sync {
            receipt::check(&port)?;
        }
        let format = self.input.format(port.max_message);
        let inputs = self.input.open(format, &waiter)?;
        if let [Input::Ready(data)] = &inputs[..] {
            port.check_length(data.len())?;
        }

        let (several, mut sent) = (self.sync || self.input.lines || inputs.len() > 1, 0);
        let mut send = |data: Vec<u8>| self.send(&mut port, &waiter, &data).map(|()| sent += 1);
        let sending = inputs
            .into_iter()
            .try_for_each(|input| input.feed(format, &waiter, &mut send));
        let stopped_short = several && sending.is_err();
        // What was sent is waited for, even if the rest was not sent.
        let syncing = match self.sync {
            true => receipt::wait(&port, &waiter, self.timeout),
            false => Ok(()),
        };
        sending.and(syncing).map_err(|mut failure| {
            if stopped_short || failure.is_signal() {
                failure = failure.and(format_args!("messages sent before that: {sent}"));
            }
            if self.sync || failure.is_signal() {
                failure = failure.and(receipt::unconfirmed(&port, self.class, sent));
            }
            failure
        })
    }

    fn send(&self, port: &mut Port, waiter: &Waiter, data: &[u8]) -> Result {
        let mut message = Outgoing::new(data);
        if let Some(raw_type) = self.raw_type {
            message = message.raw_type(raw_type);
        }
        if let Some(version) = self.msg_version {
            message = message.version(version);
        }
        port.send(message, self.class, waiter, self.timeout)
    }
}
