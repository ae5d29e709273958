// SPDX-License-Identifier: GPL-2.0

//! Rounds of traffic. Each must come to rest, so that later traffic cannot hide a lost wake-up.

use std::rc::Rc;

use crate::link::Link;
use crate::oracle::{self, CHANNELS};
use crate::proto::abi::{Class, Counter, Reason, State};
use crate::proto::{config::Config, extended::MAX_MESSAGE, is_after, Nanos};
use crate::sched::{self, trace, Id, MICRO, MILLI, SECOND};
use crate::services::{topics, Crew, Services};
use crate::sync::Arc;
use crate::user::{Round, Style};
use crate::{bp, dice, faults, machine, reader, rules, sender};

pub const MIB: usize = 1 << 20;
/// With nothing amiss, a longer silence is a lost wake-up that only the watchdog would mend.
const BRIEF: Nanos = 180 * MILLI;
/// The frames that a BP has sent just before it hangs may take so long to come.
const LAST_FRAMES: Nanos = 20 * MILLI;
pub const PATIENT: Nanos = 20 * SECOND;

pub struct Stage {
    pub link: Arc<Link>,
    pub config: Config<'static>,
    pub has_session: bool,
    pub services: Option<Services>,
    pub is_edge: bool,
    /// The longest message that the BP takes, which is also about its credit.
    pub bp_max: u32,
    /// The setting `tolerance-ms`, if it applies.
    pub tolerance: Option<Nanos>,
    pub restarts: u64,
    /// What the drivers before this one have counted in `tx-lost`.
    pub earlier_tx_lost: u64,
}

pub fn delivered() -> u64 {
    oracle::with(|it| it.delivered)
}

/// Waits until nothing is `missing`, and fails if nothing moves for as long as `patience`.
fn await_all(patience: Nanos, missing: impl Fn() -> Option<String>) {
    // One long message may outlast a brief wait, and probes would prolong a patient one for ever.
    let progress = || {
        if patience == BRIEF {
            machine::TRAFFIC.get()
        } else {
            delivered()
        }
    };
    let (mut count, mut since) = (progress(), sched::now());
    while let Some(what) = missing() {
        if count != progress() {
            (count, since) = (progress(), sched::now());
        }
        let silence = sched::now() - since;
        assert!(
            silence < patience,
            "no progress for {} ms: {what}",
            patience / MILLI
        );
        sched::DEADLINE.set(sched::now() + 2 * PATIENT);
        sched::nap(500 * MICRO + silence / 4);
    }
}

/// Signals some of `tasks`, each at whatever step it has reached.
fn pester(tasks: Vec<Id>) -> Id {
    sched::spawn("signals", move || {
        for _ in 0..dice::spread(200) {
            sched::nap(i64::from(dice::spread(200_000)));
            sched::signal(dice::pick(&tasks));
        }
    })
}

impl Stage {
    fn channels(&self) -> u16 {
        if self.has_session {
            CHANNELS
        } else {
            1
        }
    }

    pub fn epoch(&self) -> u32 {
        self.link.context().epoch()
    }

    pub fn await_link(&self) {
        await_all(PATIENT, || {
            let status = self.link.status();
            let is_up = status.state == State::Up && status.is_extended == self.has_session;
            (!is_up).then(|| format!("the link is {:?} ({:?})", status.state, status.reason))
        });
    }

    fn spawn_senders(&self, round: &Rc<Round>, size: u32) -> Vec<Id> {
        // So many long messages at once would break the memory limit if each had a buffer.
        let is_crowd = round.longest.min(self.bp_max) == MAX_MESSAGE && dice::one_in(4);
        let channels = fastrand::u16(1..=self.channels());
        let styles = [
            Style::Blocking,
            Style::Blocking,
            Style::Timed,
            Style::Polling,
            Style::Atomic,
            Style::Request,
        ];
        let spawn = |number| {
            let mut program = sender::Program {
                number,
                channel: fastrand::u16(..channels),
                style: dice::pick(&styles),
                class: dice::one_in(2).then(|| dice::pick(Class::ALL)),
                len: None,
                quota: fastrand::u32(..=size),
                is_racing: false,
            };
            if is_crowd {
                (program.style, program.len, program.quota) =
                    (Style::Blocking, Some(MAX_MESSAGE / 2 + 1), 1);
            }
            let round = round.clone();
            let name = format!("sender {number} {:?} on {}", program.style, program.channel);
            sched::spawn(name, move || program.run(&round))
        };
        (1..=if is_crowd {
            20
        } else {
            fastrand::u8(..=dice::pick(&[2, 4, 8, 8, 8, 30]))
        })
            .map(spawn)
            .collect()
    }

