// SPDX-License-Identifier: GPL-2.0

//! Receiving: taking frames from the BP.
//!
//! In a session, credit makes sure of room for every frame, so the queue is always drained. Outside
//! one, the link pauses as a classic link does.

use super::{
    channels::ChannelSet,
    session::Mode,
    Extended,
    State, //
};
use crate::{
    link::{
        drain::{
            Demand,
            Step,
            BATCH,
            RESPITE, //
        },
        Event,
        Message,
        Role, //
    },
    proto::{
        abi::{
            Counter,
            Direction, //
        },
        extended::{
            Flush,
            LaneSet,
            Notice,
            Phase,
            Rejection, //
        },
        header::Header, //
    },
    sys::glue,
    unit::Causes, //
};
use core::mem;
use kernel::prelude::*;

pub(super) struct Intake {
    frame: KVec<u8>,
    /// `frame` is a classic message that has yet to find room, or that came in a session. If the
    /// BP has left that unnoticed, the message is good, so it is kept until the watchdog has looked.
    pub(super) held: Option<Header>,
    /// The epoch of that session, until someone takes on that check.
    suspicion: Option<u32>,
    /// The BP may have frames, but no interrupt will say so.
    pub(super) is_paused: bool,
    /// The watchdog must look at the link.
    pub(super) needs_check: bool,
    /// The messages in all rings.
    pub(super) queued: u32,
    /// Channels that may have messages to announce, and those that the BP opened or closed.
    pub(super) news: ChannelSet,
    peers: ChannelSet,
}

impl Intake {
    pub(super) fn new(frame: KVec<u8>) -> Self {
        Self {
            frame,
            held: None,
            suspicion: None,
            is_paused: false,
            needs_check: false,
            queued: 0,
            news: ChannelSet::default(),
            peers: ChannelSet::default(),
        }
    }
}

/// What one frame has brought.
#[derive(Default)]
struct Harvest {
    messages: u32,
    bytes: u32,
    channels: ChannelSet,
    reports: LaneSet,
}

impl Harvest {
    fn add(&mut self, message: &Message<'_>) {
        self.messages += 1;
        self.bytes = self.bytes.wrapping_add(message.label.len);
        self.channels.insert(message.label.lane.channel);
    }
}

