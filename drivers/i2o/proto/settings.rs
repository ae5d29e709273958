// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What an operator can change while a link runs.

use super::{
    abi::Setting,
    config::{
        require,
        Config,
        Invalid, //
    },
    layout::Span, //
};
use core::ops::{
    Index,
    IndexMut, //
};

/// A value for each [`Setting`].
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Settings([u32; Setting::ALL.len()]);

impl Index<Setting> for Settings {
    type Output = u32;

    fn index(&self, setting: Setting) -> &u32 {
        &self.0[setting.index()]
    }
}

impl IndexMut<Setting> for Settings {
    fn index_mut(&mut self, setting: Setting) -> &mut u32 {
        &mut self.0[setting.index()]
    }
}

impl Settings {
    /// Refuses what is sound in itself, but needs more than this board offers.
    pub fn check_support(&self, config: &Config<'_>) -> Result<(), Invalid> {
        require(
            self[Setting::InflightCap] == 0 || config.queue_registers,
            c"inflight_cap is unavailable without queue_registers",
        )?;
        require(
            self[Setting::ToleranceMs] == 0 || config.queue_registers,
            c"tolerance_ms is unavailable without queue_registers",
        )
    }

    /// Checks every value, for a BAR0 of `bar_size` bytes.
    pub fn check(&self, config: &Config<'_>, bar_size: u64) -> Result<(), Invalid> {
        let at_most = |setting, max, otherwise| require(self[setting] <= max, otherwise);
        at_most(Setting::AllowDoorbell, 1, c"allow_doorbell must be 0 or 1")?;
        at_most(Setting::AllowMessage1, 1, c"allow_message1 must be 0 or 1")?;
        at_most(
            Setting::InflightCap,
            65535,
            c"inflight_cap must be at most 65535",
        )?;
        at_most(
            Setting::BusyPollUs,
            10_000,
            c"busy_poll_us must be at most 10000",
        )?;
        require(
            matches!(self[Setting::ToleranceMs], 0 | 100..=60_000),
            c"tolerance_ms must be 0, or from 100 to 60000",
        )?;
        require(
            (self[Setting::StageOffset] | self[Setting::StageSize]) & 3 == 0,
            c"stage_offset and stage_size must be multiples of 4",
        )?;
        if self[Setting::StageSize] == 0 {
            return Ok(());
        }

        let stage = self
            .stage()
            .filter(|stage| u64::from(stage.end()) <= bar_size)
            .ok_or(Invalid(c"stage_offset and stage_size reach beyond BAR0"))?;
        require(
            !stage.overlaps(Span::REGISTERS),
            c"stage_offset and stage_size overlap the registers",
        )?;
        require(
            !stage.overlaps(config.layout.area),
            c"stage_offset and stage_size overlap the I2O area",
        )
    }

    /// The region in which a boot ROM image is staged, if there is one.
    pub fn stage(&self) -> Option<Span> {
        Span::new(self[Setting::StageOffset], self[Setting::StageSize])
            .filter(|stage| stage.size() > 0)
    }
}
