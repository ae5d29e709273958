// SPDX-License-Identifier: GPL-2.0

//! Tells a queue that stands still from one that is only busy, by watching it for a while.

use i2o::{ChannelStatus, Counter, Direction, State, Status};
use std::collections::BTreeMap;

/// What is known of a queue that was never seen to shrink.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stuck {
    Surely,
    /// It may have been refilled as fast as it was emptied. Only a monitor could tell.
    Perhaps,
}

type Queues<T> = BTreeMap<(Direction, u16), T>;

struct Queue {
    first: u32,
    latest: u32,
    /// The messages that a monitor has seen enter it.
    arrivals: u64,
}

/// What has not changed on one link since the first look.
#[derive(Default)]
pub struct Watch {
    first: Status,
    has_monitor: bool,
    queues: Queues<Queue>,
    /// Senders were asleep at every look, and nothing was posted.
    pub senders_blocked: bool,
    /// The frames that were missing at every look, with nothing to explain it.
    pub leaked: u32,
}

/// On a classic link, the BP may need a reader here before it can go on.
fn may_wait_for_us(status: &Status) -> bool {
    !status.extended && status.rx_backlog.is_some_and(|count| count > 0)
}

fn is_up(status: &Status) -> bool {
    matches!(status.state, State::UP | State::STALLED)
}

/// The depth of each queue that has messages, and somebody who should take them.
fn depths(status: &Status, channels: &[ChannelStatus]) -> Queues<u32> {
    let mut depths = Queues::new();
    for channel in channels {
        if channel.receivers > 0 {
            depths.insert((Direction::RX, channel.channel), channel.rx_queued);
        }
        if status.extended {
            depths.insert((Direction::TX, channel.channel), channel.tx_unconfirmed);
        }
    }
    // The driver itself reports any other stall of a classic link.
    if status.state == State::UP && may_wait_for_us(status) {
        depths.insert((Direction::TX, 0), status.tx_backlog.unwrap_or(0));
    }
    depths.retain(|_, &mut depth| depth > 0 && is_up(status));
    depths
}

/// A BP keeps a frame while it works on the message, or waits for a frame to answer in.
fn leaked(status: &Status) -> u32 {
    let is_explained = status.state != State::UP || may_wait_for_us(status);
    status.leaked_frames.filter(|_| !is_explained).unwrap_or(0)
}

/// How many messages have gone in `direction` between two looks, on all channels.
fn traffic(first: &Status, now: &Status, direction: Direction) -> u64 {
    let counter = match direction {
        Direction::TX => Counter::POSTED,
        _ => Counter::RECEIVED,
    };
    let count = |status: &Status| status.counters.get(counter).unwrap_or(0);
    count(now).saturating_sub(count(first))
}

impl Watch {
    pub fn new(status: &Status, channels: &[ChannelStatus]) -> Self {
        let queue = |depth| Queue {
            first: depth,
            latest: depth,
            arrivals: 0,
        };
        let depths = depths(status, channels).into_iter();
        Self {
            first: status.clone(),
            has_monitor: false,
            queues: depths.map(|(key, depth)| (key, queue(depth))).collect(),
            senders_blocked: is_up(status) && status.tx_waiting > 0,
            leaked: leaked(status),
        }
    }

    /// Whether anything is left that a further look could clear.
    pub fn is_in_doubt(&self) -> bool {
        !self.queues.is_empty() || self.senders_blocked || self.leaked > 0
    }

    pub fn wants_monitor(&self) -> bool {
        self.first.extended && !self.queues.is_empty()
    }

    /// From now on, [`arrival`](Self::arrival) is called for each message.
    pub fn start_monitoring(&mut self) {
        self.has_monitor = true;
    }

    pub fn arrival(&mut self, direction: Direction, channel: u16) {
        if let Some(queue) = self.queues.get_mut(&(direction, channel)) {
            queue.arrivals += 1;
        }
    }

    /// Forgets all that has moved.
    pub fn look(&mut self, status: &Status, channels: &[ChannelStatus]) {
        let (first, depths) = (&self.first, depths(status, channels));
        let goes_on = is_up(status) && status.epoch == first.epoch;
        self.queues.retain(|key, queue| {
            let depth = depths.get(key).copied().unwrap_or(0);
            let arrivals = match status.extended {
                true => queue.arrivals,
                false => traffic(first, status, key.0),
            };
            let has_shrunk = depth < std::mem::replace(&mut queue.latest, depth);
            goes_on && !has_shrunk && arrivals <= u64::from(depth - queue.first)
        });
        self.senders_blocked &=
            goes_on && status.tx_waiting > 0 && traffic(first, status, Direction::TX) == 0;
        self.leaked = self.leaked.min(leaked(status));
    }

