// SPDX-License-Identifier: GPL-2.0

//! The state of a link: bringing it up, and noticing when the BP restarts, hangs or vanishes.

use super::{
    boots::Boots,
    bp_clock::BpClock,
    bp_memory::BpMemory,
    context::Context,
    crash_report::CrashReport,
    handshake::{
        Handshake,
        Stage,
        Standing, //
    },
    liveness::{
        self,
        Liveness, //
    },
    log::Topic,
    message::Framing,
    parts::Parts,
    status::{
        Event,
        Status, //
    },
    tx::Tx, //
};
use crate::{
    hw::{
        Lost,
        Pointers,
        Pull, //
    },
    proto::{
        abi::{
            Counter,
            Reason,
            Setting,
            State, //
        },
        extended::{
            handshake,
            wire::WHOLE_LEN,
            Flush,
            LaneId,
            MAX_MESSAGE, //
        },
        layout::Queues,
        millis,
        progress::{
            Depths,
            Losses,
            Progress,
            Sample, //
        },
        Nanos, //
    },
    sys::{
        glue,
        task, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    time::Msecs, //
};

/// The time between checks of an idle link. Each takes 8 reads, or 9 if it is extended.
const IDLE_PERIOD: Msecs = 500;

/// The same while messages flow.
const BUSY_PERIOD: Msecs = 200;

/// The same while the BP is awaited. Each check takes 3 to 6 reads.
const DOWN_PERIOD: Msecs = 300;

/// The same while a parameter is wrong, when each check takes many reads.
const MISCONFIGURED_PERIOD: Msecs = 2500;

/// A BP that takes no message for so long has stalled: that is two checks on.
const STALL: Msecs = 2 * BUSY_PERIOD - 10;

/// How long a link that is going waits for frames, and how long for confirmations.
const LAST_WAIT: Msecs = 1000;
const LAST_CONFIRMATIONS: Msecs = 20;

/// The BP has given no sign of life for the tolerance.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Timeout {
    Unreported,
    /// It counts as hung until it takes a frame after this time.
    Since(Nanos),
}

/// One life of the BP, from when we found its unit on.
struct Life {
    queues: Option<Queues>,
    progress: Progress,
    /// The most messages in a frame that an earlier driver has posted, once it has been asked.
    packing: Option<u32>,
    /// A reset has reported what the BP had of ours.
    was_reset: bool,
    /// The outbound queues as they were then, which only a hang leaves behind.
    reported: Option<Depths>,
    timeout: Option<Timeout>,
}

impl Life {
    /// Tells whether a timeout still holds, for a BP that has left its frames alone for `neglect`.
    fn is_timed_out(&mut self, context: &Context, now: Nanos, neglect: Option<Nanos>) -> bool {
        self.timeout = match self.timeout {
            Some(Timeout::Unreported) => {
                context.counters.count(Counter::Timeouts);
                Some(Timeout::Since(now))
            }
            Some(Timeout::Since(time)) if neglect >= Some(now - time) => self.timeout,
            _ => None,
        };
        self.timeout.is_some()
    }
}

/// Under a mutex, whose holder alone changes the link's state and its framing.
pub(super) struct Supervisor {
    parts: Arc<Parts>,
    pub(super) handshake: Handshake,
    state: State,
    reason: Reason,
    /// Of the latest reset.
    losses: Losses,
    pub(super) boots: Boots,
    pub(super) bp_clock: BpClock,
    /// There is one while a session runs with a tolerance.
    liveness: Option<Liveness>,
    /// There is one while the link is up or stalled, and also while the BP hangs.
    life: Option<Life>,
}

impl Supervisor {
    pub(super) fn new(parts: Arc<Parts>) -> Self {
        Self {
            handshake: Handshake::new(parts.clone()),
            parts,
            state: State::Down,
            reason: Reason::None,
            losses: Losses::default(),
            boots: Boots::FIRST,
            bp_clock: BpClock::default(),
            liveness: None,
            life: None,
        }
    }

