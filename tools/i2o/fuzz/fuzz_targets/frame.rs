// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Fuzzes the frame decoder, and the engine behind it.
//!
//! The input is frames one after another, each with its classic header, like the manual's examples.
//! A fuzzer never guesses a checksum, so each is also tried with the right one.

#![no_main]

use i2o_proto::extended::wire::{
    self, Announcement, Prefix, Record, Records, CHECKSUM_LEN, PREFIX_LEN,
};
use i2o_proto::extended::{
    Engine, Flush, Label, Lane, LaneId, Memory, Notice, Rejection, Ring, Shape, Side, Storage,
};
use i2o_proto::header::Header;
use std::collections::VecDeque;
use std::ops::Range;

const EPOCH: u32 = 0x8bad_f00d;
/// Those of the examples.
const OPEN_CHANNELS: [u16; 2] = [0, 7];
const CHANNELS: u16 = 8;
const LONGEST: u32 = 64;
const FRAME_LEN: usize = 128;

struct Heap(Vec<u8>);

impl Storage for Heap {
    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        self.0.get(range)
    }

    fn bytes_mut(&mut self, range: Range<usize>) -> Option<&mut [u8]> {
        self.0.get_mut(range)
    }
}

impl Memory for Heap {
    type Storage = Self;
    type Lanes = Vec<Lane<Self>>;
    type Frame = Vec<u8>;
    type Letter = Vec<u8>;
}

/// Checks that each record that decodes means the same once it is encoded again.
fn check_round_trip(records: Records<'_>, len: usize) {
    // No end sends such an announcement, so it has no encoding.
    let is_valid = |it: &Record<'_>| !matches!(it, Record::Service(_, Announcement::Invalid));
    let records: Vec<_> = records.map_while(Result::ok).filter(is_valid).collect();
    // A hello that lacked its boot ID grows.
    let (mut frame, mut end) = (vec![0; 2 * len], PREFIX_LEN);
    for record in &records {
        end += record.encode(&mut frame[end..]).unwrap();
    }
    frame.truncate(end + CHECKSUM_LEN);
    wire::seal(&mut frame, Prefix::default()).unwrap();
    let (_, again) = wire::decode(wire::header(frame.len() as u16), &frame).unwrap();
    assert!(again.map(Result::unwrap).eq(records));
}

/// An end that sends back what it gets, with a copy of what its rings should hold.
struct Victim {
    engine: Engine<Heap>,
    held: Vec<VecDeque<(Label, Vec<u8>)>>,
    expected: u32,
}

impl Victim {
    fn new() -> Self {
        let lanes = LaneId::all(CHANNELS).map(|_| Lane::default()).collect();
        let mut engine = Engine::new(Side::Agent, lanes, vec![0; FRAME_LEN]).unwrap();
        let shape = Shape::new(3 * LONGEST, LONGEST);
        for lane in OPEN_CHANNELS.into_iter().flat_map(LaneId::of) {
            engine.replace_ring(lane, &mut Ring::new(Heap(vec![0; shape.size()]), shape));
            engine.open(lane, LONGEST);
        }
        engine.offer_services(0);
        engine.begin(EPOCH);
        Self {
            engine,
            held: vec![VecDeque::new(); LaneId::count(CHANNELS)],
            expected: 0,
        }
    }

    /// Makes `frame` the session's next, whatever its own prefix and checksum say.
    fn feed(&mut self, frame: &mut [u8]) -> Option<()> {
        let prefix = Prefix {
            flags: u16::from_be_bytes(*frame.get(2..)?.first_chunk()?),
            epoch: EPOCH,
            seq: self.expected,
        };
        wire::seal(frame, prefix)?;
        let header = wire::header(frame.len() as u16);
        check_round_trip(wire::decode(header, frame).ok()?.1, frame.len());

        let outcome = self.engine.accept(header, frame, 0, |notice| {
            if let Notice::Service(channel, _) = notice {
                assert!(channel < CHANNELS);
            }
            if let Notice::Message(label, data) = notice {
                assert!(OPEN_CHANNELS.contains(&label.lane.channel));
                assert!(label.len <= LONGEST && data.len() == label.len as usize);
                self.held[label.lane.index()].push_back((label, data.into()));
            }
        });
        self.expected += 1;
        if let Err(rejection) = outcome {
            assert_eq!(rejection, Rejection::Violation);
            self.engine.begin(EPOCH);
            self.expected = 0;
        }
        Some(())
    }

    /// Takes one message of each lane, so that rings both fill up and wrap.
    fn answer(&mut self) {
        for lane in OPEN_CHANNELS.into_iter().flat_map(LaneId::of) {
            let held = &mut self.held[lane.index()];
            assert_eq!(self.engine.messages(lane).count(), held.len());
            if let Some((label, data)) = held.pop_front() {
                let stored = self.engine.messages(lane).next().unwrap();
                let found = (stored.label, self.engine.data(&stored));
                assert_eq!(found, (label, Some(&data[..])));
                self.engine.release(lane);
                if self.engine.pack(label, &data).is_err() {
                    _ = self.engine.queue(label, &mut Some(data));
                }
            }
        }
        self.engine.tick();
        while let Some((_, header, frame)) = self.engine.next_frame(Flush::All) {
            let (_, mut records) = wire::decode(header, frame).unwrap();
            assert!(frame.len() <= FRAME_LEN && records.all(|record| record.is_ok()));
            self.engine.posted();
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (mut victim, mut rest) = (Victim::new(), input);
    while let [high, low, version, kind, ref tail @ ..] = *rest {
        let len = u16::from_be_bytes([high, low]).saturating_sub(4);
        let frame;
        (frame, rest) = tail.split_at(tail.len().min(len.into()));
        let len = frame.len() as u16;
        if let Ok((_, records)) = wire::decode(Header { len, version, kind }, frame) {
            check_round_trip(records, frame.len());
        }
        victim.feed(&mut frame.to_vec());
        victim.answer();
    }
});
