// SPDX-License-Identifier: GPL-2.0

//! What has become of one sender's messages. Its `outlets` are always the three of its channel.

use crate::proto::{
    abi::{
        i2o_channel,
        Class, //
    },
    extended::{
        book::{
            Book,
            MAX_RUNS, //
        },
        Outlet, //
    }, //
};
use core::{
    array,
    mem, //
};
use kernel::prelude::*;

const CLASSES: usize = Class::ALL.len();

/// For each class, how many messages were sent, and how many of the latest await confirmation.
pub(super) type Tally = [(u64, u32); CLASSES];

pub(super) struct Ledger {
    books: KVec<Book>,
    /// Messages that were accepted, and still wait in the send queue.
    queued: [u32; CLASSES],
    /// Messages of this epoch that went to a classic BP, which confirms nothing.
    classic: [u32; CLASSES],
    /// The latest epoch that left messages unconfirmed, and the first and the count of those.
    lost_epoch: u32,
    lost: Tally,
    /// How many epochs did, and how many of them a sync has reported.
    pub(super) losses: u32,
    pub(super) reported: u32,
    /// A sync has failed rather than wait, and none has had a result since.
    pub(super) is_awaited: bool,
}

impl Ledger {
    pub(super) fn new() -> Result<KBox<Self>> {
        let mut books = KVec::with_capacity(CLASSES, GFP_KERNEL_ACCOUNT)?;
        for _ in Class::ALL {
            books.push(Book::default(), GFP_KERNEL_ACCOUNT)?;
        }
        let ledger = Self {
            books,
            queued: [0; CLASSES],
            classic: [0; CLASSES],
            lost_epoch: 0,
            lost: Tally::default(),
            losses: 0,
            reported: 0,
            is_awaited: false,
        };
        Ok(KBox::new(ledger, GFP_KERNEL_ACCOUNT)?)
    }

    /// The book of a class, without what the BP has confirmed by now.
    fn book(&mut self, outlets: &[Outlet], index: usize) -> &mut Book {
        let book = &mut self.books[index];
        if let Some(outlet) = outlets.get(index) {
            book.update(outlet.sent(), outlet.confirmed());
        }
        book
    }

    pub(super) fn tally(&mut self, outlets: &[Outlet]) -> Tally {
        array::from_fn(|index| {
            let (queued, book) = (self.queued[index], self.book(outlets, index));
            let total = book.total().wrapping_add(queued.into());
            (total, book.pending().saturating_add(queued))
        })
    }

    pub(super) fn has_pending(&mut self, outlets: &[Outlet]) -> bool {
        self.tally(outlets).iter().any(|(_, pending)| *pending > 0)
    }

    pub(super) fn has_room(&mut self, outlets: &[Outlet], class: Class) -> bool {
        self.book(outlets, class.index()).spare_runs() > 0
    }

    /// Notes a message that was accepted into the send queue (1), or has left it (-1).
    pub(super) fn count_queued(&mut self, class: Class, change: i32) {
        let queued = &mut self.queued[class.index()];
        *queued = queued.wrapping_add_signed(change);
    }

    /// Notes the lane's latest message as its own, and tells whether to ask for confirmations.
    pub(super) fn record(&mut self, outlets: &[Outlet], class: Class) -> bool {
        let book = &mut self.books[class.index()];
        let before = book.spare_runs();
        book.record(outlets.get(class.index()).map_or(0, Outlet::sent));
        // Early enough that a BP which keeps up never lets the book fill.
        book.spare_runs() < before && [0, MAX_RUNS / 2].contains(&book.spare_runs())
    }

    pub(super) fn record_classic(&mut self, class: Class) {
        let index = class.index();
        self.classic[index] = self.classic[index].saturating_add(1);
        self.books[index].skip();
    }

    /// Notes an accepted message that the BP turned out not to take.
    pub(super) fn record_dropped(&mut self, class: Class, epoch: u32) {
        let mut lost = array::from_fn(|index| (self.books[index].total(), 0));
        lost[class.index()].1 = 1;
        self.books[class.index()].skip();
        self.note_loss(epoch, lost);
    }

    /// Notes what `epoch` leaves unconfirmed.
    pub(super) fn close(&mut self, outlets: &[Outlet], epoch: u32) {
        let lost = array::from_fn(|index| {
            let classic = mem::take(&mut self.classic[index]);
            let queued = mem::take(&mut self.queued[index]);
            let book = self.book(outlets, index);
            let (first, count) = book.close();
            (0..queued).for_each(|_| book.skip());
            let count = count.saturating_add(classic).saturating_add(queued);
            (first.wrapping_sub(classic.into()), count)
        });
        self.note_loss(epoch, lost);
    }

    fn note_loss(&mut self, epoch: u32, lost: Tally) {
        if lost.iter().any(|(_, count)| *count > 0) {
            (self.lost_epoch, self.lost) = (epoch, lost);
            self.losses = self.losses.wrapping_add(1);
        }
    }

    /// Its part of the answer to `I2O_IOC_GET_CHANNEL`.
    pub(super) fn describe(&mut self, outlets: &[Outlet]) -> i2o_channel {
        let tally = self.tally(outlets);
        i2o_channel {
            lost_epoch: self.lost_epoch,
            sent: tally.map(|(total, _)| total),
            lost_first: self.lost.map(|(first, _)| first),
            lost: self.lost.map(|(_, count)| count),
            pending: array::from_fn(|index| tally[index].1.saturating_add(self.classic[index])),
            losses: self.losses,
            ..Default::default()
        }
    }
}
