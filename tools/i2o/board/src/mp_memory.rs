// SPDX-License-Identifier: GPL-2.0

//! The main processor's (MP's) memory, as a bus master reaches it.

use std::sync::atomic::{fence, Ordering};

use vm_memory::{Bytes, GuestAddress, GuestMemoryMmap};

/// Where pushed frames and the MP's own DMA transfers land.
pub trait MpMemory: Send + 'static {
    /// Stores `data` after all that was stored before. Returns whether there is memory for it.
    fn write(&mut self, address: u32, data: &[u8]) -> bool;

    /// Returns whether there is memory to fill `data` from. Only `push-count` reads.
    fn read(&self, _address: u32, _data: &mut [u8]) -> bool {
        false
    }
}

/// A guest's RAM, or anonymous memory in a test. A clone shares the memory.
impl MpMemory for GuestMemoryMmap {
    fn write(&mut self, address: u32, data: &[u8]) -> bool {
        fence(Ordering::Release);
        self.write_slice(data, GuestAddress(address.into())).is_ok()
    }

    fn read(&self, address: u32, data: &mut [u8]) -> bool {
        self.read_slice(data, GuestAddress(address.into())).is_ok()
    }
}
