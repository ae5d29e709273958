// SPDX-License-Identifier: GPL-2.0

//! Sending: giving the engine a message, and waiting until it can take one.
//!
//! A message needs credit in its lane, and unless it fits the frame that is being filled, its
//! class's one *slot*. The first sender to sleep for either reserves it, so that a long message is
//! not overtaken for ever by short ones.

use super::{
    letters::Letter,
    session::Mode,
    Extended,
    Locked,
    State, //
};
use crate::{
    link::{
        copy_of,
        Call,
        Endpoint,
        Envelope,
        LinkError,
        LinkResult,
        Message, //
    },
    proto::{
        abi::{
            Class,
            Counter,
            Direction, //
        },
        extended::{
            Flush,
            Label,
            LaneId,
            Refusal,
            MAX_MESSAGE, //
        }, //
    }, //
};
use core::mem;
use kernel::prelude::*;

/// Whether a sender can later ask what became of its messages.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Bookkeeping {
    Kept,
    None,
}

/// Who waits to send.
#[derive(Default)]
pub(super) struct Turns {
    pub(super) sleepers: u32,
    is_slot_reserved: [bool; Class::ALL.len()],
    /// Someone must be woken when the slot is free.
    is_slot_wanted: [bool; Class::ALL.len()],
}

/// What one call has reserved.
#[derive(Default)]
struct Reservation {
    lane: Option<LaneId>,
    slot: Option<Class>,
}

/// What keeps a message from going now.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Obstacle {
    Down,
    PeerClosed,
    /// The BP has to take messages.
    Credit,
    /// The BP has to find memory.
    Fit,
    /// The sender's ledger is full.
    Ledger,
    Slot,
}

impl Obstacle {
    /// The error for a call that does not wait for it. A normal message waits only for what does
    /// not mean a full link.
    fn error(self, call: &Call, class: Class, is_starved: bool) -> Option<LinkError> {
        let is_brief = self == Self::Fit || (self == Self::Slot && !is_starved);
        match self {
            _ if call.may_wait && (class != Class::Normal || is_brief) => None,
            Self::Down => Some(LinkError::Down),
            Self::PeerClosed => Some(LinkError::PeerClosed),
            _ if call.may_wait => Some(LinkError::NoFrame),
            _ => Some(LinkError::Full),
        }
    }
}

enum Route {
    /// The engine has the message.
    Extended,
    /// It is for the classic path, in this epoch.
    Classic(u32),
}

/// One message, from the call that brings it until the engine has it.
struct Sending<'a> {
    endpoint: &'a Endpoint,
    call: &'a Call,
    label: Label,
    letter: Option<Letter>,
    reservation: Reservation,
}

impl Sending<'_> {
    fn data(&self) -> &[u8] {
        let letter = self.letter.as_deref().unwrap_or_default();
        letter.get(..self.label.len as usize).unwrap_or_default()
    }
}

impl<'a> Extended<'a> {
    /// See [`Endpoint::send`].
    pub(crate) fn send(
        self,
        endpoint: &Endpoint,
        call: &Call,
        envelope: Envelope,
        bookkeeping: Bookkeeping,
        len: usize,
        fill: impl FnOnce(&mut [u8]) -> Result,
    ) -> LinkResult {
        let label = self.label(endpoint, envelope, len)?;
        if bookkeeping == Bookkeeping::Kept {
            self.open_ledger(endpoint)?;
        }
        let mut letter = self.extension.letters.take(len)?;
        let filled = letter.get_mut(..len).ok_or(EMSGSIZE).and_then(fill);
        let mut sending = Sending {
            endpoint,
            call,
            label,
            letter: Some(letter),
            reservation: Reservation::default(),
        };
        let result = filled.map_err(LinkError::from);
        let result = result.and_then(|()| self.route(&mut sending, envelope));
        if let Some(letter) = sending.letter {
            self.extension.letters.give_back(letter);
        }
        result
    }

    /// Refuses a length before memory is found for it.
    pub(super) fn label(
        self,
        endpoint: &Endpoint,
        envelope: Envelope,
        len: usize,
    ) -> LinkResult<Label> {
        let format = &self.link.config().format;
        let (class, header) = envelope.seal(format, 0)?;
        let channel = endpoint.channel();
        let lane = LaneId { channel, class };
        if len > format.max_len.into() {
            let peer_max = self.peer_max(&self.lock(), lane);
            if len > peer_max.unwrap_or(MAX_MESSAGE) as usize {
                return Err(LinkError::TooLong);
            }
        }
        Ok(Label {
            lane,
            kind: header.kind,
            version: header.version,
            len: len as u32,
        })
    }

