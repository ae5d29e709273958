// SPDX-License-Identifier: GPL-2.0

//! Pins the capture format, and has the real `tshark` read it with the dissector.

mod frames;

use super::{gaps::Gap, writer::Writer};
use i2o::{Class, Direction, Record};
use std::fs;
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};
use std::time::Duration;

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data");
const START: Duration = Duration::new(1_800_000_000, 123_456_789);

fn record(id: u32, seq: u32, direction: Direction, class: Class, data: &[u8]) -> Record {
    let mut record = Record::default();
    (record.id, record.seq, record.direction) = (id, seq, direction);
    record.timestamp = START + Duration::from_millis(seq.into());
    let message = &mut record.message;
    (message.class, message.raw_type) = (class, class.raw() as u8 - 1);
    (message.version, message.epoch, message.data) = (1, 3, data.to_vec());
    record
}

fn sample() -> Vec<u8> {
    let mut writer = Writer::new();
    writer.describe(0, "0000:00:03.0");
    writer.message(&record(0, 7, Direction::TX, Class::RELIABLE, b"hello"));
    writer.message(&record(0, 8, Direction::RX, Class::URGENT, b""));
    writer.gap(
        Gap {
            id: 0,
            first: 9,
            count: 300,
        },
        START + Duration::from_millis(200),
    );
    let mut other = record(2, 400, Direction::RX, Class::NORMAL, b"\x00\x1b\xff\n");
    (
        other.message.raw_type,
        other.message.version,
        other.message.channel,
    ) = (0x80, 9, 0x102);
    writer.message(&other);
    writer.finish(START + Duration::from_secs(1));
    writer.take()
}

/// Runs `tshark` on a capture, and returns the fields of each packet with `|` between them.
fn tshark(capture: &[u8], fields: &str) -> Vec<String> {
    // tshark runs no Lua for root, so root takes another ID in a user namespace of its own.
    let is_root = fs::metadata("/proc/self").unwrap().uid() == 0;
    let as_user = ["unshare", "--map-user=65534", "--map-group=65534"];
    let mut child = Command::new("env")
        .arg("WIRESHARK_CONFIG_DIR=/nonexistent")
        .args(if is_root { &as_user[..] } else { &[] })
        .args(["tshark", "-r", "-", "-T", "fields", "-E", "separator=|"])
        .args(["-X", &format!("lua_script:{DATA}/i2o.lua")])
        .args(fields.split_whitespace().flat_map(|field| ["-e", field]))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let written = child.stdin.take().unwrap().write_all(capture);
    let output = child.wait_with_output().unwrap();
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && !complaints.contains("Lua"),
        "tshark: {complaints}"
    );
    written.unwrap();
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(String::from)
        .collect()
}

/// A capture of one packet with these bytes.
fn capture_of(packet: &[u8]) -> Vec<u8> {
    let mut blocks = super::pcapng::Blocks::default();
    blocks.section("test");
    blocks.interface(147, "i2o0", "");
    blocks.packet(0, START, packet, 0, &[]);
    blocks.0
}

#[test]
fn the_format_has_not_changed() {
    assert_eq!(sample(), fs::read(format!("{DATA}/golden.pcapng")).unwrap());
}

#[test]
fn tshark_reads_the_pcapng() {
    let fields = "frame.interface_name frame.time_epoch frame.packet_flags_direction \
                  frame.drop_count frame.comment";
    assert_eq!(
        tshark(&sample(), fields),
        [
            "i2o0|1800000000.130456789|0x00000002||",
            "i2o0|1800000000.131456789|0x00000001||",
            "i2o0|1800000000.323456789||300|gap: missed 300 messages",
            "i2o2|1800000000.523456789|0x00000001||",
        ]
    );
}

#[test]
fn tshark_dissects_every_field() {
    let fields = "i2o.device i2o.seq i2o.direction i2o.class i2o.type i2o.version i2o.channel \
                  i2o.epoch i2o.len i2o.data i2o.missed i2o.gap";
    assert_eq!(
        tshark(&sample(), fields),
        [
            "0|7|0|2|1|1|0|3|5|68656c6c6f||",
            "0|8|1|1|0|1|0|3|0|||",
            "0|9|||||||||300|1",
            "2|400|1|3|128|9|258|3|4|001bff0a||",
        ]
    );
}

#[test]
fn tshark_shows_a_summary() {
    assert_eq!(
        tshark(&sample(), "_ws.col.def_src _ws.col.def_dst _ws.col.info")[..3],
        [
            "MP|BP0|reliable, 5 bytes: hello",
            "BP0|MP|urgent, 0 bytes",
            "||Gap: missed 300 messages"
        ]
    );
}

#[test]
fn tshark_shows_the_channel_and_the_whole_length_of_a_cut_message() {
    let mut long = record(0, 0, Direction::RX, Class::RELIABLE, b"start");
    (long.message.channel, long.len) = (7, 1 << 20);
    let mut writer = Writer::new();
    writer.message(&long);
    assert_eq!(
        tshark(&writer.take(), "i2o.len i2o.cut i2o.data _ws.col.info"),
        ["1048576|1|7374617274|channel 7, reliable, 1048576 bytes: start"]
    );
}

#[test]
fn tshark_skips_what_a_later_writer_adds_to_the_header() {
    let packet = [&b"I2O\x01\x1c\x00\x00\x02"[..], &[0; 16], b"more", b"data"].concat();
    assert_eq!(
        tshark(&capture_of(&packet), "i2o.data _ws.expert.message"),
        ["64617461|"]
    );
}

#[test]
fn tshark_flags_what_it_cannot_read() {
    let header = |start: &[u8]| [start, &[0; 18]].concat();
    for (packet, complaint) in [
        (b"I2O\x01\x18".to_vec(), "Bad pseudo-header"),
        (header(b"I2O\x01\xff\x00"), "Bad pseudo-header"),
        (header(b"I2O\x01\x18\x01"), "Bad pseudo-header"),
        (header(b"I2O\x02\x18\x00"), "Written by a newer i2octl"),
        (header(b"I2O\x01\x18\x07"), "Written by a newer i2octl"),
    ] {
        assert_eq!(
            tshark(&capture_of(&packet), "_ws.expert.message"),
            [complaint],
            "{packet:?}"
        );
    }
}
