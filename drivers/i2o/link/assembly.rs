// SPDX-License-Identifier: GPL-2.0

//! A whole link: its start, its end, and what an operator does to it beside messages.

use super::{
    bp_clock::Moment,
    context::Context,
    error::{
        LinkError,
        LinkResult, //
    },
    handshake::Stage,
    parts::Parts,
    status::{
        ChannelStatus,
        Observer,
        Status, //
    },
    supervisor::Supervisor,
    table::Table,
    terms::Terms, //
};
use crate::{
    hw::{
        Lost,
        Unit, //
    },
    proto::{
        abi::{
            Setting,
            State, //
        },
        config::Invalid,
        layout::Span,
        settings::Settings, //
    },
    sys::sync::{
        new_lock,
        Mutex,
        WaitQueue, //
    }, //
};
use kernel::{
    irq::{
        IrqReturn,
        ThreadedHandler,
        ThreadedIrqReturn, //
    },
    prelude::*,
    sync::Arc,
    time::Msecs, //
};

/// How long probing waits for the first handshake.
const FIRST_WAIT: Msecs = 3000;

/// Everything about one device that its open files need. It outlives the binding.
pub(crate) struct Link {
    pub(super) parts: Arc<Parts>,
    supervisor: Mutex<Supervisor>,
    /// The supervisor has finished a check.
    checked: WaitQueue,
}

impl Link {
    /// Makes a link that is down, and that touches nothing until it is [running](Running).
    pub(crate) fn new(context: Arc<Context>, observer: Observer) -> Result<Arc<Self>> {
        let parts = Parts::new(context, observer)?;
        let link = Self {
            supervisor: new_lock!(Supervisor::new(parts.clone()))?,
            parts,
            checked: WaitQueue::new()?,
        };
        Ok(Arc::new(link, GFP_KERNEL)?)
    }

    pub(crate) fn context(&self) -> &Context {
        &self.parts.context
    }

    /// Checks the unit, and moves the link to the state that it is really in.
    pub(crate) fn check(&self) {
        self.supervisor.lock().check();
        self.checked.wake_all();
    }

    /// Masks the unit and ends all calls. The unit then stays lost for good.
    pub(crate) fn retire(&self) {
        self.supervisor.lock().retire();
    }

    pub(crate) fn state(&self) -> (State, u32) {
        let supervisor = self.supervisor.lock();
        (supervisor.state(), self.context().epoch())
    }

    pub(crate) fn boot_epoch(&self) -> u32 {
        self.supervisor.lock().boots.boot_epoch
    }

    /// A moment by the clock of the BP's log and by ours, if one is known.
    pub(crate) fn bp_moment(&self) -> Option<Moment> {
        self.supervisor.lock().bp_clock.moment
    }

    pub(crate) fn status(&self) -> Status {
        self.supervisor.lock().status()
    }

    pub(crate) fn channel_status(&self, channel: u16) -> ChannelStatus {
        self.parts.channel_status(channel)
    }

    /// Keeps a channel open without a receiver, or ends that.
    pub(crate) fn hold_channel(&self, channel: u16, is_held: bool) -> LinkResult {
        self.context().present()?;
        self.parts.hold_channel(channel, is_held)
    }

    /// Replaces the administrator's table, or else changes nothing.
    pub(crate) fn set_table(&self, table: Arc<Table>) -> LinkResult {
        let _supervisor = self.supervisor.lock();
        self.context().present()?;
        self.parts.set_table(table)
    }

    pub(crate) fn clear_doorbell(&self, bits: u32) {
        self.parts.gate.clear_doorbell(bits);
    }

    /// Makes all of the changes that `change` asks for, or none.
    pub(crate) fn configure(&self, change: impl FnOnce(&mut Settings) -> LinkResult) -> LinkResult {
        let (_supervisor, context) = (self.supervisor.lock(), self.context());
        context.present()?;
        let mut settings = context.settings();
        change(&mut settings)?;
        settings.check(context.config(), context.unit.bar_size())?;
        settings
            .check_support(context.config())
            .map_err(|Invalid(text)| LinkError::Unsupported(text))?;
        context.store_settings(&settings);
        context.liveness_alarm.set(0);
        Ok(())
    }

    /// Runs `access` between two reads that show the unit to be on. The supervisor is locked, so
    /// that the BP's next life cannot begin between them.
    fn with_unit(
        &self,
        _: &Supervisor,
        access: impl FnOnce(&Unit) -> Result<(), Lost>,
    ) -> LinkResult {
        let context = self.context();
        context.present()?;
        let unit = &context.unit;
        let result = unit.confirm().and_then(|()| access(unit));
        result.and_then(|()| unit.confirm()).map_err(|Lost| {
            context.on_lost();
            LinkError::Down
        })
    }

