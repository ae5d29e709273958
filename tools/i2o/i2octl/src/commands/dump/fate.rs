// SPDX-License-Identifier: GPL-2.0

//! Whether the BP has restarted or died during a dump.

use i2o::{Reason, Status};

#[derive(Clone, Copy, PartialEq)]
enum Change {
    Restarted,
    Died,
}

pub struct Fate {
    boot_epoch: Option<u32>,
    reason: Reason,
    change: Option<Change>,
    sound_until: u32,
}

impl Fate {
    pub fn new(before: &Status, start: u32) -> Self {
        Self {
            boot_epoch: before.boot_epoch,
            reason: before.reason,
            change: None,
            sound_until: start,
        }
    }

    fn change_in(&self, now: &Status) -> Option<Change> {
        let is_dead = matches!(
            now.reason,
            Reason::NO_RESPONSE | Reason::UNIT_OFF | Reason::HUNG
        );
        // A BP that comes up starts no epoch; only its going down did.
        let has_started = self.reason == Reason::UNIT_OFF && now.reason != Reason::UNIT_OFF;
        if is_dead && now.reason != self.reason {
            Some(Change::Died)
        } else {
            (has_started || now.boot_epoch != self.boot_epoch).then_some(Change::Restarted)
        }
    }

    /// Takes the status after the memory below `offset` has been read.
    pub fn update(&mut self, now: &Status, offset: u32) {
        self.change = self.change_in(now).or(self.change);
        if self.change.is_none() {
            self.sound_until = offset;
        }
    }

    /// All below this offset was read before any change.
    pub fn sound_until(&self) -> u32 {
        self.sound_until
    }

    pub fn name(&self) -> &'static str {
        match self.change {
            None => "unchanged",
            Some(Change::Restarted) => "restarted",
            Some(Change::Died) => "died",
        }
    }

    pub fn complaint(&self) -> Option<String> {
        self.change.map(|_| {
            format!(
                "the BP {} during the dump; it was saved, but from offset {:#x} on it may show \
                 the memory after that",
                self.name(),
                self.sound_until
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const UP: Reason = Reason::NONE;

    /// The fate after a look at each offset from 1 on. A look is a reason and a boot epoch.
    fn fate(looks: &[(Reason, u32)]) -> (&'static str, u32) {
        let mut statuses = looks.iter().map(|&(reason, boot_epoch)| {
            let mut status = Status::default();
            (status.reason, status.boot_epoch) = (reason, Some(boot_epoch));
            status
        });
        let mut fate = Fate::new(&statuses.next().unwrap(), 0);
        for (status, offset) in statuses.zip(1..) {
            fate.update(&status, offset);
        }
        (fate.name(), fate.sound_until())
    }

    #[test]
    fn a_bp_that_stays_as_it_was_is_no_fault_even_if_it_is_dead() {
        for reason in [UP, Reason::HUNG, Reason::UNIT_OFF] {
            assert_eq!(fate(&[(reason, 1); 3]), ("unchanged", 2), "{reason}");
        }
        assert_eq!(fate(&[(UP, 1), (Reason::PROTOCOL, 1)]), ("unchanged", 1));
    }

    #[test]
    fn the_sound_part_ends_at_the_last_look_before_a_change() {
        assert_eq!(
            fate(&[(UP, 1), (UP, 1), (UP, 2), (UP, 2)]),
            ("restarted", 1)
        );
        assert_eq!(fate(&[(Reason::UNIT_OFF, 2), (UP, 2)]), ("restarted", 0));
        assert_eq!(fate(&[(UP, 1), (Reason::UNIT_OFF, 2)]), ("died", 0));
        let blink = [(UP, 1), (Reason::NO_RESPONSE, 1), (UP, 1)];
        assert_eq!(fate(&blink), ("died", 0));
    }
}
