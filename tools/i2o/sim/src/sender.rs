// SPDX-License-Identifier: GPL-2.0

//! A program that sends.

use crate::link::{Envelope, LinkError, LinkResult, Role, Sender, Source, Terms, BUNDLE};
use crate::oracle::{self, Stream, Text};
use crate::prelude::*;
use crate::proto::abi::Class;
use crate::sched::{self, trace, MICRO};
use crate::user::{expect_cause, File, Round, Style};
use crate::{dice, rules};

/// A message in a program's memory.
pub struct Pages<'a> {
    round: &'a Round,
    text: Text,
    are_missing: bool,
    are_unmapped: bool,
}

impl<'a> Pages<'a> {
    pub fn new(round: &'a Round, text: Text, may_fault: bool) -> Self {
        let is_long = text.len > round.frame as usize;
        let are_missing = may_fault && dice::one_in(if is_long { 3 } else { 16 });
        Self {
            round,
            text,
            are_missing,
            are_unmapped: are_missing && dice::one_in(16),
        }
    }
}

impl Source for Pages<'_> {
    fn size(&self) -> usize {
        self.text.len
    }

    fn copy_to(&mut self, buffer: &mut [u8]) -> Result {
        if rules::is_in(rules::NO_FAULTS) && self.are_missing {
            return Err(EFAULT);
        } else if self.are_missing {
            self.fault_in()?;
        }
        sched::step(buffer.len() as i64 / 8);
        self.text.fill(buffer);
        Ok(())
    }

    fn fault_in(&mut self) -> Result {
        self.round.may_freeze();
        self.are_missing = self.are_unmapped;
        (!self.are_unmapped).then_some(()).ok_or(EFAULT)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Program {
    pub number: u8,
    pub channel: u16,
    pub style: Style,
    /// Any, if this is `None`.
    pub class: Option<Class>,
    pub len: Option<u32>,
    pub quota: u32,
    pub is_racing: bool,
}

impl Program {
    pub fn run(mut self, round: &Round) {
        while self.quota > 0 && !round.is_over.get() {
            let file = round.open(self.channel, Role::Sender, self.style);
            rules::within(rules::SENDER, || self.live(round, &file));
        }
    }

    fn stream(&self, class: Class) -> Stream {
        Stream {
            sender: self.number,
            channel: self.channel,
            class,
        }
    }

    fn envelope(&self, class: Class) -> Envelope {
        Envelope {
            class: Some(class),
            version: Some(self.number),
            ..Envelope::default()
        }
    }

    fn draft(&self, round: &Round) -> (Class, u32) {
        let len = self
            .len
            .unwrap_or_else(|| dice::length(round.frame, round.longest));
        (self.class.unwrap_or_else(|| dice::pick(Class::ALL)), len)
    }

    /// Sends until it has finished or is killed.
    fn live(&mut self, round: &Round, file: &File) {
        let sender = Sender(&file.endpoint);
        if self.style == Style::Atomic && sender.prepare().is_err() {
            return;
        }
        let mut unsynced = oracle::with(|it| it.next_number());
        let (mut next, mut refusals) = (None, 0);
        let may_sleep = !matches!(self.style, Style::Atomic | Style::Request);
        while self.quota > 0 && !round.is_over.get() {
            let is_batch = may_sleep && next.is_none() && self.len.is_none() && dice::one_in(16);
            if is_batch {
                self.bundle(round, sender);
            }
            let (class, len) = *next.get_or_insert_with(|| self.draft(round));
            let has_more = is_batch && dice::one_in(2);
            let result = self.send(
                round,
                sender,
                self.style.terms().with_more(has_more),
                class,
                len,
            );
            if has_more || (is_batch && result.is_err()) {
                sender.end_batch();
            }
            match result {
                Ok(()) => (next, refusals, self.quota) = (None, 0, self.quota.saturating_sub(1)),
                Err(LinkError::Reset) => {}
                Err(LinkError::Gone) if round.is_unbound.get() => return self.quota = 0,
                Err(LinkError::Kernel(EFAULT)) => next = None,
                Err(LinkError::TooLong) if len > round.frame => next = None,
                Err(
                    LinkError::Full | LinkError::NoFrame | LinkError::Down | LinkError::PeerClosed,
                ) => {
                    assert!(
                        self.style != Style::Blocking || class == Class::Normal,
                        "{result:?}"
                    );
                    if self.style == Style::Request && self.is_racing {
                        // Its share must not depend on how long it rests.
                        sched::nap(50 * MICRO);
                        continue;
                    }
                    file.poll(|it| Sender(it).poll(class));
                    // A poll promises only that a try is worth it.
                    refusals += 1;
                    if refusals > 4 {
                        sched::nap(refusals.min(500) * 10 * MICRO);
                    }
                }
                Err(error) => expect_cause(error, self.style),
            }
            if may_sleep && self.len.is_none() && dice::one_in(if self.quota == 0 { 2 } else { 64 })
            {
                self.sync(file, &mut unsynced);
            }
            if round.leave_call() {
                return;
            }
        }
    }

    fn send(
        &self,
        round: &Round,
        sender: Sender<'_>,
        terms: Terms,
        class: Class,
        len: u32,
    ) -> LinkResult {
        let (stream, epoch) = (self.stream(class), round.link.context().epoch());
        let text = oracle::with(|it| it.begin(stream, len, epoch));
        let is_atomic = self.style == Style::Atomic;
        let mut pages = Pages::new(round, text, !is_atomic);
        trace!("send {stream:?} {text:?}");
        let context = if is_atomic { rules::SOFTIRQ } else { 0 };
        let result = rules::within(context, || {
            sender.send(&terms, self.envelope(class), &mut pages)
        });
        trace!("sent {}: {result:?}", text.number);
        assert!(
            pages.are_unmapped || result != Err(EFAULT.into()),
            "EFAULT for good pages"
        );
        oracle::with(|it| it.end(stream, text, result.is_ok()));
        result
    }

    fn bundle(&mut self, round: &Round, sender: Sender<'_>) {
        let epoch = round.link.context().epoch();
        let begin = |_| {
            let (class, len) = (
                self.class.unwrap_or(dice::pick(&Class::ALL[1..])),
                dice::spread(64),
            );
            (
                class,
                oracle::with(|it| it.begin(self.stream(class), len.min(round.frame), epoch)),
            )
        };
        let texts: Vec<_> = (0..fastrand::usize(1..=BUNDLE)).map(begin).collect();
        let sent = sender.send_bundle(texts.iter().map(|&(class, text)| {
            let (are_missing, are_unmapped) = (dice::one_in(16), false);
            (
                self.envelope(class),
                Pages {
                    round,
                    text,
                    are_missing,
                    are_unmapped,
                },
            )
        }));
        trace!("bundled {sent} of {texts:?}");
        for (index, (class, text)) in texts.into_iter().enumerate() {
            oracle::with(|it| it.end(self.stream(class), text, index < sent));
        }
        self.quota = self.quota.saturating_sub(sent as u32);
    }

    /// A sync must not succeed if a message from number `first` on is lost or still under way.
    fn sync(&self, file: &File, first: &mut u32) {
        let result = loop {
            match Sender(&file.endpoint).sync(&self.style.terms()) {
                Err(LinkError::Unconfirmed) => file.poll(|it| Sender(it).poll_sync()),
                result => break result,
            }
            if sched::has_signal() || file.endpoint.stale_epoch().is_some() {
                return;
            }
        };
        trace!("sync: {result:?}");
        match result {
            Ok(()) => {
                for &class in Class::ALL {
                    oracle::with(|it| it.confirm(self.stream(class), *first));
                }
            }
            Err(LinkError::Reset) => *first = oracle::with(|it| it.next_number()),
            Err(LinkError::Invalid(_) | LinkError::Gone) => {}
            Err(error) => expect_cause(error, self.style),
        }
    }
}
