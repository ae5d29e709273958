// SPDX-License-Identifier: GPL-2.0

//! A link to one bridge processor (BP): its state, its queues and its counters.
//!
//! # Locks
//!
//! Each lock is taken before those to its right:
//!
//! ```text
//! health -> extension -> sender -> a waiter's job -> outbound -> staging -> gate -> counters
//! ```
//!
//! None is held while user memory is copied. The first two are mutexes. The others are spinlocks,
//! so nothing can sleep between popping a frame and handing it back.
//! `parcels`, `log`, `monitor_seq` and the unit's `notice_lock` are leaves, like `counters`.

mod channel;
mod control;
mod counters;
mod drain;
mod endpoint;
mod error;
mod extended;
mod gate;
mod log;
mod message;
mod observer;
mod parcel;
mod receive;
mod send;
mod staging;
mod status;
mod supply;
#[cfg(CONFIG_I2O_AGENT_KUNIT_TEST)]
mod tests;
mod watchdog;

pub(crate) use self::{
    channel::ChannelStatus,
    endpoint::{
        Call,
        Endpoint,
        Envelope,
        Role, //
    },
    error::{
        LinkError,
        LinkResult, //
    },
    extended::BUNDLE,
    message::Message,
    observer::{
        Event,
        Observer, //
    },
    receive::{
        Fate,
        Filter, //
    },
    send::copy_of,
    status::Status, //
};

use self::{
    counters::Counters,
    extended::Extension,
    gate::{
        Gate,
        Interrupt, //
    },
    log::Log,
    parcel::Parcels,
    send::Sender,
    staging::Staging,
    watchdog::Health, //
};
use crate::{
    proto::{
        abi::Setting,
        config::Config,
        settings::Settings,
        Nanos, //
    },
    sys::{
        alarm::Alarm,
        irq::request_shared, //
    },
    unit::{
        Outbound,
        Unit, //
    }, //
};
use kernel::{
    device::Device,
    irq::{
        IrqRequest,
        ThreadedRegistration, //
    },
    new_condvar,
    new_mutex,
    new_poll_condvar,
    new_spinlock,
    new_spinlock_irq,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            AtomicFlag,
            Relaxed, //
        },
        poll::PollCondVar,
        Arc,
        CondVar,
        Mutex,
        SpinLock,
        SpinLockIrq, //
    },
    time::{
        Instant,
        Monotonic, //
    }, //
};

/// The most messages in one batch call.
pub(crate) const MAX_BATCH: u32 = 1024;

/// Everything about one device that its open files need. It outlives the binding.
#[pin_data]
pub(crate) struct Link {
    id: u32,
    device: ARef<Device>,
    unit: Unit,
    observer: &'static dyn Observer,
    born: Instant<Monotonic>,
    /// The number of the unit's interrupt, or `None` if it is polled.
    irq: Option<u32>,

    /// Changed with `health` and `sender` held.
    epoch: Atomic<u32>,
    gone: AtomicFlag,
    /// There is a session, and the watchdog has not been told of its end.
    in_session: AtomicFlag,
    /// A message was posted or taken since the last interrupt.
    has_moved: AtomicFlag,
    /// Changed with `health` held.
    settings: [Atomic<u32>; Setting::ALL.len()],
    /// There is one with `extended=1`, whatever the BP speaks.
    extension: Option<Pin<KBox<Extension>>>,

    #[pin]
    health: Mutex<Health>,
    #[pin]
    sender: SpinLock<Sender>,
    #[pin]
    writable: PollCondVar,
    #[pin]
    parcels: Parcels,
    #[pin]
    outbound: SpinLock<Outbound>,
    #[pin]
    staging: SpinLock<Staging>,
    #[pin]
    readable: PollCondVar,
    /// A receiver has finished with the message that it was lent.
    #[pin]
    settled: CondVar,
    #[pin]
    gate: SpinLockIrq<Gate>,
    #[pin]
    counters: Counters,
    #[pin]
    log: Log,
    #[pin]
    monitor_seq: SpinLock<u32>,

    #[pin]
    watchdog_alarm: Alarm<Self>,
    #[pin]
    supply_alarm: Alarm<Self>,
    #[pin]
    drain_alarm: Alarm<Self>,
    #[pin]
    gate_alarm: Alarm<Self>,
}

