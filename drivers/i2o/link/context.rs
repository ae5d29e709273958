// SPDX-License-Identifier: GPL-2.0

//! What every part of a link may use, whichever lock it holds.

use super::{
    budget::Budget,
    counters::Counters,
    directory::Directory,
    error::{
        LinkError,
        LinkResult, //
    },
    events::{
        Events,
        Monitor, //
    },
    log::{
        Log,
        Topic, //
    },
    message::Message, //
};
use crate::{
    hw::{
        Fault,
        Unit, //
    },
    proto::{
        abi::{
            Counter,
            Direction,
            Setting, //
        },
        config::Config,
        extended::{
            Label,
            CHANNELS, //
        },
        settings::Settings,
        Nanos, //
    },
    sys::{
        alarm::{
            Alarm,
            Priority, //
        },
        glue,
        task, //
    }, //
};
use kernel::{
    device::Device,
    fmt::Arguments,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            AtomicFlag,
            Full,
            Relaxed, //
        },
        Arc, //
    }, //
};

/// The bytes that calls and their unread replies share.
const CALL_MEMORY: u32 = 16 << 20;

pub(crate) struct Context {
    /// The N of `/dev/i2oN`.
    pub(crate) id: u32,
    /// The number of the unit's interrupt, or `None` if it is polled.
    pub(crate) irq: Option<u32>,
    pub(crate) counters: Counters,
    pub(crate) directory: Directory,
    pub(super) call_memory: Budget,
    pub(super) unit: Unit,
    pub(super) log: Log,
    pub(super) events: Events,
    /// Runs the supervisor's checks.
    pub(super) watchdog: Alarm,
    /// Runs its looks for signs of life.
    pub(super) liveness_alarm: Alarm,
    born: Nanos,
    /// The link may be extended, or has had a table.
    has_channels: AtomicFlag,
    epoch: Atomic<u32>,
    is_gone: AtomicFlag,
    /// The unit was found, and the watchdog has not been told of its loss.
    is_attached: AtomicFlag,
    is_check_due: AtomicFlag,
    settings: [Atomic<u32>; Setting::ALL.len()],
    /// A message was sent or received since the last interrupt.
    has_traffic: AtomicFlag,
}

impl Context {
    pub(crate) fn new(
        id: u32,
        device: &Device,
        unit: Unit,
        irq: Option<u32>,
        settings: &Settings,
        monitor: &'static dyn Monitor,
    ) -> Result<Arc<Self>> {
        let context = Self {
            id,
            irq,
            counters: Counters::new()?,
            directory: Directory::new()?,
            call_memory: Budget::new(CALL_MEMORY),
            has_channels: AtomicFlag::new(unit.config().extended),
            unit,
            log: Log::new(id, device)?,
            events: Events::new(monitor)?,
            watchdog: Alarm::new(Priority::Normal)?,
            liveness_alarm: Alarm::new(Priority::Normal)?,
            born: task::now(),
            epoch: Atomic::new(1),
            is_gone: AtomicFlag::new(false),
            is_attached: AtomicFlag::new(false),
            is_check_due: AtomicFlag::new(false),
            settings: core::array::from_fn(|index| Atomic::new(settings[Setting::ALL[index]])),
            has_traffic: AtomicFlag::new(false),
        };
        Ok(Arc::new(context, GFP_KERNEL)?)
    }

    pub(crate) fn device(&self) -> &Device {
        &self.log.device
    }

