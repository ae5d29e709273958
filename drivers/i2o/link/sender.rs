// SPDX-License-Identifier: GPL-2.0

//! Sending: takes a message from its caller, and sees it into a frame or back out of the queue.

use super::{
    endpoint::Endpoint,
    error::{
        LinkError,
        LinkResult, //
    },
    framer::Obstacle,
    ledger::Ledger,
    message::{
        Envelope,
        Framing, //
    },
    send_queue::Stage,
    slab::{
        Key,
        Slab, //
    },
    terms::Terms,
    tx::Tx, //
};
use crate::{
    proto::{
        abi::{
            i2o_channel,
            Class,
            I2O_CHANNEL_PEER_OPEN, //
        },
        extended::{
            Flush,
            Label,
            LaneId,
            MAX_MESSAGE, //
        }, //
    },
    sys::{
        bytes::{
            Bytes,
            Effort, //
        },
        sync::SpinGuard,
        task::{
            self,
            Sleeper, //
        },
        user::without_faults, //
    }, //
};
use kernel::{
    prelude::*,
    sync::atomic::Relaxed, //
};

/// The most messages in a bundle.
pub(crate) const BUNDLE: usize = 16;

/// Each has at most this part of a frame, so that the frames which they leave are nearly full.
const BUNDLE_PART: u32 = 8;

const NO_CONFIRMATION: LinkError = LinkError::Invalid(c"only an extended link confirms messages");

/// The bytes of a message.
pub(crate) trait Source {
    fn size(&self) -> usize;

    /// Fills a buffer of that size, as often as it is asked to.
    fn copy_to(&mut self, buffer: &mut [u8]) -> Result;

    /// Fetches the pages for want of which a copy has failed.
    fn fault_in(&mut self) -> Result;
}

impl Source for &[u8] {
    fn size(&self) -> usize {
        self.len()
    }

    fn copy_to(&mut self, buffer: &mut [u8]) -> Result {
        buffer.copy_from_slice(self.get(..buffer.len()).ok_or(EFAULT)?);
        Ok(())
    }

    fn fault_in(&mut self) -> Result {
        Err(EFAULT)
    }
}

/// Why one try did not send a message.
enum Setback {
    Failed(LinkError),
    /// The link has changed.
    Changed,
    /// The unit is lost, and the supervisor has yet to say what that means.
    Lost,
    /// A page of the message is missing.
    Fault,
}

impl<E: Into<LinkError>> From<E> for Setback {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

type Locked<'a> = SpinGuard<'a, Tx>;

/// The sending calls of an endpoint.
#[derive(Clone, Copy)]
pub(crate) struct Sender<'a>(pub(crate) &'a Endpoint);

