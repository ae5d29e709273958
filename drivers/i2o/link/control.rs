// SPDX-License-Identifier: GPL-2.0

//! What an operator does to a link, beside messages.

use super::{
    Link,
    LinkError,
    LinkResult, //
};
use crate::{
    proto::{
        abi::Setting,
        config::Invalid,
        layout::Span,
        settings::Settings, //
    },
    unit::{
        Lost,
        Unit, //
    }, //
};
use kernel::{
    prelude::*,
    sync::atomic::Relaxed, //
};

impl Link {
    pub(super) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        for &setting in Setting::ALL {
            settings[setting] = self.setting(setting);
        }
        settings
    }

    /// Makes all of the changes that `change` asks for, or none.
    pub(crate) fn configure(&self, change: impl FnOnce(&mut Settings)) -> LinkResult {
        let _health = self.health.lock();
        self.present()?;
        let mut settings = self.settings();
        change(&mut settings);
        settings.check(self.config(), self.unit.bar_size())?;
        settings
            .check_support(self.config())
            .map_err(|Invalid(text)| LinkError::Unsupported(text))?;
        for &setting in Setting::ALL {
            self.settings[setting.index()].store(settings[setting], Relaxed);
        }
        Ok(())
    }

    /// Runs `access` between two reads that show the unit to be on. `health` must be held.
    fn with_unit(&self, access: impl FnOnce(&Unit) -> Result<(), Lost>) -> LinkResult {
        self.present()?;
        let unit = &self.unit;
        let result = unit.confirm().and_then(|()| access(unit));
        result.and_then(|()| unit.confirm()).map_err(|Lost| {
            self.on_lost();
            LinkError::Down
        })
    }

    fn require(&self, setting: Setting, otherwise: &'static CStr) -> LinkResult {
        match self.setting(setting) {
            0 => Err(LinkError::Unsupported(otherwise)),
            _ => Ok(()),
        }
    }

    pub(crate) fn ring_doorbell(&self, bits: u32) -> LinkResult {
        let _health = self.health.lock();
        self.require(
            Setting::AllowDoorbell,
            c"the doorbell may hang classic firmware; set allow_doorbell if this one handles it",
        )?;
        self.with_unit(|unit| unit.ring_doorbell(bits))
    }

    pub(crate) fn write_message1(&self, value: u32) -> LinkResult {
        let _health = self.health.lock();
        self.require(
            Setting::AllowMessage1,
            c"message 1 may hang classic firmware; set allow_message1 if this one handles it",
        )?;
        if self.sender.lock().diverted {
            return Err(LinkError::Unsupported(
                c"the extended link's handshake has message 1",
            ));
        }
        self.with_unit(|unit| unit.write_message1(value))
    }

    fn stage_region(&self) -> LinkResult<Span> {
        self.settings().stage().ok_or(LinkError::Unsupported(
            c"there is no staging region; set stage_offset and stage_size",
        ))
    }

    /// Writes the part at `offset` of an image of `image_size` bytes to the staging region.
    pub(crate) fn write_stage(&self, image_size: u32, offset: u32, data: &[u8]) -> LinkResult {
        let _health = self.health.lock();
        let image = self.stage_region()?.part(0, image_size);
        let part = word_part(image.ok_or(LinkError::BeyondStage)?, offset, data.len())?;
        self.with_unit(|unit| unit.write_memory(part, data))
    }

    pub(crate) fn read_stage(&self, offset: u32, buffer: &mut [u8]) -> LinkResult {
        let _health = self.health.lock();
        let part = word_part(self.stage_region()?, offset, buffer.len())?;
        self.with_unit(|unit| unit.read_memory(part, buffer))
    }
}

/// The region is made of whole words, so the last word of a part that starts on one is inside.
fn word_part(whole: Span, offset: u32, len: usize) -> LinkResult<Span> {
    if offset & 3 != 0 {
        return Err(LinkError::Invalid(c"the offset must be a multiple of 4"));
    }
    let part = u32::try_from(len)
        .ok()
        .and_then(|len| whole.part(offset, len));
    part.ok_or(LinkError::BeyondStage)
}
