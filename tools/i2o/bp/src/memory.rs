// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The memory that the firmware gives the library. None of it is shared with the agent.

use core::marker::PhantomData;
use core::ops::{DerefMut, Range};

use i2o_proto::extended::{self, Shape, Storage};

use crate::{CallSlot, Listing};

/// Some bytes, such as a `&mut [u8]`.
pub trait Buffer: DerefMut<Target = [u8]> {}

impl<B: DerefMut<Target = [u8]>> Buffer for B {}

/// The state of one class of one channel. Start with its `default()`.
pub type Lane<B> = extended::Lane<RingBuffer<B>>;

/// A table of lanes, such as a `&mut [Lane<B>]`.
pub trait Lanes<B>: DerefMut<Target = [Lane<B>]> {}

impl<B, L: DerefMut<Target = [Lane<B>]>> Lanes<B> for L {}

/// All memory but the rings, which come with [`crate::Bp::attach`].
pub struct Buffers<B, L> {
    /// [`crate::LaneId::count`] for the number of channels.
    pub lanes: L,
    /// For a copy of an inbound frame, which the agent cannot change once it is checked:
    /// [`crate::Config::frame_buffer_len`] bytes.
    pub inbound: B,
    /// For the frame that is being filled: as many bytes.
    pub outbound: B,
    /// For each class, room for the longest message that the firmware sends in it.
    pub outboxes: [B; 3],
}

/// The memory for services: a [`Listing`] for each channel, and a [`CallSlot`] for each of our own
/// calls at a time. It is a pair of tables, such as a `(&mut [Listing], &mut [CallSlot])`.
pub trait Tables {
    /// The first table.
    type Listings: DerefMut<Target = [Listing]>;
    /// The second.
    type Calls: DerefMut<Target = [CallSlot]>;

    /// Gives both.
    fn split(self) -> (Self::Listings, Self::Calls);
}

impl<D: DerefMut<Target = [Listing]>, C: DerefMut<Target = [CallSlot]>> Tables for (D, C) {
    type Listings = D;
    type Calls = C;

    fn split(self) -> Self {
        self
    }
}

/// Tables that last for ever. An end that is made with [`crate::Bp::new`] has empty ones.
pub type StaticTables = (&'static mut [Listing], &'static mut [CallSlot]);

/// The bytes of a ring for messages of up to `longest` bytes, with `window` bytes of credit or
/// enough for one such message.
pub fn ring_size(window: u32, longest: u32) -> usize {
    Shape::new(window, longest).size()
}

pub struct RingBuffer<B>(pub(crate) B);

impl<B: Buffer> Storage for RingBuffer<B> {
    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        self.0.get(range)
    }

    fn bytes_mut(&mut self, range: Range<usize>) -> Option<&mut [u8]> {
        self.0.get_mut(range)
    }
}

/// Tells the engine these types.
pub(crate) struct Kinds<B, L>(PhantomData<(B, L)>);

impl<B: Buffer, L: Lanes<B>> extended::Memory for Kinds<B, L> {
    type Storage = RingBuffer<B>;
    type Lanes = L;
    type Frame = Prefix<B>;
    type Letter = B;
}

/// The start of a buffer, so that one that is too large cannot overfill a frame.
pub(crate) struct Prefix<B> {
    pub buffer: B,
    pub len: usize,
}

impl<B: Buffer> core::ops::Deref for Prefix<B> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.buffer.get(..self.len).unwrap_or_default()
    }
}

impl<B: Buffer> DerefMut for Prefix<B> {
    fn deref_mut(&mut self) -> &mut [u8] {
        self.buffer.get_mut(..self.len).unwrap_or_default()
    }
}