impl<'a> Sender<'a> {
    fn lock(self) -> Locked<'a> {
        self.0.parts().tx.lock()
    }

    /// Allocates what its sends need. Only an atomic send does not do that by itself.
    pub(crate) fn prepare(self) -> Result {
        let endpoint = self.0;
        let needs_ledger = endpoint.account.is_some() && endpoint.context().config().extended;
        if needs_ledger && !endpoint.has_ledger.load(Relaxed) {
            let ledger = Ledger::new()?;
            if let Some(account) = self.lock().accounts.get(endpoint.account) {
                account.ledger.get_or_insert(ledger);
            }
            endpoint.has_ledger.store(true, Relaxed);
        }
        Ok(())
    }

    /// Sends one message. A send that fails has sent nothing.
    ///
    /// # Errors
    ///
    /// Those of [`Obstacle::error`] and of a sleep; [`LinkError::Reset`] and `Gone`; `EFAULT` and
    /// `ENOMEM`.
    pub(crate) fn send(
        self,
        terms: &Terms,
        envelope: Envelope,
        source: &mut impl Source,
    ) -> LinkResult {
        let context = self.0.context();
        context.present()?;
        let max = if context.config().extended {
            MAX_MESSAGE
        } else {
            context.frame_len()
        };
        let len = u32::try_from(source.size()).ok().filter(|len| *len <= max);
        let len = len.ok_or(LinkError::TooLong)?;
        if !terms.is_atomic {
            self.prepare()?;
        }
        // A short message is copied first, since a popped frame cannot be put back.
        let mut buffer = None;
        if len <= context.frame_len() {
            let spare = self.lock().queue.buffers.take(len);
            let effort = if terms.is_atomic {
                Effort::Atomic
            } else {
                Effort::Full
            };
            let buffer = buffer.insert(spare.or_else(|size| Bytes::zeroed(size, effort))?);
            source.copy_to(buffer.get_mut(..source.size()).ok_or(EINVAL)?)?;
        }
        let result = loop {
            match self.try_once(terms, envelope, len, &mut buffer, source) {
                Ok(()) => break Ok(()),
                Err(Setback::Failed(error)) => break Err(error),
                Err(Setback::Changed) => {}
                Err(Setback::Lost) if terms.is_atomic => break Err(LinkError::Down),
                Err(Setback::Lost) => self.0.link().check(),
                Err(Setback::Fault) => {
                    source.fault_in()?;
                    terms.check_signal()?;
                }
            }
        };
        if buffer.is_some() {
            self.lock().queue.buffers.give_back(buffer);
        }
        result
    }

    fn try_once(
        self,
        terms: &Terms,
        envelope: Envelope,
        len: u32,
        buffer: &mut Option<Bytes>,
        source: &mut impl Source,
    ) -> Result<(), Setback> {
        let (endpoint, account) = (self.0, self.0.account);
        let effort = if terms.is_atomic {
            Effort::Atomic
        } else {
            Effort::Full
        };
        let mut tx = Slab::lock_with_room(
            &endpoint.parts().tx,
            |tx: &mut Tx| &mut tx.queue.entries,
            effort,
        )?;
        endpoint.check_open()?;
        match envelope.epoch {
            None => endpoint.report_reset(terms)?,
            Some(epoch) if epoch != endpoint.context().epoch() => {
                return Err(LinkError::Stale.into())
            }
            Some(_) => {}
        }
        if !endpoint.is_present() {
            return Err(self.await_service(tx, terms, envelope));
        }
        let channel = endpoint.channel();
        let is_free = channel == 0 && !endpoint.is_confined();
        let data = buffer.as_mut().and_then(|it| it.get_mut(..len as usize));
        let label = tx.framer.label(envelope, (channel, is_free), len, data)?;
        let lane = label.lane;

        // The bus would only tell a sleeper what those ahead of it have just found out.
        let is_behind =
            terms.may_wait && lane.class != Class::Normal && tx.queue.first(lane).is_some();
        if lane.class == Class::Urgent || (tx.framer.is_classic() && !is_behind) {
            tx.framer.supply.doubt_refusal();
        }
        let data = buffer.as_ref().and_then(|it| it.get(..label.len as usize));
        if data.is_some_and(|data| tx.put(account, label, data)) {
            tx.queue.buffers.give_back(buffer.take());
            self.dispatch(tx, terms, lane);
            return Ok(());
        }

        let obstacle = tx.obstacle(account, label);
        let had_turn = tx.has_waited(account, lane, 0);
        let is_accepted = obstacle.is_some_and(Obstacle::is_congestion)
            && tx.has_waited(account, lane, label.len);
        // A short message may yet go, once those ahead of it have. A long one is not copied in vain.
        let is_final = |it: &Obstacle| !is_accepted && (buffer.is_none() || !it.is_congestion());
        if let Some(error) = obstacle
            .filter(is_final)
            .and_then(|it| it.error(terms, lane.class))
        {
            return Err(self.give_up(tx, lane, had_turn, error.into()));
        }

        let key = tx.queue.push(label, account, buffer.take(), is_accepted)?;
        if tx.queue.first(lane) == Some(key) {
            tx.examine(lane);
        }
        tx.accounts.count_callers(account, 1);
        let (mut tx, result) = self.see_through(tx, terms, key, label, source);
        tx.accounts.count_callers(account, -1);
        match result {
            Ok(Stage::Sent) => drop(tx.withdraw(key, lane)),
            Ok(_) => tx.detach(key),
            Err(setback) => {
                // A long message keeps no memory while it is out of the queue.
                let is_short = label.len <= endpoint.context().frame_len();
                let mut unsent = tx.withdraw(key, lane);
                *buffer = unsent.take_if(|_| is_short);
                tx.queue.buffers.give_back(unsent);
                return Err(self.give_up(tx, lane, had_turn, setback));
            }
        }
        self.dispatch(tx, terms, lane);
        Ok(())
    }

    /// Waits outside the queue, where no other service that takes the channel gets its message.
    fn await_service(self, tx: Locked<'a>, terms: &Terms, envelope: Envelope) -> Setback {
        let obstacle = match tx.framer.framing() {
            Framing::Classic | Framing::Session => Obstacle::PeerClosed,
            Framing::None | Framing::Handshake(_) => Obstacle::Down,
        };
        let refusal = obstacle.error(terms, envelope.class.unwrap_or(Class::Reliable));
        match (refusal.map_or_else(|| terms.time_left(), Err), &self.0.bell) {
            (Ok(time_left), Some(bell)) => bell.queue.wait(tx, time_left),
            (result, _) => return result.err().unwrap_or(LinkError::PeerClosed).into(),
        }
        Setback::Changed
    }

    /// Stays with a queued message until it is sent, or accepted and [waiting](Stage::Waiting).
    fn see_through(
        self,
        mut tx: Locked<'a>,
        terms: &Terms,
        key: Key,
        label: Label,
        source: &mut impl Source,
    ) -> (Locked<'a>, Result<Stage, Setback>) {
        let flush = if terms.has_more {
            Flush::Full
        } else {
            Flush::All
        };
        let result = loop {
            let is_waiting = tx
                .queue
                .entries
                .get(key)
                .is_some_and(|it| it.stage == Stage::Waiting);
            let has_more = is_waiting && tx.pump_some(flush);
            let Some(entry) = tx.queue.entries.get_mut(key) else {
                break Err(EIO.into());
            };
            match entry.stage {
                Stage::Sent => break Ok(Stage::Sent),
                Stage::Returned(error) => {
                    break Err(error.map_or(Setback::Changed, Setback::Failed))
                }
                Stage::Waiting if entry.is_accepted() => break Ok(Stage::Waiting),
                Stage::Filling => {
                    let filled;
                    (tx, filled) = self.fill(tx, terms, key, label, source);
                    if let Err(setback) = filled {
                        break Err(setback);
                    }
                    continue;
                }
                Stage::Waiting if has_more && !terms.may_wait && !terms.is_atomic => {
                    drop(tx);
                    task::relax();
                    tx = self.lock();
                    continue;
                }
                Stage::Waiting => {}
            }

            // The BP must have our request, and the messages that it is to take.
            tx.pump(Flush::All);
            let obstacle = tx.obstacle(self.0.account, label).unwrap_or(Obstacle::Turn);
            let Some(entry) = tx
                .queue
                .entries
                .get_mut(key)
                .filter(|it| it.stage == Stage::Waiting)
            else {
                continue;
            };
            let refusal = obstacle.error(terms, label.lane.class).map_or(Ok(()), Err);
            match refusal
                .and(self.0.check_open())
                .and_then(|()| terms.time_left())
            {
                Ok(time_left) => {
                    entry.sleeper.get_or_insert_with(Sleeper::current);
                    Sleeper::sleep(tx, time_left);
                    tx = self.lock();
                }
                Err(error) => break Err(error.into()),
            }
        };
        (tx, result)
    }

    /// Copies a long message into its entry. Its lane waits for that, so no page is waited for.
    fn fill(
        self,
        mut tx: Locked<'a>,
        terms: &Terms,
        key: Key,
        label: Label,
        source: &mut impl Source,
    ) -> (Locked<'a>, Result<(), Setback>) {
        let spare = tx.queue.buffers.take(label.len);
        drop(tx);
        let effort = if terms.is_atomic {
            Effort::Atomic
        } else {
            Effort::Modest
        };
        let mut buffer = spare.or_else(|size| Bytes::zeroed(size, effort)).ok();
        let result = match buffer
            .as_mut()
            .and_then(|it| it.get_mut(..label.len as usize))
        {
            Some(data) => without_faults(|| source.copy_to(data)).map_err(|_| Setback::Fault),
            None => Err(ENOMEM.into()),
        };
        let mut tx = self.lock();
        if let Some(entry) = tx.queue.entries.get_mut(key) {
            entry.buffer = buffer;
            if entry.stage == Stage::Filling && result.is_ok() {
                entry.stage = Stage::Waiting;
                tx.examine(label.lane);
            }
        }
        (tx, result)
    }

    /// Ends a try that has sent nothing. It `had_turn` if its turn had come before it began.
    fn give_up(
        self,
        mut tx: Locked<'a>,
        lane: LaneId,
        had_turn: bool,
        setback: Setback,
    ) -> Setback {
        let is_refusal = matches!(
            setback,
            Setback::Failed(LinkError::Full | LinkError::NoFrame)
        );
        // A turn that was of no use is spent. One that has come during the try is for the next.
        if is_refusal && had_turn {
            *tx.mark(self.0.account, lane) = 0;
        }
        tx.turn_away(self.0.account, lane);
        tx.pump(Flush::All);
        if is_refusal && self.0.context().unit.is_lost() {
            return Setback::Lost;
        }
        setback
    }

    /// Gets a message that the link has just taken on its way.
    fn dispatch(self, mut tx: Locked<'a>, terms: &Terms, lane: LaneId) {
        *tx.mark(self.0.account, lane) = 0;
        let is_timed = !terms.has_more && !tx.framer.is_classic();
        let flush = if is_timed {
            tx.begin_dispatch()
        } else {
            Flush::Full
        };
        // An urgent sender does not stay to post the rest of someone else's long message.
        let is_done = lane.class == Class::Urgent && tx.framer.encoder.can_queue(lane.class);
        if terms.is_atomic || is_done {
            tx.pump(flush);
        } else {
            tx = Tx::pump_long(&self.0.parts().tx, tx, flush);
        }
        if is_timed {
            tx.end_dispatch();
        }
    }

    /// Sends the first few of `messages` for one hold of the lock, if they are short and can be
    /// packed at once. Tells how many. Another send or [`Self::end_batch`] must follow.
    pub(crate) fn send_bundle(
        self,
        messages: impl Iterator<Item = (Envelope, impl Source)>,
    ) -> usize {
        let (endpoint, context) = (self.0, self.0.context());
        let spare = self.lock().queue.buffers.take(0);
        let Ok(mut buffer) = self
            .prepare()
            .and(spare.or_else(|size| Bytes::zeroed(size, Effort::Full)))
        else {
            return 0;
        };
        let mut bundle = [None; BUNDLE];
        let mut room = &mut buffer[..];
        for (place, (envelope, mut source)) in bundle.iter_mut().zip(messages) {
            let len = source.size();
            let max = room.len().min((context.frame_len() / BUNDLE_PART) as usize);
            if len > max || envelope.class == Some(Class::Urgent) {
                break;
            }
            let (data, rest) = room.split_at_mut(len);
            if source.copy_to(data).is_err() {
                break;
            }
            let label = envelope.label(&context.config().format, 0, len as u32);
            (*place, room) = (Some((label, &*data)), rest);
        }

        let mut tx = self.lock();
        let may_pack = tx.framer.framing() == Framing::Session
            && !endpoint.is_closed()
            && endpoint.is_present()
            && endpoint.stale_epoch().is_none();
        let pack = |&(mut label, data): &(Label, &[u8])| {
            label.lane.channel = endpoint.channel();
            // The frame goes first, if it has no room for the message.
            let is_packed = tx.put(endpoint.account, label, data) || {
                tx.pump(Flush::All);
                tx.put(endpoint.account, label, data)
            };
            if is_packed {
                *tx.mark(endpoint.account, label.lane) = 0;
            }
            is_packed
        };
        let sent = bundle
            .into_iter()
            .flatten()
            .filter(|_| may_pack)
            .take_while(pack)
            .count();
        tx.queue.buffers.give_back(Some(buffer));
        tx.pump(Flush::Full);
        sent
    }

    /// Ends a batch of sends that stopped short of its last message.
    pub(crate) fn end_batch(self) {
        self.lock().end_burst();
    }

    /// Tells whether a send in `class` is worth a try. If not, its bell rings once it is.
    pub(crate) fn poll(self, class: Class) -> bool {
        let (mut tx, account) = (self.lock(), self.0.account);
        tx.end_burst();
        if let Some(account) = tx.accounts.get(account) {
            account.has_polled = true;
        }
        let channel = self.0.channel();
        let lane = LaneId { channel, class };
        if !self.0.is_present() {
            return false;
        }
        let can_send = tx.can_send(account, lane);
        if !can_send {
            tx.turn_away(account, lane);
        }
        can_send
    }

    /// Tells whether the link confirms messages, or may once it is up.
    pub(crate) fn can_sync(self) -> bool {
        self.0.context().config().extended && !self.lock().framer.is_classic()
    }

    /// Waits until the BP has taken all that it has sent.
    ///
    /// # Errors
    ///
    /// [`LinkError::Reset`] once after a loss; `Unconfirmed` if the call may not wait; `Invalid` on
    /// a classic link; `Gone`; and those of a sleep.
    pub(crate) fn sync(self, terms: &Terms) -> LinkResult {
        let (endpoint, account) = (self.0, self.0.account);
        let mut guard = self.lock();
        // Later messages of other threads are not waited for, and each caller hears of a loss.
        let mut start = None;
        loop {
            let tx = &mut *guard;
            endpoint.check_open()?;
            let confirms = endpoint.context().config().extended && !tx.framer.is_classic();
            let (Some(ledger), Some(bell)) = (tx.accounts.ledger(account), &endpoint.bell) else {
                return confirms.then_some(()).ok_or(NO_CONFIRMATION);
            };
            let tally = ledger.tally(tx.framer.outlets(endpoint.channel()));
            ledger.is_awaited = false;
            let (goal, reported) = *start.get_or_insert((tally, ledger.reported));
            if ledger.losses != reported {
                ledger.reported = ledger.losses;
                return endpoint.report_reset(terms).and(Err(LinkError::Reset));
            }
            if !confirms {
                return Err(NO_CONFIRMATION);
            }
            let is_met = |((total, pending), (goal, _)): (&(u64, u32), (u64, u32))| {
                total.wrapping_sub(goal) >= u64::from(*pending)
            };
            if tally.iter().zip(goal).all(is_met) {
                return Ok(());
            }

            ledger.is_awaited = !terms.may_wait;
            let lanes = LaneId::of(endpoint.channel()).zip(tally);
            lanes
                .filter(|(_, (_, pending))| *pending > 0)
                .for_each(|(lane, _)| tx.framer.ask(lane));
            tx.accounts.await_report(account);
            tx.pump(Flush::All);
            if !terms.may_wait {
                return Err(LinkError::Unconfirmed);
            }
            let time_left = terms.time_left()?;
            tx.accounts.count_callers(account, 1);
            bell.queue.wait(guard, time_left);
            guard = self.lock();
            guard.accounts.count_callers(account, -1);
        }
    }

    /// Tells whether a sync that failed rather than wait has a result. Its bell rings when it may.
    pub(crate) fn poll_sync(self) -> bool {
        if !self.0.has_ledger.load(Relaxed) {
            return false;
        }
        let tx = &mut *self.lock();
        let Some(ledger) = tx
            .accounts
            .ledger(self.0.account)
            .filter(|it| it.is_awaited)
        else {
            return false;
        };
        let has_result = ledger.losses != ledger.reported
            || !ledger.has_pending(tx.framer.outlets(self.0.channel()));
        if !has_result {
            tx.accounts.await_report(self.0.account);
        }
        has_result
    }

    /// Counts the times that the BP has opened or closed its channel.
    pub(crate) fn peer_changes(self) -> u32 {
        self.lock()
            .accounts
            .get(self.0.account)
            .map_or(0, |it| it.peer_changes)
    }

    /// The answer to `I2O_IOC_GET_CHANNEL` for a caller whose class is `class`.
    pub(crate) fn describe(self, class: Class) -> i2o_channel {
        let (tx, channel) = (&mut *self.lock(), self.0.channel());
        let ledger = tx.accounts.ledger(self.0.account);
        let messages = ledger.map(|it| it.describe(tx.framer.outlets(channel)));
        let peer_max = tx.framer.peer_max(LaneId { channel, class });
        i2o_channel {
            channel: channel.into(),
            flags: peer_max.map_or(0, |_| I2O_CHANNEL_PEER_OPEN),
            peer_max_message: peer_max.unwrap_or(0),
            ..messages.unwrap_or_default()
        }
    }
}
