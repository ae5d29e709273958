// SPDX-License-Identifier: GPL-2.0

//! Bytes of which one part can be read without their lock, while the rest is written.

use core::{
    ops::Range,
    slice, //
};
use kernel::{
    alloc::flags::__GFP_NOWARN,
    prelude::*,
    sync::Arc, //
};

/// # Invariants
///
/// `start` points to the `len` bytes of `_owner`, which are reached in no other way.
struct Shared {
    start: *mut u8,
    len: usize,
    _owner: VVec<u8>,
}

// SAFETY: It owns plain bytes.
unsafe impl Send for Shared {}

// SAFETY: `Lendable` keeps writes apart from all other accesses to the same bytes.
unsafe impl Sync for Shared {}

impl Shared {
    /// The start of `range`, if that is inside.
    fn locate(&self, range: &Range<usize>) -> Option<*mut u8> {
        (range.start <= range.end && range.end <= self.len)
            .then(|| self.start.wrapping_add(range.start))
    }
}

/// # Invariants
///
/// Nothing else writes to `shared`. It has at most one [`Loan`], and then `lent` is its range.
pub(crate) struct Lendable {
    shared: Arc<Shared>,
    lent: Option<Range<usize>>,
}

/// A part of a [`Lendable`].
///
/// # Invariants
///
/// `range` is inside `shared`, and is not written until [`Lendable::take_back`].
pub(crate) struct Loan {
    shared: Arc<Shared>,
    range: Range<usize>,
}

impl Lendable {
    pub(crate) fn zeroed(len: usize) -> Result<Self> {
        // `kvmalloc` would round the size up to a power of two.
        let mut bytes = VVec::zeroed(len, GFP_KERNEL | __GFP_NOWARN)?;
        // INVARIANT: A vector's bytes stay where they are when it moves.
        let shared = Shared {
            start: bytes.as_mut_ptr(),
            len,
            _owner: bytes,
        };
        Ok(Self {
            shared: Arc::new(shared, GFP_KERNEL)?,
            lent: None,
        })
    }

    pub(crate) fn get(&self, range: Range<usize>) -> Option<&[u8]> {
        let start = self.shared.locate(&range)?;
        // SAFETY: The range is inside, and a write needs `&mut self`.
        Some(unsafe { slice::from_raw_parts(start, range.len()) })
    }

    /// Fails if any of `range` is lent.
    pub(crate) fn get_mut(&mut self, range: Range<usize>) -> Option<&mut [u8]> {
        let overlaps = |lent: &Range<usize>| lent.start < range.end && range.start < lent.end;
        if self.lent.as_ref().is_some_and(overlaps) {
            return None;
        }
        let start = self.shared.locate(&range)?;
        // SAFETY: The range is inside, no loan covers it, and any other access needs `self`.
        Some(unsafe { slice::from_raw_parts_mut(start, range.len()) })
    }

    /// Fails if there is a loan already.
    pub(crate) fn lend(&mut self, range: Range<usize>) -> Option<Loan> {
        self.shared.locate(&range).filter(|_| self.lent.is_none())?;
        self.lent = Some(range.clone());
        // INVARIANT: The range is inside, and `get_mut` now refuses it.
        Some(Loan {
            shared: self.shared.clone(),
            range,
        })
    }

    pub(crate) fn take_back(&mut self, loan: Loan) {
        if Arc::ptr_eq(&self.shared, &loan.shared) {
            self.lent = None;
        }
    }
}

impl Loan {
    pub(crate) fn bytes(&self) -> &[u8] {
        let start = self.shared.start.wrapping_add(self.range.start);
        // SAFETY: By the type invariant these bytes exist and do not change.
        unsafe { slice::from_raw_parts(start, self.range.len()) }
    }
}
