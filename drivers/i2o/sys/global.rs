// SPDX-License-Identifier: GPL-2.0

//! A value that the whole module can reach while it is loaded.

use core::marker::PhantomData;
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            Full, //
        },
        rcu,
        Arc, //
    },
    types::ForeignOwnable, //
};

/// A slot for a `static`, since callbacks such as `probe` are given no context.
///
/// # Invariants
///
/// The pointer is null or comes from `Arc::<T>::into_foreign`. That reference is kept for an RCU
/// grace period after the pointer is replaced.
pub(crate) struct Global<T>(Atomic<*mut c_void>, PhantomData<Arc<T>>);

/// Empties a [`Global`] when it is dropped.
pub(crate) struct Published<T: Send + Sync + 'static>(&'static Global<T>);

impl<T: Send + Sync + 'static> Global<T> {
    pub(crate) const fn new() -> Self {
        Self(Atomic::new(core::ptr::null_mut()), PhantomData)
    }

    pub(crate) fn publish(&'static self, value: Arc<T>) -> Published<T> {
        self.replace(value.into_foreign());
        Published(self)
    }

    /// Returns the value, or `ENODEV` while there is none.
    pub(crate) fn get(&self) -> Result<Arc<T>> {
        let _rcu = rcu::read_lock();
        let pointer = self.0.load(Acquire);
        if pointer.is_null() {
            return Err(ENODEV);
        }
        // SAFETY: By the type invariant the reference lasts while we are in the RCU read section.
        Ok(unsafe { Arc::<T>::borrow(pointer) }.into())
    }

    fn replace(&self, pointer: *mut c_void) {
        let previous = self.0.xchg(pointer, Full);
        if !previous.is_null() {
            rcu::synchronize_rcu();
            // SAFETY: By the type invariant it came from `into_foreign`, and no reader is left.
            drop(unsafe { Arc::<T>::from_foreign(previous) });
        }
    }
}

impl<T: Send + Sync + 'static> Drop for Published<T> {
    fn drop(&mut self) {
        self.0.replace(core::ptr::null_mut());
    }
}
