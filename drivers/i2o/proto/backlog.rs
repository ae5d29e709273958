// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The order in which received messages reach a receiver.

use super::{
    abi::Class,
    is_after, //
};
use core::ops::DerefMut;

/// Something that waits in a [`Backlog`].
pub trait Queued {
    /// Its class.
    fn class(&self) -> Class;
    /// The epoch in which it arrived.
    fn epoch(&self) -> u32;
}

/// A ring of fixed size.
struct Fifo<S> {
    slots: S,
    first: usize,
    len: usize,
}

impl<T, S: DerefMut<Target = [Option<T>]>> Fifo<S> {
    /// The index of the slot `ahead` places on, where `ahead` is at most the ring's size.
    fn index(&self, ahead: usize) -> usize {
        let index = self.first + ahead;
        index.checked_sub(self.slots.len()).unwrap_or(index)
    }

    fn iter<'a>(&'a self) -> impl Iterator<Item = &'a T>
    where
        T: 'a,
    {
        (0..self.len).filter_map(|ahead| self.slots.get(self.index(ahead))?.as_ref())
    }

    fn push_back(&mut self, item: T) -> Result<(), T> {
        let index = self.index(self.len);
        let Some(slot @ None) = self.slots.get_mut(index) else {
            return Err(item);
        };
        *slot = Some(item);
        self.len += 1;
        Ok(())
    }

    fn pop_front(&mut self) -> Option<T> {
        let item = self.slots.get_mut(self.first)?.take()?;
        self.first = self.index(1);
        self.len -= 1;
        Some(item)
    }
}

/// Gives out older epochs first, then higher classes, then earlier arrivals.
pub struct Backlog<S> {
    classes: [Fifo<S>; Class::ALL.len()],
}

impl<T: Queued, S: DerefMut<Target = [Option<T>]>> Backlog<S> {
    /// Makes a backlog from empty slots for each class.
    pub fn new(slots: [S; Class::ALL.len()]) -> Self {
        Self {
            classes: slots.map(|slots| Fifo {
                slots,
                first: 0,
                len: 0,
            }),
        }
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.classes.iter().map(|fifo| fifo.len).sum()
    }

    /// Tells whether there is no item.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds a new arrival, or returns it if its class has no slot left.
    pub fn push(&mut self, item: T) -> Result<(), T> {
        self.classes[item.class().index()].push_back(item)
    }

    /// The first of the items that are `wanted`.
    pub fn first(&self, wanted: impl Fn(&T) -> bool) -> Option<&T> {
        self.classes
            .iter()
            .filter_map(|fifo| fifo.iter().find(|item| wanted(item)))
            .reduce(|best, item| {
                if is_after(best.epoch(), item.epoch()) {
                    item
                } else {
                    best
                }
            })
    }

    /// Removes the first item of a class.
    pub fn pop(&mut self, class: Class) -> Option<T> {
        self.classes[class.index()].pop_front()
    }
}
