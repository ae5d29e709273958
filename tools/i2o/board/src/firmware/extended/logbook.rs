// SPDX-License-Identifier: GPL-2.0

//! The library's log, with its place and its clock.

use std::time::{Duration, Instant};

use i2o_bp::Log;
use i2o_proto::log::DESCRIPTOR_LEN;

use super::platform::Platform;
use crate::firmware::Due;
use crate::layout::Direction;

const SIZE: u32 = 64 << 10;
/// The agent relates the BP's clock to its own by watching it run.
const TICK: Duration = Duration::from_millis(100);

pub struct Logbook {
    log: Option<Log>,
    booted: Instant,
    next_tick: Instant,
}

impl Logbook {
    pub fn new(booted: Instant) -> Self {
        Self {
            log: None,
            booted,
            next_tick: booted,
        }
    }

    /// Starts the log at the end of the area, unless rings or frames lie there.
    pub fn open(&mut self, platform: &mut Platform<'_>) {
        let layout = &platform.link.layout;
        let last_frame = layout.frame_offset(Direction::Outbound, layout.frames - 1);
        let (used, end) = (
            layout.rings.end.max(last_frame + layout.frame_size),
            layout.area.end,
        );
        if end - used >= SIZE + DESCRIPTOR_LEN {
            self.log = Log::open(platform, end, SIZE).ok();
        }
    }

    pub fn is_open(&self) -> bool {
        self.log.is_some()
    }

    pub fn due(&self) -> Due {
        match self.is_open() {
            true => Due::At(self.next_tick),
            false => Due::Never,
        }
    }

    /// Moves the log's clock on, if that is due.
    pub fn tick(&mut self, platform: &mut Platform<'_>) {
        if self.next_tick <= Instant::now() {
            self.set_time(platform);
        }
    }

    pub fn write(&mut self, platform: &mut Platform<'_>, text: &[u8]) {
        self.set_time(platform);
        if let Some(log) = &mut self.log {
            log.write(platform, text);
        }
    }

    fn set_time(&mut self, platform: &mut Platform<'_>) {
        let now = Instant::now();
        self.next_tick = now + TICK;
        if let Some(log) = &mut self.log {
            log.set_time(platform, (now - self.booted).as_millis() as u64);
        }
    }
}
