// SPDX-License-Identifier: GPL-2.0

//! The way in: takes frames from the BP.
//!
//! A pop cannot be undone, so there is none without room for what it may bring. In a session,
//! credit makes sure of that. A classic link *pauses* when it lacks room or a receiver: the post
//! interrupt stays masked, messages wait in the BP, and the next receiver to need them drains the
//! queue itself. With rules, only a frame tells where room is needed. So one frame is popped ahead
//! and *held*, and the link pauses until that frame's channel is read.

use super::{
    arrival::Arrival,
    channels::Channels,
    context::Context,
    gate::Gate,
    inbox::{
        Demand,
        Inbox,
        Pause,
        BATCH, //
    },
    message::Framing,
    table::{
        Intake,
        Table, //
    },
    tx::Tx, //
};
use crate::{
    hw::{
        Causes,
        Fault,
        Lost,
        RxPort, //
    },
    proto::{
        abi::{
            Counter,
            Direction,
            Reason,
            RxPath,
            Setting, //
        },
        extended::{
            handshake,
            wire,
            Decoder,
            Flush,
            Phase,
            Rejection, //
        },
        header::Header,
        millis,
        Nanos, //
    },
    sys::{
        alarm::{
            Alarm,
            Priority, //
        },
        sync::{
            new_lock,
            SpinGuard,
            SpinLock, //
        },
        task, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    time::Msecs, //
};

/// How long to leave a queue alone that gave a whole batch with no message in it.
const RESPITE: Msecs = 10;

/// How long the BP waits to hear of freed frames, if a caller of netlink does not come back.
const NOTICE_DELAY: Msecs = 1;
/// When to look again for pushed frames that their bell has overtaken.
const LATE_DATA: [Msecs; 3] = [1, 8, 64];

/// What one pop came to.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Step {
    Frame,
    Empty,
    /// The push ring is empty, and there was no need for a pop.
    Idle,
    /// There was no pop.
    Stopped,
}

pub(super) struct State {
    pub(super) port: RxPort,
    framing: Framing,
    decoder: Decoder,
    /// The table, if it has rules.
    rules: Option<Arc<Table>>,
    /// When the push ring's bell last rang.
    last_bell: Nanos,
    /// The port's latest frame is a classic message that has yet to find room, or that came in a session. If the
    /// BP has left that unnoticed, the message is good, so it is kept until the watchdog has looked.
    pub(super) held: Option<Header>,
    /// The epoch in which a frame that waits for room came. Messages behind it may be lost at a reset.
    held_epoch: Option<u32>,
    /// The BP has broken the session's rules.
    pub(super) is_broken: bool,
    /// How many frames have come since the handshake began, and how many were the session's.
    pub(super) frames: u32,
    pub(super) accepted: u32,
}

impl State {
    fn is_on_demand(&self) -> bool {
        self.framing == Framing::Classic && self.rules.is_none()
    }

    /// Tells whether it holds a classic frame that came where none belongs.
    pub(super) fn has_stray(&self) -> bool {
        self.held.is_some() && self.decoder.phase() >= Phase::Offering
    }
}

pub(super) struct Rx {
    context: Arc<Context>,
    gate: Arc<Gate>,
    channels: Arc<Channels>,
    tx: Arc<SpinLock<Tx>>,
    pub(super) state: SpinLock<State>,
    /// For a drain on the receivers' behalf. Busy senders must not keep it from the processor.
    pub(super) alarm: Alarm,
}

impl Rx {
    pub(super) fn new(
        context: Arc<Context>,
        gate: Arc<Gate>,
        channels: Arc<Channels>,
        tx: Arc<SpinLock<Tx>>,
    ) -> Result<Arc<Self>> {
        let port = RxPort::new(&context.unit)?;
        if let Some(window) = port.window() {
            tx.lock().framer.encoder.offer_push(window);
        }
        let state = new_lock!(State {
            port,
            framing: Framing::None,
            decoder: Decoder::default(),
            rules: None,
            last_bell: 0,
            held: None,
            held_epoch: None,
            is_broken: false,
            frames: 0,
            accepted: 0,
        })?;
        let alarm = Alarm::new(Priority::High)?;
        Ok(Arc::new(
            Self {
                context,
                gate,
                channels,
                tx,
                state,
                alarm,
            },
            GFP_KERNEL,
        )?)
    }