    /// Sends by whichever path the link has when the message can go.
    fn route(self, sending: &mut Sending<'_>, envelope: Envelope) -> LinkResult {
        loop {
            let mut state = self.lock();
            let route = self.submit(&mut state, sending);
            self.release_slot(&mut state, &mut sending.reservation);
            self.release_lane(&mut state, &mut sending.reservation);
            let Route::Classic(epoch) = route? else {
                self.dispatch(state, sending);
                return Ok(());
            };
            let (endpoint, data) = (sending.endpoint, sending.data());
            state.ledgers.count_callers(endpoint, 1);
            drop(state);

            let result = endpoint.send_classic(sending.call, envelope, data.len(), copy_of(data));
            let mut state = self.lock();
            state.ledgers.count_callers(endpoint, -1);
            if let Some(ledger) = state.ledgers.of(endpoint).filter(|_| result.is_ok()) {
                ledger.record_classic(sending.label.lane.class, epoch, self.link.epoch());
            }
            if result != Err(LinkError::Diverted) {
                return result;
            }
        }
    }

    /// Gets a message that the engine has just taken on its way.
    fn dispatch(self, mut state: Locked<'a>, sending: &Sending<'_>) {
        // The BP's last frames may be kept for urgent messages.
        state.pump.is_starved &= sending.label.lane.class != Class::Urgent;
        if sending.call.has_more {
            return drop(self.pump_long(state, Flush::Full));
        }
        let flush = match state.pump.begin_send(self.link.now()) {
            true => Flush::Full,
            false => Flush::All,
        };
        let mut state = self.pump_long(state, flush);
        state.pump.end_send(self.link.now());
    }

    fn submit(self, state: &mut Locked<'a>, sending: &mut Sending<'_>) -> LinkResult<Route> {
        let (endpoint, call) = (sending.endpoint, sending.call);
        loop {
            endpoint.check_sendable(call)?;
            sending.label.lane.channel = endpoint.channel();
            let lane = sending.label.lane;
            let obstacle = match state.session.mode {
                Mode::Classic if state.session.is_hung => Obstacle::Down,
                Mode::Classic if lane.channel == 0 => return Ok(Route::Classic(self.link.epoch())),
                Mode::Classic => Obstacle::PeerClosed,
                Mode::Open => match self.hand_over(state, sending)? {
                    None => return Ok(Route::Extended),
                    Some(obstacle) => obstacle,
                },
                _ => Obstacle::Down,
            };

            if obstacle == Obstacle::Slot {
                state.turns.is_slot_wanted[lane.class.index()] = true;
            } else {
                // The BP must have our request, and the messages that it is to take.
                self.pump(state, Flush::All);
            }
            if let Some(error) = obstacle.error(call, lane.class, state.pump.is_starved) {
                return Err(error);
            }
            self.reserve(state, &mut sending.reservation, lane, obstacle);
            self.sleep(state, sending, obstacle)?;
        }
    }

    /// Gives the engine the message, or says what is in the way.
    fn hand_over(
        self,
        state: &mut State,
        sending: &mut Sending<'_>,
    ) -> LinkResult<Option<Obstacle>> {
        let (label, lane) = (sending.label, sending.label.lane);
        let reservation = &sending.reservation;
        let is_lane_ours = reservation.lane.is_some() || !state.is_lane_reserved(lane);
        let is_slot_ours = reservation.slot.is_some() || !state.is_slot_reserved(lane.class);

        let verdict = match state.engine.admit(lane, label.len) {
            Ok(()) if !is_lane_ours => Err(Refusal::NoCredit),
            Ok(()) if !state.can_record(sending.endpoint, lane) => {
                return Ok(Some(Obstacle::Ledger))
            }
            Ok(()) => state.engine.pack(label, sending.data()),
            refusal => refusal,
        };
        match verdict {
            Ok(()) => self.witness(sending),
            Err(Refusal::Busy) if is_slot_ours && state.engine.can_queue(lane.class) => {
                // Only these two conditions and credit decide, and then the letter is gone.
                self.witness(sending);
                let queued = state.engine.queue(label, &mut sending.letter);
                queued.map_err(|_| LinkError::Full)?;
            }
            Err(Refusal::Busy) => return Ok(Some(Obstacle::Slot)),
            Err(Refusal::NoCredit) => return Ok(Some(Obstacle::Credit)),
            Err(Refusal::NoFit) => return Ok(Some(Obstacle::Fit)),
            Err(Refusal::Closed) => return Ok(Some(Obstacle::PeerClosed)),
            Err(Refusal::TooLong) => return Err(LinkError::TooLong),
        }
        state.record(sending.endpoint, lane);
        Ok(None)
    }

