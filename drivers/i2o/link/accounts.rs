// SPDX-License-Identifier: GPL-2.0

//! What the send side keeps for each open file and each client, and who waits to be woken.

use super::{
    bell::Bell,
    ledger::Ledger,
    slab::{
        table,
        Key,
        List,
        Slab, //
    }, //
};
use crate::proto::extended::LaneId;
use crate::proto::extended::LaneSet;
use crate::proto::{
    abi::Class,
    extended::ChannelSet, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// A place in the order in which messages, and refusals, have come. The first is 1.
pub(super) type Ticket = u64;

pub(super) struct Account {
    pub(super) bell: Arc<Bell>,
    pub(super) channel: u16,
    /// There is one once it has sent on a link that may confirm messages.
    pub(super) ledger: Option<KBox<Ledger>>,
    /// For each class, when it was first refused since it last sent; or 0.
    pub(super) marks: [Ticket; Class::ALL.len()],
    /// For each class, its bell must ring when a send is worth a try.
    pub(super) wants_room: [bool; Class::ALL.len()],
    /// It has polled for room, and so may be how a user of netlink waits.
    pub(super) has_polled: bool,
    /// Its bell must ring at the channel's next report.
    pub(super) wants_report: bool,
    /// Its sends and syncs that have let go of the lock.
    pub(super) callers: u32,
    /// Counts the times that the BP has opened or closed its channel.
    pub(super) peer_changes: u32,
}

pub(super) struct Accounts {
    pub(super) all: Slab<Account>,
    /// For each channel, those that want something.
    watchers: KVVec<List>,
    /// Channels with a watcher for whom something may have changed.
    pub(super) changed: ChannelSet,
    /// Channels with a watcher that waits for what all channels share.
    pub(super) crowded: ChannelSet,
    /// Lanes in which a sender without an account was turned away.
    pub(super) refused: LaneSet,
}

impl Accounts {
    pub(super) fn new(channels: u16) -> Result<Self> {
        Ok(Self {
            all: Slab::with_room(8)?,
            watchers: table(channels.into(), List::default)?,
            changed: ChannelSet::default(),
            crowded: ChannelSet::default(),
            refused: LaneSet::default(),
        })
    }

    /// [`Self::all`] must have room.
    pub(super) fn open(&mut self, bell: Arc<Bell>, channel: u16) -> Result<Key> {
        self.all.insert(Account {
            bell,
            channel,
            ledger: None,
            marks: Default::default(),
            wants_room: Default::default(),
            has_polled: false,
            wants_report: false,
            callers: 0,
            peer_changes: 0,
        })
    }

    pub(super) fn get(&mut self, key: Option<Key>) -> Option<&mut Account> {
        self.all.get_mut(key?)
    }

    pub(super) fn ledger(&mut self, key: Option<Key>) -> Option<&mut Ledger> {
        self.get(key)?.ledger.as_deref_mut()
    }

    fn with_list(&mut self, key: Key, change: impl FnOnce(&mut Slab<Account>, &mut List)) {
        let channel = self.all.get(key).map(|it| usize::from(it.channel));
        if let Some(list) = channel.and_then(|channel| self.watchers.get_mut(channel)) {
            change(&mut self.all, list);
        }
    }

    pub(super) fn close(&mut self, key: Key) {
        self.with_list(key, |all, list| drop(all.remove(key, list)));
    }

    pub(super) fn watch(&mut self, key: Key) {
        self.with_list(key, |all, list| all.append(key, list));
    }

    pub(super) fn unwatch(&mut self, key: Key) {
        self.with_list(key, |all, list| all.unlist(key, list));
    }

    pub(super) fn move_to(&mut self, key: Option<Key>, channel: u16) {
        key.inspect(|key| self.unwatch(*key));
        if let Some(account) = self.get(key) {
            (account.channel, account.marks) = (channel, Default::default());
        }
    }

    pub(super) fn count_callers(&mut self, key: Option<Key>, change: i32) {
        if let Some(account) = self.get(key) {
            account.callers = account.callers.wrapping_add_signed(change);
        }
    }

    /// Has an account's bell rung at its channel's next report.
    pub(super) fn await_report(&mut self, key: Option<Key>) {
        if let (Some(key), Some(account)) = (key, self.get(key)) {
            account.wants_report = true;
            self.watch(key);
        }
    }

    pub(super) fn first_watcher(&self, channel: u16) -> Option<Key> {
        self.watchers.get(usize::from(channel))?.first()
    }

    /// Has a channel's watchers looked at, if it has any.
    pub(super) fn touch(&mut self, channel: u16) {
        if self.first_watcher(channel).is_some()
            || LaneId::of(channel).any(|it| self.refused.contains(it))
        {
            self.changed.insert(channel);
        }
    }

    /// Has those looked at who wait for what all channels share.
    pub(super) fn touch_crowded(&mut self) {
        while let Some(channel) = self.crowded.pop() {
            self.changed.insert(channel);
        }
    }

    /// Wakes the syncs that wait on a channel.
    pub(super) fn on_report(&mut self, channel: u16) {
        let mut next = self.first_watcher(channel);
        while let Some(account) = self.get(next) {
            if core::mem::take(&mut account.wants_report) {
                account.bell.ring();
            }
            next = next.and_then(|key| self.all.next(key));
        }
        self.touch(channel);
    }

    /// Rings for those who poll a channel for room. Netlink cannot wait, so its users poll a file, and
    /// that file needs an edge although it was never turned away itself.
    pub(super) fn ring_pollers(&mut self, channel: u16) {
        let pollers = self
            .all
            .items()
            .filter(|it| it.channel == channel && it.has_polled);
        pollers.for_each(|it| it.bell.ring());
    }

    pub(super) fn on_peer_change(&mut self, channel: u16) {
        for account in self.all.items().filter(|it| it.channel == channel) {
            account.peer_changes = account.peer_changes.wrapping_add(1);
            account.bell.ring();
        }
    }
}
