// SPDX-License-Identifier: GPL-2.0 OR MIT

//! One sender's share of a lane: which of the lane's unconfirmed messages are its own.

/// Messages of one sender that follow one another in the lane.
#[derive(Clone, Copy, Default)]
struct Run {
    /// The lane's count of messages after the last of them.
    end: u32,
    len: u32,
}

/// The most runs that can be unconfirmed at once.
pub const MAX_RUNS: usize = 64;

/// One sender's messages in one lane, numbered from 0.
///
/// `sent` and `confirmed` are always those of the lane's [`super::Outlet`].
pub struct Book {
    total: u64,
    pending: u32,
    runs: [Run; MAX_RUNS],
    first: usize,
    len: usize,
}

impl Default for Book {
    fn default() -> Self {
        Self {
            total: 0,
            pending: 0,
            runs: [Run::default(); MAX_RUNS],
            first: 0,
            len: 0,
        }
    }
}

impl Book {
    /// How many messages it has sent.
    pub fn total(&self) -> u64 {
        self.total
    }

    /// How many of the latest were unconfirmed at the last [`Self::update`].
    pub fn pending(&self) -> u32 {
        self.pending
    }

    /// How many more runs it has room for.
    pub fn spare_runs(&self) -> usize {
        MAX_RUNS - self.len
    }

    fn run(&mut self, index: usize) -> &mut Run {
        &mut self.runs[(self.first + index) % MAX_RUNS]
    }

    /// Strikes out what is confirmed.
    pub fn update(&mut self, sent: u32, confirmed: u32) {
        let unconfirmed = sent.wrapping_sub(confirmed);
        while self.len > 0 {
            let run = self.run(0);
            let later = sent.wrapping_sub(run.end);
            let left = unconfirmed.saturating_sub(later).min(run.len);
            self.pending -= core::mem::replace(&mut run.len, left) - left;
            if left > 0 {
                break;
            }
            self.first = (self.first + 1) % MAX_RUNS;
            self.len -= 1;
        }
    }

    /// Notes the lane's latest message as its own. There must be a [spare run](Self::spare_runs).
    pub fn record(&mut self, sent: u32) {
        self.skip();
        let follows = self.len > 0 && self.run(self.len - 1).end == sent.wrapping_sub(1);
        if !follows && self.len < MAX_RUNS {
            *self.run(self.len) = Run::default();
            self.len += 1;
        }
        let run = self.run(self.len - 1);
        *run = Run {
            end: sent,
            len: run.len.saturating_add(1),
        };
        self.pending = self.pending.saturating_add(1);
    }

    /// Gives a number to a message that nobody will confirm.
    pub fn skip(&mut self) {
        self.total = self.total.wrapping_add(1);
    }

    /// Ends the session, and gives the number of the first message that stays unconfirmed, and how
    /// many do.
    pub fn close(&mut self) -> (u64, u32) {
        self.len = 0;
        let lost = core::mem::take(&mut self.pending);
        (self.total.wrapping_sub(lost.into()), lost)
    }
}
