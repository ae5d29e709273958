// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The bytes of an extended frame, from the end of the classic header on.
//!
//! `Documentation/i2o/wire-format.rst` describes every field.

#![allow(missing_docs)]

use super::{
    crc::crc32,
    push::Window,
    Class,
    Header,
    Label,
    LaneId,
    Name,
    Service,
    ServiceKind,
    Step,
    Tag, //
};

/// The `Version` and the `Type` in the classic header of an extended frame.
pub const FRAME_VERSION: u8 = 0xe1;
pub const FRAME_TYPE: u8 = 0x58;

pub const MAGIC: u16 = 0x4958;

/// The latest version of the format.
pub const VERSION: u16 = 1;

/// A frame's flags.
pub const READY: u16 = 1 << 0;
pub const PROBE: u16 = 1 << 1;

/// A feature: the directory, calls and the boot ID.
pub const SERVICES: u32 = 1 << 0;
/// A feature: the host writes its frames into the agent's memory.
pub const PUSH: u32 = 1 << 1;

/// The least that an end must take in one frame.
pub const MIN_FRAME_LEN: usize = 60;

pub const PREFIX_LEN: usize = 12;
pub const CHECKSUM_LEN: usize = 4;

/// What each kind of record takes, without its data.
pub const HELLO_LEN: usize = 16;
pub const WHOLE_LEN: usize = 8;
pub const FIRST_LEN: usize = 12;
pub const MORE_LEN: usize = 4;
pub const REPORT_LEN: usize = 36;

/// What a tag adds to the record that starts its message.
pub const TAG_LEN: usize = 8;

const HELLO: u8 = 1;
const WHOLE: u8 = 2;
const FIRST: u8 = 3;
const MORE: u8 = 4;
const REPORT: u8 = 5;
const SERVICE: u8 = 6;
const CALL_WHOLE: u8 = 7;
const CALL_FIRST: u8 = 8;

/// A report's flags.
const OPEN: u16 = 1 << 0;
const WANTS: u16 = 1 << 1;

/// The start of a frame.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Prefix {
    pub flags: u16,
    pub epoch: u32,
    pub seq: u32,
}

/// What an end can do.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Hello {
    pub version: u16,
    pub channels: u16,
    pub frame_len: u32,
    pub features: u32,
    /// It is on the wire only with [`SERVICES`]. The agent's is 0.
    pub boot_id: u32,
    /// It is on the wire only with [`PUSH`]. The host's is zeros.
    pub ring: Window,
}

/// What a lane's receiver tells its sender.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Offer {
    pub open: bool,
    pub turn: u16,
    pub max: u32,
    pub fit: u32,
    pub limit: u32,
    pub taken: u32,
}

/// What a lane's sender tells its receiver.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Request {
    pub seen: u16,
    pub want: Option<u32>,
    pub awaited: u32,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Record<'a> {
    Hello(Hello),
    /// A message, or its first part if the data is shorter than the label says.
    Start(Label, &'a [u8]),
    /// The next part of the message that was started in this class.
    More(Class, &'a [u8]),
    Report(LaneId, Offer, Request),
    Service(u16, Announcement),
}

/// What an end says of its service on a channel.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Announcement {
    Offered(Service),
    Withdrawn,
    /// Its name or its kind is not allowed. That does not end the session.
    Invalid,
}

/// Why bytes are no frame.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Flaw {
    /// They do not look like one: it may be a classic message.
    Foreign,
    /// The length or the checksum is wrong.
    Damaged,
}

/// A record is not as the format has it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Malformed;