    fn witness(self, sending: &Sending<'_>) {
        let (link, label) = (self.link, sending.label);
        let amounts = [(Counter::Posted, 1), (Counter::TxBytes, label.len)];
        link.counters.add(&amounts);
        let message = Message {
            label,
            epoch: link.epoch(),
            data: sending.data(),
        };
        link.witness(Direction::Tx, &message);
    }

    fn sleep(
        self,
        state: &mut Locked<'a>,
        sending: &Sending<'_>,
        obstacle: Obstacle,
    ) -> LinkResult {
        let channel = sending.label.lane.channel;
        // A slot is for all channels.
        let queue = match obstacle {
            Obstacle::Slot => &*self.link.writable,
            _ => self.queue(channel),
        };
        state.turns.sleepers += 1;
        let result = self.await_report(state, sending.endpoint, sending.call, queue);
        state.turns.sleepers -= 1;
        result
    }

    /// A slot is never kept by a sender that waits for something else, so no two block each other.
    fn reserve(self, state: &mut State, ours: &mut Reservation, lane: LaneId, obstacle: Obstacle) {
        let class = lane.class.index();
        if obstacle == Obstacle::Slot {
            if !mem::replace(&mut state.turns.is_slot_reserved[class], true) {
                ours.slot = Some(lane.class);
            }
            return;
        }
        self.release_slot(state, ours);
        if !matches!(obstacle, Obstacle::Credit | Obstacle::Fit) {
            self.release_lane(state, ours);
        } else if !mem::replace(&mut state.channels[lane.channel].is_reserved[class], true) {
            ours.lane = Some(lane);
        }
    }

    fn release_slot(self, state: &mut State, ours: &mut Reservation) {
        if let Some(class) = ours.slot.take() {
            state.turns.is_slot_reserved[class.index()] = false;
            self.link.writable.notify_all();
        }
    }

    fn release_lane(self, state: &mut State, ours: &mut Reservation) {
        if let Some(LaneId { channel, class }) = ours.lane.take() {
            state.channels[channel].is_reserved[class.index()] = false;
            self.queue(channel).notify_all();
            self.link.writable.notify_all();
        }
    }

    /// Wakes those who wait for a slot that is now free.
    pub(super) fn offer_slots(self, state: &mut State) {
        for (&class, is_wanted) in Class::ALL.iter().zip(&mut state.turns.is_slot_wanted) {
            if *is_wanted && state.engine.can_queue(class) {
                *is_wanted = false;
                self.link.writable.notify_all();
            }
        }
    }

    /// Wakes the senders of normal messages, who do not wait for a link that is full.
    pub(super) fn on_starved(self, state: &State) {
        if state.turns.is_slot_wanted[Class::Normal.index()] {
            self.link.writable.notify_all();
        }
    }

    /// Tells whether a send in `class` is worth a try.
    pub(crate) fn can_send(self, endpoint: &Endpoint, class: Class) -> bool {
        let state = &mut *self.lock();
        self.end_burst(state);
        let channel = endpoint.channel();
        let lane = LaneId { channel, class };
        match state.session.mode {
            Mode::Classic => channel == 0 && self.link.can_post(class),
            Mode::Open => {
                let has_slot = state.engine.can_queue(class);
                state.turns.is_slot_wanted[class.index()] |= !has_slot;
                let outlet = state.engine.outlet(lane);
                outlet.is_some_and(|it| it.peer_max().is_some() && !it.is_starved())
                    && has_slot
                    && !state.is_slot_reserved(class)
                    && !state.is_lane_reserved(lane)
                    && state.can_record(endpoint, lane)
            }
            _ => false,
        }
    }
}

impl State {
    pub(super) fn is_lane_reserved(&self, lane: LaneId) -> bool {
        self.channels[lane.channel].is_reserved[lane.class.index()]
    }

    fn is_slot_reserved(&self, class: Class) -> bool {
        self.turns.is_slot_reserved[class.index()]
    }
}
