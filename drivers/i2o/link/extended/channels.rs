// SPDX-License-Identifier: GPL-2.0

//! Who uses each channel. One is open while it has a receiver or is held; channel 0 always is.

use super::{
    session::Mode,
    Extended,
    State, //
};
use crate::{
    link::{
        ChannelStatus,
        Endpoint,
        LinkError,
        LinkResult,
        Role, //
    },
    proto::{
        abi::Class,
        extended::{
            Flush,
            LaneId,
            LaneSet,
            CHANNELS,
            MAX_MESSAGE, //
        },
        Nanos, //
    }, //
};
use core::{
    convert::Infallible,
    ops::{
        Index,
        IndexMut, //
    }, //
};
use kernel::{
    prelude::*,
    sync::atomic::Relaxed, //
};

#[derive(Default)]
pub(super) struct Channel {
    pub(super) receivers: u32,
    is_held: bool,
    pub(super) is_claimed: bool,
    /// A receiver has the first message in its hands, and perhaps another waits for it.
    pub(super) is_lent: bool,
    pub(super) is_contended: bool,
    /// Its messages were announced, and no receiver has found it empty since.
    pub(super) is_announced: bool,
    pub(super) sleeping_senders: u32,
    /// For each class, a sleeping sender has the first right to credit.
    pub(super) is_reserved: [bool; Class::ALL.len()],
    /// For each class, when its ring last grew.
    pub(super) grown_at: [Nanos; Class::ALL.len()],
}

/// The place of a checked channel in an array of all.
pub(super) fn slot(channel: u16) -> usize {
    usize::from(channel % CHANNELS)
}

pub(super) struct Channels(KVBox<[Channel; CHANNELS as usize]>);

impl Channels {
    pub(super) fn new() -> Result<Self> {
        let channels = pin_init::init_array_from_fn(|_| Channel::default());
        Ok(Self(KVBox::init::<Infallible>(channels, GFP_KERNEL)?))
    }
}

impl Index<u16> for Channels {
    type Output = Channel;

    fn index(&self, channel: u16) -> &Channel {
        &self.0[slot(channel)]
    }
}

impl IndexMut<u16> for Channels {
    fn index_mut(&mut self, channel: u16) -> &mut Channel {
        &mut self.0[slot(channel)]
    }
}

#[derive(Default)]
pub(super) struct ChannelSet(LaneSet);

impl ChannelSet {
    pub(super) fn insert(&mut self, channel: u16) {
        let class = Class::Urgent;
        self.0.insert(LaneId { channel, class });
    }

    pub(super) fn pop(&mut self) -> Option<u16> {
        self.0.pop().map(|lane| lane.channel)
    }
}

impl State {
    pub(super) fn open_channel(&mut self, channel: u16) -> Result {
        LaneId::of(channel).try_for_each(|lane| self.furnish(lane))?;
        LaneId::of(channel).for_each(|lane| self.engine.open(lane, MAX_MESSAGE));
        Ok(())
    }

    fn is_in_use(&self, channel: u16) -> bool {
        channel == 0 || self.channels[channel].receivers > 0 || self.channels[channel].is_held
    }

    pub(super) fn queued(&self, channel: u16) -> u32 {
        let inlets = LaneId::of(channel).filter_map(|lane| self.engine.inlet(lane));
        inlets.map(|inlet| inlet.queued()).sum()
    }
}

impl Extended<'_> {
    /// Opens a channel for a new user.
    fn open(self, state: &mut State, channel: u16) -> Result {
        let result = state.open_channel(channel);
        if result.is_err() {
            self.close_if_unused(state, channel);
        }
        result
    }

    fn close_if_unused(self, state: &mut State, channel: u16) {
        if !state.is_in_use(channel) {
            for lane in LaneId::of(channel) {
                state.engine.close(lane);
                self.tend(state, lane);
            }
        }
    }

    /// Counts a new receiver, which starts on channel 0.
    pub(crate) fn attach_receiver(self) {
        self.lock().channels[0].receivers += 1;
        self.refill(Role::Receiver);
    }

    fn remove_receiver(self, state: &mut State, channel: u16) {
        state.channels[channel].receivers -= 1;
        self.close_if_unused(state, channel);
    }

    /// Forgets an endpoint. Its messages still go.
    pub(crate) fn detach(self, endpoint: &Endpoint) {
        if endpoint.role != Role::Receiver && !endpoint.has_ledger() {
            return;
        }
        let state = &mut *self.lock();
        state.ledgers.remove(endpoint);
        if endpoint.role == Role::Receiver {
            self.remove_receiver(state, endpoint.channel());
        }
        self.pump(state, Flush::All);
    }

    pub(crate) fn bind(self, endpoint: &Endpoint, channel: u16) -> LinkResult {
        let mut guard = self.lock();
        let state = &mut *guard;
        let ledger = state.ledgers.of(endpoint);
        if endpoint.has_claim.load(Relaxed) || ledger.is_some_and(|it| it.is_busy(&state.engine)) {
            return Err(LinkError::Bound);
        }
        let previous = endpoint.channel();
        if endpoint.role == Role::Receiver {
            self.open(state, channel)?;
            state.channels[channel].receivers += 1;
            self.remove_receiver(state, previous);
            self.pump(state, Flush::All);
            self.queue(previous).notify_all();
            self.link.readable.notify_all();
        }
        endpoint.set_channel(channel);
        if let Some(ledger) = state.ledgers.of(endpoint) {
            ledger.channel = channel;
        }
        drop(guard);
        self.link.writable.notify_all();
        if endpoint.role == Role::Receiver {
            self.refill(endpoint.role);
        }
        Ok(())
    }

    pub(crate) fn hold(self, channel: u16, is_held: bool) -> LinkResult {
        let state = &mut *self.lock();
        if is_held {
            self.open(state, channel)?;
        }
        state.channels[channel].is_held = is_held;
        self.close_if_unused(state, channel);
        self.pump(state, Flush::All);
        Ok(())
    }

    /// The longest message that the BP takes in `lane`, while the link is up and it takes any.
    pub(super) fn peer_max(self, state: &State, lane: LaneId) -> Option<u32> {
        match state.session.mode {
            Mode::Open => state.engine.peer_max(lane),
            Mode::Classic if lane.channel == 0 => self.link.classic_peer_max(),
            _ => None,
        }
    }

    pub(crate) fn channel_status(self, channel: u16) -> ChannelStatus {
        let state = self.lock();
        let class = Class::Reliable;
        let outlets = LaneId::of(channel).filter_map(|lane| state.engine.outlet(lane));
        let counts = outlets.map(|outlet| outlet.unconfirmed());
        let users = &state.channels[channel];
        ChannelStatus {
            channel,
            is_open: state.is_in_use(channel),
            peer_max: self.peer_max(&state, LaneId { channel, class }),
            is_held: users.is_held,
            is_claimed: users.is_claimed,
            receivers: users.receivers,
            rx_queued: state.queued(channel),
            tx_unconfirmed: counts.fold(0, u32::saturating_add),
        }
    }
}