    fn require(&self, setting: Setting, otherwise: &'static CStr) -> LinkResult {
        match self.context().setting(setting) {
            0 => Err(LinkError::Unsupported(otherwise)),
            _ => Ok(()),
        }
    }

    pub(crate) fn ring_doorbell(&self, bits: u32) -> LinkResult {
        let supervisor = self.supervisor.lock();
        self.require(
            Setting::AllowDoorbell,
            c"the doorbell may hang classic firmware; set allow_doorbell if this one handles it",
        )?;
        self.with_unit(&supervisor, |unit| unit.ring_doorbell(bits))
    }

    pub(crate) fn write_message1(&self, value: u32) -> LinkResult {
        let supervisor = self.supervisor.lock();
        self.require(
            Setting::AllowMessage1,
            c"message 1 may hang classic firmware; set allow_message1 if this one handles it",
        )?;
        if self.context().config().extended && supervisor.handshake.stage != Stage::Classic {
            return Err(LinkError::Unsupported(
                c"the extended link's handshake has message 1",
            ));
        }
        self.with_unit(&supervisor, |unit| unit.write_message1(value))
    }

    fn stage_region(&self) -> LinkResult<Span> {
        self.context()
            .settings()
            .stage()
            .ok_or(LinkError::Unsupported(
                c"there is no staging region; set stage_offset and stage_size",
            ))
    }

    /// Writes the part at `offset` of an image of `image_size` bytes to the staging region.
    pub(crate) fn write_stage(&self, image_size: u32, offset: u32, data: &[u8]) -> LinkResult {
        let supervisor = self.supervisor.lock();
        let image = self.stage_region()?.part(0, image_size);
        let part = word_part(image.ok_or(LinkError::BeyondStage)?, offset, data.len())?;
        self.with_unit(&supervisor, |unit| unit.write_memory(part, data))
    }

    pub(crate) fn read_stage(&self, offset: u32, buffer: &mut [u8]) -> LinkResult {
        let supervisor = self.supervisor.lock();
        let part = word_part(self.stage_region()?, offset, buffer.len())?;
        self.with_unit(&supervisor, |unit| unit.read_memory(part, buffer))
    }
}

/// The region is made of whole words, so the last word of a part that starts on one is inside.
fn word_part(whole: Span, offset: u32, len: usize) -> LinkResult<Span> {
    if offset & 3 != 0 {
        return Err(LinkError::Invalid(c"the offset must be a multiple of 4"));
    }
    let part = u32::try_from(len)
        .ok()
        .and_then(|len| whole.part(offset, len));
    part.ok_or(LinkError::BeyondStage)
}

/// A link's interrupt handler.
pub(crate) struct Interrupt(Arc<Parts>);

impl ThreadedHandler for Interrupt {
    fn handle(&self) -> ThreadedIrqReturn {
        self.0.gate.on_interrupt()
    }

    fn handle_threaded(&self) -> IrqReturn {
        self.0.gate.serve(|causes| self.0.handle(causes));
        IrqReturn::Handled
    }
}

/// Keeps a link running until it is dropped. `H` keeps its interrupt handler registered.
pub(crate) struct Running<H> {
    link: Arc<Link>,
    handler: Option<H>,
}

impl<H> Running<H> {
    /// Has `register` take the interrupt, and brings the link up, now or whenever the BP is ready.
    pub(crate) fn new(
        link: Arc<Link>,
        register: impl FnOnce(Interrupt) -> Result<H>,
    ) -> Result<Self> {
        let mut this = Self {
            link,
            handler: None,
        };
        let (link, parts) = (&this.link, &this.link.parts);
        for (alarm, job) in parts.jobs() {
            alarm.start(parts.clone(), job)?;
        }
        parts.context.watchdog.start(link.clone(), Link::check)?;
        let look = |link: &Link| link.supervisor.lock().check_liveness();
        parts.context.liveness_alarm.start(link.clone(), look)?;
        this.handler = Some(register(Interrupt(parts.clone()))?);
        link.check();

        // So that the link is up when its node appears.
        let terms = Terms::new(true, FIRST_WAIT);
        while let Ok(time_left) = terms.time_left() {
            let supervisor = link.supervisor.lock();
            if !matches!(supervisor.handshake.stage, Stage::Challenged { .. }) {
                break;
            }
            link.checked.wait(supervisor, time_left);
        }
        Ok(this)
    }
}

impl<H> Drop for Running<H> {
    fn drop(&mut self) {
        // The unit is masked before its handler goes, and a stuck line is paused until then.
        self.link.retire();
        self.handler = None;
        let parts = &self.link.parts;
        parts.context.watchdog.stop();
        parts.context.liveness_alarm.stop();
        parts.jobs().iter().for_each(|(alarm, _)| alarm.stop());
        parts.gate.resume_line();
    }
}
