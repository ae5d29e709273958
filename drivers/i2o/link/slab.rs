// SPDX-License-Identifier: GPL-2.0

//! A table that can be changed under a spinlock, and lists of its items.

use crate::sys::{
    bytes::Effort,
    sync::{
        SpinGuard,
        SpinLock, //
    }, //
};
use core::{
    iter,
    num::NonZeroU32, //
};
use kernel::{
    alloc::flags::__GFP_NOWARN,
    prelude::*, //
};

/// Names an item of a [`Slab`] until that is removed.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) struct Key(pub(super) NonZeroU32);

impl Key {
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// Items of one slab in order. Each item is in at most one list.
#[derive(Clone, Copy, Default)]
pub(super) struct List {
    first: Option<Key>,
    last: Option<Key>,
}

impl List {
    pub(super) fn first(&self) -> Option<Key> {
        self.first
    }
}

struct Node<T> {
    item: Option<T>,
    is_listed: bool,
    previous: Option<Key>,
    /// In its list, or among the free nodes.
    next: Option<Key>,
}

pub(super) struct Slab<T> {
    nodes: KVVec<Node<T>>,
    free: Option<Key>,
    len: u32,
}

impl<T> Slab<T> {
    /// Makes one with no room.
    pub(super) fn new() -> Self {
        Self {
            nodes: KVVec::new(),
            free: None,
            len: 0,
        }
    }

    pub(super) fn with_room(room: usize) -> Result<Self> {
        let nodes = KVVec::with_capacity(room, GFP_KERNEL)?;
        Ok(Self {
            nodes,
            ..Self::new()
        })
    }

    /// Takes `lock`, once the slab that it guards has room for one more item.
    pub(super) fn lock_with_room<S: Unpin>(
        lock: &SpinLock<S>,
        slab: fn(&mut S) -> &mut Self,
        effort: Effort,
    ) -> Result<SpinGuard<'_, S>> {
        loop {
            let mut guard = lock.lock();
            let this = slab(&mut guard);
            let room = this.nodes.capacity();
            if (this.len as usize) < room {
                return Ok(guard);
            }
            drop(guard);

            let flags = if effort == Effort::Atomic {
                GFP_ATOMIC
            } else {
                GFP_KERNEL
            };
            let mut larger = KVVec::with_capacity((2 * room).max(1), flags | __GFP_NOWARN)?;
            let mut guard = lock.lock();
            let nodes = &mut slab(&mut guard).nodes;
            if nodes.capacity() == room {
                for node in nodes.drain_all() {
                    let _ = larger.push_within_capacity(node);
                }
                core::mem::swap(nodes, &mut larger);
            }
            // Under the lock, where freeing never sleeps.
            drop(larger);
        }
    }

    pub(super) fn len(&self) -> u32 {
        self.len
    }

    /// # Errors
    ///
    /// `ENOMEM` if it has no [room](Self::lock_with_room).
    pub(super) fn insert(&mut self, item: T) -> Result<Key> {
        let node = Node {
            item: Some(item),
            is_listed: false,
            previous: None,
            next: None,
        };
        let key = match self.free {
            Some(key) => {
                self.free = core::mem::replace(self.node(key).ok_or(EINVAL)?, node).next;
                key
            }
            None => {
                self.nodes.push_within_capacity(node).map_err(|_| ENOMEM)?;
                Key(NonZeroU32::new(self.nodes.len() as u32).ok_or(ENOMEM)?)
            }
        };
        self.len += 1;
        Ok(key)
    }

    /// Takes an item out of the slab, and out of `list` if it is listed.
    pub(super) fn remove(&mut self, key: Key, list: &mut List) -> Option<T> {
        self.unlist(key, list);
        let node = self.nodes.get_mut(key.index())?;
        let item = node.item.take()?;
        node.next = self.free.replace(key);
        self.len -= 1;
        Some(item)
    }

    fn node(&mut self, key: Key) -> Option<&mut Node<T>> {
        self.nodes.get_mut(key.index())
    }

    pub(super) fn get(&self, key: Key) -> Option<&T> {
        self.nodes.get(key.index())?.item.as_ref()
    }

    pub(super) fn get_mut(&mut self, key: Key) -> Option<&mut T> {
        self.node(key)?.item.as_mut()
    }

    pub(super) fn items(&mut self) -> impl Iterator<Item = &mut T> {
        self.nodes.iter_mut().filter_map(|node| node.item.as_mut())
    }

    /// Adds an item to the end of `list`, unless it is listed.
    pub(super) fn append(&mut self, key: Key, list: &mut List) {
        let Some(node) = self
            .node(key)
            .filter(|it| it.item.is_some() && !it.is_listed)
        else {
            return;
        };
        (node.is_listed, node.previous, node.next) = (true, list.last, None);
        match list.last.replace(key).and_then(|last| self.node(last)) {
            Some(last) => last.next = Some(key),
            None => list.first = Some(key),
        }
    }

    /// Takes an item out of `list`, unless it is in none.
    pub(super) fn unlist(&mut self, key: Key, list: &mut List) {
        let Some(node) = self.node(key).filter(|it| it.is_listed) else {
            return;
        };
        node.is_listed = false;
        let (previous, next) = (node.previous, node.next.take());
        match previous.and_then(|key| self.node(key)) {
            Some(node) => node.next = next,
            None => list.first = next,
        }
        match next.and_then(|key| self.node(key)) {
            Some(node) => node.previous = previous,
            None => list.last = previous,
        }
    }

    /// The item behind a listed one.
    pub(super) fn next(&self, key: Key) -> Option<Key> {
        self.nodes.get(key.index())?.next
    }

    pub(super) fn listed(&self, list: List) -> impl Iterator<Item = &T> + Clone {
        self.keys(list).filter_map(|key| self.get(key))
    }

    /// The first item of `list` that is `wanted`.
    pub(super) fn find(&self, list: List, wanted: impl Fn(&T) -> bool) -> Option<Key> {
        self.keys(list)
            .find(|key| self.get(*key).is_some_and(&wanted))
    }

    fn keys(&self, list: List) -> impl Iterator<Item = Key> + Clone + '_ {
        iter::successors(list.first, |key| self.next(*key))
    }
}

/// Makes a table of `len` items.
pub(super) fn table<T>(len: usize, mut make: impl FnMut() -> T) -> Result<KVVec<T>> {
    let mut items = KVVec::with_capacity(len, GFP_KERNEL)?;
    for _ in 0..len {
        items.push(make(), GFP_KERNEL)?;
    }
    Ok(items)
}
