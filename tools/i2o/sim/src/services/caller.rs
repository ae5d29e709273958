// SPDX-License-Identifier: GPL-2.0

//! A program that calls, and judges each outcome.

use std::ops::Range;

use super::{calls, version, Services, FICKLE};
use crate::link::{Caller, End, Envelope, LinkError, LinkResult, Role, Sender, Terms};
use crate::oracle::{self, Text};
use crate::prelude::EFAULT;
use crate::proto::abi::{Class, Outcome, I2O_MAX_CALLS};
use crate::proto::{extended::MAX_MESSAGE, millis, service::Name, Nanos};
use crate::sched::{self, trace, MICRO, MILLI, NEVER, SECOND};
use crate::sender::Pages;
use crate::user::{expect_cause, File, Round, Style};
use crate::{dice, rules};

/// So many replies of half the longest size are more than one file may hold.
pub const GREED: usize = 13;
/// All tasks spend the same clock, so a busy world delays an outcome by up to this.
const SLACK: Nanos = 100 * MILLI;
/// Beyond so many unanswered calls, IDs of one byte no longer tell late replies apart.
const MAX_UNANSWERED: u32 = 128;

#[derive(Clone, Copy, Debug)]
pub struct Program {
    pub services: Services,
    pub channel: u16,
    pub style: Style,
    /// Its calls have deadlines.
    pub is_timed: bool,
    /// Its calls are long, and it leaves their results for a while.
    pub is_greedy: bool,
    /// The most calls that it tries to have at once.
    pub window: usize,
    pub quota: u32,
}

#[derive(Debug)]
struct Call {
    id: u32,
    text: Text,
    /// The link's epoch before its start.
    epoch: u32,
    /// Its deadline lies in here.
    deadline: Range<Nanos>,
    is_cancelled: bool,
}

/// A program with an open file.
struct Life<'a> {
    program: &'a mut Program,
    round: &'a Round,
    file: &'a File,
    /// The service that the file was opened for.
    name: Name,
    calls: Vec<Call>,
}

impl Program {
    pub fn run(mut self, round: &Round) {
        while self.quota > 0 && !round.is_over.get() && !round.is_unbound.get() {
            let Some((file, name)) = &round.open_service(self.channel, Role::Caller) else {
                sched::nap(200 * MICRO);
                continue;
            };
            let (program, name, calls) = (&mut self, *name, Vec::new());
            rules::within(rules::SENDER, || {
                Life {
                    program,
                    round,
                    file,
                    name,
                    calls,
                }
                .live()
            });
        }
    }
}

