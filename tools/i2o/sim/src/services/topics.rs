// SPDX-License-Identifier: GPL-2.0

//! Classic messages that rules sort by their first byte, the *topic*. A number follows it.

use std::cell::RefCell;
use std::collections::BTreeMap;

use i2o_board::Message as Outgoing;

use super::{version, CHANNELS};
use crate::link::{Fate, Filter, Link, LinkError, Message, Receiver, Role};
use crate::proto::abi::Counter;
use crate::sched::{self, trace, MICRO};
use crate::user::{expect_cause, Round, Style};
use crate::{dice, oracle};

pub const TOPICS: usize = 4;

/// Where a message may go.
#[derive(Clone, Copy, Debug, Default)]
pub struct Route {
    /// A bit for each.
    channels: u32,
    may_drop: bool,
}

impl Route {
    pub fn new(channel: u16, may_drop: bool) -> Self {
        Self {
            channels: 1 << channel,
            may_drop,
        }
    }

    pub fn channel(self) -> u16 {
        self.channels.trailing_zeros() as u16
    }

    fn add(&mut self, other: Self) {
        self.channels |= other.channels;
        self.may_drop |= other.may_drop;
    }
}

#[derive(Debug)]
struct Sent {
    topic: usize,
    route: Route,
}

#[derive(Default)]
pub struct Topics {
    /// By the table, or by both tables while one replaces the other.
    pub routes: [Route; TOPICS],
    quota: u32,
    numbers: u32,
    pending: BTreeMap<u32, Sent>,
    /// For each channel and topic, the last number that has come.
    latest: [[u32; TOPICS]; CHANNELS as usize],
    /// The messages up to this number need not come. The driver had counted so many drops by then.
    excused: (u32, u64),
}

thread_local!(static TOPIC_BOOK: RefCell<Topics> = RefCell::default());

/// `ask` must not call the driver.
pub fn with<T>(ask: impl FnOnce(&mut Topics) -> T) -> T {
    TOPIC_BOOK.with_borrow_mut(ask)
}

/// How many more the BP is to send.
pub fn quota() -> u32 {
    with(|it| it.quota)
}

pub fn set_quota(quota: u32) {
    with(|it| it.quota = quota);
}

fn drops(link: &Link) -> u64 {
    link.context().counters.values()[Counter::RuleDrops.index()]
}

/// Lets off all messages that have not come, after a reset or once they are counted as dropped.
pub fn excuse(link: &Link) {
    let drops = drops(link);
    with(|it| {
        assert!(
            drops <= it.pending.len() as u64,
            "{drops} drops are counted, but there were fewer"
        );
        it.excused = (it.numbers, drops);
    });
}

/// Names a message that must still come.
pub fn owed(link: &Link) -> Option<String> {
    let drops = drops(link);
    with(|it| {
        let mut missing = it.pending.range(it.excused.0 + 1..);
        let are_counted = missing.clone().count() as u64 <= drops - it.excused.1;
        let owed = missing.find(|(_, it)| !(are_counted && it.route.may_drop));
        let unsent = (it.quota > 0).then(|| "the BP cannot send its topics".into());
        unsent.or(owed.map(|it| format!("{it:?} has not come, and is not counted")))
    })
}

/// Takes a message that a reader of `channel` has consumed.
pub fn reach_reader(channel: u16, message: &Message<'_>) {
    // While its service has no rules, a reply goes to channel 0.
    if message.label.version == version::REPLY && channel == 0 {
        return;
    }
    assert_eq!(
        message.label.version,
        version::TOPIC,
        "wrongly sorted into {channel}"
    );
    let number = u32::from_le_bytes(message.data[1..].try_into().expect("a whole message"));
    trace!("arrived: topic message {number} on {channel}");
    with(|it| {
        let sent = it.pending.remove(&number).expect("a message came twice");
        let is_right = sent.route.channels & 1 << channel != 0;
        assert!(is_right, "wrongly sorted into {channel}: {number} {sent:?}");
        let latest = std::mem::replace(&mut it.latest[usize::from(channel)][sent.topic], number);
        assert!(latest < number, "overtaken by {latest}: {number} {sent:?}");
    });
    oracle::with(|it| it.delivered += 1);
}

impl Topics {
    /// Allows the routes of a table that is about to be set, and gives the present ones.
    pub fn add_routes(&mut self, routes: [Route; TOPICS]) -> [Route; TOPICS] {
        let before = self.routes;
        self.routes
            .iter_mut()
            .zip(routes)
            .for_each(|(it, new)| it.add(new));
        self.pending
            .values_mut()
            .for_each(|it| it.route.add(routes[it.topic]));
        before
    }

    pub fn offer(&mut self, send: &mut dyn FnMut(&Outgoing) -> bool) {
        let (topic, number) = (fastrand::usize(..TOPICS), self.numbers + 1);
        let message = Outgoing {
            // Only the messages of one class keep their order.
            kind: topic as u8 % 3,
            version: version::TOPIC,
            data: [&[topic as u8], &number.to_le_bytes()[..]].concat(),
        };
        if send(&message) {
            (self.numbers, self.quota) = (number, self.quota - 1);
            let route = self.routes[topic];
            self.pending.insert(number, Sent { topic, route });
        }
    }
}

/// Reads a message service until the round is over. It is never frozen, as that pauses the link.
pub fn subscribe(round: &Round, channel: u16) {
    let style = dice::pick(&[Style::Blocking, Style::Polling]);
    let laziness = dice::pick(&[0, 0, 4, 64]);
    let file = round
        .open_service(channel, Role::Receiver)
        .filter(|_| dice::one_in(2));
    let file = file.map_or_else(|| round.open(channel, Role::Receiver, style), |it| it.0);
    while !round.is_over.get() {
        let deliver = |message: &Message<'_>| {
            sched::step(50);
            reach_reader(channel, message);
            Ok(Fate::Consumed)
        };
        match Receiver(&file.endpoint).receive(&style.terms(), Filter::All, deliver) {
            Ok(()) | Err(LinkError::Reset) => {}
            Err(LinkError::Gone) if round.is_unbound.get() => return,
            Err(LinkError::Empty) if style == Style::Polling => file.poll(|it| Receiver(it).poll()),
            Err(error) => expect_cause(error, style),
        }
        sched::take_signal();
        if dice::one_in(laziness) {
            sched::nap(i64::from(dice::spread(1000)) * MICRO);
        }
    }
}
