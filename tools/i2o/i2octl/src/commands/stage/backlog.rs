// SPDX-License-Identifier: GPL-2.0

//! Waits until the BP has taken the messages that were sent so far, by whichever program.

use crate::failure::{Exit, Failure, Result};
use crate::waiter::{Deadline, Waiter};
use i2o::{ChannelStatus, Counter, Netlink, Status};
use std::time::Duration;

/// The driver measures `tx-backlog` at least twice in this time.
const BACKLOG_AGE: Duration = Duration::from_secs(1);
/// No event tells of a confirmation.
const CONFIRMATION_POLL: Duration = Duration::from_millis(5);

fn posted(status: &Status) -> u64 {
    status.counters.get(Counter::POSTED).unwrap_or(0)
}

/// Whether the link shows what the BP has taken. With `queue_registers=0` a classic one does not.
pub fn is_visible(status: &Status) -> bool {
    status.extended || status.tx_backlog.is_some()
}

/// A classic queue is first in, first out. So if `since` messages were posted after ours and
/// before `backlog` was measured, those are the last in it.
fn left_of_ours(backlog: u32, since: u64) -> u64 {
    u64::from(backlog).saturating_sub(since)
}

/// One wait.
struct Backlog<'a> {
    netlink: &'a mut Netlink,
    waiter: &'a Waiter,
    /// The status at the start of the staging.
    before: &'a Status,
    deadline: Deadline,
}

impl Backlog<'_> {
    fn status(&mut self) -> Result<Status> {
        let status = self.netlink.status(self.before.id)?;
        match status.epoch == self.before.epoch {
            true => Ok(status),
            false => Err(Failure::failed("the link went down meanwhile")),
        }
    }

    fn pause(&self, time: Duration) -> Result {
        self.waiter.sleep(Deadline::after(time))?;
        self.waiter.check()
    }

    /// Says what is left at the deadline, if anything.
    fn classic(&mut self) -> Result<Option<String>> {
        let mut status = self.status()?;
        let ours = posted(&status);
        if ours == 0 && status.tx_backlog == Some(0) {
            return Ok(None);
        }
        loop {
            let since = posted(&status).saturating_sub(ours);
            self.pause(BACKLOG_AGE)?;
            status = self.status()?;
            match left_of_ours(status.tx_backlog.unwrap_or(0), since) {
                0 => return Ok(None),
                left if self.deadline.passed() => return Ok(Some(left.to_string())),
                _ => {}
            }
        }
    }

    /// The same. Each channel has to be seen once with nothing unconfirmed.
    fn extended(&mut self) -> Result<Option<String>> {
        let id = self.before.id;
        let mut left = self.netlink.channels()?;
        loop {
            left.retain(|channel| channel.id == id && channel.tx_unconfirmed > 0);
            // A reset leaves nothing unconfirmed either.
            self.status()?;
            if left.is_empty() || self.deadline.passed() {
                let describe =
                    |c: &ChannelStatus| format!("{} on channel {}", c.tx_unconfirmed, c.channel);
                let counts: Vec<_> = left.iter().map(describe).collect();
                return Ok((!counts.is_empty()).then(|| counts.join(", ")));
            }
            self.pause(CONFIRMATION_POLL)?;
            for channel in &mut left {
                *channel = self.netlink.channel(id, channel.channel)?;
            }
        }
    }
}

/// Succeeds at once if the backlog is not [visible](is_visible).
pub fn wait(netlink: &mut Netlink, before: &Status, waiter: &Waiter, timeout: Duration) -> Result {
    let mut backlog = Backlog {
        netlink,
        waiter,
        before,
        deadline: Deadline::after(timeout),
    };
    let left = match before.extended {
        true => backlog.extended()?,
        false if is_visible(before) => backlog.classic()?,
        false => None,
    };
    left.map_or(Ok(()), |left| {
        let text = format!("timed out with messages that the BP has yet to take: {left}");
        Err(Failure::new(Exit::TryLater, text))
    })
}

#[cfg(test)]
mod tests {
    use super::left_of_ours;

    #[test]
    fn later_traffic_does_not_keep_a_classic_link_from_being_clear() {
        assert_eq!(left_of_ours(1, 0), 1);
        assert_eq!(left_of_ours(64, 63), 1);
        assert_eq!(left_of_ours(64, 64), 0);
        assert_eq!(left_of_ours(64, 5000), 0);
    }
}
