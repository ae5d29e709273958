// SPDX-License-Identifier: GPL-2.0

//! A program that receives.

use crate::claims::{self, Witness};
use crate::dice;
use crate::link::{Fate, Filter, LinkError, LinkResult, Message, Receiver, Role};
use crate::oracle::{self, Stream, BP};
use crate::prelude::EFAULT;
use crate::proto::is_after;
use crate::sched::{self, trace, MICRO};
use crate::services::topics;
use crate::user::{self, expect_cause, File, Round, Style};

#[derive(Clone, Copy, Debug)]
pub struct Program {
    pub channel: u16,
    pub style: Style,
    /// It rests after one call in so many.
    pub laziness: u32,
    /// Now and then it claims its channel.
    pub claims: bool,
}

impl Program {
    pub fn run(self, round: &Round) {
        let role = if self.style == Style::Request {
            Role::Visitor
        } else {
            Role::Receiver
        };
        while !round.is_over.get() && !round.is_unbound.get() {
            self.live(round, round.open(self.channel, role, self.style));
        }
    }

    /// Receives until the round is over or it is killed.
    fn live(self, round: &Round, mut file: File) {
        while self.receive(round, &mut file) && !round.leave_call() {
            if dice::one_in(self.laziness) {
                sched::nap(i64::from(dice::spread(1000)) * MICRO);
            }
            if self.claims && dice::one_in(16) {
                // It is never frozen meanwhile, as that would rightly hold up the others.
                let spell = |file: &mut File| {
                    (0..dice::spread(50)).all(|_| self.receive(round, file) && !user::is_killed())
                };
                match claims::hold(self.channel, file, spell) {
                    Some(kept) => file = kept,
                    None => return,
                }
            }
        }
    }

    /// Makes one call, and tells whether to go on.
    fn receive(self, round: &Round, file: &mut File) -> bool {
        if round.is_over.get() {
            return false;
        }
        let witness = Witness::new(self.channel);
        let deliver = |message: &Message<'_>| {
            witness.check_delivery();
            self.deliver(file, message)
        };
        let result = Receiver(&file.endpoint).receive(&self.style.terms(), Filter::All, deliver);
        trace!("receive: {result:?}");
        match result {
            Ok(()) | Err(LinkError::Kernel(EFAULT)) => {}
            Err(LinkError::Gone) if round.is_unbound.get() => return false,
            Err(LinkError::Reset) => file.epoch = round.link.context().epoch(),
            Err(LinkError::Empty) if self.style != Style::Blocking => {
                file.poll(|it| Receiver(it).poll())
            }
            Err(LinkError::Claimed) => {
                witness.check_refusal();
                file.poll(|it| Receiver(it).poll());
            }
            Err(error) => expect_cause(error, self.style),
        }
        true
    }

    fn deliver(self, file: &File, message: &Message<'_>) -> LinkResult<Fate> {
        let (lane, data, epoch) = (message.label.lane, message.data, message.epoch);
        if message.label.version != BP && self.channel == 0 {
            topics::reach_reader(0, message);
            return Ok(Fate::Consumed);
        }
        let stream = Stream {
            sender: BP,
            channel: self.channel,
            class: lane.class,
        };
        assert_eq!(
            (lane.channel, message.label.version),
            (self.channel, BP),
            "wrong label"
        );
        let is_told = self.style == Style::Request || !is_after(epoch, file.epoch);
        assert!(is_told, "a message of epoch {epoch} came before its reset");
        // The bytes must stay as they are while others run.
        sched::step(50 + data.len() as i64 / 8);
        if dice::one_in(16) {
            oracle::with(|it| it.recognise(stream, data));
            return dice::pick(&[Ok(Fate::Kept), Err(EFAULT.into())]);
        }
        // Channel 0 may have been classic.
        oracle::with(|it| it.reach_reader(stream, data, epoch, self.channel != 0));
        Ok(Fate::Consumed)
    }
}
