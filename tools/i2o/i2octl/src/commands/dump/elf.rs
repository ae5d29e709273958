// SPDX-License-Identifier: GPL-2.0

//! The ELF core file of a 32-bit big-endian MIPS.
//!
//! The headers take the place of the memory that the registers hide, so each byte of memory has its
//! own offset in the file. Our note comes last and has a fixed size, so the file can be written in
//! order and still tell how the dump has ended.

use crate::failure::{Failure, Result};
use crate::memory::START;
use nix::libc::{ELFCLASS32, ELFDATA2MSB, EM_MIPS, ET_CORE, EV_CURRENT};
use nix::libc::{NT_PRSTATUS, PF_R, PF_W, PF_X, PT_LOAD, PT_NOTE};
use serde_json::Value;

/// The BP sees its memory at both: cached, and uncached.
const BASES: [u32; 2] = [0x8000_0000, 0xa000_0000];
/// What fits at each.
pub const MAX_MEMORY: u32 = 512 << 20;

const FILE_HEADER_LEN: u16 = 52;
const SEGMENT_HEADER_LEN: u16 = 32;
/// `EF_MIPS_ARCH_4` for the RM7000's instructions, and `EF_MIPS_ABI_O32` for the CPU's note.
const FLAGS: u32 = 0x3000_1000;

/// The size of o32's `struct elf_prstatus`, and where its `pr_pid` lies.
const PRSTATUS_LEN: usize = 256;
const PRSTATUS_PID: usize = 24;

const NOTE_OWNER: &[u8; 4] = b"I2O\0";
/// gdb ignores the owner, and would take a small number for a process's registers.
const NOTE_TYPE: u32 = u32::from_be_bytes(*b"JSON");
const NOTE_HEADER_LEN: u32 = 16;
const NOTE_TEXT_LEN: u32 = 8192;

/// The CPU's registers cannot be read over PCI, but gdb aborts on a MIPS core that has none. So
/// this gives them as zeros.
fn cpu_note() -> Vec<u8> {
    let mut status = [0; PRSTATUS_LEN];
    status[PRSTATUS_PID..][..4].copy_from_slice(&1u32.to_be_bytes());
    let header = [5, PRSTATUS_LEN as u32, NT_PRSTATUS as u32].map(u32::to_be_bytes);
    [header.as_flattened(), b"CORE\0\0\0\0", &status].concat()
}

/// The start of a file for the memory up to `end`.
pub fn head(end: u32) -> Vec<u8> {
    let cpu = cpu_note();
    let note = |offset, len| [PT_NOTE, offset, 0, 0, len, 0, 0, 4];
    let (len, access) = (end - START, PF_R | PF_W | PF_X);
    let load = |base| [PT_LOAD, START, base + START, START, len, len, access, START];
    let segments = [
        note(START - cpu.len() as u32, cpu.len() as u32),
        note(end, NOTE_HEADER_LEN + NOTE_TEXT_LEN),
        load(BASES[0]),
        load(BASES[1]),
    ];

    let mut head = b"\x7fELF".to_vec();
    head.extend([ELFCLASS32, ELFDATA2MSB, EV_CURRENT as u8]);
    head.resize(16, 0);
    head.extend([ET_CORE, EM_MIPS].map(u16::to_be_bytes).concat());
    // There is no entry point, and there are no sections.
    let words = [EV_CURRENT, 0, FILE_HEADER_LEN.into(), 0, FLAGS];
    head.extend(words.map(u32::to_be_bytes).concat());
    let sizes = [
        FILE_HEADER_LEN,
        SEGMENT_HEADER_LEN,
        segments.len() as u16,
        0,
        0,
        0,
    ];
    head.extend(sizes.map(u16::to_be_bytes).concat());
    head.extend(segments.concat().into_iter().flat_map(u32::to_be_bytes));
    head.resize(START as usize - cpu.len(), 0);
    head.extend(cpu);
    head
}

/// The end of the file: a line of JSON, filled up with spaces.
pub fn note(facts: &Value) -> Result<Vec<u8>> {
    let text = format!("{:1$}\n", facts.to_string(), NOTE_TEXT_LEN as usize - 1);
    if text.len() != NOTE_TEXT_LEN as usize {
        return Err(Failure::failed("the link's status does not fit the note"));
    }
    let header = [NOTE_OWNER.len() as u32, NOTE_TEXT_LEN, NOTE_TYPE].map(u32::to_be_bytes);
    Ok([header.as_flattened(), NOTE_OWNER, text.as_bytes()].concat())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::hex;

    #[test]
    fn two_segments_share_the_bytes_and_the_note_follows_them() {
        let expected = "
            7f454c46 01020100 00000000 00000000 0004 0008 00000001 00000000 00000034
            00000000 30001000 0034 0020 0004 0000 0000 0000
            00000004 00000eec 00000000 00000000 00000114 00000000 00000000 00000004
            00000004 08000000 00000000 00000000 00002010 00000000 00000000 00000004
            00000001 00001000 80001000 00001000 07fff000 07fff000 00000007 00001000
            00000001 00001000 a0001000 00001000 07fff000 07fff000 00000007 00001000";
        let expected = String::from_iter(expected.split_whitespace());
        let cpu = format!("000000050000010000000001434f5245{:064x}", 1);
        assert_eq!(
            hex::encode(&head(128 << 20)),
            format!("{expected:0<7640}{cpu:0<552}")
        );
    }

    #[test]
    fn the_note_has_the_size_that_the_head_gives() {
        let bytes = note(&"a".into()).unwrap();
        assert!(bytes.starts_with(b"\0\0\0\x04\0\0\x20\0JSONI2O\0\"a\"  "));
        assert_eq!(bytes.len(), 0x2010);
        assert!(note(&"a".repeat(8190).into()).is_err());
    }
}