impl Link {
    /// Makes a link that is down, and that touches nothing until [`Self::start`].
    pub(crate) fn new(
        id: u32,
        device: &Device,
        unit: Unit,
        irq: Option<u32>,
        settings: &Settings,
        observer: &'static dyn Observer,
    ) -> Result<Arc<Self>> {
        let config = *unit.config();
        let link = try_pin_init!(Self {
            id,
            device: device.into(),
            unit,
            observer,
            born: Instant::now(),
            irq,
            epoch: Atomic::new(1),
            gone: AtomicFlag::new(false),
            in_session: AtomicFlag::new(false),
            has_moved: AtomicFlag::new(false),
            settings: core::array::from_fn(|index| Atomic::new(settings[Setting::ALL[index]])),
            extension: config.extended.then(|| Extension::new(&config)).transpose()?,
            health <- new_mutex!(Health::new()),
            sender <- new_spinlock!(Sender::new(&config)?),
            writable <- new_poll_condvar!(),
            parcels <- Parcels::new(&config),
            outbound <- new_spinlock!(Outbound::new()?),
            staging <- new_spinlock!(Staging::new(&config)?),
            readable <- new_poll_condvar!(),
            settled <- new_condvar!(),
            gate <- new_spinlock_irq!(Gate::new(&config)),
            counters <- Counters::new(),
            log <- Log::new(),
            monitor_seq <- new_spinlock!(0),
            watchdog_alarm <- Alarm::new(Self::check_health),
            supply_alarm <- Alarm::new(Self::on_supply_alarm),
            drain_alarm <- Alarm::new(Self::on_drain_alarm),
            gate_alarm <- Alarm::new(Self::on_gate_alarm),
        });
        Arc::pin_init(link, GFP_KERNEL)
    }

    fn alarms(&self) -> impl Iterator<Item = &Alarm<Self>> {
        let own = [
            &self.watchdog_alarm,
            &self.supply_alarm,
            &self.drain_alarm,
            &self.gate_alarm,
        ];
        let extension = self.extension.as_deref();
        Iterator::chain(own.into_iter(), extension.map(|it| &it.alarm))
    }

    /// Takes the interrupt, if any, and brings the link up, now or whenever the BP is ready.
    pub(crate) fn start(self: &Arc<Self>, irq: Option<IrqRequest<'_>>) -> Result<Running> {
        for alarm in self.alarms() {
            alarm.start(self.clone());
        }
        let mut running = Running {
            link: self.clone(),
            handler: None,
        };
        running.handler = irq
            .map(|irq| request_shared(irq, c"i2o", Interrupt(self.clone())))
            .transpose()?;
        self.check_health();
        if let Some(extended) = self.extended() {
            extended.await_handshake();
        }
        Ok(running)
    }

    /// The N of `/dev/i2oN`.
    pub(crate) fn id(&self) -> u32 {
        self.id
    }

    pub(crate) fn device(&self) -> &Device {
        &self.device
    }

    pub(crate) fn config(&self) -> &Config<'static> {
        self.unit.config()
    }

    pub(crate) fn is_polled(&self) -> bool {
        self.irq.is_none()
    }

    pub(crate) fn epoch(&self) -> u32 {
        self.epoch.load(Relaxed)
    }

    /// Fails once the device is gone.
    pub(crate) fn present(&self) -> LinkResult {
        match self.gone.load(Relaxed) {
            true => Err(LinkError::Gone),
            false => Ok(()),
        }
    }

    fn setting(&self, setting: Setting) -> u32 {
        self.settings[setting.index()].load(Relaxed)
    }

    fn now(&self) -> Nanos {
        self.born.elapsed().as_nanos()
    }
}

/// Stops a link when it is dropped.
pub(crate) struct Running {
    link: Arc<Link>,
    handler: Option<Pin<KBox<ThreadedRegistration<'static, Interrupt>>>>,
}

impl Drop for Running {
    fn drop(&mut self) {
        // The unit is masked before its handler goes, and a stuck line is paused until then.
        self.link.retire();
        self.handler = None;
        for alarm in self.link.alarms() {
            alarm.stop();
        }
        self.link.resume_line();
    }
}
