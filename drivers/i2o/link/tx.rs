// SPDX-License-Identifier: GPL-2.0

//! The way out: moves messages from the send queue into frames, and wakes whom that concerns.
//!
//! A session's frame goes as soon as it has a message, unless more are known to follow: the rest of
//! a batch, or of a burst of sends. Then it is held until it is full, or two jiffies at most.

use super::{
    accounts::{
        Accounts,
        Ticket, //
    },
    context::Context,
    error::LinkError,
    framer::{
        Framer,
        Obstacle, //
    },
    message::Framing,
    send_queue::{
        Entry,
        SendQueue,
        Stage, //
    },
    slab::Key,
    table::Table, //
};
use crate::{
    proto::{
        abi::{
            Class,
            Counter, //
        },
        extended::{
            wire::Offer,
            Flush,
            Label,
            LaneId,
            News,
            Outlet,
            Phase,
            CHANNELS, //
        },
        millis,
        Nanos, //
    },
    sys::{
        alarm::Alarm,
        bytes::Bytes,
        sync::{
            new_lock,
            SpinGuard,
            SpinLock, //
        },
        task, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    time::Msecs, //
};

/// The most frames for one hold of the lock, and the most such holds for one caller.
const FRAMES: u32 = 2;
const ROUNDS: u32 = 64;

/// How soon the alarm looks at a frame that is held.
const HOLD: Msecs = 1;

/// The time between the encoder's ticks.
const TICK: Msecs = 20;

/// So many sends, each so soon after the end of the last, are a burst.
const BURST: u32 = 16;
const BURST_GAP: Nanos = 100_000;

/// All of it is under one lock, which softirqs may take.
pub(super) struct Tx {
    context: Arc<Context>,
    pub(super) framer: KBox<Framer>,
    pub(super) queue: SendQueue,
    pub(super) accounts: Accounts,
    /// For [`Self::on_alarm`], and what it was set to while it runs.
    alarm: Arc<Alarm>,
    timer: Option<Msecs>,
    next_tick: Nanos,
    /// A frame with messages waits for more.
    is_holding: bool,
    /// The number of the frame that was held when the alarm was set to [`HOLD`].
    timed_frame: u64,
    quick_sends: u32,
    last_send: Nanos,
}

impl Tx {
    #[inline(never)]
    pub(super) fn new(
        context: Arc<Context>,
        framer: KBox<Framer>,
        alarm: Arc<Alarm>,
    ) -> Result<Arc<SpinLock<Self>>> {
        let lock = new_lock!(Self {
            framer,
            queue: SendQueue::new(CHANNELS, context.frame_len())?,
            accounts: Accounts::new(CHANNELS)?,
            alarm,
            timer: None,
            next_tick: 0,
            is_holding: false,
            timed_frame: 0,
            quick_sends: 0,
            last_send: 0,
            context,
        })?;
        Ok(Arc::new(lock, GFP_KERNEL)?)
    }

    /// Tells whether a lane and a sender's ledger have room for a message.
    fn admit(&mut self, account: Option<Key>, label: Label) -> Result<(), Obstacle> {
        self.framer.admit(label.lane, label.len)?;
        self.has_ledger_room(account, label.lane)
            .then_some(())
            .ok_or(Obstacle::Credit)
    }

    fn has_ledger_room(&mut self, account: Option<Key>, lane: LaneId) -> bool {
        let ledger = self.accounts.ledger(account);
        ledger.is_none_or(|it| it.has_room(self.framer.outlets(lane.channel), lane.class))
    }

    /// What a class has to wait for, on whichever channel.
    fn class_obstacle(&self, class: Class) -> Option<Obstacle> {
        let is_crowded = self.queue.is_crowded(class);
        self.framer
            .class_obstacle(class)
            .or(is_crowded.then_some(Obstacle::Turn))
    }

    /// What a new message would have to wait for.
    pub(super) fn obstacle(&mut self, account: Option<Key>, label: Label) -> Option<Obstacle> {
        let lane = label.lane;
        let ahead = self.queue.first(lane).map(|_| Obstacle::Turn);
        let own = self.admit(account, label).err();
        own.or(self.queue.lane(lane).obstacle)
            .or(self.class_obstacle(lane.class))
            .or(ahead)
    }

    /// Tells whether a message may go without joining the queue.
    fn is_clear(&mut self, account: Option<Key>, label: Label) -> bool {
        // Classic messages of a higher class need the very frame that this one would take.
        let mut higher = Class::ALL.iter().take(label.lane.class.index());
        self.queue.first(label.lane).is_none()
            && !(self.framer.is_classic() && higher.any(|it| self.queue.is_crowded(*it)))
            && self.admit(account, label).is_ok()
    }

    /// Sends a message if none waits ahead of it and a frame has room, and tells whether it did.
    pub(super) fn put(&mut self, account: Option<Key>, label: Label, data: &[u8]) -> bool {
        let is_sent = self.is_clear(account, label) && self.framer.put(label, data);
        if is_sent {
            let ticket = self.queue.new_ticket();
            self.note_sent(account, label.lane, ticket);
        }
        is_sent
    }

    fn note_sent(&mut self, account: Option<Key>, lane: LaneId, ticket: Ticket) {
        self.queue.note_served(lane, ticket);
        self.accounts.touch(lane.channel);
        self.accounts.touch_crowded();
        let Some(ledger) = self.accounts.ledger(account) else {
            return;
        };
        if self.framer.is_classic() {
            ledger.record_classic(lane.class);
        } else if ledger.record(self.framer.outlets(lane.channel), lane.class) {
            self.framer.ask(lane);
        }
    }

    /// Ends the call, if any, of an accepted message that will never be sent.
    fn note_dropped(&self, label: Label) {
        self.framer
            .with_call(label, |calls, id| calls.note_dropped(&self.context, id));
    }

    /// Finds out anew what the first message of a lane waits for.
    pub(super) fn examine(&mut self, lane: LaneId) {
        loop {
            let key = self.queue.first(lane);
            let entry = key.and_then(|key| self.queue.entries.get(key));
            let first = entry.map(|it| (it.account, it.label, it.is_detached));
            // What one table has let in must go, even if the next has no rules for its channel.
            let is_owed = self.framer.is_classic() && entry.is_some_and(|it| it.is_accepted());
            let obstacle = first
                .and_then(|(account, label, _)| self.admit(account, label).err())
                .filter(|it| !(is_owed && *it == Obstacle::PeerClosed));
            let (Some(Obstacle::TooLong), Some(key), Some((account, label, is_detached))) =
                (obstacle, key, first)
            else {
                self.accounts.touch(lane.channel);
                return self.queue.classify(lane, obstacle);
            };
            self.queue
                .finish(key, Stage::Returned(Some(LinkError::TooLong)));
            if is_detached {
                self.note_dropped(label);
                let what = fmt!("dropped a message that the BP no longer takes");
                self.context.complain(Counter::TxLost, what);
                if let Some(ledger) = self.accounts.ledger(account) {
                    ledger.count_queued(lane.class, -1);
                    ledger.record_dropped(lane.class, self.context.epoch());
                }
                self.accounts.on_report(lane.channel);
            }
        }
    }

    /// Sends the waiting message of a class whose turn it is, if there is one and it can go.
    fn send_next(&mut self, class: Class) -> Option<()> {
        let key = self.queue.next(class)?;
        let entry = self.queue.entries.get_mut(key)?;
        self.framer
            .put_buffer(entry.label, &mut entry.buffer)
            .then_some(())?;
        let (account, lane, ticket) = (entry.account, entry.label.lane, entry.ticket);
        if let Some(ledger) = self.accounts.ledger(account).filter(|_| entry.is_detached) {
            ledger.count_queued(class, -1);
        }
        self.note_sent(account, lane, ticket);
        self.queue.finish(key, Stage::Sent);
        self.queue.pass_turn(class);
        self.examine(lane);
        Some(())
    }

    /// Takes back the buffer of a message that is wholly in frames, if there is one.
    fn free_slot(&mut self, class: Class) -> Option<()> {
        let buffer = self.framer.encoder.take_spent(class)?;
        self.queue.buffers.give_back(Some(buffer));
        self.accounts.touch_crowded();
        Some(())
    }

    /// Does one thing that brings a message closer to the BP, and tells whether there was any.
    fn step(&mut self, flush: Flush) -> bool {
        let classes = || Class::ALL.iter().copied();
        (self.queue.entries.len() > 0 && classes().any(|it| self.send_next(it).is_some()))
            || self.framer.post_frame(flush)
            || classes().any(|it| self.free_slot(it).is_some())
    }

    /// An urgent sender waits for the lock, so a long message lets go of it after each frame.
    fn frames_for_hold(&self) -> u32 {
        if self.framer.encoder.is_cutting() {
            1
        } else {
            FRAMES
        }
    }

    /// Posts a few frames, and tells whether more may be due. The caller must see to those.
    pub(super) fn pump_some(&mut self, flush: Flush) -> bool {
        let mut has_more = true;
        while has_more && self.framer.recent_frames() < self.frames_for_hold() {
            has_more = self.step(flush);
        }
        self.framer.update_counters();
        let is_full = self.framer.supply.refuses(Class::Normal);
        if self.queue.entries.len() > 0 {
            self.queue.grant_buffers();
            if is_full {
                self.queue.wake_normal();
            }
        }
        self.wake_watchers();

        self.is_holding = flush == Flush::Full && !is_full && self.framer.encoder.unposted() > 0;
        if self.is_holding {
            if self.timer != Some(HOLD) {
                self.timed_frame = self.framer.posted();
            }
            self.schedule(HOLD);
        } else if self.framer.encoder.needs_tick() {
            self.schedule(TICK);
        }
        has_more
    }

    /// Posts what is due without letting go of the lock, and leaves the alarm any long job.
    pub(super) fn pump(&mut self, flush: Flush) {
        if self.pump_some(flush) {
            self.schedule(0);
        }
    }

    /// The same for a task with time for a long message. Others get the lock between frames.
    pub(super) fn pump_long<'a>(
        lock: &'a SpinLock<Self>,
        mut this: SpinGuard<'a, Self>,
        flush: Flush,
    ) -> SpinGuard<'a, Self> {
        for _ in 0..ROUNDS {
            if !this.pump_some(flush) {
                return this;
            }
            drop(this);
            task::relax();
            this = lock.lock();
        }
        this.schedule(0);
        this
    }

    /// Has the alarm ring within `delay`.
    fn schedule(&mut self, delay: Msecs) {
        if self.timer.is_none_or(|timer| delay < timer) {
            self.timer = Some(delay);
            self.alarm.set(delay);
        }
    }

    pub(super) fn on_alarm(lock: &SpinLock<Self>) {
        let mut this = lock.lock();
        // The alarm of a frame that has filled up and gone must not cut the next one short.
        let is_early = this.timer.take() == Some(HOLD)
            && this.is_holding
            && this.timed_frame != this.framer.posted();
        let now = this.context.now();
        if now >= this.next_tick {
            // Half, since the alarm may come a jiffy early.
            this.next_tick = now + millis(TICK / 2);
            this.tick();
        }
        let flush = if is_early { Flush::Full } else { Flush::All };
        drop(Self::pump_long(lock, this, flush));
    }

    pub(super) fn tick(&mut self) {
        let Framer { encoder, lanes, .. } = &mut *self.framer;
        encoder.tick(lanes);
    }

    /// Goes on after `event` has ended a shortage of frames. Tells whether that got anywhere.
    pub(super) fn resume(lock: &SpinLock<Self>, event: impl FnOnce(&mut Self)) -> bool {
        let mut this = lock.lock();
        event(&mut this);
        this.accounts.touch_crowded();
        let before = this.framer.supply.port.posted();
        let this = Self::pump_long(lock, this, Flush::All);
        this.framer.supply.port.posted() != before || !this.framer.supply.refuses(Class::Urgent)
    }

    pub(super) fn on_supply_alarm(&mut self) {
        let is_idle =
            self.framer.is_classic() && !Class::ALL.iter().any(|it| self.queue.is_crowded(*it));
        self.framer.supply.on_alarm(!is_idle);
    }

    /// Tells how to post the frame of a message that was just sent, and notes the send's start.
    pub(super) fn begin_dispatch(&mut self) -> Flush {
        let is_quick = self.context.now() - self.last_send < BURST_GAP;
        self.quick_sends = if is_quick {
            self.quick_sends.saturating_add(1)
        } else {
            0
        };
        if self.quick_sends >= BURST {
            Flush::Full
        } else {
            Flush::All
        }
    }

    pub(super) fn end_dispatch(&mut self) {
        self.last_send = self.context.now();
    }

    /// Ends a burst, since someone is about to wait for what it may bring.
    pub(super) fn end_burst(&mut self) {
        self.quick_sends = 0;
        if self.is_holding {
            self.pump(Flush::All);
        }
    }

    /// A sender's mark in a lane, as the send queue explains it.
    pub(super) fn mark(&mut self, account: Option<Key>, lane: LaneId) -> &mut Ticket {
        match self.accounts.get(account) {
            Some(account) => &mut account.marks[lane.class.index()],
            None => &mut self.queue.lane(lane).shared_mark,
        }
    }

    /// Tells whether a sender has waited its turn, so that a message of `len` bytes is accepted.
    pub(super) fn has_waited(&mut self, account: Option<Key>, lane: LaneId, len: u32) -> bool {
        let (mark, is_clear) = (*self.mark(account, lane), self.is_lane_clear(lane));
        self.queue.honours(mark, lane, len, is_clear) && self.has_ledger_room(account, lane)
    }

    fn is_lane_clear(&self, lane: LaneId) -> bool {
        self.queue.first(lane).is_none()
            && !self.framer.outlet(lane).is_some_and(Outlet::is_starved)
    }

    /// Notes that a sender was turned away, and has its bell rung when another try is worthwhile.
    pub(super) fn turn_away(&mut self, account: Option<Key>, lane: LaneId) {
        if *self.mark(account, lane) == 0 {
            *self.mark(account, lane) = self.queue.new_ticket();
        }
        match account.zip(self.accounts.get(account)) {
            Some((key, account)) => {
                account.wants_room[lane.class.index()] = true;
                self.accounts.watch(key);
            }
            None => self.accounts.refused.insert(lane),
        }
        if self.can_send(account, lane) {
            self.accounts.touch(lane.channel);
        }
    }

    /// Tells whether a send is worth a try.
    pub(super) fn can_send(&mut self, account: Option<Key>, lane: LaneId) -> bool {
        if self.framer.peer_max(lane).is_none() {
            return false;
        }
        if self.has_waited(account, lane, 0) {
            return true;
        }
        if !self.is_lane_clear(lane) || !self.has_ledger_room(account, lane) {
            return false;
        }
        let is_crowded = self.class_obstacle(lane.class).is_some();
        if is_crowded {
            self.accounts.crowded.insert(lane.channel);
        }
        !is_crowded
    }

    /// Rings the bells of those for whom a send has become worth a try.
    pub(super) fn wake_watchers(&mut self) {
        while let Some(channel) = self.accounts.changed.pop() {
            for lane in LaneId::of(channel) {
                if self.accounts.refused.contains(lane) && self.can_send(None, lane) {
                    self.accounts.refused.remove(lane);
                    self.accounts.ring_pollers(channel);
                }
            }
            let mut next = self.accounts.first_watcher(channel);
            while let Some(key) = next {
                next = self.accounts.all.next(key);
                self.wake_watcher(key, channel);
            }
        }
    }

    fn wake_watcher(&mut self, key: Key, channel: u16) -> Option<()> {
        let before = self.accounts.all.get(key)?.wants_room;
        let mut after = before;
        for (wants, lane) in after.iter_mut().zip(LaneId::of(channel)) {
            *wants = *wants && !self.can_send(Some(key), lane);
        }
        let account = self.accounts.all.get_mut(key)?;
        account.wants_room = after;
        if after != before {
            account.bell.ring();
        }
        if !account.wants_report && !after.contains(&true) {
            self.accounts.unwatch(key);
        }
        Some(())
    }

    /// Sees to it that the BP hears of a change in a lane's receiving half.
    pub(super) fn tell(lock: &SpinLock<Self>, lane: LaneId, news: News) {
        if news != News::None {
            let mut this = lock.lock();
            this.framer.encoder.note(lane, news);
            this.pump(Flush::Full);
        }
    }

    /// Takes the BP's offer for a lane, unless it confirms what was never sent.
    pub(super) fn hear(&mut self, lane: LaneId, offer: Offer) -> Option<()> {
        let Framer { encoder, lanes, .. } = &mut *self.framer;
        encoder.hear(lane, offer, lanes)?;
        self.examine(lane);
        self.accounts.on_report(lane.channel);
        Some(())
    }

    /// Tells whether the BP's end of a lane is open, once it has made its first offers.
    pub(super) fn is_peer_open(&self, lane: LaneId) -> bool {
        let outlet = self
            .framer
            .outlet(lane)
            .filter(|_| self.framer.encoder.phase() == Phase::Open);
        outlet.is_some_and(|it| it.peer_max().is_some())
    }

    pub(super) fn set_framing(&mut self, framing: Framing) {
        self.framer.set_framing(framing);
        for lane in LaneId::all(self.context.channels()) {
            // The rules have yet to see what was sent while the link was down.
            if framing == Framing::Classic && lane.channel != 0 {
                self.queue.return_waiting(lane);
            }
            self.examine(lane);
        }
        self.pump(Flush::All);
    }

    pub(super) fn set_table(&mut self, table: Arc<Table>) {
        self.framer.set_table(table);
        (0..CHANNELS).for_each(|channel| self.recheck_senders(channel));
        self.pump(Flush::All);
    }

    /// Tells a channel's users that its service has changed.
    pub(super) fn on_service_change(&mut self, channel: u16) {
        self.recheck_senders(channel);
        self.accounts.on_peer_change(channel);
    }

    /// Has the senders that wait on a channel start again, since they may no longer be allowed.
    fn recheck_senders(&mut self, channel: u16) {
        for lane in LaneId::of(channel) {
            self.queue.return_waiting(lane);
            self.examine(lane);
        }
    }

    /// How many messages were accepted, but are not yet wholly in posted frames.
    pub(super) fn unposted(&self) -> u32 {
        self.queue.detached + self.framer.encoder.unposted()
    }

    /// Stops sending, and settles the ledgers for the epoch that is ending. Senders that wait get
    /// their messages back. Gives the number of accepted messages that this leaves in doubt.
    ///
    /// A classic BP that only hangs keeps its queue, so the accepted messages that follow those
    /// are kept too, until [`Self::stop`]. A call's request is not, as its caller is told so.
    pub(super) fn abandon(&mut self) -> u32 {
        let epoch = self.context.epoch();
        for account in self.accounts.all.items() {
            account.marks = Default::default();
            if let Some(ledger) = &mut account.ledger {
                ledger.close(self.framer.outlets(account.channel), epoch);
            }
        }
        let in_doubt = match self.framer.framing() {
            Framing::Classic | Framing::Session => self.queue.detached,
            // An earlier reset has reported them.
            Framing::None | Framing::Handshake(_) => 0,
        };
        for lane in LaneId::all(self.context.channels()) {
            self.queue.lane(lane).shared_mark = 0;
        }
        let is_classic = self.framer.is_classic();
        self.evict(|it| !(is_classic && it.is_detached && it.label.tag.is_none()));
        // The ledgers have settled those that stay.
        for entry in self.queue.entries.items().filter(|it| it.is_detached) {
            entry.account = None;
        }
        self.framer.reset_calls();
        self.set_framing(Framing::None);
        in_doubt
    }

    /// Sends nothing more, not even what [`Self::abandon`] has kept.
    pub(super) fn stop(&mut self) {
        self.evict(|it| it.is_detached);
        self.set_framing(Framing::None);
    }

    /// Drops the `unwanted` messages, or gives them back if their senders still wait.
    fn evict(&mut self, unwanted: impl Fn(&Entry) -> bool) {
        for lane in LaneId::all(self.context.channels()) {
            while let Some(key) = self.queue.find(lane, &unwanted) {
                if let Some(entry) = self.queue.entries.get(key).filter(|it| it.is_detached) {
                    self.note_dropped(entry.label);
                }
                self.queue.finish(key, Stage::Returned(None));
            }
        }
    }

    /// Takes a message out of the queue, and gives its buffer if it still has one.
    pub(super) fn withdraw(&mut self, key: Key, lane: LaneId) -> Option<Bytes> {
        let was_first = self.queue.first(lane) == Some(key);
        let buffer = self.queue.remove(key);
        if was_first {
            self.examine(lane);
            self.accounts.touch_crowded();
        }
        buffer
    }

    /// Leaves an accepted message to the link.
    pub(super) fn detach(&mut self, key: Key) {
        let Some(entry) = self.queue.entries.get_mut(key) else {
            return;
        };
        (entry.is_detached, entry.sleeper) = (true, None);
        if let Some(ledger) = self.accounts.ledger(entry.account) {
            ledger.count_queued(entry.label.lane.class, 1);
        }
        self.queue.detached += 1;
    }

    /// Forgets an account. Its messages still go.
    pub(super) fn close_account(&mut self, key: Key) {
        self.accounts.close(key);
        if self.queue.detached > 0 {
            for entry in self.queue.entries.items() {
                entry.account.take_if(|it| *it == key);
            }
        }
        self.end_burst();
    }
}