    pub(super) fn state(&self) -> State {
        self.state
    }

    /// Checks the unit, and moves the link to the state that it is really in.
    pub(super) fn check(&mut self) {
        if self.state == State::Gone {
            return;
        }
        let parts = self.parts.clone();
        let context = &*parts.context;
        context.take_check_request();
        let suspicion = parts.rx.state.lock().has_stray().then(|| context.epoch());
        let period = self.update();
        if suspicion == Some(context.epoch()) {
            parts.rx.drop_stray();
        }
        context.watchdog.set(period);
        parts.gate.heartbeat(period);
        // That may have put off the check that someone asked for meanwhile.
        if context.take_check_request() && self.life.is_some() {
            context
                .watchdog
                .set(period.min(context.unit.is_lost().into()));
        }
    }

    /// Looks for a sign of life, if a session runs with a tolerance, and sets the time of the next look.
    pub(super) fn check_liveness(&mut self) {
        let (parts, has_session) = (self.parts.clone(), self.has_session());
        let tolerance = parts.context.setting(Setting::ToleranceMs);
        let Some(life) = self.life.as_mut().filter(|_| has_session && tolerance > 0) else {
            self.liveness = None;
            return;
        };
        let liveness = self.liveness.get_or_insert_with(|| Liveness::new(&parts));
        if liveness.has_timed_out(&parts, tolerance) {
            life.timeout = Some(Timeout::Unreported);
            self.check();
        }
        parts
            .context
            .liveness_alarm
            .set(liveness::period(tolerance));
    }

    fn has_session(&self) -> bool {
        matches!(self.handshake.stage, Stage::Open { .. })
    }

    /// Returns the time until the next check.
    fn update(&mut self) -> Msecs {
        let period = self.examine().or_else(|Lost| {
            self.reconnect();
            self.examine()
        });
        period.unwrap_or(match self.reason {
            Reason::EntryOrder | Reason::HeaderOrder => MISCONFIGURED_PERIOD,
            _ => DOWN_PERIOD,
        })
    }

    /// Checks that the BP's life goes on and how well, and returns the time until the next check.
    fn examine(&mut self) -> Result<Msecs, Lost> {
        let parts = self.parts.clone();
        let (context, unit) = (&*parts.context, &parts.context.unit);
        let previous = self.life.as_ref().ok_or(Lost)?.progress.latest();
        let sample = self.sample(previous)?;
        let (life, now) = (self.life.as_mut().ok_or(Lost)?, context.now());
        if let Some(sample) = sample {
            life.progress.record(sample, now);
            parts.tx.lock().framer.supply.scale(life.progress.frames());
            // An interrupt may have been lost.
            if sample.outbound.posted > 0 && Some(sample) == previous {
                parts.rx.expect_frames();
                parts.rx.alarm.set(0);
            }
        }
        // Pushed frames may have come long after their bell.
        if parts.rx.state.lock().port.is_pushed_to() {
            parts.rx.alarm.set(0);
        }
        if life.packing.is_none() && life.progress.inherited() > 0 {
            let may_pack =
                handshake::is_announcement(unit.message1()?) && unit.listens_to_message1()?;
            life.packing = Some(if may_pack {
                context.frame_len() / WHOLE_LEN as u32
            } else {
                1
            });
        }

        let neglect = sample.and(life.progress.neglect(now));
        let exceeds = |limit| neglect.is_some_and(|neglect| neglect >= millis(limit));
        let hang = context.setting(Setting::HangMs);
        let is_hung = life.is_timed_out(context, now, neglect) || (hang > 0 && exceeds(hang));
        let standing = if !is_hung {
            self.handshake
                .advance(sample.is_some_and(|it| it.inbound.posted > 0))?
        } else if self.handshake.is_in_use() {
            CrashReport::leave(&parts, &self.status());
            Standing::Ended(Reason::Hung)
        } else {
            self.handshake.stop_push()?;
            Standing::Down(Reason::Hung)
        };
        if self.has_session() && matches!(standing, Standing::Up) {
            let (frames, is_new) = (parts.rx.state.lock().accepted, self.state == State::Down);
            self.bp_clock.observe(BpMemory(context), frames, is_new);
            if is_new {
                context.liveness_alarm.set(0);
            }
        }
        let is_busy = previous.is_some() && sample.is_some() && sample != previous;
        let is_watched = is_busy || (neglect.is_some() && !is_hung);
        let period = if is_watched { BUSY_PERIOD } else { IDLE_PERIOD };
        match standing {
            Standing::Up if exceeds(STALL) => self.publish(State::Stalled, Reason::None),
            Standing::Up => self.publish(State::Up, Reason::None),
            Standing::Down(reason) => self.publish(State::Down, reason),
            Standing::Ended(reason) => {
                self.reset();
                let stopped = if is_hung {
                    self.handshake.stop_push()
                } else {
                    Ok(())
                };
                self.publish(State::Down, reason);
                return stopped.map(|()| if is_hung { period } else { 0 });
            }
            Standing::Left => {
                // A restart is no fault of the protocol.
                self.sample(None)?;
                context.complain(
                    Counter::ProtocolErrors,
                    fmt!("the BP has ended the session"),
                );
                self.reset();
                self.publish(State::Down, Reason::Protocol);
                return Ok(0);
            }
        }
        Ok(period)
    }

