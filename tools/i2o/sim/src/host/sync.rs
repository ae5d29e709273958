// SPDX-License-Identifier: GPL-2.0

//! Shared ownership and atomics. Memory is sequentially consistent here.

use std::{cell::OnceCell, ops::Deref, rc::Rc};

use super::{alloc::allocate, prelude::Result};

pub struct Arc<T>(Rc<T>);

impl<T> Arc<T> {
    pub fn new(value: T, flags: u32) -> Result<Self> {
        allocate(flags).map(|()| Self(Rc::new(value)))
    }

    pub fn ptr_eq(this: &Self, other: &Self) -> bool {
        Rc::ptr_eq(&this.0, &other.0)
    }
}

impl<T> Clone for Arc<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Deref for Arc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

pub struct SetOnce<T>(OnceCell<T>);

impl<T> SetOnce<T> {
    pub fn new() -> Self {
        Self(OnceCell::new())
    }

    pub fn as_ref(&self) -> Option<&T> {
        self.0.get()
    }

    pub fn populate(&self, value: T) -> bool {
        self.0.set(value).is_ok()
    }
}

pub mod aref {
    use crate::device::Device;

    pub struct ARef<T>(T);

    impl From<&Device> for ARef<Device> {
        fn from(_: &Device) -> Self {
            Self(Device)
        }
    }

    impl<T> std::ops::Deref for ARef<T> {
        type Target = T;

        fn deref(&self) -> &T {
            &self.0
        }
    }
}

pub mod atomic {
    use std::cell::Cell;

    pub use Ordering::*;

    thread_local! {
        /// The next atomic that would start at 1 starts here. That reaches the private epoch.
        pub static FIRST_EPOCH: Cell<Option<u32>> = const { Cell::new(None) };
    }

    pub enum Ordering {
        Relaxed,
        Acquire,
        Release,
        Full,
    }

    pub struct Atomic<T>(Cell<T>);
    pub type AtomicFlag = Atomic<bool>;

    pub trait Value: Copy + PartialEq {
        fn first(self) -> Self {
            self
        }
    }

    impl Value for bool {}

    impl Value for u32 {
        fn first(self) -> Self {
            let other = (self == 1).then(|| FIRST_EPOCH.take());
            other.flatten().unwrap_or(self)
        }
    }

    impl<T: Value> Atomic<T> {
        pub fn new(value: T) -> Self {
            Self(Cell::new(value.first()))
        }

        fn reach(&self) -> &Cell<T> {
            crate::sched::step(2);
            &self.0
        }

        pub fn load(&self, _: Ordering) -> T {
            self.reach().get()
        }

        pub fn store(&self, value: T, _: Ordering) {
            self.reach().set(value);
        }

        pub fn xchg(&self, value: T, _: Ordering) -> T {
            self.reach().replace(value)
        }

        pub fn cmpxchg(&self, old: T, new: T, _: Ordering) -> Result<T, T> {
            match self.reach().get() {
                seen if seen == old => Ok(self.0.replace(new)),
                seen => Err(seen),
            }
        }
    }
}
