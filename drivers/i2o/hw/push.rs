// SPDX-License-Identifier: GPL-2.0

//! *Push*: the ring in our memory into which an extended BP writes its frames.
//!
//! The BP owns the ring but for the moment in which a part of it is copied out, and only that copy
//! is checked. Its bell can overtake its data, so the head is the only sign that a frame is there.

use super::{
    port::Fault,
    regs,
    unit::Unit, //
};
use crate::{
    proto::{
        extended::push::{
            self,
            Window,
            CONTROL_LEN, //
        },
        header::{
            Header,
            HEADER_LEN, //
        }, //
    },
    sys::dma::Buffer, //
};
use kernel::{
    io::Io,
    prelude::*, //
};

/// With its control line, the ring takes a block of pages twice as large.
const SIZE: u32 = 256 << 10;

/// How far the frames of one session have got.
#[derive(Default)]
struct Positions {
    head: u16,
    tail: u16,
    /// The tail that the BP knows of.
    told: u16,
}

pub(super) struct Ring {
    buffer: Buffer,
    window: Window,
    /// That of the session which pushes, if one does.
    challenge: Option<u32>,
    /// The head's word as last read. Until it changes, it is that of an earlier session.
    seen: u32,
    positions: Positions,
}

impl Ring {
    pub(super) fn new(unit: &Unit) -> Result<Self> {
        let device = unit.config_space.device().as_ref();
        let buffer = Buffer::new(device, (CONTROL_LEN + SIZE) as usize)?;
        let address = buffer.address().ok_or(EINVAL)?;
        Ok(Self {
            buffer,
            window: Window {
                address,
                size: SIZE,
            },
            challenge: None,
            seen: 0,
            positions: Positions::default(),
        })
    }

    pub(super) fn window(&self) -> Window {
        self.window
    }

    pub(super) fn is_in_use(&self) -> bool {
        self.challenge.is_some()
    }

    fn copy_out(&mut self, offset: u32, to: &mut [u8]) {
        let range = offset as usize..offset as usize + to.len();
        self.buffer.sync_for_cpu(range.clone());
        self.buffer.copy_out(range.start, to);
        self.buffer.sync_for_device(range);
    }

    /// Fills `to` from `skip` bytes into the frame at the tail.
    fn read_frame(&mut self, skip: u32, to: &mut [u8]) {
        let [(start, len), (wrapped, _)] =
            self.window
                .parts(self.positions.tail, skip, to.len() as u32);
        let (first, second) = to.split_at_mut(len as usize);
        self.copy_out(start, first);
        self.copy_out(wrapped, second);
    }

    fn read_head(&mut self) -> u32 {
        let mut word = [0; 4];
        self.copy_out(0, &mut word);
        u32::from_be_bytes(word)
    }

    /// Notes what earlier sessions have left. The BP must not yet know of the ring in this one.
    pub(super) fn prepare(&mut self) {
        self.seen = self.read_head();
    }

    /// Takes frames for the session of this `challenge`, or for none.
    pub(super) fn set_session(&mut self, challenge: Option<u32>) {
        (self.challenge, self.positions) = (challenge, Positions::default());
    }

    /// How many lines wait to be read.
    fn waiting(&mut self, challenge: u32) -> Result<u16, Fault> {
        if self.positions.head == self.positions.tail {
            let word = self.read_head();
            if core::mem::replace(&mut self.seen, word) != word {
                self.positions.head = push::position(challenge, word).ok_or(Fault::BadRing)?;
            }
        }
        let waiting = self.positions.head.wrapping_sub(self.positions.tail);
        (waiting <= self.window.lines())
            .then_some(waiting)
            .ok_or(Fault::BadRing)
    }

    /// Copies the data of the next frame to `buffer`, if there is a frame.
    pub(super) fn take(&mut self, unit: &Unit, buffer: &mut [u8]) -> Result<Option<Header>, Fault> {
        let Some(challenge) = self.challenge else {
            return Ok(None);
        };
        unit.expect(!unit.is_lost())?;
        let waiting = self.waiting(challenge)?;
        if waiting == 0 {
            return Ok(None);
        }
        let mut bytes = [0; HEADER_LEN as usize];
        self.read_frame(0, &mut bytes);
        let header = unit.config.format.decode(bytes).ok();
        let header = header.filter(|it| push::lines_for(it.len) <= waiting);
        let header = header.ok_or(Fault::BadRing)?;
        let data = buffer.get_mut(..header.len.into()).ok_or(Fault::BadRing)?;
        self.read_frame(HEADER_LEN, data);

        let Positions { tail, told, .. } = &mut self.positions;
        *tail = tail.wrapping_add(push::lines_for(header.len));
        if tail.wrapping_sub(*told) >= self.window.lines() / 4 {
            *told = *tail;
            let notice = regs::INBOUND_MESSAGE_0::from_raw(push::word(challenge, *told));
            unit.confirm()?;
            unit.touch(|bus| bus.write_reg(notice))?;
        }
        Ok(Some(header))
    }

    /// The notice that repeats what the BP knows, if a session pushes.
    pub(super) fn notice(&self) -> Option<u32> {
        Some(push::word(self.challenge?, self.positions.told))
    }
}
