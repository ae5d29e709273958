// SPDX-License-Identifier: GPL-2.0

//! Bytes of which one part can be read without their lock, while the rest is written.

use super::bytes::{
    Bytes,
    Effort, //
};
use core::{
    ops::Range,
    slice, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// The start of `range`, if that is inside `bytes`.
fn locate(bytes: &Bytes, range: &Range<usize>) -> Option<*mut u8> {
    let bytes = bytes.as_raw();
    (range.start <= range.end && range.end <= bytes.len())
        .then(|| bytes.cast::<u8>().wrapping_add(range.start))
}

/// # Invariants
///
/// `shared` is reached only through its raw pointer. It has at most one [`Loan`], and then `lent` is its range.
pub(crate) struct Lendable {
    shared: Arc<Bytes>,
    lent: Option<Range<usize>>,
}

/// A part of a [`Lendable`].
///
/// # Invariants
///
/// `range` is inside `shared`, and is not written until [`Lendable::take_back`].
pub(crate) struct Loan {
    shared: Arc<Bytes>,
    range: Range<usize>,
}

impl Lendable {
    pub(crate) fn zeroed(len: usize, effort: Effort) -> Result<Self> {
        Ok(Self {
            shared: Arc::new(Bytes::zeroed(len, effort)?, GFP_KERNEL)?,
            lent: None,
        })
    }

    pub(crate) fn get(&self, range: Range<usize>) -> Option<&[u8]> {
        let start = locate(&self.shared, &range)?;
        // SAFETY: The range is inside, and a write needs `&mut self`.
        Some(unsafe { slice::from_raw_parts(start, range.len()) })
    }

    /// Fails if any of `range` is lent.
    pub(crate) fn get_mut(&mut self, range: Range<usize>) -> Option<&mut [u8]> {
        let overlaps = |lent: &Range<usize>| lent.start < range.end && range.start < lent.end;
        if self.lent.as_ref().is_some_and(overlaps) {
            return None;
        }
        let start = locate(&self.shared, &range)?;
        // SAFETY: The range is inside, no loan covers it, and any other access needs `self`.
        Some(unsafe { slice::from_raw_parts_mut(start, range.len()) })
    }

    /// Fails if there is a loan already.
    pub(crate) fn lend(&mut self, range: Range<usize>) -> Option<Loan> {
        locate(&self.shared, &range).filter(|_| self.lent.is_none())?;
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
        let start = self
            .shared
            .as_raw()
            .cast::<u8>()
            .wrapping_add(self.range.start);
        // SAFETY: By the type invariant these bytes exist and do not change.
        unsafe { slice::from_raw_parts(start, self.range.len()) }
    }
}
