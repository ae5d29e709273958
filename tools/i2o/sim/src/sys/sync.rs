// SPDX-License-Identifier: GPL-2.0

//! Locks and wait queues.

use std::any::type_name;
use std::cell::{Cell, RefCell, RefMut};
use std::ops::{Deref, DerefMut};

use super::task::Sleeper;
use crate::{alloc::allocate, prelude::*, rules, sched};

const MUTEX: u8 = 0;
const SPIN: u8 = 1;
const IRQ: u8 = 2;

pub type Mutex<T> = Lock<T, MUTEX>;
pub type SpinLock<T> = Lock<T, SPIN>;
pub type IrqLock<T> = Lock<T, IRQ>;
pub type SpinGuard<'a, T> = Guard<'a, T>;

pub struct Lock<T, const KIND: u8> {
    value: Box<RefCell<T>>,
    rank: u32,
    waiters: RefCell<Vec<sched::Id>>,
}

pub struct Guard<'a, T> {
    // The fields drop from top to bottom.
    value: RefMut<'a, T>,
    _unlock: Unlock<'a>,
}

struct Unlock<'a>(u32, &'a RefCell<Vec<sched::Id>>);

macro_rules! new_lock {
    ($value:expr) => {
        $crate::sys::sync::Lock::new($value)
    };
}
pub(crate) use new_lock;

impl<T, const KIND: u8> Lock<T, KIND> {
    pub fn new(value: T) -> Result<Self> {
        allocate(GFP_KERNEL)?;
        let is_turn = KIND == MUTEX && size_of::<T>() == 0;
        Ok(Self {
            value: Box::new(value.into()),
            rank: rules::rank(if is_turn { "turn" } else { type_name::<T>() }),
            waiters: RefCell::default(),
        })
    }

    #[track_caller]
    pub fn lock(&self) -> Guard<'_, T> {
        match KIND {
            MUTEX => rules::might_sleep(),
            SPIN => assert!(!rules::is_in(rules::HARD_IRQ), "wrong lock for a handler"),
            _ => {}
        }
        sched::step(20);
        rules::acquire(self.rank);
        loop {
            if let Ok(value) = self.value.try_borrow_mut() {
                let _unlock = Unlock(self.rank, &self.waiters);
                return Guard { value, _unlock };
            }
            self.waiters.borrow_mut().push(sched::current());
            sched::wait(type_name::<T>(), sched::NEVER, || {
                !self.waiters.borrow().contains(&sched::current())
            });
        }
    }
}

impl Drop for Unlock<'_> {
    fn drop(&mut self) {
        rules::release(self.0);
        let is_contended = !self.1.borrow().is_empty();
        if is_contended {
            self.1.borrow_mut().drain(..).for_each(sched::wake);
            // A kernel's locks are fair, so the waiters must get their chance.
            sched::switch();
        }
        sched::step(10);
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

#[derive(Default)]
pub struct WaitQueue {
    waiters: RefCell<Vec<sched::Id>>,
    wakes: Cell<u64>,
}

impl WaitQueue {
    pub fn new() -> Result<Self> {
        allocate(GFP_KERNEL).map(|()| Self::default())
    }

    #[track_caller]
    pub fn wait<G>(&self, guard: G, timeout: Option<u32>) {
        self.waiters.borrow_mut().push(sched::current());
        Sleeper::sleep(guard, timeout);
        self.waiters
            .borrow_mut()
            .retain(|it| *it != sched::current());
    }

    /// Does as `poll` does: asks once, and then only after a wake-up. A signal ends it.
    pub fn poll(&self, mut is_ready: impl FnMut() -> bool) {
        loop {
            let wakes = self.wakes.get();
            if is_ready() {
                return;
            }
            while self.wakes.get() == wakes {
                if sched::has_signal() {
                    return;
                }
                self.wait((), None);
            }
        }
    }

    pub fn wake_all(&self) {
        sched::step(10);
        self.wakes.set(self.wakes.get() + 1);
        self.waiters.borrow_mut().drain(..).for_each(sched::wake);
    }
}
