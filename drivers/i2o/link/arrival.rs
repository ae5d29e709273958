// SPDX-License-Identifier: GPL-2.0

//! Brings what frames hold into the channels. On the way in, only this file knows their contents.

use super::{
    channels::Channels,
    context::Context,
    inbox::Inbox,
    table::{
        Intake,
        Table, //
    },
    tx::Tx, //
};
use crate::{
    proto::{
        abi::{
            Class,
            Counter,
            Direction, //
        },
        extended::{
            wire::{
                Announcement,
                Hello,
                Offer,
                Request, //
            },
            ChannelSet,
            Label,
            LaneId,
            News,
            Sink, //
        },
        header::Header,
        rules::IdField,
        service::Tag, //
    },
    sys::sync::{
        SpinGuard,
        SpinLock, //
    }, //
};
use core::mem;
use kernel::prelude::*;

/// What the frames of one drain have brought.
pub(super) struct Arrival<'a> {
    context: &'a Context,
    channels: &'a Channels,
    tx: &'a SpinLock<Tx>,
    /// Stays locked from one message of a frame to the next.
    inbox: Option<(u16, SpinGuard<'a, Inbox>)>,
    /// Messages and bytes that have yet to be counted.
    uncounted: (u32, u32),
    /// Channels whose receivers have yet to be woken.
    unwoken: ChannelSet,
    /// There was a message, or a part of one.
    pub(super) has_data: bool,
    /// There was something else that the session needs.
    pub(super) has_control: bool,
    /// The BP may be waiting for an answer, or a sender may go on.
    pub(super) must_pump: bool,
    /// There was an urgent message, or one for another channel than the last that was woken.
    pub(super) is_pressing: bool,
    last_woken: Option<u16>,
}

impl<'a> Arrival<'a> {
    pub(super) fn new(context: &'a Context, channels: &'a Channels, tx: &'a SpinLock<Tx>) -> Self {
        Self {
            context,
            channels,
            tx,
            inbox: None,
            uncounted: (0, 0),
            unwoken: ChannelSet::default(),
            has_data: false,
            has_control: false,
            must_pump: false,
            is_pressing: false,
            last_woken: None,
        }
    }

    fn inbox(&mut self, channel: u16) -> Option<&mut Inbox> {
        if self
            .inbox
            .as_ref()
            .is_none_or(|(locked, _)| *locked != channel)
        {
            self.inbox = None;
            self.inbox = Some((channel, self.channels.get(channel)?.inbox.lock()));
        }
        self.inbox.as_mut().map(|(_, inbox)| &mut **inbox)
    }

    /// Locks the send side for something that it has to act on.
    pub(super) fn tx(&mut self) -> SpinGuard<'a, Tx> {
        self.inbox = None;
        self.must_pump = true;
        self.tx.lock()
    }

    fn count(&mut self, label: Label) {
        self.uncounted = (
            self.uncounted.0 + 1,
            self.uncounted.1.wrapping_add(label.len),
        );
        if let Some((_, inbox)) = &mut self.inbox {
            inbox.traffic.add(label.len);
        }
    }

    /// Notes a message that has just been added to the locked inbox.
    fn note_message(&mut self, label: Label) {
        self.count(label);
        self.is_pressing |= label.lane.class == Class::Urgent;
        if let Some((channel, inbox)) = &mut self.inbox {
            inbox.announce(&self.context.events);
            if inbox.is_for_replies() {
                self.channels
                    .call_timer
                    .attend(self.context, inbox, label.lane.class);
            }
            // Nobody sleeps while there is a message for it.
            if inbox.queued() == 1 {
                self.unwoken.insert(*channel);
                self.is_pressing |= self.last_woken.replace(*channel) != Some(*channel);
            }
        }
    }

    /// Gives a reply that has just been added to its ring to its call.
    fn deliver_reply(&mut self, label: Label) -> Option<()> {
        let (context, call_timer, lane) = (self.context, &self.channels.call_timer, label.lane);
        self.count(label);
        self.end_frame();
        let inbox = self.inbox(lane.channel)?;
        let sequel = inbox.deliver_replies(context, lane.class);
        call_timer.attend(context, inbox, lane.class);
        let news = self.channels.follow(lane, sequel);
        if news != News::None {
            self.tx().framer.encoder.note(lane, news);
        }
        Some(())
    }

    /// Gives the message of a classic frame to its channel, unless it has to wait for room there.
    pub(super) fn classic(
        &mut self,
        rules: Option<&Table>,
        header: Header,
        epoch: u32,
        data: &[u8],
    ) -> Option<()> {
        let context = self.context;
        let channel = rules.map_or(0, |it| it.sort(Direction::Rx, header, data));
        let class = context.config().format.class(header);
        let label = Label {
            lane: LaneId { channel, class },
            kind: header.kind,
            version: header.version,
            len: header.len.into(),
            tag: None,
        };
        let intake = rules.and_then(|it| it.intake(channel));
        if let Some(Intake::Calls(field)) = intake {
            self.classic_reply(label, field, data);
        } else if self.inbox(channel)?.push_classic(label, epoch, data) {
            self.note_message(label);
        } else if intake.is_some_and(Intake::never_waits) {
            self.count(label);
            context.counters.count(Counter::RuleDrops);
        } else {
            return None;
        }
        context.trace(Direction::Rx, label, data);
        self.has_data = true;
        Some(())
    }

    /// Gives a classic message to the call whose ID it has in `field`.
    fn classic_reply(&mut self, label: Label, field: IdField, data: &[u8]) {
        let (context, channel) = (self.context, label.lane.channel);
        self.inbox(channel);
        self.count(label);
        self.end_frame();
        match field.read(data).zip(self.inbox(channel)) {
            Some((id, inbox)) => {
                _ = inbox
                    .calls
                    .deliver(context, Tag::reply(id, 0), field.max(), data)
            }
            None => context.counters.count(Counter::LateReplies),
        }
    }

    /// Counts a frame's messages, before any receiver can have them, and unlocks their channel.
    pub(super) fn end_frame(&mut self) {
        let (messages, bytes) = mem::take(&mut self.uncounted);
        if messages > 0 {
            let amounts = [(Counter::Received, messages), (Counter::RxBytes, bytes)];
            self.context.counters.add(&amounts);
        }
        self.inbox = None;
    }

    pub(super) fn wake_receivers(&mut self) {
        self.is_pressing = false;
        while let Some(channel) = self.unwoken.pop().and_then(|it| self.channels.get(it)) {
            channel.inbox.lock().wake();
        }
    }
}

