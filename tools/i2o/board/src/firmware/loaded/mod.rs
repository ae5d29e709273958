// SPDX-License-Identifier: GPL-2.0

//! The user's own firmware, from a shared object: when its interrupt handler and its task run.

#[allow(unsafe_code)]
mod object;
mod unit;

use std::path::Path;
use std::time::{Duration, Instant};

use super::Due;
use crate::chip::Chip;
use crate::layout::Layout;
use crate::Result;
use object::Object;
use unit::Unit;

/// The agent waits meanwhile, so even one interrupt for each entry of a full queue is far less.
const MOST_INTERRUPTS_IN_A_ROW: u32 = 1 << 18;

/// One life of the firmware, from a boot to the next.
pub struct Loaded {
    object: Object,
    layout: Layout,
    /// When the task has asked to run again.
    timer: Due,
    is_interrupted: bool,
    /// Its interrupt never ended, so a real BP would do nothing else from then on.
    is_stuck: bool,
}

impl Loaded {
    pub fn boot(path: &Path, chip: &mut Chip, layout: &Layout, can_push: bool) -> Result<Self> {
        let object = Object::open(path).map_err(|error| format!("--firmware-so: {error}"))?;
        let status = object.boot(Unit { chip, layout });
        if status != 0 {
            // It may have enabled the unit before it failed.
            chip.halt(0);
            return Err(format!("i2o_firmware_boot() returned {status}"));
        }
        if can_push {
            object.offer_push(Unit { chip, layout });
        }
        Ok(Self {
            object,
            layout: layout.clone(),
            timer: Due::Now,
            is_interrupted: false,
            is_stuck: false,
        })
    }

    pub fn notice_interrupt(&mut self, chip: &Chip) {
        self.is_interrupted = chip.interrupts_bp();
    }

    pub fn due(&self) -> Due {
        match (self.is_stuck, self.is_interrupted) {
            (true, _) => Due::Never,
            (false, true) => Due::Now,
            (false, false) => self.timer,
        }
    }

    /// Runs the firmware until it sleeps, and returns whether it had anything to do.
    pub fn step(&mut self, chip: &mut Chip) -> bool {
        let now = Due::At(Instant::now());
        if self.due() > now {
            return false;
        }
        if self.timer <= now {
            self.run_task(chip);
        }
        for _ in 0..MOST_INTERRUPTS_IN_A_ROW {
            if !chip.interrupts_bp() {
                return true;
            }
            let layout = &self.layout;
            if self.object.interrupt(Unit { chip, layout }) {
                self.run_task(chip);
            }
        }
        chip.complain("the firmware's interrupt never ends");
        self.is_stuck = true;
        true
    }

    fn run_task(&mut self, chip: &mut Chip) {
        let layout = &self.layout;
        self.timer = match self.object.task(Unit { chip, layout }) {
            0 => Due::Never,
            milliseconds => Due::At(Instant::now() + Duration::from_millis(milliseconds.into())),
        };
    }
}
