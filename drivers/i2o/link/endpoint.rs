// SPDX-License-Identifier: GPL-2.0

//! One user of a link, and the terms of one call.

use super::{
    Link,
    LinkError,
    LinkResult, //
};
use crate::proto::{
    abi::{
        i2o_msg,
        Class,
        I2O_CLASS_DEFAULT,
        I2O_MSG_RAW_TYPE,
        I2O_MSG_RAW_VERSION, //
    },
    header::{
        Format,
        Header, //
    }, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            AtomicFlag,
            Relaxed, //
        },
        lock::{
            Backend,
            Guard, //
        },
        Arc,
        CondVar, //
    },
    time::{
        msecs_to_jiffies,
        Delta,
        Instant,
        Monotonic, //
    }, //
};

/// How an [`Endpoint`] receives.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Role {
    /// It does not.
    Sender,
    /// For as long as it exists, so the link takes messages from the BP ahead of its calls.
    Receiver,
    /// One message, which it takes from the BP itself if need be.
    Visitor,
}

/// An open file, a kernel client, or one netlink request.
pub(crate) struct Endpoint {
    pub(super) link: Arc<Link>,
    pub(super) role: Role,
    /// It has been told of all resets up to this epoch. `None` if it does not care.
    told: Option<Atomic<u32>>,
    /// Changed with the lock of its receive queue held.
    pub(super) has_claim: AtomicFlag,
    /// Changed with the extension's lock held, like `ledger`.
    channel: Atomic<u32>,
    /// Where the extension keeps track of its messages.
    pub(super) ledger: Atomic<usize>,
    closing: AtomicFlag,
}

const NO_LEDGER: usize = usize::MAX;

impl Endpoint {
    /// Makes an endpoint on channel 0 that gets [`LinkError::Reset`] once the link has left `epoch`.
    pub(crate) fn new(link: Arc<Link>, role: Role, epoch: Option<u32>) -> Self {
        if role == Role::Receiver {
            link.attach_receiver();
        }
        Self {
            link,
            role,
            told: epoch.map(Atomic::new),
            has_claim: AtomicFlag::new(false),
            channel: Atomic::new(0),
            ledger: Atomic::new(NO_LEDGER),
            closing: AtomicFlag::new(false),
        }
    }

    pub(crate) fn link(&self) -> &Link {
        &self.link
    }

    pub(crate) fn channel(&self) -> u16 {
        self.channel.load(Relaxed) as u16
    }

    pub(super) fn set_channel(&self, channel: u16) {
        self.channel.store(channel.into(), Relaxed);
    }

    pub(super) fn has_ledger(&self) -> bool {
        self.ledger.load(Relaxed) != NO_LEDGER
    }

    /// Ends this endpoint's sends, as if the device had gone.
    pub(crate) fn close(&self) {
        self.closing.store(true, Relaxed);
        self.link.rouse_senders();
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.closing.load(Relaxed)
    }

    /// Fails once it is closed or the device is gone.
    pub(super) fn check_open(&self) -> LinkResult {
        match self.is_closed() {
            true => Err(LinkError::Gone),
            false => self.link.present(),
        }
    }

    /// Fails if something other than its next send is due to it.
    pub(super) fn check_sendable(&self, call: &Call) -> LinkResult {
        self.check_open()?;
        self.report_reset(call)
    }

    /// The epoch that it knows, if the link has left that.
    pub(super) fn stale_epoch(&self) -> Option<u32> {
        let told = self.told.as_ref()?.load(Relaxed);
        (told != self.link.epoch()).then_some(told)
    }

    /// Tells whether it has yet to get a [`LinkError::Reset`].
    pub(crate) fn has_pending_reset(&self) -> bool {
        self.stale_epoch().is_some()
    }

    /// Gives a pending reset to exactly one call that can return it.
    pub(super) fn report_reset(&self, call: &Call) -> LinkResult {
        while let (Some(told), Some(stale)) = (&self.told, self.stale_epoch()) {
            if call.has_progress || told.cmpxchg(stale, self.link.epoch(), Relaxed).is_ok() {
                return Err(LinkError::Reset);
            }
        }
        Ok(())
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        if self.role == Role::Receiver {
            let _ = self.set_claim(false);
        }
        self.link.detach(self);
    }
}

