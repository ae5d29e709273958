// SPDX-License-Identifier: GPL-2.0

//! Faults that befall extended frames between the library and the queues or the ring.

use clap::ValueEnum;
use i2o_bp::{Class, LaneId};
use i2o_proto::extended::wire::{self, Prefix, Record, CHECKSUM_LEN, PREFIX_LEN, PROBE, READY};
use i2o_proto::extended::Label;
use i2o_proto::header::Header;

use crate::chip::registers::{Queue, Register};
use crate::chip::Chip;
use crate::firmware::{Link, Message};
use crate::layout::HEADER_SIZE;
use crate::text::Hex;

/// What can happen to an outbound frame.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Spoil {
    Corrupt,
    Drop,
    Repeat,
}

/// What can happen to an inbound frame.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum SpoilInbound {
    Corrupt,
    Drop,
}

/// A frame that the library would never send.
#[derive(Clone, Debug)]
pub enum Injection {
    Stale,
    Classic,
    Records(Vec<u8>),
}

impl std::str::FromStr for Injection {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(match text {
            "stale" => Self::Stale,
            "classic" => Self::Classic,
            "violation" => Self::Records(vec![0xff, Class::Reliable as u8, 0, 0]),
            _ => Self::Records(text.parse::<Hex>()?.0),
        })
    }
}

/// The faults that wait for a frame.
#[derive(Default)]
pub struct Sabotage {
    pub outbound: Option<Spoil>,
    pub inbound: Option<SpoilInbound>,
    /// For the next probe to carry.
    pub records: Option<Vec<u8>>,
    /// Frames to push behind the next one.
    pub strays: Vec<Message>,
}

fn framed(prefix: Prefix, records: &[u8]) -> Message {
    let mut data = [&[0; PREFIX_LEN], records, &[0; CHECKSUM_LEN]].concat();
    wire::seal(&mut data, prefix);
    Message {
        kind: wire::FRAME_TYPE,
        version: wire::FRAME_VERSION,
        data,
    }
}

/// A sound frame of another session than that of `epoch`, with `message` for channel 0.
pub fn stale_frame(epoch: u32, message: &Message) -> Message {
    let label = Label {
        lane: LaneId {
            channel: 0,
            class: Class::Reliable,
        },
        kind: message.kind,
        version: message.version,
        len: message.data.len() as u32,
        tag: None,
    };
    let mut records = vec![0; wire::WHOLE_LEN + message.data.len().next_multiple_of(4)];
    Record::Start(label, &message.data).encode(&mut records);
    let prefix = Prefix {
        flags: READY,
        epoch: epoch ^ 1 << 20,
        seq: 0,
    };
    framed(prefix, &records)
}

/// Turns the probe in `data` into a frame that carries `records`. Reports that rode on the probe
/// stay if there is room, since they are not sent again.
fn carrier(mut prefix: Prefix, data: &[u8], records: &[u8], max_data: usize) -> Message {
    let own = match data.len() + records.len() <= max_data {
        true => &data[PREFIX_LEN..data.len() - CHECKSUM_LEN],
        false => &[],
    };
    prefix.flags &= !PROBE;
    framed(prefix, &[own, records].concat())
}

/// An extended frame in a queue.
struct Victim {
    offset: u32,
    message: Message,
    prefix: Prefix,
}

impl Victim {
    /// The one whose entry `pointer` points at.
    fn at(chip: &Chip, link: &Link, pointer: Register) -> Option<Self> {
        let offset = link.layout.offset(chip.memory.word(chip.bp_read(pointer)));
        let mut message = Message::default();
        let header = link.load(chip, offset, &mut message).then_some(Header {
            len: message.data.len() as u16,
            version: message.version,
            kind: message.kind,
        })?;
        let (prefix, _) = wire::decode(header, &message.data).ok()?;
        Some(Self {
            offset,
            message,
            prefix,
        })
    }

    fn corrupt(&self, chip: &mut Chip) {
        if let [rest @ .., last] = &self.message.data[..] {
            chip.bp_store(self.offset + (HEADER_SIZE + rest.len()) as u32, &[!last]);
        }
    }

    fn carry(&mut self, chip: &mut Chip, link: &Link, records: &[u8]) {
        self.message = carrier(
            self.prefix,
            &self.message.data,
            records,
            link.layout.max_data(),
        );
        let length = self.message.length(&link.options);
        link.store(chip, self.offset, &self.message, length);
    }
}

impl Sabotage {
    /// Tells whether a fault waits for an outbound frame.
    pub fn is_armed(&self) -> bool {
        self.outbound.is_some() || self.records.is_some() || !self.strays.is_empty()
    }

    /// The library pushes a frame with `data`. Gives what becomes of it to `put`, which tells
    /// whether the ring had room. A fault that finds none waits for the next frame.
    pub fn push(&mut self, data: &[u8], max_data: usize, mut put: impl FnMut(&Message) -> bool) {
        let decoded = wire::decode(wire::header(data.len() as u16), data);
        let (prefix, _) = decoded.expect("the library has made a bad frame");
        let mut frame = framed(prefix, &data[PREFIX_LEN..data.len() - CHECKSUM_LEN]);
        if let Some(records) = self.records.take_if(|_| prefix.flags & PROBE != 0) {
            if put(&carrier(prefix, data, &records, max_data)) {
                return;
            }
            self.records = Some(records);
        }
        let spoil = self.outbound.take();
        if spoil == Some(Spoil::Corrupt) {
            frame.data[data.len() - 1] ^= 0xff;
        }
        if spoil != Some(Spoil::Drop) {
            put(&frame);
        }
        if spoil == Some(Spoil::Repeat) && !put(&frame) {
            self.outbound = spoil;
        }
        self.strays.retain(|stray| !put(stray));
    }

    /// The library has filled a frame, and moves the head of outbound-post to `head`.
    pub fn post(&mut self, chip: &mut Chip, link: &mut Link, head: u32) {
        let victim = self
            .is_armed()
            .then(|| Victim::at(chip, link, Register::OutboundPostHead));
        let Some(mut victim) = victim.flatten() else {
            return chip.bp_write(Register::OutboundPostHead, head);
        };
        if let Some(records) = self.records.take_if(|_| victim.prefix.flags & PROBE != 0) {
            victim.carry(chip, link, &records);
        }
        let spoil = self.outbound.take();
        match spoil {
            Some(Spoil::Corrupt) => victim.corrupt(chip),
            Some(Spoil::Drop) => return link.unpop_outbound(chip),
            Some(Spoil::Repeat) | None => {}
        }
        chip.bp_write(Register::OutboundPostHead, head);
        let length = victim.message.length(&link.options);
        if spoil == Some(Spoil::Repeat) && link.post(chip, &victim.message, length).is_none() {
            self.outbound = spoil;
        }
    }

    /// The library is about to take frames.
    pub fn strike_inbound(&mut self, chip: &mut Chip, link: &Link) {
        if self.inbound.is_none() || chip.queued(Queue::InboundPost) == 0 {
            return;
        }
        if let Some(victim) = Victim::at(chip, link, Register::InboundPostTail) {
            match self.inbound.take() {
                Some(SpoilInbound::Corrupt) => victim.corrupt(chip),
                _ => link.skip_inbound(chip),
            }
        }
    }
}