    /// Compares all that a restart changes with what we expect, and reads the queues' depths.
    fn sample(&self, previous: Option<Sample>) -> Result<Option<Sample>, Lost> {
        let Parts {
            context,
            gate,
            tx,
            rx,
            ..
        } = &*self.parts;
        let unit = &context.unit;
        unit.confirm_decoding()?;
        // With no message in the BP's hands, it cannot move a tail and not a head.
        let inbound_rests = previous.is_some_and(|sample| sample.inbound.posted == 0);
        let inbound = tx.lock().framer.supply.port.sample(unit, inbound_rests)?;
        let outbound = rx.state.lock().port.sample(unit, inbound_rests)?;
        gate.confirm_mask()?;
        unit.confirm()?;

        match (inbound, outbound) {
            (Pointers::Sane(inbound), Pointers::Sane(outbound)) => {
                return Ok(Some(Sample { inbound, outbound }));
            }
            (Pointers::Hidden, _) => {}
            _ => context.complain(Counter::BadPointers, fmt!("nonsense in a queue pointer")),
        }
        Ok(None)
    }

    /// Ends the BP's life, if it had one, and tries to find the next.
    fn reconnect(&mut self) {
        let parts = self.parts.clone();
        let Parts {
            context,
            gate,
            tx,
            rx,
            ..
        } = &*parts;
        if let Some(life) = &self.life {
            self.disconnect();
            // A hang has been reported already, unless the BP went on sending.
            let outbound = life.progress.latest().map(|sample| sample.outbound);
            // Without the pointers, there is no telling what it sent ahead of a handshake.
            let may_have_sent = outbound != life.reported || life.queues.is_none();
            if self.handshake.is_in_use() || may_have_sent {
                self.reset();
            }
            self.handshake.start_over();
            self.boots.boot_epoch = context.epoch();
        }
        let has_ended = self.life.take().is_some();
        let unit = &context.unit;
        let found = unit.find().and_then(|queues| {
            tx.lock().framer.supply.port.open(unit, queues)?;
            if unit.config().pull && !rx.state.lock().port.has_engine() {
                let pull = Pull::new(unit).ok();
                rx.state.lock().port.set_engine(pull);
            }
            let mut state = rx.state.lock();
            state.port.open(unit, queues)?;
            rx.report_fallback(&mut state);
            Ok(queues)
        });
        if found.is_err() {
            unit.forbid_push(false);
        }
        if has_ended || found.is_err() {
            let reason = found.err().unwrap_or(Reason::Restarted);
            if matches!(
                reason,
                Reason::Geometry | Reason::EntryOrder | Reason::HeaderOrder
            ) {
                unit.silence();
                context.log.suggest(unit.config(), reason);
            }
            self.publish(State::Down, reason);
        }

        if let Ok(queues) = found {
            self.life = Some(Life {
                queues,
                progress: Progress::default(),
                packing: None,
                was_reset: false,
                reported: None,
                timeout: None,
            });
            tx.lock().framer.supply.reset();
            gate.open();
        }
    }

