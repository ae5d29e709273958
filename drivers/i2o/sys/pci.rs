// SPDX-License-Identifier: GPL-2.0

//! The parts of a PCI function that `kernel::pci` keeps to itself.

use kernel::{
    bindings,
    device::Core,
    error::to_result,
    pci,
    prelude::*,
    sync::aref::ARef, //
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
pub(crate) struct Enabled<'a>(&'a pci::Device);

impl<'a> Enabled<'a> {
    pub(crate) fn new(device: &'a pci::Device<Core<'_>>) -> Result<Self> {
        device.enable_device_mem()?;
        Ok(Self(device))
    }
}

impl Drop for Enabled<'_> {
    fn drop(&mut self) {
        // SAFETY: The device is valid, and this balances the call in `new`.
        unsafe { bindings::pci_disable_device(as_raw(self.0)) };
    }
}
