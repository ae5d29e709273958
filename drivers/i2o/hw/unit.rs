// SPDX-License-Identifier: GPL-2.0

//! The messaging unit of a GT-64120, and its registers.
//!
//! While the bridge processor (BP) has the unit off, the registers' addresses hold its exception
//! vectors instead. So nothing is written until reads have shown the unit to be on, and nothing
//! from the moment that any read suggests otherwise: the unit is then *lost* until the link
//! [revives](Unit::revive) it. The one exception, [`Unit::silence`], makes such reads itself.

use super::{
    memory::{
        Loads,
        Memory, //
    },
    regs::{
        self,
        Bus,
        Causes, //
    }, //
};
use crate::{
    proto::{
        abi::Reason,
        config::Config,
        extended::push::BELL,
        layout::{
            Queues,
            Span, //
        }, //
    },
    sys::{
        pci::{
            bar0_bus_address,
            ConfigSpace, //
        },
        sync::{
            new_lock,
            IrqLock, //
        }, //
    }, //
};
use kernel::{
    bindings,
    device::Bound,
    io::{
        Io,
        IoBase, //
    },
    pci,
    prelude::*,
    sync::atomic::{
        Atomic,
        AtomicFlag,
        Relaxed, //
    }, //
};

/// The bits of a memory BAR that hold its address.
const BAR_ADDRESS: u32 = !0xf;

/// The unit is not, or may no longer be, the one that the link came up with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lost;

/// One messaging unit.
pub(crate) struct Unit {
    bar: pci::DevresBar<{ regs::SIZE }>,
    bar_size: u64,
    pub(super) config_space: ConfigSpace,
    bar_address: u32,
    pub(super) config: Config<'static>,
    lost: AtomicFlag,
    /// The bus-master bit was set for a session that pushes.
    may_push: AtomicFlag,
    /// A [`Loads`].
    loads: Atomic<u32>,
    /// Queue control as it was when the unit was found.
    control: Atomic<u32>,
    /// An entry was valid in only the configured byte order; and one in only the other.
    pub(super) entry_order_fits: AtomicFlag,
    pub(super) entry_order_misfits: AtomicFlag,
    /// Keeps interrupts and posts from coming just before a notice; see [`super::rx_port`].
    pub(super) notice_lock: IrqLock<()>,
}

impl Unit {
    /// Maps the unit, which starts as lost.
    pub(crate) fn new(device: &pci::Device<Bound>, config: &Config<'static>) -> Result<Self> {
        #[allow(clippy::useless_conversion)]
        let bar_size = u64::from(device.resource_len(0)?);
        let needed = config.layout.area.end();
        if bar_size < needed.into() {
            dev_err!(
                device,
                "BAR0 has {:#x} bytes, but area_offset and area_size need {:#x}\n",
                bar_size,
                needed
            );
            return Err(EINVAL);
        }

        let config_space = ConfigSpace::new(device);
        let bar_address = bar0_bus_address(device);
        // The chip may have been reset since the bus was scanned.
        if config_space.read32(bindings::PCI_BASE_ADDRESS_0) & BAR_ADDRESS != bar_address {
            config_space.write32(bindings::PCI_BASE_ADDRESS_0, bar_address);
        }
        config_space.save()?;
        Ok(Self {
            bar: device.iomap_region_sized(0, c"i2o_agent")?.into_devres()?,
            bar_size,
            config_space,
            bar_address,
            config: *config,
            lost: AtomicFlag::new(true),
            may_push: AtomicFlag::new(false),
            loads: Atomic::new(Loads::Words as u32),
            control: Atomic::new(0),
            entry_order_fits: AtomicFlag::new(false),
            entry_order_misfits: AtomicFlag::new(false),
            notice_lock: new_lock!(())?,
        })
    }

