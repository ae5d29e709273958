// SPDX-License-Identifier: GPL-2.0

//! Services, whose traffic some worlds add to each round, on channels beyond the plain ones.

mod admin;
mod caller;
mod calls;
pub mod server;
pub mod topics;

use std::ops::Range;
use std::rc::Rc;

use crate::link::Link;
use crate::proto::extended::MAX_MESSAGE;
use crate::sched::{self, Id};
use crate::user::{Round, Style};
use crate::{dice, oracle};

/// The channels of two call services. The second keeps changing its name, or goes.
const STEADY: u16 = oracle::CHANNELS;
const FICKLE: u16 = STEADY + 1;
/// Those of the message services of a classic link.
const SORTED: Range<u16> = FICKLE + 1..FICKLE + 3;
pub const CHANNELS: u16 = SORTED.end;

/// The `Version` of a classic message tells what it is. Plain senders have lower ones.
mod version {
    /// A request has its channel added to this.
    pub const REQUEST: u8 = 64;
    pub const REPLY: u8 = 128;
    pub const TOPIC: u8 = 129;
    /// No rule allows it.
    pub const FORBIDDEN: u8 = 200;
}

#[derive(Clone, Copy, Debug)]
pub struct Services {
    /// The BP announces them. Otherwise they come from rules.
    has_session: bool,
    /// How many bytes of a call's ID a classic BP echoes.
    id_len: u8,
}

/// The tasks of one round. It waits only for the callers.
#[derive(Default)]
pub struct Crew {
    pub callers: Vec<Id>,
    pub others: Vec<Id>,
}

impl Services {
    pub fn new(link: &Link, has_session: bool) -> Self {
        let id_len = if has_session {
            4
        } else {
            dice::pick(&[1, 2, 4])
        };
        let this = Self {
            has_session,
            id_len,
        };
        for channel in [STEADY, FICKLE].into_iter().filter(|_| has_session) {
            server::send_strays(channel, 0);
        }
        this.restore(link);
        this
    }

    pub fn spawn(self, round: &Rc<Round>, size: u32) -> Crew {
        // A classic table may then lack the steady service too.
        let is_wild = !self.has_session && dice::one_in(3);
        let spawn_caller = |_| {
            let channel = dice::pick(&[STEADY, STEADY, FICKLE]);
            let mut program = caller::Program {
                services: self,
                channel,
                style: dice::pick(&[Style::Blocking, Style::Timed, Style::Polling]),
                is_timed: is_wild || channel == FICKLE || dice::one_in(4),
                is_greedy: round.longest == MAX_MESSAGE && dice::one_in(8),
                window: dice::pick(&[1, 1, 8, 40, 300]),
                quota: fastrand::u32(..=size),
            };
            if program.is_greedy {
                (program.window, program.quota) = (caller::GREED, caller::GREED as u32);
            }
            let round = round.clone();
            let name = format!("caller {:?} on {channel}", program.style);
            sched::spawn(name, move || program.run(&round))
        };
        let callers = (0..fastrand::u32(..6)).map(spawn_caller).collect();

        let mut others = Vec::new();
        let mut spawn = |name, body: Box<dyn FnOnce(&Round)>| {
            let round = round.clone();
            others.push(sched::spawn(name, move || body(&round)));
        };
        spawn("admin", Box::new(move |it| self.meddle(&it.link, is_wild)));
        if self.has_session {
            spawn("snoop", Box::new(admin::snoop));
        } else {
            topics::set_quota(fastrand::u32(..=2 * size));
            spawn("intruder", Box::new(admin::intrude));
            for channel in SORTED {
                spawn(
                    "subscriber",
                    Box::new(move |it| topics::subscribe(it, channel)),
                );
            }
        }
        Crew { callers, others }
    }
}
