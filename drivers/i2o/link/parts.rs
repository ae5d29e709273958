// SPDX-License-Identifier: GPL-2.0

//! The parts of a link that move its messages, and what concerns several of them.

use super::{
    call_worker,
    channels::Channels,
    context::Context,
    error::LinkResult,
    framer::Framer,
    gate::Gate,
    inbox::Demand,
    log::Topic,
    rings::Rings,
    rx::Rx,
    status::{
        ChannelStatus,
        Event,
        Observer, //
    },
    supply::Supply,
    table::Table,
    tx::Tx, //
};
use crate::{
    hw::Causes,
    proto::{
        abi::{
            Class,
            Counter, //
        },
        extended::{
            LaneId,
            Outlet, //
        }, //
    },
    sys::{
        alarm::{
            Alarm,
            Priority, //
        },
        sync::{
            Mutex,
            SpinLock, //
        }, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// An alarm, and what it runs.
type Job<'a> = (&'a Alarm, fn(&Parts));

pub(super) struct Parts {
    pub(super) context: Arc<Context>,
    pub(super) gate: Arc<Gate>,
    pub(super) channels: Arc<Channels>,
    pub(super) tx: Arc<SpinLock<Tx>>,
    pub(super) rx: Arc<Rx>,
    pub(super) rings: Mutex<Rings>,

    pub(super) observer: Observer,
    tx_alarm: Arc<Alarm>,
    supply_alarm: Arc<Alarm>,
}

impl Parts {
    pub(super) fn new(context: Arc<Context>, observer: Observer) -> Result<Arc<Self>> {
        let new_alarm =
            || -> Result<_> { Ok(Arc::new(Alarm::new(Priority::Normal)?, GFP_KERNEL)?) };
        let (tx_alarm, supply_alarm) = (new_alarm()?, new_alarm()?);
        let gate = Gate::new(context.clone())?;
        let channels = Channels::new(&context)?;
        let supply = Supply::new(context.clone(), gate.clone(), supply_alarm.clone())?;
        let framer = Framer::new(context.clone(), supply, channels.clone())?;
        let tx = Tx::new(context.clone(), framer, tx_alarm.clone())?;

        let rx = Rx::new(context.clone(), gate.clone(), channels.clone(), tx.clone())?;
        let rings = Rings::new(context.clone(), channels.clone(), tx.clone())?;
        let parts = Self {
            context,
            gate,
            channels,
            tx,
            rx,
            rings,
            observer,
            tx_alarm,
            supply_alarm,
        };
        parts.hold_channel(0, false)?;
        Ok(Arc::new(parts, GFP_KERNEL)?)
    }

    pub(super) fn jobs(&self) -> [Job<'_>; 7] {
        [
            (&self.gate.alarm, |it| {
                it.gate.on_alarm(|causes| it.handle(causes))
            }),
            (&self.rx.alarm, |it| _ = it.rx.drain(Demand::Ahead)),
            (&self.tx_alarm, |it| Tx::on_alarm(&it.tx)),
            (&self.supply_alarm, |it| {
                _ = Tx::resume(&it.tx, Tx::on_supply_alarm)
            }),
            (&self.channels.review_alarm, |it| it.rings.lock().review()),
            (&self.channels.call_timer.alarm, |it| {
                call_worker::run(&it.context, &it.channels, &it.tx)
            }),
            (&self.context.events.alarm, Self::tell_events),
        ]
    }

    /// Deals with an interrupt's causes, and tells whether they were worth it.
    pub(super) fn handle(&self, causes: Causes) -> bool {
        // Receiving comes first, since a message from the BP may be urgent.
        let has_received = self.rx.on_interrupt(causes);
        let on_freed = |tx: &mut Tx| tx.framer.supply.on_frames_freed();
        let has_sent = causes.contains(Causes::MESSAGE_0) && Tx::resume(&self.tx, on_freed);
        has_received || has_sent
    }

    fn tell_events(&self) {
        let tell = |event: Event<'_>| (self.observer)(&self.context, event);
        let mut untold = self.context.events.take();
        if untold.doorbell != 0 {
            tell(Event::Doorbell(untold.doorbell));
        }
        if let Some(value) = untold.message1 {
            tell(Event::Message1(value));
        }
        while let Some(channel) = untold.peers.pop() {
            tell(Event::Channel(&self.channel_status(channel)));
        }
        while let Some(channel) = untold.waiting.pop() {
            tell(Event::Waiting(channel));
        }
    }

    /// Keeps a channel open without a receiver, or ends that.
    pub(super) fn hold_channel(&self, number: u16, is_held: bool) -> LinkResult {
        let mut rings = self.rings.lock();
        let channel = match self.channels.get(number) {
            channel if !is_held && number != 0 => Ok(channel),
            _ => rings.prepare(&self.channels, number).map(Some),
        };
        if let Ok(Some(channel)) = channel {
            channel.inbox.lock().is_held = is_held && self.context.config().extended;
        }
        rings.update(number);
        Ok(channel.map(drop)?)
    }

    /// Replaces the table, in one step for both directions.
    pub(super) fn set_table(&self, table: Arc<Table>) -> LinkResult {
        let _rings = self.rings.lock();
        let result = self.grow_queues(&table).and_then(|()| {
            let (mut rx, mut tx) = (self.rx.state.lock(), self.tx.lock());
            self.context.directory.set_table(table.clone())?;
            if table.declarations().next().is_some() {
                self.context.enable_channels();
            }
            self.rx
                .set_rules(&mut rx, table.has_rules().then(|| table.clone()));
            tx.set_table(table);
            Ok(())
        });

        // A queue that cannot shrink now is only larger than it need be.
        let table = self.context.directory.table();
        for channel in self.channels.all().skip(1) {
            let depth = table.as_ref().map_or(0, |it| it.depth(channel.number));
            if channel.classic_depth() > depth {
                let _ = channel.set_classic_depth(&self.context, depth);
            }
        }
        self.wake_all();
        result
    }

    fn grow_queues(&self, table: &Table) -> LinkResult {
        for (number, _) in table.declarations() {
            let channel = self.channels.get_or_make(&self.context, number)?;
            if channel.classic_depth() < table.depth(number) {
                channel.set_classic_depth(&self.context, table.depth(number))?;
            }
        }
        Ok(())
    }

    /// Makes every sleeper, poller and client look at the link again.
    pub(super) fn wake_all(&self) {
        // Under the locks, which whoever has looked but has yet to sleep holds.
        for channel in self.channels.all() {
            let mut inbox = channel.inbox.lock();
            inbox.review_claim(&self.context);
            inbox.wake_all();
        }
        self.tx
            .lock()
            .accounts
            .all
            .items()
            .for_each(|it| it.bell.ring());
    }

    pub(super) fn channel_status(&self, channel: u16) -> ChannelStatus {
        let tx = self.tx.lock();
        let counts = tx.framer.outlets(channel).iter().map(Outlet::unconfirmed);
        let class = Class::Reliable;
        let mut status = ChannelStatus {
            channel,
            peer_max: tx.framer.peer_max(LaneId { channel, class }),
            tx_unconfirmed: counts.fold(0, u32::saturating_add),
            sent: tx.framer.traffic(channel),
            ..Default::default()
        };
        if let Some(inbox) = self.channels.get(channel).map(|it| it.inbox.lock()) {
            status.is_open = inbox.is_open();
            status.is_held = inbox.is_held;
            status.is_claimed = inbox.claimant().is_some();
            status.receivers = inbox.receivers.len();
            status.rx_queued = inbox.queued();
            status.received = inbox.traffic;
            status.calls = inbox.calls.all.len();
        }
        status
    }

    /// Drops the messages of a device that is gone, unless a receiver is left to read them. It
    /// reports them with `others` that are lost already, and gives the sum.
    pub(super) fn discard_unread(&self, others: u32) -> u32 {
        let unread = self.channels.discard_unread() + others;
        if unread > 0 {
            self.context.counters.add(&[(Counter::RxLost, unread)]);
            let what = fmt!("lost {} received messages that nobody read", unread);
            self.context.log.line(Topic::Fault, what);
        }
        unread
    }
}
