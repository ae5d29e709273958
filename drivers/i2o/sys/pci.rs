// SPDX-License-Identifier: GPL-2.0

//! The parts of a PCI function that `kernel::pci` keeps to itself.

use kernel::{
    bindings,
    device::Core,
    error::to_result,
    io::ResourceSize,
    pci,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            Full, //
        }, //
    }, //
};

fn as_raw(device: &pci::Device) -> *mut bindings::pci_dev {
    // `pci::Device` is a transparent wrapper of an `Opaque<pci_dev>`.
    core::ptr::from_ref(device).cast_mut().cast()
}

/// Tells whether no bridge lies between `device` and the CPU.
pub(crate) fn is_on_root_bus(device: &pci::Device) -> bool {
    // SAFETY: The device is valid, and holds a reference to its bus.
    unsafe { (*(*as_raw(device)).bus).parent.is_null() }
}

/// The address that BAR0 must hold for the kernel's mapping of it to be right.
pub(crate) fn bar0_bus_address(device: &pci::Device) -> u32 {
    let raw = as_raw(device);
    let mut region = bindings::pci_bus_region::default();
    // SAFETY: The device, its bus and its first resource are valid, and only `region` is written.
    unsafe {
        bindings::pcibios_resource_to_bus(
            (*raw).bus,
            &mut region,
            (&raw mut (*raw).resource).cast(),
        )
    };
    region.start as u32
}

/// Configuration space, without the lifetime that ties `pci::ConfigSpace` to one stack frame.
pub(crate) struct ConfigSpace(ARef<pci::Device>);

impl ConfigSpace {
    pub(crate) fn new(device: &pci::Device) -> Self {
        Self(device.into())
    }

    pub(crate) fn device(&self) -> &pci::Device {
        &self.0
    }

    /// Tells whether its interrupts are writes to memory, which need the bus-master bit.
    pub(crate) fn uses_msi(&self) -> bool {
        // SAFETY: We hold a reference to the device.
        unsafe { bindings::pci_dev::msi_enabled_raw(as_raw(&self.0)) != 0 }
    }

    /// Sets or clears the bus-master bit. Any context may call this.
    pub(crate) fn set_master(&self, is_master: bool) {
        let set = if is_master {
            bindings::pci_set_master
        } else {
            bindings::pci_clear_master
        };
        // SAFETY: We hold a reference to the device.
        unsafe { set(as_raw(&self.0)) };
    }

    /// Gives all ones if the function does not answer.
    pub(crate) fn read32(&self, offset: u32) -> u32 {
        let mut value = u32::MAX;
        // SAFETY: We hold a reference to the device; the PCI core checks the offset.
        unsafe { bindings::pci_read_config_dword(as_raw(&self.0), offset as c_int, &mut value) };
        value
    }

    pub(crate) fn write32(&self, offset: u32, value: u32) {
        // SAFETY: As above.
        unsafe { bindings::pci_write_config_dword(as_raw(&self.0), offset as c_int, value) };
    }

    /// Remembers all that [`Self::restore`] will put back.
    pub(crate) fn save(&self) -> Result {
        // SAFETY: We hold a reference to the device.
        to_result(unsafe { bindings::pci_save_state(as_raw(&self.0)) })
    }

    pub(crate) fn restore(&self) {
        // SAFETY: We hold a reference to the device.
        unsafe { bindings::pci_restore_state(as_raw(&self.0)) };
    }
}

/// Keeps a function's memory decoding enabled until it is dropped.
///
/// The bus-master bit lets the BP start transfers of its own, which other parts of the router may
/// depend on. So it is cleared again only if [`Self::set_master`] was what set it.
pub(crate) struct Enabled<'a> {
    device: &'a pci::Device,
    has_set_master: bool,
}

impl<'a> Enabled<'a> {
    /// # Errors
    ///
    /// `EINVAL` if a BAR has no address, and `EBUSY` if another one lies inside BAR0.
    pub(crate) fn new(device: &'a pci::Device<Core<'_>>) -> Result<Self> {
        device.enable_device_mem()?;
        let enabled = Self {
            device,
            has_set_master: false,
        };
        check_other_bars(device)?;
        Ok(enabled)
    }

    /// Lets the function write to our memory, which is how it sends an MSI.
    pub(crate) fn set_master(&mut self) {
        if !self.is_master() {
            self.has_set_master = true;
            // SAFETY: The device is valid and enabled.
            unsafe { bindings::pci_set_master(as_raw(self.device)) };
        }
    }

    fn is_master(&self) -> bool {
        let command = ConfigSpace::new(self.device).read32(bindings::PCI_COMMAND);
        command & bindings::PCI_COMMAND_MASTER != 0
    }
}

impl Drop for Enabled<'_> {
    fn drop(&mut self) {
        let raw = as_raw(self.device);
        if self.has_set_master || !self.is_master() {
            // SAFETY: The device is valid, and this balances the call in `new`.
            return unsafe { bindings::pci_disable_device(raw) };
        }
        // `pci_disable_device()` always clears the bit, and setting it again would leave a gap in
        // which the BP's transfers fail. Give up only our count, so that the next probe enables
        // the function afresh.
        // SAFETY: The device is valid, and C changes this count only by atomic operations.
        let count = unsafe { Atomic::<i32>::from_ptr(&raw mut (*raw).enable_cnt.counter) };
        count.fetch_sub(1, Full);
    }
}

/// Fails if one of the chip's other BARs answers inside BAR0.
///
/// Linux forgets a BAR that it finds no room for, but the chip goes on decoding it at whatever
/// address it had. A frame that we wrote there would land in the BP's boot ROM or in the chip's own
/// registers. BARs are aligned to their size and BAR0 is the largest, so the start tells.
fn check_other_bars(device: &pci::Device) -> Result {
    let (space, start) = (ConfigSpace::new(device), bar0_bus_address(device));
    let len = device.resource_len(0)?;
    for bar in 1..=4 {
        let address = space.read32(bindings::PCI_BASE_ADDRESS_0 + 4 * bar) & !0xf;
        let offset = address.checked_sub(start).filter(|_| address != 0);
        if offset.is_some_and(|offset| ResourceSize::from(offset) < len) {
            dev_err!(
                device,
                "BAR{} at {:#x} covers a part of BAR0; the platform has to move it\n",
                bar,
                address
            );
            return Err(EBUSY);
        }
    }
    Ok(())
}