/// Takes big-endian fields from the front of some bytes.
#[derive(Clone)]
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (field, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*field)
    }

    fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_be_bytes)
    }

    fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_be_bytes)
    }

    fn record(&mut self) -> Option<Record<'a>> {
        let [kind, class] = self.array()?;
        let len = usize::from(self.u16()?);
        let (padded, rest) = self.0.split_at_checked(len.next_multiple_of(4))?;
        self.0 = rest;
        let mut body = Fields(padded.get(..len)?);
        let class = Class::from_raw(class.into());
        match kind {
            HELLO => body.hello(),
            WHOLE | FIRST => body.start(class?, None, kind == FIRST),
            CALL_WHOLE | CALL_FIRST => {
                let tag = body.tag()?;
                body.start(class?, Some(tag), kind == CALL_FIRST)
            }
            SERVICE => body.service(),
            MORE => Some(Record::More(class?, body.0)),
            REPORT => body.report(class?),
            _ => None,
        }
    }

    fn hello(&mut self) -> Option<Record<'a>> {
        let mut hello = Hello {
            version: self.u16()?,
            channels: self.u16()?,
            frame_len: self.u32()?,
            features: self.u32()?,
            ..Hello::default()
        };
        if hello.features & SERVICES != 0 {
            hello.boot_id = self.u32().unwrap_or(0);
        }
        if hello.features & PUSH != 0 {
            hello.ring.address = self.u32().unwrap_or(0);
            hello.ring.size = self.u32().unwrap_or(0);
        }
        Some(Record::Hello(hello))
    }

    fn service(&mut self) -> Option<Record<'a>> {
        let (channel, kind, version) = (self.u16()?, self.u16()?, self.u32()?);
        let announcement = match (Name::new(self.0), ServiceKind::from_raw(kind.into())) {
            _ if self.0.is_empty() => Announcement::Withdrawn,
            (Some(name), Some(kind)) => Announcement::Offered(Service {
                name,
                version,
                kind,
            }),
            _ => Announcement::Invalid,
        };
        Some(Record::Service(channel, announcement))
    }

    fn tag(&mut self) -> Option<Tag> {
        let [step, _] = self.array()?;
        Some(Tag {
            step: Step::from_raw(step)?,
            status: self.u16()?,
            id: self.u32()?,
        })
    }

    fn start(&mut self, class: Class, tag: Option<Tag>, is_part: bool) -> Option<Record<'a>> {
        let channel = self.u16()?;
        let [version, kind] = self.array()?;
        let len = match is_part {
            true => self.u32().filter(|len| *len as usize > self.0.len())?,
            false => self.0.len() as u32,
        };
        let label = Label {
            lane: LaneId { channel, class },
            kind,
            version,
            len,
            tag,
        };
        Some(Record::Start(label, self.0))
    }

    fn report(&mut self, class: Class) -> Option<Record<'a>> {
        let (channel, flags, turn, seen) = (self.u16()?, self.u16()?, self.u16()?, self.u16()?);
        let offer = Offer {
            open: flags & OPEN != 0,
            turn,
            max: self.u32()?,
            fit: self.u32()?,
            limit: self.u32()?,
            taken: self.u32()?,
        };
        let request = Request {
            seen,
            want: (flags & WANTS != 0).then_some(self.u32()?),
            awaited: self.u32()?,
        };
        Some(Record::Report(LaneId { channel, class }, offer, request))
    }
}

/// The records of a frame. They end after one that is malformed.
#[derive(Clone)]
pub struct Records<'a>(Fields<'a>);

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>, Malformed>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.0 .0.is_empty() {
            return None;
        }
        let record = self.0.record();
        if record.is_none() {
            self.0 = Fields(&[]);
        }
        Some(record.ok_or(Malformed))
    }
}

/// The classic header for an extended frame of `len` bytes.
pub const fn header(len: u16) -> Header {
    Header {
        len,
        version: FRAME_VERSION,
        kind: FRAME_TYPE,
    }
}

/// Tells whether a frame says that it is extended.
pub fn is_extended(header: Header, data: &[u8]) -> bool {
    header == self::header(header.len) && data.starts_with(&MAGIC.to_be_bytes())
}

/// Checks a frame, and takes it apart.
pub fn decode(header: Header, data: &[u8]) -> Result<(Prefix, Records<'_>), Flaw> {
    if !is_extended(header, data) {
        return Err(Flaw::Foreign);
    }
    let parse = || {
        let (covered, checksum) = data.split_last_chunk().filter(|_| data.len() & 3 == 0)?;
        let mut fields = Fields(covered);
        let (_magic, flags) = (fields.u16()?, fields.u16()?);
        let (epoch, seq) = (fields.u32()?, fields.u32()?);
        let is_sound = crc32(covered) == u32::from_be_bytes(*checksum);
        is_sound.then_some((Prefix { flags, epoch, seq }, Records(fields)))
    };
    parse().ok_or(Flaw::Damaged)
}