    /// Whether a queue has stood still from the first look to the latest, which gave `status`.
    pub fn stuck(&self, status: &Status, direction: Direction, channel: u16) -> Option<Stuck> {
        let queue = self.queues.get(&(direction, channel))?;
        let growth = u64::from(queue.latest - queue.first);
        match self.has_monitor || traffic(&self.first, status, direction) <= growth {
            true => Some(Stuck::Surely),
            false => Some(Stuck::Perhaps),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An extended link that has `posted` messages in all, of which channel 7 has `unconfirmed`.
    fn link(posted: u64, unconfirmed: u32) -> (Status, [ChannelStatus; 1]) {
        let (mut status, mut channel) = (Status::default(), ChannelStatus::default());
        (status.state, status.extended) = (State::UP, true);
        status.counters = [(Counter::POSTED, posted)].into_iter().collect();
        (channel.channel, channel.tx_unconfirmed) = (7, unconfirmed);
        (status, [channel])
    }

    /// The verdict after these looks, if a monitor saw so many `arrivals` on the channel.
    fn verdict(looks: &[(u64, u32)], arrivals: Option<u32>) -> Option<Stuck> {
        let (mut status, channels) = link(looks[0].0, looks[0].1);
        let mut watch = Watch::new(&status, &channels);
        if let Some(count) = arrivals {
            watch.start_monitoring();
            (0..count).for_each(|_| watch.arrival(Direction::TX, 7));
            watch.arrival(Direction::TX, 8);
            watch.arrival(Direction::RX, 7);
        }
        for &(posted, unconfirmed) in &looks[1..] {
            let channels;
            (status, channels) = link(posted, unconfirmed);
            watch.look(&status, &channels);
        }
        watch.stuck(&status, Direction::TX, 7)
    }

    #[test]
    fn a_queue_that_only_grows_is_stuck_and_one_that_shrinks_once_is_not() {
        assert_eq!(verdict(&[(3, 3), (3, 3)], None), Some(Stuck::Surely));
        assert_eq!(verdict(&[(3, 3), (9, 9)], None), Some(Stuck::Surely));
        assert_eq!(verdict(&[(3, 3), (9, 9), (9, 8), (12, 11)], None), None);
        assert_eq!(verdict(&[(3, 0), (4, 1)], None), None);
    }

    #[test]
    fn only_a_monitor_tells_a_refilled_queue_from_traffic_on_another_channel() {
        let steady = [(3, 3), (50, 3)];
        assert_eq!(verdict(&steady, None), Some(Stuck::Perhaps));
        assert_eq!(verdict(&steady, Some(0)), Some(Stuck::Surely));
        assert_eq!(verdict(&steady, Some(1)), None);
    }

    #[test]
    fn a_reset_ends_all_doubt() {
        let (mut status, channels) = link(3, 3);
        status.tx_waiting = 1;
        let mut watch = Watch::new(&status, &channels);
        watch.look(&status, &channels);
        assert!(watch.senders_blocked);
        status.epoch += 1;
        watch.look(&status, &channels);
        assert!(!watch.is_in_doubt());
    }

    #[test]
    fn a_frame_is_leaked_only_if_the_bp_has_no_reason_to_keep_it() {
        let leaked = |looks: &[(u32, u32)]| {
            let mut statuses = looks.iter().map(|&(missing, unread)| {
                let mut status = Status::default();
                status.state = State::UP;
                (status.leaked_frames, status.rx_backlog) = (Some(missing), Some(unread));
                status
            });
            let mut watch = Watch::new(&statuses.next().unwrap(), &[]);
            statuses.for_each(|status| watch.look(&status, &[]));
            watch.leaked
        };
        assert_eq!(leaked(&[(2, 0), (2, 0)]), 2);
        assert_eq!(leaked(&[(1, 8), (1, 8)]), 0);
        assert_eq!(leaked(&[(1, 0), (0, 0), (1, 0)]), 0);
    }
}
