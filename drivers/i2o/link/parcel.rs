// SPDX-License-Identifier: GPL-2.0

//! A message on its way out, and the queue in which it waits for a frame.
//!
//! A sender that has to sleep leaves its message here, and whoever next finds a frame posts it.
//! So the order is exact, and nobody waits for a sleeper to be scheduled.

use crate::proto::{
    abi::Class,
    config::Config,
    header::Header, //
};
use kernel::{
    list::{
        impl_list_arc_safe,
        impl_list_item,
        AtomicTracker,
        List,
        ListArc,
        ListLinks,
        TryNewListArc, //
    },
    new_condvar,
    new_spinlock,
    prelude::*,
    sizes::SZ_256K,
    sync::{
        Arc,
        CondVar,
        SpinLock, //
    }, //
};

/// What has become of a [`Waiter`]'s message.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Outcome {
    Queued,
    Posted,
    /// It was taken off the queue unsent, and its sender must look at the link again.
    Returned,
}

pub(super) struct Job {
    pub(super) buffer: KVec<u8>,
    pub(super) header: Header,
    pub(super) outcome: Outcome,
}

/// A place in a [`WaitQueue`].
#[pin_data]
pub(super) struct Waiter {
    #[pin]
    links: ListLinks,
    #[pin]
    tracker: AtomicTracker,
    #[pin]
    pub(super) job: SpinLock<Job>,
    /// Goes with the link's `sender`.
    #[pin]
    pub(super) done: CondVar,
}

impl_list_arc_safe! {
    impl ListArcSafe<0> for Waiter { tracked_by tracker: AtomicTracker; }
}

impl_list_item! {
    impl ListItem<0> for Waiter { using ListLinks { self.links }; }
}

/// All that one send needs, so that nothing can fail for want of memory later.
pub(super) struct Parcel {
    pub(super) buffer: KVec<u8>,
    pub(super) waiter: Arc<Waiter>,
}

/// Parcels to use again, so that sending does not allocate.
#[pin_data]
pub(super) struct Parcels {
    #[pin]
    spare: SpinLock<KVec<Parcel>>,
    buffer_len: usize,
}

impl Parcels {
    const MAX_SPARE: usize = 128;
    const MAX_SPARE_BYTES: usize = SZ_256K;

    pub(super) fn new(config: &Config<'_>) -> impl PinInit<Self, Error> {
        let buffer_len = usize::from(config.format.max_len);
        let limit = Self::MAX_SPARE.min(Self::MAX_SPARE_BYTES / buffer_len.next_power_of_two());
        try_pin_init!(Self {
            spare <- new_spinlock!(KVec::with_capacity(limit, GFP_KERNEL)?),
            buffer_len,
        })
    }

    pub(super) fn take(&self) -> Result<Parcel> {
        if let Some(parcel) = self.spare.lock().pop() {
            return Ok(parcel);
        }
        let waiter = pin_init!(Waiter {
            links <- ListLinks::new(),
            tracker <- AtomicTracker::new(),
            job <- new_spinlock!(Job {
                buffer: KVec::new(),
                header: Header::default(),
                outcome: Outcome::Returned,
            }),
            done <- new_condvar!(),
        });
        Ok(Parcel {
            buffer: KVec::zeroed(self.buffer_len, GFP_KERNEL_ACCOUNT)?,
            waiter: Arc::pin_init(waiter, GFP_KERNEL_ACCOUNT)?,
        })
    }

    pub(super) fn give_back(&self, parcel: Parcel) {
        let _surplus = self.spare.lock().push_within_capacity(parcel);
    }
}

/// Sleeping senders, by class and then in order of arrival.
pub(super) struct WaitQueue {
    classes: [List<Waiter>; Class::ALL.len()],
    len: u32,
}

impl WaitQueue {
    pub(super) fn new() -> Self {
        Self {
            classes: core::array::from_fn(|_| List::new()),
            len: 0,
        }
    }

    pub(super) fn len(&self) -> u32 {
        self.len
    }

    /// Adds a waiter, unless it is in a queue already.
    pub(super) fn push(&mut self, class: Class, waiter: &Arc<Waiter>) {
        if let Some(waiter) = ListArc::try_from_arc_borrow(waiter.as_arc_borrow()) {
            waiter.job.lock().outcome = Outcome::Queued;
            self.classes[class.index()].push_back(waiter);
            self.len += 1;
        }
    }

    /// The waiter whose turn it is.
    pub(super) fn first(&self) -> Option<(Class, Arc<Waiter>)> {
        Class::ALL
            .iter()
            .zip(&self.classes)
            .find_map(|(class, list)| Some((*class, list.iter().next()?.into())))
    }

    /// Takes `waiter` off the queue, and wakes it.
    pub(super) fn finish(&mut self, class: Class, waiter: &Waiter, outcome: Outcome) {
        let mut cursor = self.classes[class.index()].cursor_front();
        while let Some(next) = cursor.peek_next() {
            if core::ptr::eq(&*next, waiter) {
                next.remove();
                self.len -= 1;
                waiter.job.lock().outcome = outcome;
                waiter.done.notify_one();
                return;
            }
            cursor.move_next();
        }
    }

    /// Gives every waiter its message back.
    pub(super) fn return_all(&mut self) {
        while let Some((class, waiter)) = self.first() {
            self.finish(class, &waiter, Outcome::Returned);
        }
    }
}
