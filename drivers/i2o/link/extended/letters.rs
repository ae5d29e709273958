// SPDX-License-Identifier: GPL-2.0

//! Buffers for messages on their way out, kept so that sending does not allocate.

use crate::proto::config::Config;
use kernel::{
    alloc::flags::__GFP_NOWARN,
    new_spinlock,
    prelude::*,
    sizes::SZ_256K,
    sync::SpinLock, //
};

pub(super) type Letter = KVVec<u8>;

const MAX_SHORT: usize = 128;
const MAX_SHORT_BYTES: usize = SZ_256K;

/// With these, one long message can be copied in while another goes out.
const MAX_LONG: usize = 2;

struct Spare {
    short: KVec<Letter>,
    long: [Letter; MAX_LONG],
}

#[pin_data]
pub(super) struct Letters {
    #[pin]
    spare: SpinLock<Spare>,
    short_len: usize,
}

impl Letters {
    pub(super) fn new(config: &Config<'_>) -> impl PinInit<Self, Error> {
        let short_len = usize::from(config.format.max_len).next_power_of_two();
        let limit = MAX_SHORT.min(MAX_SHORT_BYTES / short_len);
        try_pin_init!(Self {
            spare <- new_spinlock!(Spare {
                short: KVec::with_capacity(limit, GFP_KERNEL)?,
                long: Default::default(),
            }),
            short_len,
        })
    }

    /// Gives one of at least `len` bytes, which must have been checked against a limit.
    pub(super) fn take(&self, len: usize) -> Result<Letter> {
        let mut spare = self.spare.lock();
        let letter = match len <= self.short_len {
            true => spare.short.pop(),
            false => {
                let fitting = spare.long.iter_mut().find(|it| it.len() >= len);
                fitting.map(core::mem::take)
            }
        };
        drop(spare);
        let size = len.next_power_of_two().max(self.short_len);
        let allocate = || Ok(Letter::zeroed(size, GFP_KERNEL_ACCOUNT | __GFP_NOWARN)?);
        letter.map_or_else(allocate, Ok)
    }

    pub(super) fn give_back(&self, mut letter: Letter) {
        // The guard goes before the surplus letter, whose freeing may sleep.
        let mut spare = self.spare.lock();
        if letter.len() <= self.short_len {
            let surplus = spare.short.push_within_capacity(letter);
            drop(spare);
            return drop(surplus);
        }
        let least = spare.long.iter_mut().min_by_key(|it| it.len());
        if let Some(least) = least.filter(|it| it.len() < letter.len()) {
            core::mem::swap(least, &mut letter);
        }
        drop(spare);
    }
}
