// SPDX-License-Identifier: GPL-2.0

//! Tells the chip where firmware may push. It learns that from the agent's own hello, and not from
//! the firmware that it is to check.

use i2o_proto::extended::push::CONTROL_LEN;
use i2o_proto::extended::wire::{self, Record, PREFIX_LEN, PUSH};

use crate::chip::registers::Register;
use crate::chip::Chip;

/// The firmware has read `data` from the SDRAM, which may be the agent's first frame of a session.
pub fn watch_load(chip: &mut Chip, data: &[u8]) {
    // Only a frame whose number is 0 is worth a second checksum.
    if data.get(PREFIX_LEN - 4..PREFIX_LEN) != Some(&[0; 4]) {
        return;
    }
    let Ok((prefix, mut records)) = wire::decode(wire::header(data.len() as u16), data) else {
        return;
    };
    let Some(Ok(Record::Hello(hello))) = records.next() else {
        return;
    };
    if hello.features & PUSH != 0 && prefix.epoch == chip.bp_read(Register::InboundMessage1) {
        let (start, size) = (hello.ring.address, hello.ring.size);
        chip.set_push_window(Some(
            start..start.saturating_add(CONTROL_LEN).saturating_add(size),
        ));
    }
}

/// The firmware writes a register. With outbound message 1 it ends any session.
pub fn watch_write(chip: &mut Chip, register: Register) {
    if register == Register::OutboundMessage1 {
        chip.set_push_window(None);
    }
}
