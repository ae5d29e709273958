// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The header's structures and numbers.

use core::ffi::{c_int, c_void};

use i2o_bp::{ByteOrder, Class, Error, Flush, Label, LaneId};

const EXTENDED: u32 = 0x01;
const KEEP_OUTBOUND_MASK: u32 = 0x02;
const LITTLE_ENTRIES: u32 = 0x04;
const LITTLE_HEADERS: u32 = 0x08;
const LENGTH_EXCLUDES_HEADER: u32 = 0x10;
const ALL_FLAGS: u32 = 0x1f;

const MORE: u32 = 0x01;

pub const NO_MESSAGE: c_int = -7;

pub fn code(error: Error) -> c_int {
    match error {
        Error::Invalid => -1,
        Error::TooLong => -2,
        Error::NoFrame => -3,
        Error::NoCredit => -4,
        Error::Closed => -5,
        Error::Negotiating => -6,
    }
}

pub fn status(call: impl FnOnce() -> Result<(), Error>) -> c_int {
    call().map_or_else(code, |()| 0)
}

pub fn lane(channel: u16, class: u8) -> Result<LaneId, Error> {
    let class = Class::from_raw(class.into()).ok_or(Error::Invalid)?;
    Ok(LaneId { channel, class })
}

pub fn flush(flags: u32) -> Result<Flush, Error> {
    match flags {
        0 => Ok(Flush::All),
        MORE => Ok(Flush::Full),
        _ => Err(Error::Invalid),
    }
}

pub type Notify = unsafe extern "C" fn(*mut c_void, &Event);

#[repr(C)]
pub struct Config {
    flags: u32,
    queue_offset: u32,
    queue_entries: u32,
    frame_offset: u32,
    frames: u32,
    frame_size: u32,
    frame_stride: u32,
    entry_base: u32,
    pub channels: u32,
    pub outboxes: [u32; 3],
    types: [u8; 3],
    version: u8,
    pub notify: Option<Notify>,
}

impl Config {
    pub fn router() -> Self {
        let router = i2o_bp::Config::ROUTER;
        Self {
            flags: EXTENDED,
            queue_offset: router.queue_offset,
            queue_entries: router.queue_entries,
            frame_offset: router.frame_offset,
            frames: router.frames,
            frame_size: router.frame_size,
            frame_stride: router.frame_stride,
            entry_base: router.entry_base,
            channels: 1,
            outboxes: [router.frame_len() as u32; 3],
            types: router.types,
            version: router.version,
            notify: None,
        }
    }

    /// The library's part of it, if all of it is valid.
    pub fn check(&self) -> Option<i2o_bp::Config> {
        let has = |flag| self.flags & flag != 0;
        let order = |little| match has(little) {
            true => ByteOrder::Little,
            false => ByteOrder::Big,
        };
        let config = i2o_bp::Config {
            extended: has(EXTENDED),
            keeps_outbound_mask: has(KEEP_OUTBOUND_MASK),
            queue_offset: self.queue_offset,
            queue_entries: self.queue_entries,
            frame_offset: self.frame_offset,
            frames: self.frames,
            frame_size: self.frame_size,
            frame_stride: self.frame_stride,
            entry_base: self.entry_base,
            entry_order: order(LITTLE_ENTRIES),
            header_order: order(LITTLE_HEADERS),
            length_has_header: !has(LENGTH_EXCLUDES_HEADER),
            version: self.version,
            types: self.types,
        };
        let is_valid = config.is_valid()
            && !has(!ALL_FLAGS)
            && (1..=i2o_bp::CHANNELS.into()).contains(&self.channels)
            && self.outboxes.iter().all(|len| *len <= i2o_bp::MAX_MESSAGE);
        is_valid.then_some(config)
    }
}

#[repr(C)]
pub struct Message {
    pub data: *const u8,
    len: u32,
    channel: u16,
    class: u8,
    kind: u8,
    version: u8,
}

impl Message {
    pub fn new(label: Label, data: *const u8) -> Self {
        Self {
            data,
            len: label.len,
            channel: label.lane.channel,
            class: label.lane.class as u8,
            kind: label.kind,
            version: label.version,
        }
    }

    pub fn label(&self) -> Result<Label, Error> {
        Ok(Label {
            lane: lane(self.channel, self.class)?,
            kind: self.kind,
            version: self.version,
            len: self.len,
        })
    }
}

#[repr(C)]
pub struct Event {
    value: u32,
    channel: u16,
    class: u8,
    kind: u8,
}

impl From<i2o_bp::Event> for Event {
    fn from(event: i2o_bp::Event) -> Self {
        let (kind, lane, value) = match event {
            i2o_bp::Event::Message(label) => (1, Some(label.lane), label.len),
            i2o_bp::Event::Lane(lane) => (2, Some(lane), 0),
            i2o_bp::Event::Opened => (3, None, 0),
            i2o_bp::Event::Unconfirmed(lane, count) => (4, Some(lane), count),
            i2o_bp::Event::Ended => (5, None, 0),
        };
        Self {
            value,
            channel: lane.map_or(0, |lane| lane.channel),
            class: lane.map_or(0, |lane| lane.class as u8),
            kind,
        }
    }
}

#[repr(C)]
pub struct Causes {
    doorbell: u32,
    has_message1: u32,
    message1: u32,
}

impl From<i2o_bp::Causes> for Causes {
    fn from(causes: i2o_bp::Causes) -> Self {
        Self {
            doorbell: causes.doorbell,
            has_message1: causes.message1.is_some().into(),
            message1: causes.message1.unwrap_or(0),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_header_has_the_counters_in_their_order() {
        let lines = include_str!("../include/i2o_bp.h").lines();
        let lines = lines.take_while(|line| *line != "struct i2o_bp_log {");
        let fields = lines.filter_map(|line| line.strip_prefix("\tuint64_t ")?.split(';').next());
        let (first, second) = <(i2o_bp::Counters, i2o_bp::ServiceCounters)>::default();
        let names = first.named().chain(second.named()).map(|(name, _)| name);
        assert_eq!(fields.collect::<Vec<_>>(), names.collect::<Vec<_>>());
    }
}
