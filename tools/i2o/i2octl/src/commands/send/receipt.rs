// SPDX-License-Identifier: GPL-2.0

//! `send --sync`: waits for the BP to take the messages, and names those that it did not confirm.

use crate::failure::{Context, Failure, Result};
use crate::port::Port;
use i2o::{Class, Device, ErrorKind, State, Wait};
use std::ops::Range;

pub fn device(port: &Port) -> Result<&Device> {
    port.device().ok_or_else(|| {
        Failure::bad_input("netlink cannot wait for a confirmation; leave out --netlink")
    })
}

/// Fails if it is already clear that nothing will be confirmed.
pub fn check(port: &Port) -> Result {
    let info = device(port)?.info().about(&port.name)?;
    if info.extended || (info.channels > 1 && info.state == State::DOWN) {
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

/// Waits for what was sent, even if `sending` failed part of the way.
pub fn collect(port: &Port, class: Class, wait: Wait, sending: Result) -> Result {
    let device = device(port)?;
    let syncing = device.sync(wait);
    let kind = syncing.as_ref().err().map(i2o::Error::kind);
    let failure = match sending.and_then(|()| match kind {
        Some(ErrorKind::TimedOut | ErrorKind::WouldBlock) => {
            Err(port.try_later("timed out before the BP had taken all"))
        }
        _ => syncing.about(&port.name),
    }) {
        Ok(()) => return Ok(()),
        Err(failure) => failure,
    };
    // Sending ends at the first reset, so messages are either lost or pending.
    let unconfirmed = match device.channel().map(|channel| channel.delivery(class)) {
        Ok(_) if kind == Some(ErrorKind::Unsupported) => "all".into(),
        Ok(delivery) if delivery.lost.is_empty() => describe(delivery.pending),
        Ok(delivery) => describe(delivery.lost),
        Err(_) => "unknown".into(),
    };
    Err(failure.and(format_args!("unconfirmed: {unconfirmed}")))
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
