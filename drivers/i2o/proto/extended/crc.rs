// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The CRC-32 of IEEE 802.3. Firmware has no library for it, and a kernel need not either.

const POLYNOMIAL: u32 = 0xedb8_8320;

/// Table `n` gives what a byte adds to the remainder when `n` more bytes follow it.
static TABLES: [[u32; 256]; 4] = {
    let mut tables = [[0; 256]; 4];
    let mut byte = 0;
    while byte < 256 {
        let mut remainder = byte as u32;
        let mut bit = 0;
        while bit < 32 {
            remainder = (remainder >> 1) ^ (POLYNOMIAL * (remainder & 1));
            // Each eighth bit leaves the value that stays.
            tables[bit / 8][byte] = remainder;
            bit += 1;
        }
        byte += 1;
    }
    tables
};

/// The checksum of `bytes`.
pub fn crc32(mut bytes: &[u8]) -> u32 {
    let [last, third, second, first] = &TABLES;
    let mut remainder = u32::MAX;
    while let Some((word, rest)) = bytes.split_first_chunk() {
        let [a, b, c, d] = (remainder ^ u32::from_le_bytes(*word)).to_le_bytes();
        remainder = first[usize::from(a)]
            ^ second[usize::from(b)]
            ^ third[usize::from(c)]
            ^ last[usize::from(d)];
        bytes = rest;
    }
    for byte in bytes {
        remainder = (remainder >> 8) ^ last[usize::from(remainder as u8 ^ byte)];
    }
    !remainder
}
