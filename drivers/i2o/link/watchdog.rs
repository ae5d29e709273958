// SPDX-License-Identifier: GPL-2.0

//! The state of a link: bringing it up, and noticing when the BP restarts, hangs or vanishes.

use super::{
    extended::Standing,
    supply::Supply,
    Event,
    Link, //
};
use crate::{
    proto::{
        abi::{
            Counter,
            Reason,
            Setting,
            State, //
        },
        layout::Queues,
        millis,
        progress::{
            Depths,
            Losses,
            Progress,
            Sample, //
        }, //
    },
    sys::glue,
    unit::{
        Lost,
        Pointers, //
    }, //
};
use core::mem;
use kernel::{
    prelude::*,
    sync::atomic::Relaxed,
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

/// One life of the BP, from when we found its unit on.
pub(super) struct Session {
    pub(super) queues: Option<Queues>,
    pub(super) progress: Progress,
    /// The outbound queues as they were at the latest reset, which only a hang leaves behind.
    reported: Option<Depths>,
}

pub(super) struct Health {
    pub(super) state: State,
    pub(super) reason: Reason,
    /// Of the latest reset.
    pub(super) losses: Losses,
    /// There is one while the link is up or stalled, and also while the BP hangs.
    pub(super) session: Option<Session>,
}

impl Health {
    pub(super) fn new() -> Self {
        Self {
            state: State::Down,
            reason: Reason::None,
            losses: Losses::default(),
            session: None,
        }
    }
}

impl Link {
    /// Has the watchdog look at a unit that was just lost. Any context may call this.
    pub(super) fn on_lost(&self) {
        if self.in_session.xchg(false, Relaxed) {
            self.watchdog_alarm.set(0);
        }
    }

    /// Checks the unit, and moves the link to the state that it is really in.
    pub(super) fn check_health(&self) {
        let health = &mut *self.health.lock();
        if health.state == State::Gone {
            return;
        }
        let period = self.update(health);
        self.watchdog_alarm.set(period);
        self.heartbeat(period);
        // That may have put off the check that someone asked for meanwhile.
        if health.session.is_some() && !self.in_session.load(Relaxed) {
            self.watchdog_alarm.set(1);
        }
    }

    /// Returns the time until the next check.
    fn update(&self, health: &mut Health) -> Msecs {
        let period = self.examine(health).or_else(|Lost| {
            self.reconnect(health);
            self.examine(health)
        });
        period.unwrap_or(match health.reason {
            Reason::EntryOrder | Reason::HeaderOrder => MISCONFIGURED_PERIOD,
            _ => DOWN_PERIOD,
        })
    }

    /// Checks that the session goes on and how well, and returns the time until the next check.
    fn examine(&self, health: &mut Health) -> Result<Msecs, Lost> {
        let progress = &mut health.session.as_mut().ok_or(Lost)?.progress;
        let previous = progress.latest();
        let sample = self.sample(previous)?;
        let now = self.now();
        if let Some(sample) = sample {
            progress.record(sample, now);
            self.sender.lock().supply.scale(progress.frames());
            // An interrupt may have been lost.
            if sample.outbound.posted > 0 && Some(sample) == previous {
                self.drain_alarm.set(0);
            }
        }

        let neglect = sample.and(progress.neglect(now));
        let exceeds = |limit| neglect.is_some_and(|neglect| neglect >= millis(limit));
        let hang = self.setting(Setting::HangMs);
        let is_hung = hang > 0 && exceeds(hang);
        if is_hung {
            if self.is_in_use() {
                self.reset(health);
            }
            self.publish(health, State::Down, Reason::Hung);
        } else {
            let has_backlog = sample.is_some_and(|sample| sample.inbound.posted > 0);
            let standing = self.extended().map(|it| it.negotiate(has_backlog));
            match standing.unwrap_or(Ok(Standing::Up))? {
                Standing::Up => {
                    let state = match exceeds(STALL) {
                        true => State::Stalled,
                        false => State::Up,
                    };
                    self.accept();
                    self.publish(health, state, Reason::None);
                }
                Standing::Down(reason) => self.publish(health, State::Down, reason),
                Standing::Ended(reason) => {
                    self.reset(health);
                    self.publish(health, State::Down, reason);
                    return Ok(0);
                }
            }
        }

        let is_busy = previous.is_some() && sample.is_some() && sample != previous;
        Ok(match is_busy || (neglect.is_some() && !is_hung) {
            true => BUSY_PERIOD,
            false => IDLE_PERIOD,
        })
    }

    /// Compares all that a restart changes with what we expect, and reads the queues' depths.
    pub(super) fn sample(&self, previous: Option<Sample>) -> Result<Option<Sample>, Lost> {
        let unit = &self.unit;
        unit.confirm_decoding()?;
        // With no message in the BP's hands, it cannot move a tail and not a head.
        let inbound_rests = previous.is_some_and(|sample| sample.inbound.posted == 0);
        let inbound = self.sender.lock().port.sample(unit, inbound_rests)?;
        let outbound = self.outbound.lock().sample(unit, inbound_rests)?;
        self.confirm_mask()?;
        unit.confirm()?;

        match (inbound, outbound) {
            (Pointers::Sane(inbound), Pointers::Sane(outbound)) => {
                return Ok(Some(Sample { inbound, outbound }));
            }
            (Pointers::Hidden, _) => {}
            _ => self.complain(Counter::BadPointers, fmt!("nonsense in a queue pointer")),
        }
        Ok(None)
    }

    /// Ends the session, if there is one, and tries to start the next.
    fn reconnect(&self, health: &mut Health) {
        if let Some(session) = &health.session {
            self.disconnect();
            // A hang has been reported already, unless the BP went on sending.
            let outbound = session.progress.latest().map(|sample| sample.outbound);
            if self.is_in_use() || outbound != session.reported {
                self.reset(health);
            }
        }
        let ended = health.session.take();
        if let Some(extended) = self.extended().filter(|_| ended.is_some()) {
            extended.start_over();
        }
        let found = self.unit.find().and_then(|queues| {
            self.sender.lock().port.open(&self.unit, queues)?;
            self.outbound.lock().open(&self.unit, queues)?;
            Ok(queues)
        });
        if ended.is_some() || found.is_err() {
            let reason = found.err().unwrap_or(Reason::Restarted);
            if matches!(
                reason,
                Reason::Geometry | Reason::EntryOrder | Reason::HeaderOrder
            ) {
                self.unit.silence();
                self.suggest(reason);
            }
            self.publish(health, State::Down, reason);
        }

        if let Ok(queues) = found {
            health.session = Some(Session {
                queues,
                progress: Progress::default(),
                reported: None,
            });
            self.sender.lock().supply = Supply::default();
            self.staging.lock().listen();
            self.open_gate();
        }
    }

    /// Tells whether messages may be under way.
    fn is_in_use(&self) -> bool {
        let accepting = self.sender.lock().accepting;
        accepting || self.extended().is_some_and(|it| it.summary().has_session)
    }

    /// Lets go of the unit, once the sends and receives that are under way have finished.
    fn disconnect(&self) {
        let _sender = self.sender.lock();
        let mut outbound = self.outbound.lock();
        self.in_session.store(false, Relaxed);
        let _ = outbound.notify_late(&self.unit);
        self.close_gate();
    }

    /// Stops accepting messages, and starts a new epoch.
    fn reset(&self, health: &mut Health) {
        let Some(session) = &mut health.session else {
            return;
        };
        let received = self.outbound.lock().freed();
        let was_accepting = self.sender.lock().accepting;
        let exact = match self.extended() {
            Some(extended) => extended.end_session(|| self.leave_epoch()),
            None => {
                self.leave_epoch();
                None
            }
        };
        let sender = self.sender.lock();
        let (posted, frames_seen) = (sender.port.posted(), sender.port.frames_seen());
        drop(sender);

        let losses = exact.or(session.progress.losses(posted, received, frames_seen));
        health.losses = losses.unwrap_or(Losses {
            tx: posted.min(self.config().layout.max_frames()),
            rx: 0,
        });
        if !was_accepting {
            health.losses.tx = 0;
        }
        session.reported = session.progress.latest().map(|sample| sample.outbound);
        self.counters.add(&[
            (Counter::Resets, 1),
            (Counter::TxLost, health.losses.tx),
            (Counter::RxLost, health.losses.rx),
        ]);
        self.wake_all();
    }

    fn leave_epoch(&self) {
        let mut sender = self.sender.lock();
        sender.accepting = false;
        self.epoch.store(self.epoch().wrapping_add(1), Relaxed);
        sender.waiting.return_all();
    }

    /// Starts accepting messages, unless that has been done.
    fn accept(&self) {
        let mut sender = self.sender.lock();
        if !mem::replace(&mut sender.accepting, true) {
            sender.supply.forget_refusals();
            drop(sender);
            self.resume_sending();
        }
    }

    /// Makes every receiver and poller look at the epoch and at the device again.
    fn wake_all(&self) {
        // Whoever has looked but has yet to sleep holds the lock.
        drop(self.staging.lock());
        self.readable.notify_all();
        self.writable.notify_all();
    }

    /// Masks the unit and ends all calls. After it the link never touches the bus again.
    pub(crate) fn retire(&self) {
        let health = &mut *self.health.lock();
        if health.state == State::Gone {
            return;
        }
        // A restart since the last check must not go unreported.
        if health.session.is_some() && self.sample(None).is_err() {
            self.update(health);
        }
        let unposted = self.extended().map_or(0, |extended| extended.leave());
        self.disconnect();
        health.session = None;
        self.gone.store(true, Relaxed);
        self.sender.lock().accepting = false;
        self.rouse_senders();
        self.wake_all();
        if unposted > 0 {
            self.counters.add(&[(Counter::TxLost, unposted)]);
            self.warn(fmt!("lost {} messages that found no frame", unposted));
        }
        health.losses = Losses {
            tx: unposted,
            rx: self.discard_unread(),
        };
        self.publish(health, State::Gone, Reason::None);
    }

    /// Records the state, and tells everyone if it has changed.
    fn publish(&self, health: &mut Health, state: State, reason: Reason) {
        let before = (health.state, health.reason);
        if before == (state, reason) {
            return;
        }
        (health.state, health.reason) = (state, reason);
        if state == State::Stalled {
            self.count(Counter::Stalls);
        }
        let status = self.status_with(health);
        self.log_state(before.0, &status);
        glue::i2o_trace_link(self.id, state as u32, reason as u32, status.epoch);
        self.observer.event(self, Event::State(&status));
    }
}