    /// Lets go of the unit, once the sends and receives that are under way have finished.
    fn disconnect(&self) {
        let Parts {
            context,
            gate,
            tx,
            rx,
            ..
        } = &*self.parts;
        let (mut rx, _tx) = (rx.state.lock(), tx.lock());
        let _ = rx.port.notify_late(&context.unit);
        gate.close();
    }

    /// Stops accepting messages, and starts a new epoch.
    fn reset(&mut self) {
        let Some(life) = &mut self.life else {
            return;
        };
        let Parts {
            context, tx, rx, ..
        } = &*self.parts;
        self.liveness = None;
        let was_in_use = self.handshake.is_in_use();
        let received = rx.state.lock().port.freed();
        let (unposted, exact) = self.handshake.end(Context::next_epoch);
        let (posted, frames_seen) = {
            let tx = tx.lock();
            let port = &tx.framer.supply.port;
            (port.posted(), port.frames_seen())
        };

        let estimate = life.progress.losses(posted, received, frames_seen);
        self.losses = exact.or(estimate).unwrap_or(Losses {
            tx: posted.min(context.config().layout.max_frames()),
            rx: 0,
        });
        // Frames from before a reload may each hold many messages.
        let inherited = if life.was_reset || exact.is_some() {
            0
        } else {
            life.progress.inherited()
        };
        let own = if was_in_use {
            self.losses.tx.saturating_sub(inherited)
        } else {
            0
        };
        let inherited = inherited.saturating_mul(life.packing.unwrap_or(1));
        self.losses.tx = own.saturating_add(inherited).saturating_add(unposted);

        life.was_reset = true;
        life.reported = life.progress.latest().map(|sample| sample.outbound);
        context.counters.add(&[
            (Counter::Resets, 1),
            (Counter::TxLost, self.losses.tx),
            (Counter::RxLost, self.losses.rx),
        ]);
        self.parts.wake_all();
    }

    /// Posts what was accepted and collects confirmations, unless the BP is too slow.
    fn flush(&self) {
        let Parts {
            context, tx: lock, ..
        } = &*self.parts;
        let start = context.now();
        let mut tx = lock.lock();
        tx.tick();
        LaneId::all(context.channels()).for_each(|lane| tx.framer.ask(lane));
        loop {
            tx.framer.supply.doubt_refusal();
            tx = Tx::pump_long(lock, tx, Flush::All);
            let patience = match tx.unposted() {
                0 if tx.framer.unconfirmed() > Some(0) => LAST_CONFIRMATIONS,
                0 => 0,
                _ => LAST_WAIT,
            };
            drop(tx);
            if context.unit.is_lost() || context.now() - start >= millis(patience) {
                return;
            }
            task::delay(1);
            tx = lock.lock();
        }
    }

    /// Masks the unit and ends all calls. The unit then stays lost for good.
    pub(super) fn retire(&mut self) {
        if self.state == State::Gone {
            return;
        }
        // A restart since the last check must not go unreported.
        if self.life.is_some() && self.sample(None).is_err() {
            self.update();
        }
        self.flush();
        // Once it is gone, unread messages may be dropped. No later one must arrive behind them.
        self.parts.rx.set_framing(Framing::None);
        // Gone in the same step, so that nobody takes the end of the session for a reset.
        let (unposted, exact) = self.handshake.end(Context::set_gone);
        self.handshake.stop();
        let _ = self.handshake.say_goodbye();
        self.disconnect();
        self.life = None;
        self.parts.wake_all();

        let Parts { context, rx, .. } = &*self.parts;
        context.unit.forbid_push(true);
        let dma = rx.state.lock().port.take_dma(&context.unit);
        drop(dma);
        let unconfirmed = unposted.saturating_add(exact.map_or(0, |it| it.tx));
        if unconfirmed > 0 {
            context.counters.add(&[(Counter::TxLost, unconfirmed)]);
            let what = fmt!("{} messages that were sent stay unconfirmed", unconfirmed);
            context.log.print(Topic::Loss, what);
        }
        let held = rx.state.lock().held.take().is_some();
        self.losses = Losses {
            tx: unconfirmed,
            rx: self.parts.discard_unread(held.into()),
        };
        self.publish(State::Gone, Reason::None);
    }