impl Life<'_> {
    fn caller(&self) -> Caller<'_> {
        Caller(&self.file.endpoint)
    }

    fn epoch(&self) -> u32 {
        self.round.link.context().epoch()
    }

    /// Calls until it has finished, is killed or loses its service.
    fn live(&mut self) {
        let Program {
            services,
            channel,
            style,
            window,
            is_greedy,
            ..
        } = *self.program;
        let mut refusals = 0;
        while self.program.quota > 0 || !self.calls.is_empty() {
            if services.id_len == 1 && calls::with(|it| *it.unanswered(channel)) >= MAX_UNANSWERED {
                self.program.quota = self.program.quota.saturating_sub(1);
                refusals = 1;
                if self.calls.is_empty() {
                    continue;
                }
            }
            let has_room = self.program.quota > 0 && self.calls.len() < window && refusals == 0;
            let result = if self.calls.is_empty() || has_room && (is_greedy || !dice::one_in(8)) {
                self.start_some()
            } else if dice::one_in(64) {
                self.cancel()
            } else {
                self.finish()
            };
            match result {
                Ok(()) => refusals = 0,
                Err(LinkError::Empty | LinkError::Kernel(EFAULT)) => {}
                Err(LinkError::Gone) if self.round.is_unbound.get() || channel == FICKLE => return,
                Err(
                    LinkError::Full
                    | LinkError::NoFrame
                    | LinkError::Down
                    | LinkError::PeerClosed
                    | LinkError::TooManyCalls,
                ) => {
                    refusals += 1;
                    sched::nap(refusals.min(500) * 10 * MICRO);
                }
                Err(LinkError::TimedOut) if self.program.is_timed => {}
                Err(error) => expect_cause(error, style),
            }
            if self.round.leave_call() || self.round.is_over.get() {
                return;
            }
        }
    }

    /// Starts one call, or a batch as `I2O_IOC_CALLS` does.
    fn start_some(&mut self) -> LinkResult {
        let program = *self.program;
        if program.is_greedy || program.services.id_len == 1 || !dice::one_in(8) {
            return self.start(Terms::new(program.style != Style::Polling, 0));
        }
        let (terms, count) = (
            program.style.terms(),
            fastrand::u32(1..=32).min(program.quota),
        );
        for done in 0..count {
            let terms = if done == 0 {
                terms
            } else {
                terms.after_progress()
            };
            let result = self.start(terms.with_more(done + 1 < count));
            if result.is_err() && done > 0 {
                Sender(&self.file.endpoint).end_batch();
            }
            result?;
        }
        Ok(())
    }

    fn start(&mut self, terms: Terms) -> LinkResult {
        let (program, round) = (*self.program, self.round);
        let len = match program.services.has_session {
            true if program.is_greedy => MAX_MESSAGE / 2 + 1,
            true => dice::length(round.frame, round.longest),
            // The reply is a byte longer.
            false => dice::length(round.frame, round.frame - 1),
        };
        let text = calls::with(|it| it.begin(program.channel, len, program.is_timed));
        let (class, is_forbidden) = (dice::pick(Class::ALL), dice::one_in(64));
        let envelope = Envelope {
            class: Some(class),
            version: (is_forbidden && !program.services.has_session).then_some(version::FORBIDDEN),
            ..Envelope::default()
        };
        let epoch = self.epoch();
        let entry = round.link.context().directory.entry(program.channel);
        let is_replaced = entry.is_some_and(|it| it.name() != Some(self.name));

        let timeout = if program.is_timed {
            1 + dice::spread(100)
        } else {
            0
        };
        let from_now = || {
            if program.is_timed {
                sched::now() + millis(timeout)
            } else {
                NEVER
            }
        };
        let (earliest, terms) = (from_now(), terms.for_call(timeout));
        let latest = from_now();
        let mut pages = Pages::new(round, text, true);
        let result = self
            .caller()
            .start(&terms, envelope, text.number.into(), &mut pages);
        trace!("call {text:?}, {class:?}, {timeout} ms: {result:?}");
        assert!(
            !is_replaced || result == Err(LinkError::Gone),
            "a file has outlived its service"
        );

        let Ok(id) = result else {
            calls::with(|it| it.note_unsent(text));
            return self.explain(result.map(drop), class, text, envelope);
        };
        assert!(
            self.calls.iter().all(|it| it.id != id),
            "two calls have the ID {id}"
        );
        let deadline = earliest..latest.max(sched::now());
        self.calls.push(Call {
            id,
            text,
            epoch,
            deadline,
            is_cancelled: false,
        });
        assert!(self.calls.len() <= I2O_MAX_CALLS as usize, "too many calls");
        self.program.quota -= 1;
        if program.is_greedy && self.calls.len() == GREED {
            sched::nap(2 * SECOND);
        }
        Ok(())
    }

    /// Deals with those failures of a start that depend on its request.
    fn explain(
        &mut self,
        result: LinkResult,
        class: Class,
        text: Text,
        envelope: Envelope,
    ) -> LinkResult {
        match result {
            Err(LinkError::AgainstRules) if envelope.version.is_some() => return Ok(()),
            Err(LinkError::TooLong) if text.len > self.round.frame as usize => {
                self.program.quota -= 1;
                return Ok(());
            }
            Err(LinkError::TooManyCalls) => assert!(
                self.calls.len() == I2O_MAX_CALLS as usize
                    || self.program.services.id_len == 1
                    || self.round.longest == MAX_MESSAGE,
                "a call was refused below the limits"
            ),
            Err(LinkError::Full | LinkError::Down | LinkError::PeerClosed)
                if self.calls.is_empty() =>
            {
                self.file.poll(|it| Sender(it).poll(class));
            }
            _ => {}
        }
        result
    }

    fn cancel(&mut self) -> LinkResult {
        let index = fastrand::usize(..self.calls.len());
        let id = self.calls[index].id;
        assert_eq!(
            self.caller().cancel(id),
            Ok(()),
            "call {id} cannot be cancelled"
        );
        self.calls[index].is_cancelled = true;
        let outcome = self.caller().finish(&Terms::IMMEDIATE, Some(id), |_, _| {
            Err::<(), _>(EFAULT.into())
        });
        assert_eq!(
            outcome,
            Err(EFAULT.into()),
            "call {id} has outlived its cancellation"
        );
        Ok(())
    }

    fn finish(&mut self) -> LinkResult {
        let Program { style, channel, .. } = *self.program;
        let is_choosy = style != Style::Polling && dice::one_in(2);
        let id = is_choosy.then(|| self.calls[fastrand::usize(..self.calls.len())].id);
        let awaited = self
            .calls
            .iter()
            .filter(|it| id.is_none_or(|id| id == it.id));
        let due = awaited.map(|it| it.deadline.end).min().unwrap_or(NEVER);
        let began = sched::now();
        if style == Style::Polling {
            self.file.poll(|it| Caller(it).has_result());
        }

        let result = self.caller().finish(&style.terms(), id, |end, reply| {
            let delay = sched::now() - due.max(began);
            assert!(delay < SLACK, "an outcome came {} ms late", delay / MILLI);
            assert!(
                id.is_none_or(|it| it == end.id),
                "the result of another call"
            );
            self.round.may_freeze();
            sched::step(50 + reply.len() as i64 / 8);
            let index = self.judge(end, reply);
            (!dice::one_in(16))
                .then_some((index, *end))
                .ok_or(EFAULT.into())
        });
        match result {
            Err(LinkError::Empty | LinkError::TimedOut) => {
                assert!(began - due < SLACK, "a call has outlived its deadline");
            }
            Err(LinkError::Gone) => assert_eq!(channel, FICKLE, "calls without an outcome"),
            _ => {}
        }
        let (index, end) = result?;
        let call = self.calls.swap_remove(index);
        trace!("call {:?}: {:?}", call.text, end.outcome);
        match end.outcome {
            Outcome::NotSent => calls::with(|it| it.note_unsent(call.text)),
            Outcome::Replied => {
                calls::with(|it| *it.unanswered(channel) -= 1);
                oracle::with(|it| it.delivered += 1);
            }
            _ => {}
        }
        Ok(())
    }

    /// Fails unless something explains how a call has ended. Gives its place.
    fn judge(&self, end: &End, reply: &[u8]) -> usize {
        let index = self.calls.iter().position(|it| it.id == end.id);
        let index = index.expect("a second outcome, or that of another file's call");
        let (call, round) = (&self.calls[index], self.round);
        // Its status waits for a reset that is under way.
        let was_reset = || round.link.status().epoch != call.epoch || round.is_unbound.get();
        let is_memory_short = rules::FAILING.get() > 0 || round.longest == MAX_MESSAGE;
        let has_cause = match end.outcome {
            Outcome::Replied => {
                let request = reply.get(usize::from(!self.program.services.has_session)..);
                end.status == 0 && request.is_some_and(|it| calls::is_copy(call.text, it))
            }
            Outcome::TimedOut => sched::now() >= call.deadline.start,
            Outcome::Cancelled => call.is_cancelled,
            Outcome::NotSent => was_reset(),
            Outcome::Unknown => {
                was_reset() || is_memory_short && call.text.len > round.frame as usize
            }
        };
        assert!(
            has_cause && end.cookie == u64::from(call.text.number),
            "wrongly {:?}, with {} bytes: {call:?}",
            end.outcome,
            reply.len()
        );
        index
    }
}
