// SPDX-License-Identifier: GPL-2.0

//! What `extended=1` adds to a link. The protocol itself is [`crate::proto::extended`].
//!
//! With the extension, all received messages wait in its rings, even those of a classic BP, so that
//! they keep their order when the firmware changes. Sends to a classic BP take the classic path.
//!
//! One mutex guards it all. It comes after the link's `health` and before its spinlocks, and it is
//! never held while user memory is copied.

mod bundle;
mod channels;
mod drain;
mod ledger;
mod letters;
mod pump;
mod receive;
mod rings;
mod send;
mod session;

pub(crate) use self::bundle::BUNDLE;
pub(super) use self::{
    send::Bookkeeping,
    session::Standing, //
};

use self::{
    channels::Channels,
    drain::Intake,
    ledger::Ledgers,
    letters::Letters,
    pump::Pump,
    rings::Budget,
    send::Turns,
    session::Session, //
};
use super::Link;
use crate::{
    proto::{
        config::Config,
        extended::{
            Engine,
            Flush,
            Lane,
            LaneId,
            Memory,
            Phase,
            Side,
            CHANNELS, //
        }, //
    },
    sys::{
        alarm::Alarm,
        lendable::Lendable, //
    }, //
};
use core::convert::Infallible;
use kernel::{
    new_condvar,
    new_mutex,
    prelude::*,
    sync::{
        CondVar,
        Mutex,
        MutexGuard, //
    },
    time::Msecs, //
};

struct KernelMemory;

impl Memory for KernelMemory {
    type Storage = Lendable;
    type Lanes = KVVec<Lane<Lendable>>;
    type Frame = KVec<u8>;
    type Letter = KVVec<u8>;
}

struct State {
    engine: Engine<KernelMemory>,
    session: Session,
    channels: Channels,
    budget: Budget,
    intake: Intake,
    pump: Pump,
    turns: Turns,
    ledgers: Ledgers,
    /// What the alarm was set to, while it runs.
    timer: Option<Msecs>,
}

impl State {
    fn new(config: &Config<'_>) -> Result<Self> {
        let mut lanes = KVVec::with_capacity(LaneId::count(CHANNELS), GFP_KERNEL)?;
        for _ in LaneId::all(CHANNELS) {
            lanes.push(Lane::default(), GFP_KERNEL)?;
        }
        let frame = || KVec::zeroed(config.format.max_len.into(), GFP_KERNEL);
        let mut state = Self {
            engine: Engine::new(Side::Agent, lanes, frame()?).ok_or(EINVAL)?,
            session: Session::new(),
            channels: Channels::new()?,
            budget: Budget::new(config)?,
            intake: Intake::new(frame()?),
            pump: Pump::default(),
            turns: Turns::default(),
            ledgers: Ledgers::default(),
            timer: None,
        };
        state.open_channel(0)?;
        Ok(state)
    }
}

#[pin_data]
pub(super) struct Extension {
    #[pin]
    state: Mutex<State>,
    /// Where each channel's callers sleep. Pollers use the link's queues.
    #[pin]
    channel_queues: [CondVar; CHANNELS as usize],
    #[pin]
    letters: Letters,
    #[pin]
    pub(super) alarm: Alarm<Link>,
}

impl Extension {
    pub(super) fn new(config: &Config<'_>) -> Result<Pin<KBox<Self>>> {
        let queue = |_| -> _ { new_condvar!() };
        let extension = try_pin_init!(Self {
            state <- new_mutex!(State::new(config)?),
            channel_queues <- pin_init::pin_init_array_from_fn::<_, _, _, Infallible>(queue),
            letters <- Letters::new(config),
            alarm <- Alarm::new(|link: &Link| {
                if let Some(extended) = link.extended() {
                    extended.on_alarm();
                }
            }),
        });
        KBox::pin_init(extension, GFP_KERNEL)
    }
}

/// A link that has the extension.
#[derive(Clone, Copy)]
pub(super) struct Extended<'a> {
    link: &'a Link,
    extension: &'a Extension,
}

type Locked<'a> = MutexGuard<'a, State>;

/// The extension's part of a link's status.
pub(super) struct Summary {
    pub(super) has_session: bool,
    pub(super) rx_queued: u32,
    pub(super) rx_memory: u32,
    pub(super) claimed: bool,
    pub(super) tx_waiting: u32,
}

impl Link {
    pub(crate) fn has_extension(&self) -> bool {
        self.extension.is_some()
    }

    pub(super) fn extended(&self) -> Option<Extended<'_>> {
        let extension = self.extension.as_deref()?;
        Some(Extended {
            link: self,
            extension,
        })
    }
}

impl<'a> Extended<'a> {
    fn lock(self) -> Locked<'a> {
        self.extension.state.lock()
    }

    fn queue(self, channel: u16) -> &'a CondVar {
        &self.extension.channel_queues[channels::slot(channel)]
    }

    pub(super) fn summary(self) -> Summary {
        let state = self.lock();
        Summary {
            has_session: state.engine.phase() == Phase::Open,
            rx_queued: state.intake.queued,
            rx_memory: state.budget.used(),
            claimed: state.channels[0].is_claimed,
            tx_waiting: state.turns.sleepers,
        }
    }

    /// Makes every sleeper and poller look at the link again.
    pub(super) fn wake_all(self) {
        self.wake(&self.lock());
    }

    /// Takes the state, since whoever has looked but has yet to sleep holds its lock.
    fn wake(self, _state: &State) {
        let queues = self.extension.channel_queues.iter();
        queues.for_each(CondVar::notify_all);
        self.link.readable.notify_all();
        self.link.writable.notify_all();
    }

    /// Has the alarm ring within `delay`.
    fn schedule(self, state: &mut State, delay: Msecs) {
        if state.timer.is_none_or(|timer| delay < timer) {
            state.timer = Some(delay);
            self.extension.alarm.set(delay);
        }
    }

    fn on_alarm(self) {
        let mut state = self.lock();
        state.timer = None;
        self.review_rings(&mut state);
        self.tick(&mut state);
        drop(self.pump_long(state, Flush::All));
    }
}
