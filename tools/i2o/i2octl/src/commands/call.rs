// SPDX-License-Identifier: GPL-2.0

//! `i2octl call`

use crate::failure::{Context, Exit, Failure, Result};
use crate::target::{self, Target};
use crate::text::{escape, hex, number};
use crate::waiter::{Deadline, Waiter};
use crate::{cli, input, output::Output, port};
use i2o::{Caller, Class, Outcome, Request};
use std::time::Duration;

/// Call a service, and print its reply
///
/// The request is made as `send` makes a message. With --lines or several files there is a call for
/// each, one after the other, and the first that fails is the last.
///
/// The reply's bytes are written unchanged, but escaped on a terminal. With --lines, each reply
/// ends with a newline.
///
/// The exit status is 3 if the service has answered with a failure, 4 if no reply came in time, and
/// 5 if the link was reset before the reply. After 4 and 5 the service may or may not have acted.
/// After 75 the request was not sent, and it is safe to try again.
#[derive(clap::Args)]
pub struct Call {
    /// The service
    #[arg(value_parser = cli::service)]
    name: String,
    #[command(flatten)]
    input: input::Options,
    /// A normal request is refused when the link is full or down; the others wait
    #[arg(short, long, default_value = "reliable", value_parser = cli::class())]
    class: Class,
    /// The time for each call, from its start to its reply
    #[arg(short, long, value_name = "TIME", default_value = "10", value_parser = timeout)]
    timeout: Duration,
    /// Print each reply as a line of hex
    #[arg(short = 'X', long)]
    hex_reply: bool,
}

fn timeout(text: &str) -> std::result::Result<Duration, String> {
    match number::duration(text)? {
        Duration::ZERO => Err("a call needs more than no time".into()),
        time => Ok(time),
    }
}

#[derive(Clone, Copy)]
enum Style {
    Raw,
    Lines,
    Escaped,
    Hex,
}

impl Style {
    fn render(self, data: &[u8]) -> Vec<u8> {
        let body = data.strip_suffix(b"\n").unwrap_or(data);
        match self {
            Self::Raw => data.into(),
            Self::Hex => (hex::encode(data) + "\n").into(),
            Self::Escaped if data.is_empty() => Vec::new(),
            Self::Lines => [body, b"\n"].concat(),
            Self::Escaped => {
                let lines = body.split(|&byte| byte == b'\n');
                let shown = lines.map(|line| escape::bytes(line) + "\n");
                shown.collect::<String>().into()
            }
        }
    }
}

/// What an outcome means for the exit status.
fn judge(outcome: Outcome) -> Result {
    let in_doubt = |exit, text| Err(Failure::new(exit, text).and("the service may have acted"));
    match outcome {
        Outcome::Replied(reply) if reply.status == 0 => Ok(()),
        Outcome::Replied(reply) => Err(Failure::new(
            Exit::ServiceFailed,
            format_args!("the service has failed with status {}", reply.status),
        )),
        Outcome::TimedOut => in_doubt(Exit::NoReply, "no reply came in time"),
        Outcome::Cancelled | Outcome::Unknown => in_doubt(
            Exit::OutcomeUnknown,
            "the link was reset, or the reply was lost",
        ),
        Outcome::NotSent(error) => Err(Failure::from(error).and(NOT_SENT)),
    }
}

const NOT_SENT: &str = "the request was not sent";

/// Makes one call. If a signal ends it, the closing of the node cancels it.
fn call(caller: &Caller, request: Request<'_>, time: Duration, waiter: &Waiter) -> Result<Outcome> {
    let deadline = Deadline::after(time);
    let start = |_| caller.start(request.timeout(deadline.left()));
    let started = waiter.call(Some(time), start);
    let id = match started.map_err(|failure| failure.and(NOT_SENT))? {
        Ok(id) => id,
        Err(error) => return Ok(Outcome::NotSent(error)),
    };
    let result = waiter.call(None, |wait| caller.result(id, wait));
    let result = result.map_err(|failure| failure.and("the service may have acted"))?;
    Ok(result.map_or(Outcome::Unknown, |finished| finished.outcome))
}

impl Call {
    fn style(&self, output: &Output) -> Style {
        match (self.hex_reply, output.is_terminal(), self.input.lines) {
            (true, _, _) => Style::Hex,
            (_, true, _) => Style::Escaped,
            (_, _, true) => Style::Lines,
            _ => Style::Raw,
        }
    }

    pub fn run(self, target: &Target) -> Result {
        if target.netlink {
            return Err(Failure::bad_input(
                "netlink cannot make calls; leave out --netlink",
            ));
        }
        let (output, waiter) = (Output::stdout()?, Waiter::without_output()?);
        output.check_writable()?;
        let id = target.id()?;
        let name = target::service_name(id, &self.name);
        let caller = Caller::open_service(id, &self.name).about(&name)?;
        let info = caller.get_ref().info().about(&name)?;
        let format = self
            .input
            .format(port::longest(info.state, info.channels, info.max_message));
        let inputs = self.input.open(format, &waiter)?;

        let (several, mut answered) = (self.input.lines || inputs.len() > 1, 0u64);
        let style = self.style(&output);
        let mut each = |data: Vec<u8>| {
            let request = Request::new(&data).class(self.class);
            let outcome = call(&caller, request, self.timeout, &waiter).about(&name)?;
            if let Outcome::Replied(reply) = &outcome {
                output.write(&style.render(&reply.data))?;
            }
            judge(outcome).about(&name).map(|()| answered += 1)
        };
        let result = inputs
            .into_iter()
            .try_for_each(|input| input.feed(format, &waiter, &mut each));
        result.map_err(|failure| match several {
            true => failure.and(format_args!("calls that succeeded before that: {answered}")),
            false => failure,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use i2o::Reply;
    use nix::errno::Errno;

    #[test]
    fn each_outcome_has_its_own_exit_status() {
        let replied = |status| {
            let mut reply = Reply::default();
            reply.status = status;
            Outcome::Replied(reply)
        };
        let not_sent = |errno| Outcome::NotSent(std::io::Error::from(errno).into());
        let status = |outcome| judge(outcome).map_or_else(|it| it.exit.status(), |()| 0);
        let outcomes = [
            replied(0),
            replied(256),
            Outcome::TimedOut,
            Outcome::Unknown,
            not_sent(Errno::ENETDOWN),
            not_sent(Errno::ETIMEDOUT),
            not_sent(Errno::EMSGSIZE),
        ];
        assert_eq!(outcomes.map(status), [0, 3, 4, 5, 75, 75, 2]);
    }

    #[test]
    fn a_terminal_gets_the_lines_of_a_reply_and_no_other_control() {
        let render = |style: Style, data| String::from_utf8(style.render(data)).unwrap();
        assert_eq!(render(Style::Escaped, b"a\n\x1b\r\n"), "a\n\\x1b\\r\n");
        assert_eq!(render(Style::Escaped, b""), "");
        assert_eq!(render(Style::Raw, b"a\x1b"), "a\x1b");
        assert_eq!(render(Style::Lines, b"a"), render(Style::Lines, b"a\n"));
        assert_eq!(render(Style::Hex, b"a\n"), "610a\n");
    }
}