impl Sink for Arrival<'_> {
    fn hello(&mut self, peer: Hello) -> Option<Hello> {
        self.has_control = true;
        let (unit, framer) = (&self.context.unit, &mut *self.tx().framer);
        let terms = framer.encoder.agree(peer, &mut framer.lanes)?;
        // Before our own hello goes. The BP's shows that its earlier writes have ended.
        if framer.encoder.ring().is_some() {
            unit.allow_push();
        }
        Some(terms)
    }

    fn service(&mut self, channel: u16, announcement: Announcement) {
        self.has_control = true;
        self.end_frame();
        let mut tx = self.tx();
        if self.context.directory.hear(channel, announcement) {
            // A receiver that has looked but has yet to sleep holds this lock.
            if let Some(mut inbox) = self.channels.get(channel).map(|it| it.inbox.lock()) {
                inbox.review_claim(self.context);
                for &class in Class::ALL {
                    self.channels.call_timer.attend(self.context, &inbox, class);
                }
            }
            tx.on_service_change(channel);
        } else {
            let what = fmt!(
                "ignored an invalid or duplicate service on channel {}",
                channel
            );
            self.context.complain(Counter::BadServices, what);
        }
    }

    fn report(&mut self, lane: LaneId, offer: Offer, request: Request) -> Option<()> {
        self.has_control = true;
        self.end_frame();
        let hear = |it: &mut Inbox| it.lane(lane.class).change(|inlet| inlet.hear(request)).1;
        let sequel = self.inbox(lane.channel).map(hear).unwrap_or_default();
        let mut tx = self.tx();
        tx.framer
            .encoder
            .note(lane, self.channels.follow(lane, sequel));
        let was_open = tx.is_peer_open(lane);
        tx.hear(lane, offer)?;
        if tx.is_peer_open(lane) != was_open {
            tx.accounts.on_peer_change(lane.channel);
            self.context
                .events
                .add(|untold| untold.peers.insert(lane.channel));
        }
        Some(())
    }

    fn part(&mut self, lane: LaneId, first: Option<Label>, data: &[u8]) -> Option<bool> {
        self.has_data = true;
        if self
            .inbox
            .as_ref()
            .is_some_and(|(locked, _)| *locked != lane.channel)
        {
            self.end_frame();
        }
        let context = self.context;
        let inlet = &mut self.inbox(lane.channel)?.lane(lane.class).inlet;
        let Some(message) = inlet.add(first, context.epoch(), data)? else {
            return Some(false);
        };
        context.trace(Direction::Rx, message.label, inlet.ring()?.data(&message)?);
        if message.label.reply().is_some() {
            self.deliver_reply(message.label);
        } else {
            self.note_message(message.label);
        }
        Some(true)
    }

    fn ready(&mut self) {
        self.end_frame();
        self.tx().framer.encoder.open();
        self.context.request_check();
    }

    fn probed(&mut self) {
        self.end_frame();
        self.tx().framer.encoder.answer_probe();
    }
}
