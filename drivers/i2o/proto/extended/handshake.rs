// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What the ends say in the message registers.

use super::wire::MAGIC;

/// In inbound message 1, in place of a challenge: the agent leaves the session.
pub const GOODBYE: u32 = 0;

/// What a classic agent writes to inbound message 0. In a session it is the challenge.
pub const CLASSIC_NOTICE: u32 = 1;

/// The BP's value for outbound message 1: its answer to `challenge`, or to [`GOODBYE`].
pub const fn announcement(challenge: u32) -> u32 {
    (MAGIC as u32) << 16 | challenge & 0xffff
}

/// Tells whether a value of outbound message 1 is an [`announcement`].
pub const fn is_announcement(value: u32) -> bool {
    value >> 16 == MAGIC as u32
}

/// Tells whether a value of inbound message 1 is a challenge.
pub const fn is_challenge(value: u32) -> bool {
    value >> 16 != 0 && value & 0xffff != 0
}

/// Makes a challenge from `random` to which `register` is not the answer already.
pub const fn challenge(random: u32, register: u32) -> u32 {
    let mut challenge = random | 1 << 31;
    while !is_challenge(challenge) || announcement(challenge) == register {
        challenge = challenge.wrapping_add(1) | 1 << 31;
    }
    challenge
}
