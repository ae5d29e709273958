// SPDX-License-Identifier: GPL-2.0

//! The dissector on frames of the extended link: the manual's examples, and damaged ones.

use super::{record, tshark, Writer, DATA};
use crate::text::hex;
use i2o::{Class, Direction};

/// The frame that the manual shows under this name.
fn example(name: &str) -> Vec<u8> {
    let manual = std::fs::read_to_string(format!("{DATA}/wire-format.rst")).unwrap();
    let (_, rest) = manual
        .split_once(&format!(":name: frame-{name}\n\n"))
        .unwrap();
    let lines = rest.lines().take_while(|line| !line.is_empty());
    lines
        .flat_map(|line| hex::Decoder::default().line(line.as_bytes()).unwrap())
        .collect()
}

/// Dissects each frame as a classic link would have captured it.
fn dissect(frames: &[Vec<u8>], fields: &str) -> Vec<String> {
    let mut writer = Writer::new();
    for frame in frames {
        let mut record = record(0, 0, Direction::RX, Class::RELIABLE, &frame[4..]);
        (record.message.version, record.message.raw_type) = (frame[2], frame[3]);
        writer.message(&record);
    }
    tshark(&writer.take(), fields)
}

#[test]
fn tshark_takes_the_examples_apart() {
    let frames = ["hello", "offer", "packed", "first", "more", "confirm"].map(example);
    let fields = "_ws.col.info i2ox.epoch i2ox.ready i2ox.probe i2ox.class i2ox.channel \
                  i2ox.total i2ox.data _ws.expert.message";
    assert_eq!(
        dissect(&frames, fields),
        [
            "Extended frame 0: HELLO|0x8badf00d|False|False|0||||",
            "Extended frame 0: HELLO, REPORT|0x8badf00d|True|False|0,2|7|||",
            "Extended frame 1: WHOLE|0x8badf00d|True|False|2,2|7,7||68656c6c6f|",
            "Extended frame 2: FIRST|0x8badf00d|True|False|2|7|11|68656c6c6f20776f|",
            "Extended frame 3: WHOLE, MORE|0x8badf00d|True|False|1,2|0||21,726c64|",
            "Extended frame 4: REPORT|0x8badf00d|True|True|2|7|||",
        ]
    );
}

#[test]
fn tshark_reads_greetings_and_reports() {
    let fields = "i2ox.link_version i2ox.channels i2ox.frame_len i2ox.open i2ox.wants i2ox.max \
                  i2ox.fit i2ox.limit i2ox.taken i2ox.want i2ox.awaited";
    assert_eq!(
        dissect(&["offer", "confirm"].map(example), fields),
        [
            "1|256|2044|True|False|1048576|2016|6144|0|0|0",
            "|||True|True|1048576|2016|6216|3|4096|3",
        ]
    );
}

#[test]
fn tshark_flags_damaged_frames_and_leaves_other_messages_alone() {
    let with = |at: usize, byte| {
        let mut frame = example("hello");
        frame[at] = byte;
        frame
    };
    let cut = |len| example("hello")[..len].to_vec();
    let (frames, expected): (Vec<_>, Vec<_>) = [
        (with(31, 1), "0|Wrong checksum"),
        (with(16, 9), "0|Unknown record,Wrong checksum"),
        (with(18, 1), "0|Bad record,Wrong checksum"),
        (with(19, 11), "0|Bad record,Wrong checksum"),
        (cut(21), "0|Bad record,Wrong checksum"),
        (cut(19), "|"),
        (with(2, 1), "|"),
        (with(4, 0), "|"),
    ]
    .into_iter()
    .unzip();
    assert_eq!(dissect(&frames, "i2ox.seq _ws.expert.message"), expected);
}

#[test]
fn tshark_reads_the_boot_id_and_the_directory() {
    let mut hostile = example("service");
    hostile[41] = 0x1b;
    let mut frames = Vec::from(["hello", "service-hello", "service"].map(example));
    frames.push(hostile);
    let fields = "i2ox.services i2ox.boot_id i2ox.channel i2ox.service_kind i2ox.service_version \
                  i2ox.name i2ox.withdrawn i2ox.bad_checksum";
    assert_eq!(
        dissect(&frames, fields),
        [
            "False|||||||",
            "True|0x8badf00d||||||",
            "||9,7|0,1|0,1|routes|True|",
            r"||9,7|0,1|0,1|r\\x1butes|True|1"
        ]
    );
}

#[test]
fn tshark_reads_the_ring_of_a_push() {
    let hello = "0030e158 49580000 8badf00d 00000000 01000018 00010100 000007fc 00000003 \
                 00000000 01240000 00040000 00000000";
    let hello = hex::Decoder::default().line(hello.as_bytes()).unwrap();
    let fields = "i2ox.push i2ox.ring_address i2ox.ring_size";
    assert_eq!(
        dissect(&[example("service-hello"), hello], fields),
        ["False||", "True|0x01240000|262144"]
    );
}

#[test]
fn tshark_reads_calls() {
    let fields = "_ws.col.info i2ox.step i2ox.status i2ox.call_id i2ox.channel i2ox.total \
                  i2ox.data _ws.expert.message";
    assert_eq!(
        dissect(&["call", "call-reply"].map(example), fields),
        [
            "Extended frame 1: CALL_WHOLE|1|0|513|7||676574203a3a2f3936|",
            "Extended frame 2: CALL_FIRST, MORE|2|2|513|7|13|6e6f207375636820,726f757465|",
        ]
    );
}

#[test]
fn tshark_reads_the_ring_with_and_without_a_boot_id() {
    let hello = |words: &[u32]| {
        let mut frame = example("hello")[..28].to_vec();
        frame[19] = 8 + 4 * words.len() as u8;
        frame.extend(words.iter().flat_map(|word| word.to_be_bytes()));
        [frame, vec![0; 4]].concat()
    };
    let frames = [
        &[3, 7, 32, 8192][..],
        &[2, 32, 8192],
        &[3, 7],
        &[1, 7, 32, 8192],
    ]
    .map(hello);
    let fields = "i2ox.push i2ox.boot_id i2ox.ring_address i2ox.ring_size";
    assert_eq!(
        dissect(&frames, fields),
        [
            "True|0x00000007|0x00000020|8192",
            "True||0x00000020|8192",
            "True|0x00000007||",
            "False|0x00000007||",
        ]
    );
}