    fn spawn_readers(&self, round: &Rc<Round>) -> Vec<(u16, Id)> {
        let styles = [
            Style::Blocking,
            Style::Polling,
            Style::Blocking,
            Style::Polling,
            Style::Timed,
            Style::Request,
        ];
        let spawn = |channel| {
            // A request opens no channel but 0.
            let style = dice::pick(&styles[..styles.len() - usize::from(channel != 0)]);
            let program = reader::Program {
                channel,
                style,
                laziness: dice::pick(&[0, 0, 4, 64]),
                claims: style != Style::Request && dice::one_in(4),
            };
            let round = round.clone();
            let name = format!("reader {style:?} on {channel}");
            (channel, sched::spawn(name, move || program.run(&round)))
        };
        let channels = (0..self.channels()).flat_map(|it| vec![it; dice::pick(&[1, 1, 2, 3])]);
        channels.map(spawn).collect()
    }

    fn spawn_crew(&self, round: &Rc<Round>, size: u32) -> Crew {
        self.services
            .map(|it| it.spawn(round, size))
            .unwrap_or_default()
    }

    fn restart(&mut self) {
        faults::restart(self.config.queue_registers);
        self.restarts += 1;
        self.services.inspect(|it| it.announce());
    }

    /// Has the BP hang until the driver notices, which may take a quarter more than `tolerance`.
    fn outlast(&self, tolerance: Nanos) {
        let timeouts = || self.link.context().counters.values()[Counter::Timeouts.index()];
        let before = timeouts();
        sched::nap(i64::from(dice::spread(300_000)) * MICRO);
        machine::command("hang");
        let start = sched::now();
        while timeouts() == before {
            let silence = sched::now() - start;
            assert!(
                silence < tolerance + tolerance / 4 + LAST_FRAMES,
                "a hang is unnoticed after {} ms of {}",
                silence / MILLI,
                tolerance / MILLI
            );
            sched::nap(MILLI);
        }
        machine::command("resume");
    }

    fn boot_epoch(&self) -> u32 {
        self.link.status().boots.boot_epoch
    }

    fn storm(&mut self, round: &Round, restarts: bool) {
        let (epoch, boot_epoch, earlier_restarts) =
            (self.epoch(), self.boot_epoch(), self.restarts);
        // Without a session, only a restart may cost a message. Even a reset for a hang may not.
        let may_lose = restarts || self.config.extended;
        oracle::with(|it| it.is_stormy = may_lose);
        sched::DEADLINE.set(sched::now() + 4 * PATIENT);
        for index in 0..fastrand::u32(1..=3) {
            if restarts && (index == 0 || dice::one_in(2)) {
                self.restart();
            } else if let Some(tolerance) = self.tolerance.filter(|_| index == 0 && dice::one_in(3))
            {
                self.outlast(tolerance);
            } else if !may_lose && dice::one_in(2) {
                faults::hang_too_long();
            } else {
                faults::disturb(self.has_session, self.is_edge);
            }
        }
        faults::flush();
        // A handshake waits while classic messages fill channel 0.
        if self.link.status().reason == Reason::Negotiating {
            round.thaw();
            faults::flush();
        }
        // A handshake that was disturbed may have settled for a classic link.
        while self.link.status().is_extended != self.has_session {
            self.restart();
            faults::flush();
        }
        self.await_link();
        let now = self.epoch();
        if may_lose {
            oracle::with(|it| it.excuse(epoch, now));
        }
        if now != epoch {
            topics::excuse(&self.link);
        }

        // A classic link cannot see the restart of a BP that has had no message.
        let has_rebooted = self.restarts > earlier_restarts && (self.has_session || now != epoch);
        let told = self.boot_epoch();
        let is_right = match has_rebooted {
            true => is_after(told, epoch) && !is_after(told, now),
            false => told == boot_epoch,
        };
        assert!(
            is_right,
            "boot epoch {told}, from epoch {epoch} to {now}; rebooted: {has_rebooted}"
        );
    }

    /// Has the BP send up to `size` messages on each channel.
    fn begin(&self, longest: u32, size: u32) -> Rc<Round> {
        let frame = self.config.format.max_len.into();
        for channel in 0..self.channels() {
            let quota = fastrand::u32(..=size * u32::from(CHANNELS / self.channels()));
            bp::start(
                channel,
                bp::Plan {
                    quota,
                    frame,
                    longest,
                },
            );
        }
        Rc::new(Round {
            link: self.link.clone(),
            frame,
            longest,
            freezing: 0.into(),
            frozen: Default::default(),
            is_over: false.into(),
            is_unbound: false.into(),
        })
    }

