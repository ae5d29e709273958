// SPDX-License-Identifier: GPL-2.0

//! The interrupt line, and its translation into VFIO's eventfd signals.

use std::fs::File;
use std::io::Write;

use crate::counters::BusCounters;

/// A change that the client makes to how it is interrupted.
pub enum Signalling {
    Intx(Option<File>),
    Msi(Option<File>),
    MaskIntx,
    UnmaskIntx,
}

#[derive(Default)]
pub struct Line {
    high: bool,
    /// The line has risen since the last signal.
    unsignalled_edge: bool,
    intx: Option<File>,
    /// VFIO masks INTx with each signal, until the client unmasks it.
    intx_masked: bool,
    msi: Option<File>,
}

impl Line {
    pub fn uses_msi(&self) -> bool {
        self.msi.is_some()
    }

    pub fn drive(&mut self, high: bool, counters: &mut BusCounters) {
        let was_high = std::mem::replace(&mut self.high, high);
        if high && !was_high {
            counters.interrupts += 1;
            self.unsignalled_edge = true;
            self.signal(counters);
        }
    }

    pub fn configure(&mut self, change: Signalling, counters: &mut BusCounters) {
        match change {
            Signalling::Intx(eventfd) => (self.intx, self.intx_masked) = (eventfd, false),
            Signalling::Msi(eventfd) => (self.msi, self.unsignalled_edge) = (eventfd, self.high),
            Signalling::MaskIntx => self.intx_masked = true,
            Signalling::UnmaskIntx => self.intx_masked = false,
        }
        if self.high {
            self.signal(counters);
        }
    }

    fn signal(&mut self, counters: &mut BusCounters) {
        let mut eventfd = match (&self.msi, &self.intx) {
            (Some(msi), _) if self.unsignalled_edge => msi,
            (None, Some(intx)) if !self.intx_masked => {
                self.intx_masked = true;
                counters.resignals += u64::from(!self.unsignalled_edge);
                intx
            }
            _ => return,
        };
        self.unsignalled_edge = false;
        // This fails only if the client has gone, which the server loop finds out by itself.
        _ = eventfd.write_all(&1u64.to_ne_bytes());
    }
}
