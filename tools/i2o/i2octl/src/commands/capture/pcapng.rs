// SPDX-License-Identifier: GPL-2.0

//! The few pcapng blocks that a capture needs, little-endian on every machine.

use std::time::Duration;

const SECTION_HEADER: u32 = 0x0a0d_0d0a;
const INTERFACE_DESCRIPTION: u32 = 1;
const INTERFACE_STATISTICS: u32 = 5;
const ENHANCED_PACKET: u32 = 6;
const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;

const OPT_END: u16 = 0;
pub const OPT_COMMENT: u16 = 1;
const SHB_USERAPPL: u16 = 4;
const IF_NAME: u16 = 2;
const IF_DESCRIPTION: u16 = 3;
const IF_TSRESOL: u16 = 9;
pub const EPB_FLAGS: u16 = 2;
pub const EPB_DROPCOUNT: u16 = 4;
const ISB_IFRECV: u16 = 4;
const ISB_IFDROP: u16 = 5;

pub const FLAG_INBOUND: u32 = 1;
pub const FLAG_OUTBOUND: u32 = 2;
const NANOSECONDS: u8 = 9;

pub type Options<'a> = &'a [(u16, &'a [u8])];

/// Encoded blocks.
#[derive(Default)]
pub struct Blocks(pub Vec<u8>);

fn padded(out: &mut Vec<u8>, bytes: &[u8]) {
    out.extend(bytes);
    out.resize(out.len().next_multiple_of(4), 0);
}

fn timestamp(time: Duration) -> [u32; 2] {
    let nanos = time.as_nanos() as u64;
    [(nanos >> 32) as u32, nanos as u32]
}

impl Blocks {
    fn block(&mut self, kind: u32, words: &[u32], data: &[u8], options: Options<'_>) {
        let mut body: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        padded(&mut body, data);
        for (code, value) in options.iter().chain(&[(OPT_END, &[][..])]) {
            body.extend(code.to_le_bytes());
            body.extend((value.len() as u16).to_le_bytes());
            padded(&mut body, value);
        }
        let length = (body.len() as u32 + 12).to_le_bytes();
        self.0
            .extend([&kind.to_le_bytes()[..], &length, &body, &length].concat());
    }

    pub fn section(&mut self, application: &str) {
        // Version 1.0, and a section of unknown length.
        let words = [BYTE_ORDER_MAGIC, 1, u32::MAX, u32::MAX];
        self.block(
            SECTION_HEADER,
            &words,
            &[],
            &[(SHB_USERAPPL, application.as_bytes())],
        );
    }

    pub fn interface(&mut self, link_type: u16, name: &str, description: &str) {
        let mut options = vec![(IF_NAME, name.as_bytes()), (IF_TSRESOL, &[NANOSECONDS])];
        options
            .extend((!description.is_empty()).then_some((IF_DESCRIPTION, description.as_bytes())));
        // A snapshot length of 0 is no limit.
        self.block(INTERFACE_DESCRIPTION, &[link_type.into(), 0], &[], &options);
    }

    /// The packet had `cut` more bytes than `data`.
    pub fn packet(
        &mut self,
        interface: u32,
        time: Duration,
        data: &[u8],
        cut: usize,
        options: Options<'_>,
    ) {
        let ([high, low], length) = (timestamp(time), data.len() as u32);
        self.block(
            ENHANCED_PACKET,
            &[
                interface,
                high,
                low,
                length,
                length.saturating_add(cut as u32),
            ],
            data,
            options,
        );
    }

    pub fn statistics(&mut self, interface: u32, time: Duration, seen: u64, dropped: u64) {
        let [high, low] = timestamp(time);
        let options = [
            (ISB_IFRECV, &seen.to_le_bytes()[..]),
            (ISB_IFDROP, &dropped.to_le_bytes()),
        ];
        self.block(INTERFACE_STATISTICS, &[interface, high, low], &[], &options);
    }
}
