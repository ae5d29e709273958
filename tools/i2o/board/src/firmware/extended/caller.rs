// SPDX-License-Identifier: GPL-2.0

//! The BP's calls to the agent's services, which commands start.

use std::collections::VecDeque;

use i2o_bp::{CallError, Class, Error, Flush, Outcome, MAX_CALLS};

use super::platform::{Library, Platform};
use crate::text::Hex;
use crate::Result;

/// A call that the library has refused for now.
struct Held {
    channel: u16,
    deadline_ms: u64,
    data: Vec<u8>,
}

#[derive(Default)]
pub struct Caller {
    held: Vec<Held>,
    /// How many calls there are, from their start until their results are read.
    count: usize,
    results: VecDeque<String>,
}

impl Caller {
    pub fn start(&mut self, channel: u16, deadline_ms: u64, data: Vec<u8>) -> Result<()> {
        if self.count == MAX_CALLS {
            return Err(CallError::TooMany.to_string());
        }
        self.count += 1;
        self.held.push(Held {
            channel,
            deadline_ms,
            data,
        });
        Ok(())
    }

    pub fn is_idle(&self) -> bool {
        self.count == self.results.len()
    }

    /// Collects the calls that have ended, and tries to send those that are held. Tells whether it
    /// has given the library work for a poll.
    pub fn advance(
        &mut self,
        library: &mut Library,
        platform: &mut Platform<'_>,
        now_ms: u64,
    ) -> bool {
        let mut has_worked = false;
        library.set_time(now_ms);
        while let Some(result) = library.result() {
            self.results
                .push_back(describe(result.outcome, result.data));
            has_worked |= library.finish(result.id);
        }
        self.held.retain(|call| {
            let label = library.label(call.channel, Class::Reliable, call.data.len() as u32);
            let left = call.deadline_ms.checked_sub(now_ms);
            let started =
                left.map(|ms| library.call(platform, label, &call.data, ms as u32, Flush::Full));
            match started {
                Some(Ok(_)) => has_worked = true,
                Some(Err(error)) if can_pass(error) && library.has_services() => return true,
                _ => self.results.push_back(describe(Outcome::NotSent, &[])),
            }
            false
        });
        has_worked
    }

    pub fn take_result(&mut self) -> Option<String> {
        self.results.pop_front().inspect(|_| self.count -= 1)
    }
}

fn can_pass(error: CallError) -> bool {
    !matches!(error, CallError::Refused(Error::Invalid | Error::TooLong))
}

fn describe(outcome: Outcome, data: &[u8]) -> String {
    match outcome {
        Outcome::Replied(status) => format!("replied {status} {}", Hex(data.into())),
        Outcome::TimedOut => "timed-out".into(),
        Outcome::NotSent => "not-sent".into(),
        _ => "unknown".into(),
    }
}
