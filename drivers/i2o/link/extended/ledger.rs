// SPDX-License-Identifier: GPL-2.0

//! What has become of each sender's messages.

use super::{
    session::Mode,
    Extended,
    KernelMemory,
    Locked,
    State, //
};
use crate::{
    link::{
        channel::NO_CONFIRMATION,
        Call,
        Endpoint,
        LinkError,
        LinkResult, //
    },
    proto::{
        abi::{
            i2o_channel,
            Class, //
        },
        extended::{
            book::{
                Book,
                MAX_RUNS, //
            },
            Engine,
            Flush,
            LaneId, //
        }, //
    }, //
};
use core::{
    array,
    mem, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::Relaxed,
        CondVar, //
    }, //
};

const CLASSES: usize = Class::ALL.len();

/// One endpoint's messages.
pub(super) struct Ledger {
    pub(super) channel: u16,
    books: KBox<[Book; CLASSES]>,
    /// Messages of this epoch that went to a classic BP, which confirms nothing.
    classic: [u32; CLASSES],
    /// The latest epoch that left messages unconfirmed, and the first and the count of those.
    lost_epoch: u32,
    lost: [(u64, u32); CLASSES],
    /// How many epochs did, and how many of them a sync has reported.
    losses: u32,
    reported: u32,
    /// A sync has failed rather than wait, and none has had a result since.
    is_awaited: bool,
    /// Sends and syncs that have let go of the lock.
    callers: u32,
}

impl Ledger {
    fn new() -> Result<Self> {
        let books = pin_init::init_array_from_fn(|_| Book::default());
        Ok(Self {
            channel: 0,
            books: KBox::init::<core::convert::Infallible>(books, GFP_KERNEL_ACCOUNT)?,
            classic: [0; CLASSES],
            lost_epoch: 0,
            lost: [(0, 0); CLASSES],
            losses: 0,
            reported: 0,
            is_awaited: false,
            callers: 0,
        })
    }

    /// The book of a class, without what the BP has confirmed by now.
    fn book(&mut self, engine: &Engine<KernelMemory>, class: Class) -> &mut Book {
        let (channel, book) = (self.channel, &mut self.books[class.index()]);
        if let Some(outlet) = engine.outlet(LaneId { channel, class }) {
            book.update(outlet.sent(), outlet.confirmed());
        }
        book
    }

    fn each<T>(
        &mut self,
        engine: &Engine<KernelMemory>,
        mut read: impl FnMut(&mut Book) -> T,
    ) -> [T; CLASSES] {
        array::from_fn(|index| read(self.book(engine, Class::ALL[index])))
    }

    /// Tells whether it has messages or callers that tie it to its channel.
    pub(super) fn is_busy(&mut self, engine: &Engine<KernelMemory>) -> bool {
        self.callers > 0 || self.has_pending(engine)
    }

    fn has_pending(&mut self, engine: &Engine<KernelMemory>) -> bool {
        self.each(engine, |book| book.pending()) != [0; CLASSES]
    }

    /// Notes a message that the classic path has posted in `epoch`.
    pub(super) fn record_classic(&mut self, class: Class, epoch: u32, now: u32) {
        let index = class.index();
        if epoch == now {
            self.classic[index] = self.classic[index].saturating_add(1);
        } else {
            // The epoch ended before the message could be noted.
            if mem::replace(&mut self.lost_epoch, epoch) != epoch {
                self.lost = self.books.each_ref().map(|book| (book.total(), 0));
                self.losses = self.losses.wrapping_add(1);
            }
            self.lost[index].1 = self.lost[index].1.saturating_add(1);
        }
        self.books[index].skip();
    }

    fn close(&mut self, engine: &Engine<KernelMemory>, epoch: u32) {
        let mut lost = self.each(engine, Book::close);
        for ((first, count), classic) in lost.iter_mut().zip(mem::take(&mut self.classic)) {
            *first = first.wrapping_sub(classic.into());
            *count = count.saturating_add(classic);
        }
        if lost.iter().any(|(_, count)| *count > 0) {
            (self.lost_epoch, self.lost) = (epoch, lost);
            self.losses = self.losses.wrapping_add(1);
        }
    }
}

/// The ledgers of all endpoints that have sent. Each endpoint knows its place here.
#[derive(Default)]
pub(super) struct Ledgers(KVVec<Option<Ledger>>);

impl Ledgers {
    fn place(&mut self, endpoint: &Endpoint) -> Option<&mut Option<Ledger>> {
        self.0.get_mut(endpoint.ledger.load(Relaxed))
    }

    pub(super) fn of(&mut self, endpoint: &Endpoint) -> Option<&mut Ledger> {
        self.place(endpoint)?.as_mut()
    }

    pub(super) fn count_callers(&mut self, endpoint: &Endpoint, change: i32) {
        if let Some(ledger) = self.of(endpoint) {
            ledger.callers = ledger.callers.wrapping_add_signed(change);
        }
    }

    fn insert(&mut self, endpoint: &Endpoint, mut ledger: Ledger) -> Result {
        ledger.channel = endpoint.channel();
        let index = self.0.iter().position(Option::is_none);
        let index = index.unwrap_or(self.0.len());
        match self.0.get_mut(index) {
            Some(place) => *place = Some(ledger),
            None => self.0.push(Some(ledger), GFP_KERNEL)?,
        }
        endpoint.ledger.store(index, Relaxed);
        Ok(())
    }