/// The terms of one call.
#[derive(Clone, Copy)]
pub(crate) struct Call {
    pub(super) may_wait: bool,
    deadline: Option<Instant<Monotonic>>,
    /// It is a batch that will return its count, and not the error that ends it.
    has_progress: bool,
    /// It is a batch with another message behind this one.
    pub(super) has_more: bool,
}

impl Call {
    pub(crate) const IMMEDIATE: Self = Self {
        may_wait: false,
        deadline: None,
        has_progress: false,
        has_more: false,
    };

    /// A `timeout_ms` of 0 is no limit.
    pub(crate) fn new(may_wait: bool, timeout_ms: u32) -> Self {
        let deadline = || Instant::now() + Delta::from_millis(timeout_ms.into());
        Self {
            may_wait,
            deadline: (timeout_ms > 0).then(deadline),
            ..Self::IMMEDIATE
        }
    }

    /// The same call, once it has moved a message.
    pub(crate) fn after_progress(self) -> Self {
        Self {
            has_progress: true,
            ..self
        }
    }

    /// The same call, for a message that others follow or for its last.
    pub(crate) fn with_more(self, has_more: bool) -> Self {
        Self { has_more, ..self }
    }

    /// Fails if a signal is pending.
    pub(super) fn check_signal(&self) -> LinkResult {
        match (current!().signal_pending(), self.deadline) {
            (false, _) => Ok(()),
            (true, None) => Err(LinkError::Restart),
            (true, Some(_)) => Err(LinkError::Interrupted),
        }
    }

    /// Sleeps once, unless a signal is pending or the time is up. The caller checks why it woke.
    pub(super) fn sleep<T, B: Backend>(
        &self,
        on: &CondVar,
        guard: &mut Guard<'_, T, B>,
    ) -> LinkResult {
        self.check_signal()?;
        match self.deadline {
            None => _ = on.wait_interruptible_freezable(guard),
            Some(deadline) => {
                let left = (deadline - Instant::now()).as_millis_ceil();
                if left <= 0 {
                    return Err(LinkError::TimedOut);
                }
                // `msecs_to_jiffies` takes a greater value for infinity.
                let jiffies = msecs_to_jiffies(left.min(i32::MAX.into()) as u32);
                let _ = on.wait_interruptible_timeout(guard, jiffies);
            }
        }
        Ok(())
    }
}

/// What a sender says about a message.
#[derive(Clone, Copy, Default)]
pub(crate) struct Envelope {
    /// `None` for the default.
    pub(crate) class: Option<Class>,
    pub(crate) kind: Option<u8>,
    pub(crate) version: Option<u8>,
}

impl Envelope {
    /// Checks an `enum i2o_class`.
    pub(crate) fn parse_class(raw: u32) -> LinkResult<Option<Class>> {
        match Class::from_raw(raw) {
            None if raw != I2O_CLASS_DEFAULT => Err(LinkError::Invalid(c"there is no such class")),
            class => Ok(class),
        }
    }

    /// Checks a message of a sender that is bound to `channel`.
    pub(crate) fn from_abi(message: &i2o_msg, channel: u16) -> LinkResult<Self> {
        if message.flags & !(I2O_MSG_RAW_TYPE | I2O_MSG_RAW_VERSION) != 0 {
            return Err(LinkError::Invalid(c"unknown message flags"));
        }
        if ![0, channel].contains(&message.channel) {
            return Err(LinkError::Invalid(c"that is not the sender's channel"));
        }
        let raw = |flag: u16, value| (message.flags & flag != 0).then_some(value);
        Ok(Self {
            class: Self::parse_class(message.msg_class.into())?,
            kind: raw(I2O_MSG_RAW_TYPE, message.r#type),
            version: raw(I2O_MSG_RAW_VERSION, message.version),
        })
    }

    /// Gives the class and the header of a message of `len` bytes.
    pub(super) fn seal(self, format: &Format, len: usize) -> LinkResult<(Class, Header)> {
        let class = self.class.unwrap_or(Class::Reliable);
        let mut header = format.header(class, len).ok_or(LinkError::TooLong)?;
        header.kind = self.kind.unwrap_or(header.kind);
        header.version = self.version.unwrap_or(header.version);
        Ok((class, header))
    }
}
