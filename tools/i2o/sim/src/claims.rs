// SPDX-License-Identifier: GPL-2.0

//! A reader's claim on its channel, and who is known to have one.

use std::cell::Cell;

use crate::link::LinkError;
use crate::oracle::CHANNELS;
use crate::sched::{self, trace, Id};
use crate::user::File;

#[derive(Default)]
struct Record {
    /// It has been granted the claim, and has not begun to give it up.
    owner: Cell<Option<Id>>,
    /// How many readers have begun to ask for the claim, and how many of those are done with it.
    begun: Cell<u32>,
    ended: Cell<u32>,
}

thread_local!(static RECORDS: [Record; CHANNELS as usize] = Default::default());

fn record<T>(channel: u16, access: impl FnOnce(&Record) -> T) -> T {
    RECORDS.with(|it| access(&it[usize::from(channel)]))
}

/// Runs `action` with the claim, unless another has that. If it gives `false`, the file closes.
pub fn hold(channel: u16, mut file: File, action: impl FnOnce(&mut File) -> bool) -> Option<File> {
    let witness = Witness::new(channel);
    record(channel, |it| it.begun.update(|count| count + 1));
    let result = file.endpoint.set_claim(true);
    trace!("claim: {result:?}");
    let mut lives = true;
    if result.is_ok() {
        let other = record(channel, |it| it.owner.replace(Some(sched::current())));
        assert_eq!(other, None, "two readers have the claim");
        lives = action(&mut file);
        record(channel, |it| it.owner.set(None));
    } else {
        let has_rival = record(channel, |it| it.begun.get() > witness.ended + 1);
        let has_cause = result == Err(LinkError::Claimed) && has_rival;
        assert!(has_cause, "a claim failed for no reason: {result:?}");
    }
    let file = lives.then_some(file);
    file.iter()
        .for_each(|it| assert_eq!(it.endpoint.set_claim(false), Ok(())));
    record(channel, |it| it.ended.update(|count| count + 1));
    file
}

/// How a channel's claim stood when a call began.
#[derive(Clone, Copy)]
pub struct Witness {
    channel: u16,
    owner: Option<Id>,
    ended: u32,
    begun: u32,
}

impl Witness {
    pub fn new(channel: u16) -> Self {
        record(channel, |it| Self {
            channel,
            owner: it.owner.get(),
            ended: it.ended.get(),
            begun: it.begun.get(),
        })
    }

    /// The call has been given a message.
    pub fn check_delivery(self) {
        let now = Self::new(self.channel);
        let is_unbroken = (self.owner, self.begun) == (now.owner, now.begun);
        let is_locked_out = is_unbroken && self.owner.is_some_and(|it| it != sched::current());
        assert!(!is_locked_out, "a message has got round a claim");
    }

    /// The call has failed with [`LinkError::Claimed`].
    pub fn check_refusal(self) {
        let has_rival = Self::new(self.channel).begun > self.ended;
        let has_cause = has_rival && self.owner != Some(sched::current());
        assert!(has_cause, "a reader was locked out for no reason");
    }
}