    /// Senders of each style compete for a slow BP, and each must get a quarter of an equal share.
    pub fn race(&self) {
        const STYLES: [Style; 6] = [
            Style::Blocking,
            Style::Blocking,
            Style::Timed,
            Style::Polling,
            Style::Atomic,
            Style::Request,
        ];
        const EQUAL_SHARE: u32 = 200;
        let other_len = if self.has_session { 3000 } else { 8 };
        let channels = fastrand::u16(1..=self.channels());
        // Those of the blocking senders, and of the rest. Only one lane has one credit for all.
        let mut lens = [(); 2].map(|()| dice::pick(&[56, other_len]));
        if channels > 1 {
            lens[1] = lens[0];
        }
        let (round, class) = (self.begin(0, 0), dice::pick(Class::ALL));
        sched::QUANTUM.set(40);
        machine::SLOWNESS.set(1000);
        trace!("round: race of {lens:?} bytes, {class:?}, on {channels} channels");
        let spawn = |(number, style)| {
            let len = lens[usize::from(style != Style::Blocking)];
            let (class, len, channel) = (Some(class), Some(len), u16::from(number) % channels);
            let program = sender::Program {
                number,
                channel,
                style,
                class,
                len,
                quota: u32::MAX,
                is_racing: true,
            };
            let round = round.clone();
            sched::spawn(format!("racer {number}"), move || program.run(&round))
        };
        let senders: Vec<_> = (1..).zip(STYLES).map(spawn).collect();
        // The first lap only fills the queues.
        let shares = [(); 2].map(|()| {
            let goal = delivered() + u64::from(EQUAL_SHARE) * STYLES.len() as u64;
            oracle::with(|it| it.shares.fill(0));
            await_all(PATIENT, || (delivered() < goal).then(|| "the race".into()));
            oracle::with(|it| it.shares[1..=STYLES.len()].to_vec())
        });
        let is_fair = shares[1].iter().all(|it| 4 * it >= EQUAL_SHARE);
        assert!(
            is_fair,
            "unfair: {shares:?} for {STYLES:?}, {class:?}, {lens:?} bytes, {channels} channels"
        );
        round.finish(senders);
        await_all(PATIENT, || {
            oracle::with(|it| it.owed(|_| false)).map(|it| format!("{it:?}"))
        });
    }

    /// Takes the device away under load. That must end every call, without a signal.
    pub fn unbind(&self, running: impl Sized) {
        let round = self.begin(if self.has_session { 20_000 } else { 50 }, 1000);
        let mut programs = self.spawn_senders(&round, 1000);
        programs.extend(self.spawn_readers(&round).iter().map(|it| it.1));
        let Crew { callers, others } = self.spawn_crew(&round, 1000);
        programs.extend([callers, others].concat());
        sched::DEADLINE.set(sched::now() + PATIENT);
        sched::nap(i64::from(dice::spread(2000)) * MICRO);
        trace!("round: unbind");
        round.is_unbound.set(true);
        drop(running);
        machine::UNPLUGGED.set(true);
        programs.into_iter().for_each(sched::join);
    }

    /// Waits for the link of a reloaded driver, whose handshake may be behind classic messages.
    pub fn take_over(&mut self, restarts: bool) {
        let round = self.begin(0, 0);
        let readers = self.spawn_readers(&round);
        if restarts {
            self.restart();
            faults::flush();
        }
        self.await_link();
        round.finish(readers.iter().map(|it| it.1).collect());
    }

