// SPDX-License-Identifier: GPL-2.0

//! A minimal agent of the extended link, on the engine that the driver has too.

use std::ops::{Deref, DerefMut};

use i2o_proto::abi::Class;
use i2o_proto::extended::wire::Announcement;
use i2o_proto::extended::{
    Engine, Flush, Label, Lane, LaneId, Memory, Notice, Phase, Refusal, Rejection, Ring, Shape,
    Side,
};
use i2o_proto::header::Header;
use i2o_proto::service::Tag;

use crate::agent::{offset, Agent, ALL_ONES, INBOUND, NOTICE, OUTBOUND};
use crate::ring::PushRing;

pub const CHALLENGE: u32 = 0x14;
pub const ANSWER: u32 = 0x1c;
pub const INBOUND_MASK: u32 = 0x28;
const CHANNELS: u16 = 8;

pub struct Heap;

impl Memory for Heap {
    type Storage = &'static mut [u8];
    type Lanes = Vec<Lane<Self::Storage>>;
    type Frame = Vec<u8>;
    type Letter = Vec<u8>;
}

pub struct Peer {
    agent: Agent,
    pub engine: Engine<Heap>,
    pub rejections: Vec<Rejection>,
    /// What the BP has said of its services.
    pub announcements: Vec<(u16, Announcement)>,
    pub ring: Option<PushRing>,
}

impl Deref for Peer {
    type Target = Agent;

    fn deref(&self) -> &Agent {
        &self.agent
    }
}

impl DerefMut for Peer {
    fn deref_mut(&mut self) -> &mut Agent {
        &mut self.agent
    }
}

pub const fn lane(channel: u16, class: Class) -> LaneId {
    LaneId { channel, class }
}

impl Peer {
    /// One that has not challenged the board yet, and has no channel open.
    pub fn silent(options: &str) -> Self {
        Self::on(Agent::new(&format!("--extended {options}")))
    }

    /// The same on any board.
    pub fn on(agent: Agent) -> Self {
        Self::sized(agent, CHANNELS, 2044)
    }

    /// The same with so many channels, and so many bytes of data in a frame.
    pub fn sized(agent: Agent, channels: u16, frame_len: usize) -> Self {
        let lanes = LaneId::all(channels).map(|_| Lane::default()).collect();
        Self {
            agent,
            engine: Engine::new(Side::Agent, lanes, vec![0; frame_len]).unwrap(),
            rejections: Vec::new(),
            announcements: Vec::new(),
            ring: None,
        }
    }

    /// One in an open session, with these channels open for messages of any length.
    pub fn new(options: &str, channels: &[u16]) -> Self {
        let mut peer = Self::silent(options);
        for &channel in channels {
            peer.open(channel, Shape::new(0, 1 << 20));
        }
        peer.challenge(0x8bad_f00d);
        assert_eq!(peer.engine.phase(), Phase::Open);
        peer
    }

    /// One that offers services on any board, with all its channels open.
    pub fn with_services(agent: Agent) -> Self {
        let mut peer = Self::on(agent);
        peer.engine.offer_services(0);
        (0..CHANNELS).for_each(|channel| peer.open(channel, Shape::new(0, 1 << 20)));
        peer.challenge(0x8bad_f00d);
        assert!(peer.engine.has_services());
        peer
    }

    pub fn open(&mut self, channel: u16, shape: Shape) {
        for lane in LaneId::of(channel) {
            let ring = Ring::new(vec![0; shape.size()].leak(), shape);
            assert!(self.engine.replace_ring(lane, &mut { ring }));
            self.engine.open(lane, shape.fit());
        }
    }

    /// Offers a ring of `size` bytes in the sessions to come.
    pub fn offer_push(&mut self, size: u32) {
        let ring = self.ring.insert(PushRing::new(&mut self.agent, size));
        self.engine.offer_push(ring.window);
    }

    pub fn challenge(&mut self, challenge: u32) {
        if let Some(ring) = &mut self.ring {
            (ring.tail, ring.told) = (0, 0);
        }
        self.engine.begin(challenge);
        self.write(CHALLENGE, challenge);
        self.exchange();
    }

