// SPDX-License-Identifier: GPL-2.0

//! Reads and checks the module's parameters.

use crate::{
    module_parameters as param,
    proto::{
        abi::Setting,
        config::{
            Config,
            Invalid,
            Parameters, //
        },
        settings::Settings, //
    },
    sys::glue, //
};

/// Gives the configuration, and the first settings of each link.
pub(crate) fn read() -> Result<(Config<'static>, Settings), Invalid> {
    let [devices, header_order, entry_order] = glue::text_parameters();
    let config = Parameters {
        devices,
        header_order,
        entry_order,
        address_mask: param::address_mask.value(),
        area_offset: param::area_offset.value(),
        area_size: param::area_size.value(),
        frame_size: param::frame_size.value(),
        length_has_header: param::length_has_header.value(),
        msg_version: param::msg_version.value(),
        type_urgent: param::type_urgent.value(),
        type_reliable: param::type_reliable.value(),
        type_normal: param::type_normal.value(),
        queue_registers: param::queue_registers.value(),
        read_back: param::read_back.value(),
        swap_words: param::swap_words.value(),
        rx_queue_kib: param::rx_queue_kib.value(),
        poll_ms: param::poll_ms.value(),
        irq_limit: param::irq_limit.value(),
        extended: param::extended.value(),
        extended_memory_kib: param::extended_memory_kib.value(),
        push: param::push.value(),
        pull: param::pull.value(),
        dump_size: param::dump_size.value(),
    }
    .check()?;

    let mut settings = Settings::default();
    settings[Setting::HangMs] = param::hang_ms.value();
    settings[Setting::InflightCap] = param::inflight_cap.value();
    settings[Setting::BusyPollUs] = param::busy_poll_us.value();
    settings[Setting::AllowDoorbell] = param::allow_doorbell.value().into();
    settings[Setting::AllowMessage1] = param::allow_message1.value().into();
    settings[Setting::StageOffset] = param::stage_offset.value();
    settings[Setting::StageSize] = param::stage_size.value();
    settings.check_support(&config)?;
    // Probing checks them again, against the real size of BAR0.
    settings.check(&config, u64::MAX)?;
    Ok((config, settings))
}