    pub fn round(&mut self, restarts: bool) {
        let frame = u32::from(self.config.format.max_len);
        let (longest, size) = match fastrand::u32(..if self.has_session { 64 } else { 1 }) {
            0..48 => (frame, 1 + dice::spread(1000)),
            48..60 => (20_000, 1 + dice::spread(200)),
            60..63 => (150_000, 1 + dice::spread(60)),
            _ => (MAX_MESSAGE, 1 + dice::spread(12)),
        };
        // A polled link may move only three frames in each period.
        let is_polled = self.config.poll_ms > 0;
        let longest = if is_polled {
            longest.min(5000)
        } else {
            longest
        };
        let is_stormy = restarts || dice::one_in(12);
        let failing = dice::pick(&[0, 0, 0, 0, 0, 0, 3, 30]);
        // A frozen reader may rightly hold a tight budget.
        let may_freeze = longest < MAX_MESSAGE || self.config.extended_memory as usize > 16 * MIB;
        let freezing = if may_freeze {
            dice::pick(&[0, 0, size, 8 * size])
        } else {
            0
        };
        sched::QUANTUM.set(dice::pick(&[3, 10, 40, 150, 600]));
        machine::SLOWNESS.set(dice::pick(&[0, 0, 10, 200]));
        rules::FAILING.set(failing);
        if self.config.push {
            machine::delay_pushes(dice::pick(&[0, 0, 100, 5000]));
        }
        if self.config.pull && dice::one_in(8) {
            faults::spoil_transfer();
        }
        trace!("round: size {size}, longest {longest}, storm {is_stormy}, failing {failing}, freezing {freezing}");

        let round = self.begin(longest, size);
        round.freezing.set(freezing);
        let (senders, readers) = (self.spawn_senders(&round, size), self.spawn_readers(&round));
        let Crew { callers, others } = self.spawn_crew(&round, size);
        let reader_ids = readers.iter().map(|it| it.1).collect();
        let programs = [senders.clone(), reader_ids, callers.clone(), others].concat();
        let signals = dice::one_in(3).then(|| pester(programs.clone()));
        if is_stormy {
            self.storm(&round, restarts);
        }

        let epoch = self.epoch();
        // Callers would miss their deadlines.
        let is_held_up = !is_stormy
            && self.services.is_none()
            && dice::one_in(if self.tolerance.is_some() { 4 } else { 32 });
        if is_held_up {
            sched::DEADLINE.set(sched::now() + PATIENT);
            let time = fastrand::i64(0..5 * SECOND);
            // Even a task with little to do must be caught in the middle of it.
            sched::QUANTUM.set(dice::pick(&[3, 10]));
            sched::hold_up(dice::pick(&[8, 30, 300]), || match self.tolerance {
                Some(tolerance) => faults::doze(tolerance / 2, time),
                None => sched::nap(time),
            });
        }
        let is_easy = !is_stormy && !is_held_up && failing == 0 && longest < MAX_MESSAGE;
        let missing = || {
            let is_live = |id: Id| !sched::is_done(id) && !round.frozen.borrow().contains(&id);
            let is_read = |channel| readers.iter().any(|it| it.0 == channel && is_live(it.1));
            if senders.iter().any(|id| is_live(*id)) {
                return Some("a sender has not finished".into());
            }
            // All that a classic BP sends may be stuck behind a message for channel 0.
            if self.services.is_some() && (self.has_session || is_read(0)) {
                let caller = callers.iter().any(|id| is_live(*id));
                let caller = caller.then(|| "a caller has not finished".into());
                if let Some(what) = caller.or_else(|| topics::owed(&self.link)) {
                    return Some(what);
                }
            }
            let unsent = (0..self.channels()).find(|it| is_read(*it) && bp::left(*it) > 0);
            let owed = || oracle::with(|it| it.owed(is_read));
            (unsent.map(|it| format!("the BP cannot send on channel {it}"))).or_else(|| {
                owed().map(|(lane, text)| format!("{text:?} of lane {lane} has not come"))
            })
        };
        // First all that does not depend on a frozen program, and then the rest.
        await_all(if is_easy { BRIEF } else { PATIENT }, missing);
        round.thaw();
        await_all(if is_easy { BRIEF } else { PATIENT }, missing);
        assert_eq!(self.epoch(), epoch, "a reset for no reason");

        signals.into_iter().for_each(sched::join);
        round.finish(programs);
        rules::FAILING.set(0);
        if self.services.is_some() {
            topics::excuse(&self.link);
            assert_eq!(
                self.link.status().call_memory,
                0,
                "memory has outlived its calls"
            );
        }
        if dice::one_in(8) {
            sched::nap(i64::from(dice::spread(2000)) * MILLI);
        }
    }

    pub fn tx_lost(&self) -> u64 {
        self.earlier_tx_lost + self.link.context().counters.values()[Counter::TxLost.index()]
    }

    /// An idle link has given its memory back, and has counted all that it lost.
    pub fn check_rest(&self) {
        sched::nap(3 * SECOND);
        let status = self.link.status();
        if status.rx_queued == 0 {
            assert_eq!(
                status.rx_memory.unwrap_or(0),
                0,
                "an idle link keeps grown rings"
            );
        }
        let (counted, lost) = (self.tx_lost(), oracle::with(|it| it.tx_lost()));
        assert!(
            counted >= lost,
            "tx-lost is {counted}, but {lost} were lost"
        );
    }
}