    pub(super) fn remove(&mut self, endpoint: &Endpoint) {
        self.place(endpoint).and_then(Option::take);
    }

    /// Notes what `epoch` leaves unconfirmed, before the engine forgets it.
    pub(super) fn close_all(&mut self, engine: &Engine<KernelMemory>, epoch: u32) {
        let ledgers = self.0.iter_mut().flatten();
        ledgers.for_each(|ledger| ledger.close(engine, epoch));
    }
}

impl State {
    pub(super) fn can_record(&mut self, endpoint: &Endpoint, lane: LaneId) -> bool {
        let ledger = self.ledgers.of(endpoint);
        ledger.is_none_or(|it| it.book(&self.engine, lane.class).spare_runs() > 0)
    }

    /// Notes the lane's latest message as the endpoint's.
    pub(super) fn record(&mut self, endpoint: &Endpoint, lane: LaneId) {
        let (Some(ledger), Some(outlet)) = (self.ledgers.of(endpoint), self.engine.outlet(lane))
        else {
            return;
        };
        let book = &mut ledger.books[lane.class.index()];
        let before = book.spare_runs();
        book.record(outlet.sent());
        // Early enough that a BP which keeps up never lets the book fill.
        if book.spare_runs() < before && [0, MAX_RUNS / 2].contains(&book.spare_runs()) {
            self.engine.ask(lane);
        }
    }
}

impl<'a> Extended<'a> {
    pub(super) fn open_ledger(self, endpoint: &Endpoint) -> Result {
        if endpoint.has_ledger() {
            return Ok(());
        }
        let ledger = Ledger::new()?;
        let mut state = self.lock();
        match endpoint.has_ledger() {
            true => Ok(()),
            false => state.ledgers.insert(endpoint, ledger),
        }
    }

    /// Sleeps once on `queue`, as one who must be woken by the channel's next report.
    pub(super) fn await_report(
        self,
        state: &mut Locked<'a>,
        endpoint: &Endpoint,
        call: &Call,
        queue: &CondVar,
    ) -> LinkResult {
        let channel = endpoint.channel();
        let count = |state: &mut State, change: i32| {
            let sleepers = &mut state.channels[channel].sleeping_senders;
            *sleepers = sleepers.wrapping_add_signed(change);
            state.ledgers.count_callers(endpoint, change);
        };
        count(state, 1);
        let result = call.sleep(queue, state);
        count(state, -1);
        result
    }

    /// See [`Endpoint::sync`].
    pub(crate) fn sync(self, endpoint: &Endpoint, call: &Call) -> LinkResult {
        let mut guard = self.lock();
        // Later messages of other threads are not waited for, and each caller hears of a loss.
        let mut start = None;
        loop {
            let state = &mut *guard;
            endpoint.check_open()?;
            let is_classic = state.session.mode == Mode::Classic;
            let Some(ledger) = state.ledgers.of(endpoint) else {
                return (!is_classic).then_some(()).ok_or(NO_CONFIRMATION);
            };
            let books = ledger.each(&state.engine, |book| (book.total(), book.pending()));
            ledger.is_awaited = false;
            let is_first = start.is_none();
            let (goal, reported) = *start.get_or_insert((books, ledger.reported));
            if ledger.losses != reported {
                ledger.reported = ledger.losses;
                return endpoint.report_reset(call).and(Err(LinkError::Reset));
            }
            if is_classic {
                return Err(NO_CONFIRMATION);
            }
            let is_met = |((total, pending), (goal, _)): (&(u64, u32), (u64, u32))| {
                total.wrapping_sub(goal) >= u64::from(*pending)
            };
            if books.iter().zip(goal).all(is_met) {
                return Ok(());
            }

            ledger.is_awaited = !call.may_wait;
            let channel = ledger.channel;
            if is_first {
                let lanes = LaneId::of(channel).zip(books);
                for (lane, _) in lanes.filter(|(_, (_, pending))| *pending > 0) {
                    state.engine.ask(lane);
                }
                self.pump(state, Flush::All);
            }
            if !call.may_wait {
                return Err(LinkError::Unconfirmed);
            }
            self.await_report(&mut guard, endpoint, call, self.queue(channel))?;
        }
    }

    /// Tells whether a sync that would have had to wait now has a result.
    pub(crate) fn has_sync_result(self, endpoint: &Endpoint) -> bool {
        let state = &mut *self.lock();
        let ledger = state.ledgers.of(endpoint).filter(|it| it.is_awaited);
        ledger.is_some_and(|it| it.losses != it.reported || !it.has_pending(&state.engine))
    }

    /// What the BP takes in `lane`, and what has become of the endpoint's messages.
    pub(crate) fn account(self, endpoint: &Endpoint, lane: LaneId) -> (Option<u32>, i2o_channel) {
        let state = &mut *self.lock();
        let account = state.ledgers.of(endpoint).map(|ledger| i2o_channel {
            lost_epoch: ledger.lost_epoch,
            sent: ledger.each(&state.engine, |book| book.total()),
            lost_first: ledger.lost.map(|(first, _)| first),
            lost: ledger.lost.map(|(_, count)| count),
            pending: array::from_fn(|index| {
                let pending = ledger.book(&state.engine, Class::ALL[index]).pending();
                pending.saturating_add(ledger.classic[index])
            }),
            losses: ledger.losses,
            ..Default::default()
        });
        (self.peer_max(state, lane), account.unwrap_or_default())
    }
}
