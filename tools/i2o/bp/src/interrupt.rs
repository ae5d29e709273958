// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The interrupt half. It leaves its findings in the chip, so it needs no lock against the task.

use crate::hardware::{cause, Hardware, Register};

/// What an interrupt was for.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Causes {
    /// The task must call [`crate::Bp::poll`].
    pub wakes_task: bool,
    /// The doorbell bits that the agent has rung.
    pub doorbell: u32,
    /// What the agent has written to inbound message 1, be it a challenge or not.
    pub message1: Option<u32>,
}

/// Handles the unit's interrupt, and leaves its line low.
pub fn interrupt(hardware: &mut impl Hardware) -> Causes {
    let mask = hardware.read(Register::InboundMask);
    let pending = hardware.read(Register::InboundCause) & !mask;
    let deferred = pending & (cause::MESSAGE0 | cause::POST);
    let mut causes = Causes {
        wakes_task: deferred != 0,
        ..Causes::default()
    };
    if deferred != 0 {
        hardware.write(Register::InboundMask, mask | deferred);
    }
    // Never masked, not even briefly: the agent would take the firmware for a classic one.
    if pending & cause::MESSAGE1 != 0 {
        hardware.write(Register::InboundCause, cause::MESSAGE1);
        causes.message1 = Some(hardware.read(Register::InboundMessage1));
        causes.wakes_task = true;
    }
    if pending & cause::DOORBELL != 0 {
        causes.doorbell = hardware.read(Register::InboundDoorbell);
        hardware.write(Register::InboundDoorbell, causes.doorbell);
    }
    causes
}
