// SPDX-License-Identifier: GPL-2.0

//! A link's channels. Each is made when it is first opened, and has its own locks.

use super::{
    call_timer::CallTimer,
    classic_queue::ClassicQueue,
    context::Context,
    inbox::Inbox,
    rx_lane::{
        RxLane,
        Sequel, //
    },
    slab::table, //
};
use crate::{
    proto::extended::{
        LaneId,
        LaneSet,
        News,
        CHANNELS, //
    },
    sys::{
        alarm::{
            Alarm,
            Priority, //
        },
        sync::{
            new_lock,
            Mutex,
            SpinLock, //
        }, //
    }, //
};
use kernel::{
    prelude::*,
    sync::{
        Arc,
        SetOnce, //
    }, //
};

pub(super) struct Channel {
    pub(super) number: u16,
    /// Held by the one receiver that is copying a message.
    pub(super) turn: Mutex<()>,
    pub(super) inbox: SpinLock<Inbox>,
}

impl Channel {
    #[inline(never)]
    fn new(context: &Context, number: u16) -> Result<Self> {
        Ok(Self {
            number,
            turn: new_lock!(())?,
            inbox: new_lock!(Inbox::new(number, context.config())?)?,
        })
    }

    pub(super) fn classic_depth(&self) -> u32 {
        self.inbox
            .lock()
            .classic
            .as_ref()
            .map_or(0, ClassicQueue::depth)
    }

    /// Moves its classic messages to a queue of that depth, or fails if they are too many.
    pub(super) fn set_classic_depth(&self, context: &Context, depth: u32) -> Result {
        let mut queue = (depth > 0)
            .then(|| ClassicQueue::new(context.config(), depth))
            .transpose()?;
        let (_turn, mut inbox) = (self.turn.lock(), self.inbox.lock());
        if let Some(old) = inbox.classic.as_mut().filter(|it| !it.backlog.is_empty()) {
            queue
                .as_mut()
                .and_then(|it| it.take_over(old))
                .ok_or(EBUSY)?;
        }
        core::mem::swap(&mut inbox.classic, &mut queue);
        Ok(())
    }
}

pub(super) struct Channels {
    /// Channel 0, which every link has.
    pub(super) first: Channel,
    others: KVVec<SetOnce<Channel>>,
    /// The lanes whose rings need a review.
    unreviewed: SpinLock<LaneSet>,
    /// Rings when there are such lanes.
    pub(super) review_alarm: Alarm,
    pub(super) call_timer: CallTimer,
}

impl Channels {
    pub(super) fn new(context: &Context) -> Result<Arc<Self>> {
        let channels = Self {
            first: Channel::new(context, 0)?,
            others: table(usize::from(CHANNELS) - 1, SetOnce::new)?,
            unreviewed: new_lock!(LaneSet::default())?,
            review_alarm: Alarm::new(Priority::Normal)?,
            call_timer: CallTimer::new()?,
        };
        Ok(Arc::new(channels, GFP_KERNEL)?)
    }

    pub(super) fn get(&self, number: u16) -> Option<&Channel> {
        match usize::from(number).checked_sub(1) {
            None => Some(&self.first),
            Some(index) => self.others.get(index)?.as_ref(),
        }
    }

    /// Gives a channel, and makes it if need be. Two callers must not do so at once.
    pub(super) fn get_or_make(&self, context: &Context, number: u16) -> Result<&Channel> {
        if self.get(number).is_none() {
            let place = self.others.get(usize::from(number) - 1).ok_or(EINVAL)?;
            place.populate(Channel::new(context, number)?);
        }
        self.get(number).ok_or(EINVAL)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Channel> {
        Iterator::chain(
            core::iter::once(&self.first),
            self.others.iter().filter_map(SetOnce::as_ref),
        )
    }

    pub(super) fn with_lane<T>(
        &self,
        id: LaneId,
        access: impl FnOnce(&mut RxLane) -> T,
    ) -> Option<T> {
        Some(access(self.get(id.channel)?.inbox.lock().lane(id.class)))
    }

    /// Asks for the review that a change calls for, and gives what the BP must hear of it.
    pub(super) fn follow(&self, lane: LaneId, sequel: Sequel) -> News {
        if sequel.needs_review {
            self.unreviewed.lock().insert(lane);
            self.review_alarm.set(0);
        }
        sequel.news
    }

    pub(super) fn next_unreviewed(&self) -> Option<LaneId> {
        self.unreviewed.lock().pop()
    }

    pub(super) fn has_unreviewed(&self) -> bool {
        !self.unreviewed.lock().is_empty()
    }

    /// Forgets a session's credit, and tells how many messages had only partly arrived.
    pub(super) fn end_session(&self, channels: u16) -> u32 {
        let reset = |id| {
            let (was_partial, sequel) = self.with_lane(id, |lane| {
                lane.wish = None;
                lane.change(|inlet| inlet.reset())
            })?;
            self.follow(id, sequel);
            was_partial.then_some(())
        };
        LaneId::all(channels).filter_map(reset).count() as u32
    }

    /// Drops the messages of each channel that has no receiver, and counts them.
    pub(super) fn discard_unread(&self) -> u32 {
        let mut count = 0;
        for channel in self.all() {
            let (_turn, mut inbox) = (channel.turn.lock(), channel.inbox.lock());
            if inbox.receivers.len() == 0 {
                count += inbox.discard();
            }
        }
        count
    }
}