    pub(crate) fn config(&self) -> &Config<'static> {
        self.unit.config()
    }

    /// How many channels there are, whatever the BP speaks.
    pub(crate) fn channels(&self) -> u16 {
        if self.has_channels.load(Relaxed) {
            CHANNELS
        } else {
            1
        }
    }

    pub(super) fn enable_channels(&self) {
        self.has_channels.store(true, Relaxed);
    }

    pub(crate) fn parse_channel(&self, raw: u32) -> LinkResult<u16> {
        let channel = u16::try_from(raw).ok().filter(|it| *it < self.channels());
        channel.ok_or(LinkError::NO_CHANNEL)
    }

    /// The longest message that fits a classic frame.
    pub(super) fn frame_len(&self) -> u32 {
        self.config().format.max_len.into()
    }

    /// The time since the link was made.
    pub(super) fn now(&self) -> Nanos {
        self.since_birth(task::now())
    }

    /// Converts a time of the monotonic clock to one of [`Self::now`].
    pub(super) fn since_birth(&self, time: Nanos) -> Nanos {
        time - self.born
    }

    pub(crate) fn epoch(&self) -> u32 {
        self.epoch.load(Relaxed)
    }

    pub(super) fn next_epoch(&self) {
        self.epoch.store(self.epoch().wrapping_add(1), Relaxed);
    }

    /// Fails once the device is gone.
    pub(crate) fn present(&self) -> LinkResult {
        if self.is_gone.load(Relaxed) {
            return Err(LinkError::Gone);
        }
        Ok(())
    }

    pub(super) fn set_gone(&self) {
        self.is_gone.store(true, Relaxed);
    }

    pub(super) fn setting(&self, setting: Setting) -> u32 {
        self.settings[setting.index()].load(Relaxed)
    }

    pub(super) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        for &setting in Setting::ALL {
            settings[setting] = self.setting(setting);
        }
        settings
    }

    pub(super) fn store_settings(&self, settings: &Settings) {
        for &setting in Setting::ALL {
            self.settings[setting.index()].store(settings[setting], Relaxed);
        }
    }

    /// Has the watchdog look at the link. Any context may call this.
    pub(super) fn request_check(&self) {
        self.is_check_due.xchg(true, Full);
        self.watchdog.set(0);
    }

    /// Tells whether a check was requested since the last call.
    pub(super) fn take_check_request(&self) -> bool {
        self.is_check_due.xchg(false, Full)
    }

    pub(super) fn set_attached(&self, is_attached: bool) {
        self.is_attached.store(is_attached, Relaxed);
    }

    /// Tells the watchdog, once, that the unit is lost. Any context may call this.
    pub(super) fn on_lost(&self) {
        if self.is_attached.xchg(false, Relaxed) {
            self.request_check();
        }
    }

    /// Counts and logs something that the BP did wrong.
    pub(super) fn complain(&self, counter: Counter, what: Arguments<'_>) {
        self.counters.count(counter);
        self.log.line(Topic::Fault, what);
    }

    /// Deals with a pop that gave no usable frame.
    pub(super) fn report(&self, fault: Fault) {
        match fault {
            Fault::Lost => self.on_lost(),
            Fault::BadEntry(address) => self.complain(
                Counter::BadEntries,
                fmt!("dropped queue entry {:#010x}, which is no frame", address),
            ),
            Fault::Duplicate(address) => self.complain(
                Counter::DuplicateEntries,
                fmt!("dropped duplicate queue entry {:#010x}", address),
            ),
            Fault::BadRing => {
                self.complain(Counter::ProtocolErrors, fmt!("nonsense in the push ring"))
            }
            Fault::BadLength(length) => self.complain(
                Counter::BadLengths,
                fmt!("dropped a frame with bad length {}", length),
            ),
        }
    }

    /// Shows a message of this epoch to the storm detector, to tracing and to monitors.
    pub(super) fn trace(&self, direction: Direction, label: Label, data: &[u8]) {
        self.has_traffic.store(true, Relaxed);
        let trace = match direction {
            Direction::Tx => glue::i2o_trace_send,
            Direction::Rx => glue::i2o_trace_receive,
        };
        let (lane, epoch) = (label.lane, self.epoch());
        trace(
            self.id,
            lane.channel,
            lane.class as u32,
            label.kind,
            label.len,
            epoch,
        );
        self.events
            .copy(self.id, direction, &Message { label, epoch, data });
    }

    /// Tells whether a message has moved since the last call.
    pub(super) fn take_traffic(&self) -> bool {
        self.has_traffic.xchg(false, Relaxed)
    }
}
