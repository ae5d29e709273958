// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The extended link: its bytes, and its two ends against each other.

mod behaviour;
mod examples;
mod hostile;
mod parts;
mod push;
mod restarts;
mod services;
mod simulation;

use std::ops::Range;

use i2o_proto::abi::Class;
use i2o_proto::extended::wire::header;
use i2o_proto::extended::{
    Engine, Flush, Label, Lane, LaneId, Memory, Phase, Refusal, Rejection, Ring, Shape, Side,
    Storage,
};

const EPOCH: u32 = 0x8bad_f00d;

struct Bytes(Vec<u8>);

impl Storage for Bytes {
    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        self.0.get(range)
    }

    fn bytes_mut(&mut self, range: Range<usize>) -> Option<&mut [u8]> {
        self.0.get_mut(range)
    }
}

struct Heap;

impl Memory for Heap {
    type Storage = Bytes;
    type Lanes = Vec<Lane<Bytes>>;
    type Frame = Vec<u8>;
    type Letter = Vec<u8>;
}

type End = Engine<Heap>;

fn end(side: Side, channels: u16, frame_len: usize) -> End {
    let lanes = LaneId::all(channels).map(|_| Lane::default()).collect();
    Engine::new(side, lanes, vec![0xee; frame_len]).unwrap()
}

const fn lane(channel: u16, class: Class) -> LaneId {
    LaneId { channel, class }
}

fn label(lane: LaneId, len: usize) -> Label {
    Label {
        lane,
        kind: lane.class.index() as u8,
        version: 1,
        len: len as u32,
        tag: None,
    }
}

fn ring(shape: Shape) -> Option<Ring<Bytes>> {
    Ring::new(Bytes(vec![0xee; shape.size()]), shape)
}

fn open(end: &mut End, lane: LaneId, shape: Shape, max: u32) {
    assert!(end.replace_ring(lane, &mut ring(shape)));
    end.open(lane, max);
}

fn send(end: &mut End, lane: LaneId, data: &[u8]) -> Result<(), Refusal> {
    let label = label(lane, data.len());
    match end.pack(label, data) {
        Err(Refusal::Busy) => end.queue(label, &mut Some(data.into())),
        outcome => outcome,
    }
}

/// Takes the oldest message of a lane.
fn receive(end: &mut End, lane: LaneId) -> Option<Vec<u8>> {
    let message = end.messages(lane).next()?;
    let data = end.data(&message).unwrap().into();
    end.release(lane);
    Some(data)
}

/// Posts the next frame, and gives what follows its classic header.
fn emit(end: &mut End, flush: Flush) -> Option<Vec<u8>> {
    let (_, given, data) = end.next_frame(flush)?;
    assert_eq!(given, header(data.len() as u16));
    let data = data.into();
    end.posted();
    Some(data)
}

fn accept(end: &mut End, frame: &[u8]) -> Result<(), Rejection> {
    end.accept(header(frame.len() as u16), frame, 0, |_| ())
}

/// Moves all that one end has to the other, and gives the number of frames.
fn carry(from: &mut End, to: &mut End) -> usize {
    let frames = std::iter::from_fn(|| emit(from, Flush::All));
    frames.map(|frame| accept(to, &frame).unwrap()).count()
}

fn settle(one: &mut End, other: &mut End) {
    while carry(one, other) + carry(other, one) > 0 {}
}

fn connect(agent: &mut End, host: &mut End, epoch: u32) {
    agent.begin(epoch);
    host.begin(epoch);
    settle(agent, host);
    assert_eq!((agent.phase(), host.phase()), (Phase::Open, Phase::Open));
}

/// An agent and a host in a session, with every lane of two channels open at both ends.
fn pair(shape: Shape) -> (End, End) {
    let [mut agent, mut host] = [Side::Agent, Side::Host].map(|side| {
        let mut end = end(side, 2, 2044);
        LaneId::all(2).for_each(|lane| open(&mut end, lane, shape, shape.fit()));
        end
    });
    connect(&mut agent, &mut host, EPOCH);
    (agent, host)
}
