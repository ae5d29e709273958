// SPDX-License-Identifier: GPL-2.0

//! The BP's SDRAM: a memfd, so that QEMU can map it into the guest.

use std::fs::File;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::Arc;

use rustix::fs::{fallocate, memfd_create, FallocateFlags, MemfdFlags};
use vm_memory::{FileOffset, MmapRegion, VolatileMemory};

/// As on a bus, an access beyond the end reads all ones and writes nothing: the firmware follows
/// whatever address the agent hands it.
pub struct Memory {
    file: Arc<File>,
    mapping: MmapRegion,
}

impl Memory {
    pub fn new(size: u32) -> std::io::Result<Self> {
        let file = Arc::new(File::from(memfd_create("i2o-board", MemfdFlags::CLOEXEC)?));
        file.set_len(size.into())?;
        let mapping = MmapRegion::from_file(FileOffset::from_arc(file.clone(), 0), size as usize)
            .map_err(std::io::Error::other)?;
        Ok(Self { file, mapping })
    }

    pub fn fd(&self) -> RawFd {
        self.file.as_raw_fd()
    }

    pub fn size(&self) -> usize {
        self.mapping.size()
    }

    pub fn zero(&mut self) -> std::io::Result<()> {
        let punch = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
        Ok(fallocate(&self.file, punch, 0, self.mapping.size() as u64)?)
    }

    pub fn read(&self, offset: u32, data: &mut [u8]) {
        match self.mapping.get_slice(offset as usize, data.len()) {
            Ok(slice) => _ = slice.copy_to(data),
            Err(_) => data.fill(0xff),
        }
    }

    pub fn write(&mut self, offset: u32, data: &[u8]) {
        if let Ok(slice) = self.mapping.get_slice(offset as usize, data.len()) {
            slice.copy_from(data);
        }
    }

    /// Reads a word in the bus's byte order.
    pub fn word(&self, offset: u32) -> u32 {
        let mut bytes = [0; 4];
        self.read(offset, &mut bytes);
        u32::from_le_bytes(bytes)
    }

    pub fn set_word(&mut self, offset: u32, word: u32) {
        self.write(offset, &word.to_le_bytes());
    }
}
