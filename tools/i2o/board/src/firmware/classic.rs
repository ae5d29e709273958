// SPDX-License-Identifier: GPL-2.0

//! The classic firmware's tasks: a receive task and a source that share one CPU and the [`Link`].

use std::time::Instant;

use super::application::Verdict;
use super::link::{Link, Received};
use super::pacer::Pacer;
use super::service::Service;
use super::{Due, Message};
use crate::chip::Chip;

#[derive(Default)]
pub struct Classic {
    /// The receive task's buffer.
    message: Message,
    /// The frame that `message` came in, while the reply waits for a frame of its own.
    replying_to: Option<Received>,
    /// Which task goes first when both can run.
    sources_turn: bool,
}

impl Classic {
    /// Returns how many messages it had not finished with.
    pub fn halt(&mut self) -> u32 {
        self.replying_to.take().is_some().into()
    }

    pub fn due(&self, link: &Link, service: &Service, pacer: &Pacer) -> Due {
        if self.can_reply(link) {
            Due::Now
        } else if self.can_receive(link, service) || can_source(link, service) {
            pacer.due()
        } else {
            Due::Never
        }
    }

    fn can_reply(&self, link: &Link) -> bool {
        self.replying_to.is_some() && !link.sender_sleeps()
    }

    fn can_receive(&self, link: &Link, service: &Service) -> bool {
        service.application.has_room() && self.replying_to.is_none() && link.receiver_woken()
    }

    /// Runs one task for one message, and returns whether one was due.
    pub fn step(
        &mut self,
        chip: &mut Chip,
        link: &mut Link,
        service: &mut Service,
        pacer: &mut Pacer,
    ) -> bool {
        // A reply's service time was spent when its message was received.
        if self.can_reply(link) {
            self.reply(chip, link);
            return true;
        }
        let (can_receive, can_source) =
            (self.can_receive(link, service), can_source(link, service));
        if !(can_receive || can_source) || !pacer.admits(Instant::now) {
            return false;
        }
        let sources = can_source && (self.sources_turn || !can_receive);
        self.sources_turn = !sources;
        if !sources {
            self.receive(chip, link, service);
        } else if !source_fits(link, service) {
            let limit = link.layout.max_data();
            (service.application).offer(limit, &mut |message| link.send(chip, message));
        } else if link.send(chip, service.source.current()) {
            service.source.advance();
        }
        true
    }

    fn receive(&mut self, chip: &mut Chip, link: &mut Link, service: &mut Service) {
        let Some(frame) = link.receive(chip, &mut self.message) else {
            return link.await_post(chip);
        };
        let (message, counters) = (&mut self.message, &mut link.counters);
        if frame.has_good_header && service.application.deliver(message, counters) == Verdict::Reply
        {
            self.replying_to = Some(frame);
        } else {
            link.free(chip, frame, true);
        }
    }

    fn reply(&mut self, chip: &mut Chip, link: &mut Link) {
        if let Some(frame) = self.replying_to.take_if(|_| link.send(chip, &self.message)) {
            link.free(chip, frame, true);
        }
    }
}

/// A source of long messages waits out a downgrade.
fn source_fits(link: &Link, service: &Service) -> bool {
    service.source.has_more() && service.source.size() <= link.layout.max_data()
}

fn can_source(link: &Link, service: &Service) -> bool {
    (source_fits(link, service) || service.application.has_outgoing()) && !link.sender_sleeps()
}
