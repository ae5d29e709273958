// SPDX-License-Identifier: GPL-2.0

//! Commands that wait for a bus access.

use super::Command;
use crate::chip::Event;
use crate::counters::TriggerCounters;
use crate::text::number;
use crate::Result;

struct Trigger {
    event: Event,
    accesses_left: u64,
    command: Command,
}

#[derive(Default)]
pub struct Triggers {
    armed: Vec<Trigger>,
    pub counters: TriggerCounters,
}

impl Triggers {
    /// `words` are an optional count and a command, whose syntax is checked now.
    pub fn arm(&mut self, event: Event, words: &[String]) -> Result<()> {
        let (accesses_left, command) = match words.first().map(|word| number(word)) {
            Some(Ok(0)) => return Err("the count starts at 1".into()),
            Some(Ok(count)) => (count, &words[1..]),
            _ => (1, words),
        };
        self.armed.push(Trigger {
            event,
            accesses_left,
            command: Command::from_words(command)?,
        });
        Ok(())
    }

    /// Counts an access, and returns the commands whose turn has come.
    pub fn fire(&mut self, event: Event) -> Vec<Command> {
        let fired = self.armed.extract_if(.., |trigger| {
            trigger.accesses_left -= u64::from(trigger.event == event);
            trigger.accesses_left == 0
        });
        fired.map(|trigger| trigger.command).collect()
    }
}