impl Extended<'_> {
    /// Takes up to a batch of frames, and tells whether it came upon any, or paused.
    /// [`Self::announce`] must follow.
    pub(crate) fn drain(self, demand: Demand) -> bool {
        let link = self.link;
        let mut has_frames = false;
        for left in (0..BATCH).rev() {
            let mut state = self.lock();
            let step = self.step(&mut state, demand);
            has_frames |= step == Step::Message;
            let is_served = step == Step::Message && demand == Demand::One;
            state.intake.is_paused |= is_served;
            if step == Step::Empty {
                break;
            }
            if step == Step::Stopped || is_served || left == 0 {
                let _ = link.outbound.lock().notify_late(&link.unit);
            }
            if step == Step::Stopped || is_served {
                return has_frames || state.intake.is_paused;
            }
            drop(state);

            if left == 0 {
                // The rest is for a thread that has to share the processor.
                link.drain_alarm.set(if has_frames { 0 } else { RESPITE });
            }
            glue::i2o_cond_resched();
        }
        has_frames
    }

    /// Tells whether any classic message could be stored.
    fn has_room(self, state: &State) -> bool {
        let max_len = self.link.config().format.max_len;
        state.engine.can_store(0, max_len.into())
    }

    fn may_pop(self, state: &State, demand: Demand) -> bool {
        let config = self.link.config();
        let has_room = || self.has_room(state);
        match state.session.mode {
            Mode::Down { .. } | Mode::Broken => false,
            Mode::Classic => {
                let is_wanted = demand != Demand::Ahead || state.channels[0].receivers > 0;
                is_wanted && state.queued(0) < config.rx_limit && has_room()
            }
            _ if state.engine.phase() >= Phase::Offering => state.intake.held.is_none(),
            // The BP's hello may be behind classic messages, and only those need room.
            _ => state.intake.held.is_none() || has_room(),
        }
    }

    fn step(self, state: &mut State, demand: Demand) -> Step {
        let link = self.link;
        if !self.may_pop(state, demand) {
            state.intake.is_paused = true;
            state.intake.news.insert(0);
            return Step::Stopped;
        }
        if let Some(header) = state.intake.held.take() {
            self.store(state, header);
            return Step::Message;
        }

        let mut port = link.outbound.lock();
        match port.take(&link.unit, &mut state.intake.frame) {
            Ok(Some(header)) => {
                drop(port);
                self.accept(state, header);
                self.pump(state, Flush::Full);
                Step::Message
            }
            Ok(None) => {
                if demand != Demand::Spin {
                    state.intake.is_paused = false;
                    state.await_news(0);
                    link.arm(Causes::POST);
                }
                Step::Empty
            }
            Err(fault) => {
                let step = link.on_bad_pop(&port, fault);
                drop(port);
                // It may have been a frame of the session.
                state.engine.probe();
                self.pump(state, Flush::Full);
                step
            }
        }
    }

    /// Queues the classic message that is in `frame`. There must be room.
    fn store(self, state: &mut State, header: Header) {
        let link = self.link;
        let class = link.config().format.class(header);
        let message = Message::classic(class, header, link.epoch(), &state.intake.frame);
        let mut harvest = Harvest::default();
        if state
            .engine
            .store(message.label, message.epoch, message.data)
        {
            link.witness(Direction::Rx, &message);
            harvest.add(&message);
        } else {
            link.complain(Counter::RxLost, fmt!("no room for a classic message"));
        }
        self.bring_in(state, &mut harvest);
    }

    /// Deals with the frame that is in `frame`.
    fn accept(self, state: &mut State, header: Header) {
        let (link, epoch) = (self.link, self.link.epoch());
        let Intake { frame, peers, .. } = &mut state.intake;
        let data = frame.get(..header.len.into()).unwrap_or_default();
        if state.session.mode == Mode::Classic {
            if !link.drop_leftover(header, data) {
                self.store(state, header);
            }
            return;
        }

        let mut harvest = Harvest::default();
        let result = state
            .engine
            .accept(header, data, epoch, |notice| match notice {
                Notice::Message(label, data) => {
                    let message = Message { label, epoch, data };
                    link.witness(Direction::Rx, &message);
                    harvest.add(&message);
                }
                Notice::Report(lane) => harvest.reports.insert(lane),
                Notice::Peer(lane) => peers.insert(lane.channel),
            });
        self.bring_in(state, &mut harvest);
        state.session.has_heard |= result.is_ok();
        if state.session.mode == Mode::Challenged {
            self.bear_with(state);
            state.intake.needs_check |= state.engine.phase() == Phase::Open;
        }
        match result {
            Ok(()) => link.count(Counter::RxFrames),
            Err(rejection) => self.reject(state, header, rejection),
        }
    }

    fn reject(self, state: &mut State, header: Header, rejection: Rejection) {
        let link = self.link;
        let what = match rejection {
            Rejection::Foreign if self.has_room(state) => return self.store(state, header),
            Rejection::Foreign => {
                state.intake.held = Some(header);
                let is_in_session = state.engine.phase() >= Phase::Offering;
                state.intake.suspicion = is_in_session.then(|| link.epoch());
                return;
            }
            Rejection::Stale => return link.count(Counter::StaleFrames),
            Rejection::Damaged => {
                let what = fmt!("dropped a frame with a wrong checksum");
                return link.complain(Counter::BadFrames, what);
            }
            Rejection::Gap => "a frame from the BP is missing",
            Rejection::Violation => "a frame from the BP breaks the protocol",
        };
        link.complain(Counter::ProtocolErrors, fmt!("{}", what));
        state.intake.needs_check = true;
        self.enter(state, Mode::Broken);
    }

    /// Counts what a frame has brought, and wakes those who wait for it.
    fn bring_in(self, state: &mut State, harvest: &mut Harvest) {
        let link = self.link;
        if harvest.messages > 0 {
            state.intake.queued += harvest.messages;
            link.counters.add(&[
                (Counter::Received, harvest.messages),
                (Counter::RxBytes, harvest.bytes),
            ]);
            link.readable.notify_all();
        }
        while let Some(channel) = harvest.channels.pop() {
            state.intake.news.insert(channel);
            self.queue(channel).notify_all();
        }
        if !harvest.reports.is_empty() {
            link.writable.notify_all();
        }
        while let Some(lane) = harvest.reports.pop() {
            self.tend(state, lane);
            if state.channels[lane.channel].sleeping_senders > 0 {
                self.queue(lane.channel).notify_all();
            }
        }
    }

    /// Does what a drain has left to be done without the lock: events, and the watchdog's part.
    pub(crate) fn announce(self) {
        let link = self.link;
        let mut state = self.lock();
        let suspicion = state.intake.suspicion.take();
        if mem::take(&mut state.intake.needs_check) || suspicion.is_some() {
            drop(state);
            link.check_health();
            state = self.lock();
        }
        let is_in_session = state.engine.phase() >= Phase::Offering;
        if suspicion == Some(link.epoch()) && is_in_session && state.intake.held.take().is_some() {
            let what = fmt!("dropped a classic frame on an extended link");
            link.complain(Counter::BadFrames, what);
            state.engine.probe();
            self.pump(&mut state, Flush::Full);
            link.drain_alarm.set(0);
        }

        while let Some(channel) = state.intake.peers.pop() {
            drop(state);
            let status = self.channel_status(channel);
            link.observer.event(link, Event::Channel(&status));
            state = self.lock();
        }
        while let Some(channel) = state.intake.news.pop() {
            if state.is_news(channel, || link.look_or_listen()) {
                drop(state);
                link.observer.event(link, Event::Waiting(channel));
                state = self.lock();
            }
        }
    }

    /// Tells whether a caller in `role` should end a pause, as [`crate::link::staging`] does.
    pub(super) fn demand(self, state: &State, role: Role) -> Option<Demand> {
        if !state.intake.is_paused || !self.may_pop(state, Demand::One) {
            return None;
        }
        if state.session.mode != Mode::Classic {
            return Some(Demand::Ahead);
        }
        let queued = state.queued(0);
        let has_room = queued == 0 || queued + BATCH <= self.link.config().rx_limit;
        match state.channels[0].receivers {
            0 => (role == Role::Visitor && queued == 0).then_some(Demand::One),
            _ => has_room.then_some(Demand::Ahead),
        }
    }

    /// Ends a pause, if a call in this `role` is the time to.
    pub(super) fn refill(self, role: Role) {
        let mut state = self.lock();
        if let Some(demand) = self.demand(&state, role) {
            state.intake.is_paused = false;
            drop(state);
            self.drain(demand);
            if demand == Demand::Ahead {
                self.announce();
            }
        }
    }
}