    fn first_inbox(&self) -> SpinGuard<'_, Inbox> {
        self.channels.first.inbox.lock()
    }

    /// Unless `framing` is none, a read must just have shown the unit to be on.
    pub(super) fn set_framing(&self, framing: Framing) {
        let mut state = self.state.lock();
        state.decoder = match framing {
            Framing::Session => return,
            Framing::Handshake(challenge) => Decoder::new(challenge),
            Framing::None | Framing::Classic => Decoder::default(),
        };
        (state.framing, state.is_broken, state.frames) = (framing, false, 0);
        state.port.set_push(None);
        self.first_inbox().is_on_demand = state.is_on_demand();
        if framing != Framing::None {
            self.listen();
            if state.held.is_some() {
                self.alarm.set(0);
            }
        }
    }

    /// Sorts the classic frames that follow by `rules`.
    pub(super) fn set_rules(&self, state: &mut State, rules: Option<Arc<Table>>) {
        state.rules = rules;
        let mut inbox = self.first_inbox();
        inbox.is_on_demand = state.is_on_demand();
        inbox.end_pause();
        self.alarm.set(0);
    }

    /// Tells whether there is room for the next classic message. If not, the link pauses.
    fn admits_classic(&self, state: &State, demand: Demand) -> bool {
        let Some(rules) = &state.rules else {
            return self.first_inbox().admit_classic(demand);
        };
        let Some(header) = state.held else {
            return true;
        };
        let channel = rules.sort(Direction::Rx, header, state.port.data(header));
        rules.intake(channel).is_some_and(Intake::never_waits)
            || self.channels.get(channel).is_some_and(|channel| {
                let mut inbox = channel.inbox.lock();
                inbox.is_blocking = inbox.room() == 0;
                !inbox.is_blocking
            })
    }

    /// Awaits the interrupt, just after a read that showed the unit to be on.
    fn listen(&self) {
        self.first_inbox().end_pause();
        self.gate.arm(Causes::POST);
    }

    /// Has the next drain look at the queue, even if the BP pushes.
    pub(super) fn expect_frames(&self) {
        self.state.lock().port.expect_post();
    }

    /// Drains if an interrupt's `causes` call for it, and tells whether that was worth it.
    pub(super) fn on_interrupt(&self, causes: Causes) -> bool {
        let has_post = causes.contains(Causes::POST);
        if !self.context.config().push {
            return has_post && self.drain(Demand::Ahead);
        }
        let mut state = self.state.lock();
        let has_bell = causes.contains(Causes::DOORBELL) && state.port.is_pushed_to();
        if has_post {
            state.port.expect_post();
        }
        if has_bell {
            state.last_bell = self.context.now();
        }
        drop(state);
        (has_post || has_bell) && self.drain(Demand::Ahead)
    }

    /// Counts and logs it, if the CPU has had to take over from the DMA engine.
    pub(super) fn report_fallback(&self, state: &mut State) {
        if let Some(failure) = state.port.failure.take() {
            let what = fmt!("{}; the CPU copies frames", failure.text());
            self.context.complain(Counter::PullFallbacks, what);
        }
    }

    /// Takes up to a batch of frames, and tells whether that was worth an interrupt.
    pub(super) fn drain(&self, demand: Demand) -> bool {
        let mut arrival = Arrival::new(&self.context, &self.channels, &self.tx);
        let mut last = Step::Frame;
        for count in 1..=BATCH {
            let mut state = self.state.lock();

            last = self.step(&mut state, demand, &mut arrival);
            let is_served = demand == Demand::One && arrival.has_data;
            let is_over = last != Step::Frame || is_served || count == BATCH;
            if is_over {
                self.end_batch(&mut state, demand, last, is_served);
            }
            drop(state);
            // A channel's messages behind its first share a wake-up.
            if is_over || arrival.is_pressing {
                arrival.wake_receivers();
            }
            if core::mem::take(&mut arrival.must_pump) {
                self.tx.lock().pump(Flush::Full);
            }
            if is_over {
                if last == Step::Frame && !is_served {
                    // The rest is for a thread that has to share the processor.
                    self.alarm.set(if arrival.has_data { 0 } else { RESPITE });
                }
                break;
            }
            task::relax();
        }
        arrival.has_data || arrival.has_control || last == Step::Stopped
    }

    /// Runs under the same lock as the `last` pop, which is what shows the unit to be on.
    fn end_batch(&self, state: &mut State, demand: Demand, last: Step, is_served: bool) {
        if matches!(last, Step::Empty | Step::Idle) {
            if last == Step::Empty && demand != Demand::Spin {
                self.listen();
            }
            if state.port.is_pushed_to() && demand != Demand::Spin {
                let age = self.context.now() - state.last_bell;
                let delay = LATE_DATA.into_iter().find(|it| age < millis(*it));
                delay.inspect(|it| self.alarm.set(*it));
            }
        } else if is_served {
            // The caller is likely to come back for more, so its frames share a notice too.
            self.alarm.set(NOTICE_DELAY);
            self.first_inbox().pause = Some(Pause::Held);
        } else {
            let _ = state.port.notify_late(&self.context.unit);
            self.announce_pause(state);
        }
    }

    /// Announces the messages that a pause leaves waiting. If there are none, it ends the pause.
    fn announce_pause(&self, state: &State) {
        let mut inbox = self.first_inbox();
        if inbox.pause != Some(Pause::Held) || inbox.is_announced() {
            return;
        }
        match self.context.unit.causes() {
            Ok(causes) if causes.contains(Causes::POST) || state.held.is_some() => {
                inbox.announce(&self.context.events)
            }
            Ok(_) => {
                drop(inbox);
                self.listen();
            }
            Err(Lost) => self.context.on_lost(),
        }
    }

    fn step(&self, state: &mut State, demand: Demand, arrival: &mut Arrival<'_>) -> Step {
        let may_pop = match state.framing {
            Framing::None => false,
            Framing::Classic => self.admits_classic(state, demand),
            // The BP's hello may be behind classic messages, and only those need room.
            _ => state.held.is_none() || (!state.has_stray() && self.admits_classic(state, demand)),
        };
        if !may_pop {
            return Step::Stopped;
        }
        let unit = &self.context.unit;
        let will_pop = state.port.will_pop();
        let popped = match state.held.take() {
            None => self.fetch(state),
            held => Ok(held),
        };
        match popped {
            Ok(Some(header)) => self.accept(state, header, arrival),
            Ok(None) if will_pop => return Step::Empty,
            Ok(None) => return Step::Idle,
            Err(Fault::BadRing) => {
                self.context.report(Fault::BadRing);
                self.break_session(state);
            }
            Err(Fault::Lost) => {
                self.context.on_lost();
                return Step::Stopped;
            }
            Err(fault) => {
                self.context.report(fault);
                if state.port.doubts_header_order() {
                    self.context.log.suggest(unit.config(), Reason::HeaderOrder);
                }
                // It may have been a frame of the session.
                arrival.tx().framer.encoder.probe();
            }
        }
        Step::Frame
    }

    fn fetch(&self, state: &mut State) -> Result<Option<Header>, Fault> {
        state.held_epoch = None;
        let result = state.port.take(&self.context.unit);
        self.report_fallback(state);
        match (result, state.port.source()) {
            (Ok(Some(_)), RxPath::Push) => self.context.counters.count(Counter::PushedFrames),
            (Ok(Some(_)), RxPath::Pull) => self.context.counters.count(Counter::PulledFrames),
            _ => {}
        }
        result
    }

    fn break_session(&self, state: &mut State) {
        (state.framing, state.is_broken) = (Framing::None, true);
        self.context.request_check();
    }

    /// Deals with the frame that has just been copied.
    fn accept(&self, state: &mut State, header: Header, arrival: &mut Arrival<'_>) {
        let context = &*self.context;
        let was_greeting = state.decoder.phase() == Phase::Greeting;
        if was_greeting {
            state.port.prepare_push();
        }
        let data = state.port.data(header);
        state.frames = state.frames.saturating_add(1);
        let mut result = match state.framing {
            Framing::Classic if self.is_leftover(header, data) => Err(Rejection::Stale),
            Framing::Classic => Err(Rejection::Foreign),
            _ => state.decoder.accept(header, data, arrival),
        };
        if result.is_ok() {
            state.accepted = state.accepted.wrapping_add(1);
            context.counters.count(Counter::RxFrames);
        } else if result == Err(Rejection::Foreign) && state.decoder.phase() < Phase::Offering {
            let epoch = *state.held_epoch.get_or_insert(context.epoch());
            result = arrival
                .classic(state.rules.as_deref(), header, epoch, data)
                .ok_or(Rejection::Foreign);
        }
        arrival.end_frame();
        if was_greeting && state.decoder.has_push() {
            state.port.set_push(Some(state.decoder.challenge()));
        }
        let violation = match result {
            Ok(()) => return,
            Err(Rejection::Stale) => return context.counters.count(Counter::StaleFrames),
            // Classic messages come only by the queue, so this must not be kept as one.
            Err(Rejection::Foreign) if state.port.source() == RxPath::Push => {
                context.report(Fault::BadRing);
                return self.break_session(state);
            }
            Err(Rejection::Foreign) => {
                state.held = Some(header);
                state.port.keep(header);
                if state.has_stray() {
                    context.request_check();
                }
                return;
            }
            Err(Rejection::Damaged) => {
                arrival.tx().framer.encoder.probe();
                let what = fmt!("dropped a frame with a wrong checksum");
                return context.complain(Counter::BadFrames, what);
            }
            Err(Rejection::Gap) => "a frame from the BP is missing",
            Err(Rejection::Violation) => "a frame from the BP breaks the protocol",
        };
        context.complain(Counter::ProtocolErrors, fmt!("{}", violation));
        self.break_session(state);
    }

    /// Tells whether an extended session has left this frame behind. No message of a classic BP
    /// counts as one, whatever its bytes.
    fn is_leftover(&self, header: Header, data: &[u8]) -> bool {
        let unit = &self.context.unit;
        wire::decode(header, data).is_ok()
            && unit.message1().is_ok_and(handshake::is_announcement)
            && unit.listens_to_message1().unwrap_or(false)
    }

    /// Drops a [stray](State::has_stray) frame, once the session is known to go on.
    pub(super) fn drop_stray(&self) {
        let mut state = self.state.lock();
        if state.has_stray() {
            state.held = None;
            let what = fmt!("dropped a classic frame on an extended link");
            self.context.complain(Counter::BadFrames, what);
            let mut tx = self.tx.lock();
            tx.framer.encoder.probe();
            tx.pump(Flush::Full);
            self.alarm.set(0);
        }
    }

    /// Polls the BP for up to `busy_poll_us` or until `is_done`, which spares a quick answer the
    /// interrupt.
    pub(super) fn spin(&self, is_done: impl Fn() -> bool) {
        let context = &*self.context;
        let deadline = context.now() + i64::from(context.setting(Setting::BusyPollUs)) * 1000;
        self.gate.disarm(Causes::POST);
        loop {
            self.drain(Demand::Spin);
            let must_stop =
                context.unit.is_lost() || task::should_yield() || task::signal_pending();
            if is_done() || must_stop || context.now() >= deadline {
                break;
            }
        }
        let mut inbox = self.first_inbox();
        if inbox.is_on_demand {
            // Whoever next finds the queue empty, ourselves included, arms the interrupt again.
            inbox.pause = Some(Pause::Polled);
            inbox.wake_all();
        } else {
            drop(inbox);
            self.expect_frames();
            self.drain(Demand::Ahead);
        }
    }
}
