// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The log, as the agent finds it in the SDRAM.

use i2o_bp::{Error, Hardware, Log, Register};
use i2o_proto::log::Descriptor;

const END: usize = 4096;
const SIZE: usize = 1024;
const START: usize = END - 32 - SIZE;

/// An SDRAM that takes only whole words, and in which the power can fail.
struct Sdram {
    bytes: Vec<u8>,
    stores_left: usize,
}

impl Hardware for Sdram {
    fn read(&mut self, _: Register) -> u32 {
        panic!("the log needs no register")
    }

    fn write(&mut self, _: Register, _: u32) {
        panic!("the log needs no register")
    }

    fn load(&mut self, offset: u32, data: &mut [u8]) {
        assert!(offset.is_multiple_of(4));
        data.copy_from_slice(&self.bytes[offset as usize..][..data.len()]);
    }

    fn store(&mut self, offset: u32, data: &[u8]) {
        assert!(offset.is_multiple_of(4) && data.len().is_multiple_of(4));
        if let Some(fewer) = self.stores_left.checked_sub(1) {
            self.bytes[offset as usize..][..data.len()].copy_from_slice(data);
            self.stores_left = fewer;
        }
    }
}

impl Sdram {
    fn new() -> Self {
        Self {
            bytes: vec![b'?'; END],
            stores_left: usize::MAX,
        }
    }

    fn boot(&mut self) -> Log {
        Log::open(self, END as u32, SIZE as u32).unwrap()
    }

    fn descriptor(&self) -> Descriptor {
        Descriptor::decode(self.bytes.last_chunk().unwrap()).unwrap()
    }

    fn text(&self) -> String {
        let descriptor = self.descriptor();
        let positions = descriptor.head - descriptor.held()..descriptor.head;
        let bytes = positions.map(|at| self.bytes[START + at as usize % SIZE]);
        String::from_utf8(bytes.collect()).unwrap()
    }
}

#[test]
fn a_line_has_its_number_its_boot_and_its_time() {
    let mut sdram = Sdram::new();
    let mut log = sdram.boot();
    log.write(&mut sdram, b"one");
    log.set_time(&mut sdram, u64::MAX);
    assert_eq!(sdram.descriptor().now_ms, u64::MAX);
    log.write(&mut sdram, b"two\n");
    log.set_time(&mut sdram, 70);
    log.write(&mut sdram, b"");
    log.write(&mut sdram, b"a\n\nb");
    let expected =
        "0 0 0 one\n1 0 18446744073709551615 two\n2 0 70 \n3 0 70 a\n4 0 70 \n5 0 70 b\n";
    assert_eq!((&*sdram.text(), sdram.descriptor().lines), (expected, 6));
}

#[test]
fn a_long_text_becomes_lines_of_256_bytes() {
    let full = "x".repeat(256 - "0 0 0 \n".len());
    for (more, rest) in [("", ""), ("\n", ""), ("y", "1 0 0 y\n")] {
        let mut sdram = Sdram::new();
        let text = format!("{full}{more}");
        sdram.boot().write(&mut sdram, text.as_bytes());
        assert_eq!(sdram.text(), format!("0 0 0 {full}\n{rest}"));
    }
}

#[test]
fn it_wraps_and_stays_in_its_place() {
    let mut sdram = Sdram::new();
    let (mut log, mut all) = (sdram.boot(), String::new());
    for number in 0..200 {
        let text = "x".repeat(number);
        log.write(&mut sdram, text.as_bytes());
        all += &format!("{number} 0 0 {text}\n");
        assert_eq!(sdram.text(), all[all.len().saturating_sub(SIZE - 256)..]);
    }
    assert!(sdram.bytes[..START].iter().all(|byte| *byte == b'?'));
}

#[test]
fn a_crash_at_any_point_leaves_whole_lines_for_the_next_boot() {
    // The second line takes five words, and then the descriptor.
    for stores in 0..=6 {
        let mut sdram = Sdram::new();
        let mut log = sdram.boot();
        log.set_time(&mut sdram, 9);
        log.write(&mut sdram, b"one");
        sdram.stores_left = stores;
        log.write(&mut sdram, b"last words");
        sdram.stores_left = usize::MAX;
        sdram.boot().write(&mut sdram, b"again");
        let expected = match stores {
            6 => "0 0 9 one\n1 0 9 last words\n2 1 0 again\n",
            _ => "0 0 9 one\n1 1 0 again\n",
        };
        assert_eq!(sdram.text(), expected);
    }
}

#[test]
fn a_log_of_another_size_starts_afresh() {
    let mut sdram = Sdram::new();
    let mut other = Log::open(&mut sdram, END as u32, 2048).unwrap();
    other.write(&mut sdram, b"old");
    sdram.boot().write(&mut sdram, b"new");
    assert_eq!(sdram.text(), "0 0 0 new\n");
}

#[test]
fn a_wrong_place_is_refused() {
    let sizes = [0, 512, 1500, 1 << 19, u32::MAX].map(|size| (1 << 20, size));
    for (end, size) in sizes.into_iter().chain([(4094, 1024), (1052, 1024)]) {
        assert_eq!(
            Log::open(&mut Sdram::new(), end, size).err(),
            Some(Error::Invalid)
        );
    }
}
