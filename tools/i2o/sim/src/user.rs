// SPDX-License-Identifier: GPL-2.0

//! What the programs of one round have in common: their files, their signals, and the freezer.

use std::cell::{Cell, RefCell};

use crate::link::{Bell, Endpoint, Link, LinkError, LinkResult, Role, Terms};
use crate::oracle::CHANNELS;
use crate::prelude::ENOMEM;
use crate::proto::service::Name;
use crate::sched::{self, trace, Id, MICRO, NEVER};
use crate::{dice, rules, sync::Arc};

pub struct Round {
    pub link: Arc<Link>,
    /// What a frame holds, and the longest message to send.
    pub frame: u32,
    pub longest: u32,
    /// A program is frozen at one chance in so many, until all others have finished.
    pub freezing: Cell<u32>,
    pub frozen: RefCell<Vec<Id>>,
    pub is_over: Cell<bool>,
    pub is_unbound: Cell<bool>,
}

/// How a program waits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    Blocking,
    Timed,
    Polling,
    /// It polls, and sends from a softirq.
    Atomic,
    /// It has no file, and tries again after a while, as through netlink.
    Request,
}

impl Style {
    pub fn terms(self) -> Terms {
        match self {
            Self::Blocking => Terms::new(true, 0),
            Self::Timed => Terms::new(true, 1 + dice::spread(20)),
            Self::Polling | Self::Request => Terms::IMMEDIATE,
            Self::Atomic => Terms::ATOMIC,
        }
    }
}

pub struct File {
    pub endpoint: Endpoint,
    bell: Option<Arc<Bell>>,
    /// No reset up to this epoch is still to be reported.
    pub epoch: u32,
}

impl File {
    /// Waits as `poll` would. Without a file, that is for a while.
    pub fn poll(&self, is_ready: impl Fn(&Endpoint) -> bool) {
        let (Some(bell), it) = (&self.bell, &self.endpoint) else {
            return sched::nap(500 * MICRO);
        };
        let is_over = || it.stale_epoch().is_some() || it.check_open().is_err();
        bell.queue.poll(|| is_ready(it) || is_over());
    }
}

impl Round {
    fn try_open(&self, channel: u16, role: Role, style: Style) -> LinkResult<File> {
        let has_file = style != Style::Request;
        let bell = has_file.then(|| Bell::new(None)).transpose()?;
        let (link, epoch) = (self.link.clone(), self.link.context().epoch());
        let is_moved = has_file && link.context().channels() > 1 && dice::one_in(4);
        let first = if is_moved {
            fastrand::u16(..CHANNELS)
        } else {
            channel
        };
        let told = has_file.then_some(epoch);
        let endpoint = Endpoint::new(link, first.into(), role, told, bell.clone())?;
        if is_moved {
            endpoint.bind(channel.into())?;
        }
        Ok(File {
            endpoint,
            bell,
            epoch,
        })
    }

    pub fn open(&self, channel: u16, role: Role, style: Style) -> File {
        loop {
            match self.try_open(channel, role, style) {
                Ok(file) => return file,
                Err(error) => assert_eq!(error, LinkError::Kernel(ENOMEM), "open failed"),
            }
            sched::nap(100 * MICRO);
        }
    }

    /// Opens the node of a channel's service, if it has one and there is memory.
    pub fn open_service(&self, channel: u16, role: Role) -> Option<(File, Name)> {
        let (context, bell) = (self.link.context(), Bell::new(None).ok()?);
        let (entry, epoch) = (context.directory.entry(channel)?, context.epoch());
        match Endpoint::confined(self.link.clone(), &entry, role, None, bell.clone()) {
            Ok(endpoint) => Some((
                File {
                    endpoint,
                    bell: Some(bell),
                    epoch,
                },
                entry.name()?,
            )),
            Err(LinkError::Gone | LinkError::Kernel(ENOMEM)) => None,
            Err(error) => panic!("open failed: {error:?}"),
        }
    }

    /// Marks a place where a kernel can keep a task for ever.
    #[track_caller]
    pub fn may_freeze(&self) {
        rules::might_fault();
        if dice::one_in(self.freezing.get()) {
            trace!("frozen");
            self.frozen.borrow_mut().push(sched::current());
            sched::wait("a thaw", NEVER, || self.freezing.get() == 0);
        }
    }

    /// Ends the programs, and waits for that.
    pub fn finish(&self, programs: Vec<Id>) {
        self.is_over.set(true);
        programs.iter().copied().for_each(sched::signal);
        programs.into_iter().for_each(sched::join);
    }

    pub fn thaw(&self) {
        self.freezing.set(0);
        self.frozen.take().into_iter().for_each(sched::wake);
    }

    /// Returns to the program, and tells whether a signal kills it.
    pub fn leave_call(&self) -> bool {
        self.may_freeze();
        is_killed()
    }
}

/// Handles any signal, and tells whether it is fatal.
pub fn is_killed() -> bool {
    sched::step(200);
    sched::take_signal() && dice::one_in(4)
}

/// Fails unless something that the simulation did explains `error`.
#[track_caller]
pub fn expect_cause(error: LinkError, style: Style) {
    let has_cause = match error {
        LinkError::Restart | LinkError::Interrupted => sched::has_signal(),
        LinkError::TimedOut => style == Style::Timed,
        LinkError::Kernel(ENOMEM) => rules::FAILING.get() > 0,
        _ => false,
    };
    assert!(has_cause, "a call failed for no reason: {error:?}");
}
