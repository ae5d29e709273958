// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The ring in the agent's memory into which a host *pushes* its frames.
//!
//! Only the host writes to it: first frames, and then its *head*. The agent tells its *tail* in the
//! notice. Both are positions, which count lines from the start of the session and wrap.

use super::HEADER_LEN;

/// A frame takes whole lines of so many bytes, so that no two share a line of a cache.
pub const LINE: u32 = 32;
/// The bytes ahead of the frames. The first four are the head.
pub const CONTROL_LEN: u32 = LINE;
/// The bit of the outbound doorbell that the host rings once it has written its head.
pub const BELL: u32 = 1 << 31;
/// Positions have to tell a full ring from an empty one.
pub const MAX_SIZE: u32 = 1 << 20;

/// Where a ring lies. The default is no ring.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Window {
    /// The PCI address of its control line.
    pub address: u32,
    /// The bytes for frames, which follow that line.
    pub size: u32,
}

impl Window {
    /// Tells whether it will do for frames with up to `frame_len` bytes of data.
    pub fn is_valid(self, frame_len: u32) -> bool {
        self.size.is_power_of_two()
            && self.size <= MAX_SIZE
            && self.lines() / 4 >= lines_for(frame_len as u16)
            && self.address & (LINE - 1) == 0
            && self.address.checked_add(CONTROL_LEN + self.size).is_some()
    }

    /// How many lines it has for frames.
    pub fn lines(self) -> u16 {
        (self.size / LINE) as u16
    }

    /// Where `len` bytes lie that start `skip` bytes into the frame at `position`, as offsets from
    /// [`Self::address`] and lengths. The second part is what wraps round, and may be empty.
    pub fn parts(self, position: u16, skip: u32, len: u32) -> [(u32, u32); 2] {
        let start = (u32::from(position) * LINE).wrapping_add(skip) & self.size.wrapping_sub(1);
        let first = len.min(self.size.wrapping_sub(start));
        [
            (CONTROL_LEN.wrapping_add(start), first),
            (CONTROL_LEN, len - first),
        ]
    }
}

/// How many lines a frame with `len` bytes of data takes.
pub const fn lines_for(len: u16) -> u16 {
    (HEADER_LEN + len as u32).div_ceil(LINE) as u16
}

/// The word that tells of `position`, as the head or as a notice. Position 0 is the challenge
/// itself, so the notices from before the ring was agreed on stay true.
pub const fn word(challenge: u32, position: u16) -> u32 {
    challenge & !0xffff | (challenge as u16).wrapping_add(position) as u32
}

/// The opposite of [`word`], unless the word is not of the session that `challenge` began.
pub fn position(challenge: u32, word: u32) -> Option<u16> {
    (word >> 16 == challenge >> 16).then_some((word as u16).wrapping_sub(challenge as u16))
}