    /// Moves frames both ways until neither end has any.
    pub fn exchange(&mut self) {
        while self.post_frames() | self.take_frame() {}
    }

    pub fn post_frames(&mut self) -> bool {
        let mut has_posted = false;
        while let Some((_, header, data)) = self.engine.next_frame(Flush::All) {
            let entry = self.agent.read(INBOUND);
            if entry == ALL_ONES {
                break;
            }
            let [high, low] = (header.len + 4).to_be_bytes();
            let frame = [&[high, low, header.version, header.kind], data].concat();
            self.board.bar_write(offset(entry), &frame);
            self.write(INBOUND, entry);
            self.engine.posted();
            has_posted = true;
        }
        has_posted
    }

    pub fn take_frame(&mut self) -> bool {
        let epoch = self.engine.epoch().unwrap_or(1);
        let (frame, notice) = match (self.agent.receive::<2048>(), &mut self.ring) {
            (Some(frame), _) => (Some(frame.to_vec()), Some(epoch)),
            (None, Some(ring)) => (ring.take(epoch), ring.notice(epoch)),
            (None, None) => (None, None),
        };
        let Some(&[high, low, version, kind, ref data @ ..]) = frame.as_deref() else {
            return false;
        };
        let len = u16::from_be_bytes([high, low]) - 4;
        let header = Header { len, version, kind };
        let outcome = self
            .engine
            .accept(header, &data[..len.into()], 0, |notice| {
                if let Notice::Service(channel, announcement) = notice {
                    self.announcements.push((channel, announcement));
                }
            });
        self.rejections.extend(outcome.err());
        if let Some(notice) = notice {
            self.write(NOTICE, notice);
        }
        true
    }

    /// Hands a message to the engine, but posts nothing.
    pub fn offer(&mut self, lane: LaneId, data: &[u8]) -> Result<(), Refusal> {
        self.offer_tagged(lane, None, data)
    }

    pub fn offer_tagged(
        &mut self,
        lane: LaneId,
        tag: Option<Tag>,
        data: &[u8],
    ) -> Result<(), Refusal> {
        let label = Label {
            lane,
            kind: lane.class.index() as u8,
            version: 1,
            len: data.len() as u32,
            tag,
        };
        let packed = self.engine.pack(label, data);
        packed.or_else(|_| self.engine.queue(label, &mut Some(data.into())))
    }

    pub fn say(&mut self, lane: LaneId, data: &[u8]) -> Result<(), Refusal> {
        let outcome = self.offer(lane, data);
        self.exchange();
        outcome
    }

    pub fn hear(&mut self, lane: LaneId) -> Option<Vec<u8>> {
        self.exchange();
        self.take(lane)
    }

    /// Takes the oldest message of a lane.
    pub fn take(&mut self, lane: LaneId) -> Option<Vec<u8>> {
        let message = self.engine.messages(lane).next()?;
        let data = self.engine.data(&message).map(Vec::from);
        self.engine.release(lane);
        data
    }

    /// Sends a request or a reply.
    pub fn tell(&mut self, lane: LaneId, tag: Tag, data: &[u8]) {
        self.offer_tagged(lane, Some(tag), data).unwrap();
        self.exchange();
    }

    /// Takes the oldest message of a lane, which must be a request or a reply.
    pub fn hear_tagged(&mut self, lane: LaneId) -> Option<(Tag, Vec<u8>)> {
        self.exchange();
        let tag = self.engine.messages(lane).next()?.label.tag.unwrap();
        Some((tag, self.take(lane)?))
    }

    /// Calls a service that answers in text, and gives the status and the reply.
    pub fn call(&mut self, channel: u16, request: &str) -> (u16, String) {
        let lane = lane(channel, Class::Reliable);
        self.tell(lane, Tag::request(77), request.as_bytes());
        let (tag, reply) = self.hear_tagged(lane).unwrap();
        assert_eq!(tag, Tag::reply(77, tag.status));
        (tag.status, String::from_utf8(reply).unwrap())
    }

    pub fn outbound_waiting(&mut self) -> bool {
        self.ask(&format!("register {OUTBOUND}")) != "ok 0xffffffff"
    }
}