    /// Records the state, and tells everyone if it has changed.
    fn publish(&mut self, state: State, reason: Reason) {
        let before = self.state;
        if (before, self.reason) == (state, reason) {
            return;
        }
        (self.state, self.reason) = (state, reason);
        match (before, state) {
            (State::Up | State::Stalled, State::Down) => self.boots.last_reason = reason,
            (State::Down, State::Up | State::Stalled) => {
                let id = self.parts.tx.lock().framer.encoder.peer_boot_id();
                self.boots.meet(id, self.parts.context.epoch());
            }
            _ => {}
        }
        let (context, status) = (&*self.parts.context, self.status());
        let (log, Losses { tx, rx }, epoch) = (&context.log, status.losses, status.epoch);
        match (before, state) {
            (State::Up | State::Stalled, State::Down) => log.line(
                Topic::Loss,
                fmt!(
                    "link down ({}), epoch {epoch}; possibly lost: {tx} sent, {rx} to receive",
                    reason.name()
                ),
            ),
            (_, State::Down) => log.line(Topic::State, fmt!("link down ({})", reason.name())),
            (State::Down, State::Up) => {
                let kind = if status.is_extended { ", extended" } else { "" };
                log.line(Topic::State, fmt!("link up, epoch {epoch}{kind}"));
            }
            (_, State::Stalled) => {
                context.complain(Counter::Stalls, fmt!("the BP has stopped taking messages"))
            }
            (_, State::Up | State::Gone) => {}
        }
        glue::i2o_trace_link(context.id, state as u32, reason as u32, epoch);
        (self.parts.observer)(context, Event::State(&status));
        self.parts.wake_all();
    }

    /// It makes no bus access, so anyone may ask.
    pub(super) fn status(&self) -> Status {
        let Parts {
            context,
            gate,
            channels,
            tx,
            rings,
            ..
        } = &*self.parts;
        let is_extended = self.state != State::Down && self.has_session();
        let (rx_path, received) = {
            let port = &self.parts.rx.state.lock().port;
            (port.path(&context.unit), port.freed())
        };
        let (doorbell, message1) = gate.latched();
        let rx_memory = context.config().extended.then(|| rings.lock().used as u32);
        let rx_queued = channels.all().map(|it| it.inbox.lock().queued()).sum();
        let claimed = channels.first.inbox.lock().claimant().is_some();
        let tx_waiting = tx.lock().queue.waiting();
        let life = self.life.as_ref();
        let sample = life.and_then(|life| life.progress.latest());
        Status {
            state: self.state,
            reason: self.reason,
            epoch: context.epoch(),
            is_extended,
            max_message: if is_extended {
                MAX_MESSAGE
            } else {
                context.frame_len()
            },
            losses: self.losses,
            boots: self.boots,
            call_memory: context.call_memory.used(),
            rx_path,
            queues: life.and_then(|life| life.queues),
            sample,
            rx_backlog: sample.map(|it| it.outbound.left(received)),
            leaked_frames: life.map_or(0, |life| life.progress.leaked()),
            rx_queued,
            rx_memory,
            claimed,
            tx_waiting,
            doorbell,
            message1,
            settings: context.settings(),
            monitor_seq: context.events.seq(),
        }
    }
}