    pub(crate) fn config(&self) -> &Config<'static> {
        &self.config
    }

    pub(crate) fn bar_size(&self) -> u64 {
        self.bar_size
    }

    /// For reads that pop nothing, which are safe even while the unit is lost.
    pub(super) fn look<T>(&self, read: impl FnOnce(Bus<'_>) -> T) -> Result<T, Lost> {
        let bar = self.bar.try_access().ok_or(Lost)?;
        Ok(read((&*bar).as_view()))
    }

    /// For all other accesses.
    pub(super) fn touch<T>(&self, access: impl FnOnce(Bus<'_>) -> T) -> Result<T, Lost> {
        if self.is_lost() {
            return Err(Lost);
        }
        self.look(access)
    }

    pub(crate) fn is_lost(&self) -> bool {
        self.lost.load(Relaxed)
    }

    /// Stops all writes and pops.
    pub(crate) fn lose(&self) -> Lost {
        self.lost.store(true, Relaxed);
        Lost
    }

    /// Allows writes and pops again. [`Self::find`] must just have succeeded.
    pub(crate) fn revive(&self) {
        self.lost.store(false, Relaxed);
    }

    pub(super) fn expect(&self, condition: bool) -> Result<(), Lost> {
        condition.then_some(()).ok_or_else(|| self.lose())
    }

    /// Tells whether the function still decodes BAR0 where we have it, unless it is silent.
    fn is_decoding(&self) -> Option<bool> {
        let command = self.config_space.read32(bindings::PCI_COMMAND);
        let address = self.config_space.read32(bindings::PCI_BASE_ADDRESS_0);
        let enabled = command & bindings::PCI_COMMAND_MEMORY != 0;
        (command != u32::MAX).then_some(enabled && address & BAR_ADDRESS == self.bar_address)
    }

    /// Tells whether reads of BAR0 reach the BP's memory, whether the unit is on or off.
    pub(crate) fn answers(&self) -> bool {
        self.is_decoding() == Some(true)
    }

    /// Undoes a chip reset.
    fn restore_decoding(&self) {
        // BAR0 by hand, since a restore skips what reads as unchanged, and an emulator may say so.
        let space = &self.config_space;
        space.write32(bindings::PCI_BASE_ADDRESS_0, self.bar_address);
        space.restore();
    }

    /// Finds out, with no write to BAR0 and no pop, whether the unit is on and where its queues
    /// lie. They stay unknown without `queue_registers`.
    pub(crate) fn find(&self) -> Result<Option<Queues>, Reason> {
        if !self.is_decoding().ok_or(Reason::NoResponse)? {
            self.restore_decoding();
        }
        self.look(|bus| {
            if !self.config.queue_registers {
                return looks_started(bus).then_some(None).ok_or(Reason::UnitOff);
            }
            let (control, base) = queue_setup(bus).ok_or(Reason::UnitOff)?;
            self.control.store(control.into_raw(), Relaxed);
            let size = control.size().get() * regs::QUEUE_SIZE_UNIT;
            let queues = self.config.layout.queues(base.into_raw(), size);
            queues.map(Some).ok_or(Reason::Geometry)
        })
        .unwrap_or(Err(Reason::NoResponse))
    }

    /// Checks that the unit is still on.
    pub(crate) fn confirm(&self) -> Result<(), Lost> {
        self.expect(self.touch(|bus| match self.config.queue_registers {
            true => bus.read(regs::QUEUE_CONTROL).into_raw() == self.control.load(Relaxed),
            false => looks_started(bus),
        })?)
    }

    /// Checks that the chip has not been reset.
    pub(crate) fn confirm_decoding(&self) -> Result<(), Lost> {
        self.expect(!self.is_lost() && self.answers())
    }

    /// Checks that the mask is as we left it. A BP that starts masks everything.
    ///
    /// A failure does not lose the unit, which may be on: what is under way should finish.
    pub(crate) fn confirm_unmasked(&self, unmasked: Causes) -> Result<(), Lost> {
        let mask = self.touch(|bus| bus.read(regs::OUTBOUND_MASK))?;
        (!Causes(mask.causes().get()) == unmasked)
            .then_some(())
            .ok_or(Lost)
    }

    /// Masks all other causes.
    pub(crate) fn unmask_only(&self, causes: Causes) -> Result<(), Lost> {
        self.touch(|bus| bus.write_reg(regs::OUTBOUND_MASK::from_raw((!causes).0)))
    }

    /// Masks a unit that is lost, if reads show it to be on. Any context may call this.
    pub(crate) fn silence(&self) {
        if !self.answers() {
            return;
        }
        let _ = self.look(|bus| {
            let is_on = match self.config.queue_registers {
                true => queue_setup(bus).is_some(),
                false => looks_started(bus),
            };
            if is_on && !Causes(bus.read(regs::OUTBOUND_MASK).causes().get()) != Causes::NONE {
                bus.write_reg(regs::OUTBOUND_MASK::from_raw((!Causes::NONE).0));
            }
        });
    }

    /// Reads the causes, masked ones included.
    pub(crate) fn causes(&self) -> Result<Causes, Lost> {
        let cause = self.touch(|bus| bus.read(regs::OUTBOUND_CAUSE))?;
        if cause.reserved() != 0 {
            self.confirm()?;
        }
        Ok(Causes(cause.causes().get()))
    }

    /// Clears a message cause.
    pub(crate) fn clear(&self, cause: Causes) -> Result<(), Lost> {
        self.touch(|bus| bus.write_reg(regs::OUTBOUND_CAUSE::from_raw(cause.0)))
    }

    /// Reads and clears the doorbell.
    pub(crate) fn take_doorbell(&self) -> Result<u32, Lost> {
        self.touch(|bus| {
            let doorbell = bus.read(regs::OUTBOUND_DOORBELL);
            bus.write_reg(doorbell);
            doorbell.bits().get()
        })
    }

    /// Clears the push ring's bell, and leaves the rest of the doorbell alone.
    pub(crate) fn clear_bell(&self) -> Result<(), Lost> {
        self.touch(|bus| bus.write_reg(regs::OUTBOUND_DOORBELL::from_raw(BELL)))
    }

    /// Reads message register 1, after clearing its cause so that no later value goes unseen.
    pub(crate) fn take_message1(&self) -> Result<u32, Lost> {
        self.clear(Causes::MESSAGE_1)?;
        self.message1()
    }

    pub(crate) fn message1(&self) -> Result<u32, Lost> {
        self.touch(|bus| bus.read(regs::OUTBOUND_MESSAGE_1).value().get())
    }

    /// Tells whether a write to the BP's message register 1 would interrupt it.
    pub(crate) fn listens_to_message1(&self) -> Result<bool, Lost> {
        self.touch(|bus| !bus.read(regs::INBOUND_MASK).message1())
    }

    pub(crate) fn ring_doorbell(&self, bits: u32) -> Result<(), Lost> {
        self.touch(|bus| bus.write_reg(regs::INBOUND_DOORBELL::from_raw(bits)))
    }

    pub(crate) fn write_message1(&self, value: u32) -> Result<(), Lost> {
        self.touch(|bus| bus.write_reg(regs::INBOUND_MESSAGE_1::from_raw(value)))
    }

    /// Reads the register at `offset`, if there is one that a read does not change.
    pub(crate) fn register(&self, offset: u32) -> Option<u32> {
        regs::is_harmless(offset, self.config.queue_registers).then_some(())?;
        self.look(|bus| bus.try_read32(offset as usize).ok()).ok()?
    }

    /// Lets the BP write to our memory.
    pub(crate) fn allow_push(&self) {
        self.may_push.store(true, Relaxed);
        self.config_space.set_master(true);
    }

    pub(crate) fn may_push(&self) -> bool {
        self.may_push.load(Relaxed)
    }

    /// Ends that, unless the function does not answer. With MSI only the `last` call does, since
    /// the interrupt needs the same bit.
    pub(crate) fn forbid_push(&self, is_last: bool) {
        let is_due = (is_last || !self.config_space.uses_msi()) && self.may_push();
        // Without an answer, clearing one bit would write back ones for all the others.
        if is_due && self.is_decoding().is_some() {
            self.may_push.store(false, Relaxed);
            self.config_space.set_master(false);
            // The answer comes behind every write that the BP had begun.
            self.config_space.read32(bindings::PCI_COMMAND);
        }
    }

    pub(super) fn loads(&self) -> Loads {
        let known = [Loads::Quads, Loads::CrossedQuads];
        let raw = self.loads.load(Relaxed);
        known
            .into_iter()
            .find(|it| *it as u32 == raw)
            .unwrap_or(Loads::Words)
    }

    /// Chooses the widest loads that work on `sample`, which nothing may change meanwhile.
    pub(super) fn choose_loads(&self, sample: Option<Span>) {
        let try_at = |span: Span| {
            self.look(|bus| self.memory(bus).try_loads(span.start() as usize))
                .ok()
        };
        let loads = sample.and_then(try_at).unwrap_or(Loads::Words);
        self.loads.store(loads as u32, Relaxed);
    }

    fn memory<'a>(&self, bus: Bus<'a>) -> Memory<'a> {
        Memory::new(bus, self.config.swap_words)
    }

    fn read_with(&self, loads: Loads, from: Span, to: &mut [u8]) -> Result<(), Lost> {
        let len = to.len().min(from.size() as usize);
        self.look(|bus| {
            self.memory(bus)
                .read(loads, from.start() as usize, &mut to[..len])
        })?
        .map_err(|_| self.lose())
    }

    /// Copies as much of `from` as `to` holds.
    pub(crate) fn read_memory(&self, from: Span, to: &mut [u8]) -> Result<(), Lost> {
        self.read_with(self.loads(), from, to)
    }

    /// The same with 32-bit loads alone.
    pub(crate) fn read_narrow(&self, from: Span, to: &mut [u8]) -> Result<(), Lost> {
        self.read_with(Loads::Words, from, to)
    }

    /// Copies as much of `from` as `to` holds, and pads the last word with zeros.
    pub(crate) fn write_memory(&self, to: Span, from: &[u8]) -> Result<(), Lost> {
        let len = from.len().min(to.size() as usize);
        self.touch(|bus| self.memory(bus).write(to.start() as usize, &from[..len]))?
            .map_err(|_| self.lose())
    }
}

/// Reads the registers that place the queues, unless they are not those of a unit that is on.
fn queue_setup(bus: Bus<'_>) -> Option<(regs::QUEUE_CONTROL, regs::QUEUE_BASE)> {
    let control = bus.read(regs::QUEUE_CONTROL);
    if !control.enable() || control.reserved() != 0 || !control.size().get().is_power_of_two() {
        return None;
    }
    let base = bus.read(regs::QUEUE_BASE);
    (base.reserved() == 0).then_some((control, base))
}

/// Tells the registers of a started BP from its exception vectors without queue control: the
/// causes have no high bits, and the BP has masked some interrupts but not its doorbell.
fn looks_started(bus: Bus<'_>) -> bool {
    let mask = bus.read(regs::INBOUND_MASK);
    mask.into_raw() != 0
        && !mask.doorbell()
        && bus.read(regs::INBOUND_CAUSE).reserved() == 0
        && bus.read(regs::OUTBOUND_CAUSE).reserved() == 0
}
