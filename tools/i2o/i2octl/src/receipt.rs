// SPDX-License-Identifier: GPL-2.0

//! Waits for the BP to take what was sent through a port, and names what it did not confirm.

use crate::failure::{Context, Failure, Result};
use crate::{port::Port, waiter::Waiter};
use i2o::{Class, Device, ErrorKind, State};
use std::{ops::Range, time::Duration};

fn device(port: &Port) -> Result<&Device> {
    port.device().ok_or_else(|| {
        Failure::bad_input("netlink cannot wait for a confirmation; leave out --netlink")
    })
}

/// A link that is down may yet come up extended.
fn is_classic(port: &Port) -> bool {
    let info = port.device().and_then(|device| device.info().ok());
    info.is_some_and(|info| !info.extended && (info.channels == 1 || info.state != State::DOWN))
}

/// Fails if it is already clear that nothing will be confirmed.
pub fn check(port: &Port) -> Result {
    device(port)?;
    if !is_classic(port) {
        return Ok(());
    }
    Err(Failure::failed(format_args!(
        "{}: --sync needs an extended link, and nothing was sent; try `i2octl doctor`",
        port.name
    )))
}

/// For people, the first message is number 1.
fn describe(numbers: Range<u64>) -> String {
    match numbers.end.saturating_sub(numbers.start) {
        0 => "none".into(),
        1 => format!("message {}", numbers.end),
        _ => format!("messages {} to {}", numbers.start + 1, numbers.end),
    }
}

pub fn wait(port: &Port, waiter: &Waiter, timeout: Option<Duration>) -> Result {
    let device = device(port)?;
    match waiter
        .call(timeout, |wait| device.sync(wait))
        .about(&port.name)?
    {
        Err(e) if matches!(e.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock) => {
            Err(port.try_later("timed out before the BP had taken all"))
        }
        result => result.about(&port.name),
    }
}

/// Says which of the `sent` messages the BP has not confirmed.
pub fn unconfirmed(port: &Port, class: Class, sent: u64) -> String {
    let which = match port.device().map(Device::channel) {
        _ if sent == 0 => describe(0..0),
        None => "all, as netlink confirms none".into(),
        Some(Err(_)) => "unknown".into(),
        Some(Ok(channel)) => match channel.delivery(class) {
            // Sending ends at the first reset, so messages are either lost or pending.
            delivery if !delivery.lost.is_empty() => describe(delivery.lost),
            _ if is_classic(port) => "all, as a classic link confirms none".into(),
            delivery => describe(delivery.pending),
        },
    };
    format!("unconfirmed: {which}")
}

#[cfg(test)]
mod tests {
    use super::describe;

    #[test]
    fn messages_are_counted_from_one() {
        assert_eq!(
            [4..4, 0..1, 3..7].map(describe),
            ["none", "message 1", "messages 4 to 7"]
        );
    }
}