const fn join(high: u16, low: u16) -> u32 {
    (high as u32) << 16 | low as u32
}

/// Writes a record of `words` and `data` at the start of `room`, and gives its padded length.
#[inline]
fn put(room: &mut [u8], [kind, class]: [u8; 2], words: &[u32], data: &[u8]) -> Option<usize> {
    let len = u16::try_from(size_of_val(words) + data.len()).ok()?;
    let total = 4 + usize::from(len).next_multiple_of(4);
    let record = room.get_mut(..total)?;
    *record.last_chunk_mut()? = [0; 4];
    let mut rest = record;
    for word in [join(u16::from_be_bytes([kind, class]), len)]
        .iter()
        .chain(words)
    {
        let field;
        (field, rest) = rest.split_first_chunk_mut()?;
        *field = word.to_be_bytes();
    }
    rest.get_mut(..data.len())?.copy_from_slice(data);
    Some(total)
}

impl Record<'_> {
    /// Writes it at the start of `room` and gives its length, unless that is too short.
    #[inline]
    pub fn encode(&self, room: &mut [u8]) -> Option<usize> {
        match *self {
            Self::Hello(hello) => {
                let first = join(hello.version, hello.channels);
                let words = [first, hello.frame_len, hello.features, hello.boot_id];
                let count = 3 + usize::from(hello.features & SERVICES != 0);
                let ring = [hello.ring.address, hello.ring.size].map(u32::to_be_bytes);
                let ring = ring.get(..2 * usize::from(hello.features & PUSH != 0))?;
                put(room, [HELLO, 0], words.get(..count)?, ring.as_flattened())
            }
            Self::Start(label, data) => {
                let LaneId { channel, class } = label.lane;
                let address = join(channel, u16::from_be_bytes([label.version, label.kind]));
                let tag = label.tag.unwrap_or(Tag::request(0));
                let step = join((tag.step as u16) << 8, tag.status);
                let words = [step, tag.id, address, label.len];
                let (kind, fields) = match (label.tag, data.len() < label.len as usize) {
                    (None, false) => (WHOLE, 2..3),
                    (None, true) => (FIRST, 2..4),
                    (Some(_), false) => (CALL_WHOLE, 0..3),
                    (Some(_), true) => (CALL_FIRST, 0..4),
                };
                put(room, [kind, class as u8], words.get(fields)?, data)
            }
            Self::Service(channel, Announcement::Offered(service)) => {
                let words = [join(channel, service.kind as u16), service.version];
                put(room, [SERVICE, 0], &words, service.name.as_bytes())
            }
            Self::Service(channel, _) => put(room, [SERVICE, 0], &[join(channel, 0), 0], &[]),
            Self::More(class, data) => put(room, [MORE, class as u8], &[], data),
            Self::Report(lane, offer, request) => {
                let flag = |is_set, bit| if is_set { bit } else { 0 };
                let flags = flag(offer.open, OPEN) | flag(request.want.is_some(), WANTS);
                let words = [
                    join(lane.channel, flags),
                    join(offer.turn, request.seen),
                    offer.max,
                    offer.fit,
                    offer.limit,
                    offer.taken,
                    request.want.unwrap_or(0),
                    request.awaited,
                ];
                put(room, [REPORT, lane.class as u8], &words, &[])
            }
        }
    }
}

/// Writes the prefix and the checksum around the records that fill the rest of `frame`.
pub fn seal(frame: &mut [u8], prefix: Prefix) -> Option<()> {
    let (covered, checksum) = frame.split_last_chunk_mut()?;
    let mut rest = &mut *covered;
    for word in [join(MAGIC, prefix.flags), prefix.epoch, prefix.seq] {
        let field;
        (field, rest) = rest.split_first_chunk_mut()?;
        *field = word.to_be_bytes();
    }
    *checksum = crc32(covered).to_be_bytes();
    Some(())
}
