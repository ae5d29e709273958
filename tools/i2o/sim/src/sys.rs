// SPDX-License-Identifier: GPL-2.0

//! The driver's `sys` layer, on the simulation's tasks. The real one documents each item.

pub mod alarm;
pub mod bus;
pub mod bytes;
pub mod dma;
#[path = "../../../../drivers/i2o/sys/lendable.rs"]
pub mod lendable;
pub mod sync;

pub mod glue {
    pub fn i2o_trace_send(_: u32, _: u16, _: u32, _: u8, _: u32, _: u32) {}
    pub use i2o_trace_send as i2o_trace_receive;
    pub fn i2o_trace_interrupt(_: u32, _: u32) {}

    pub fn i2o_trace_link(_: u32, state: u32, reason: u32, epoch: u32) {
        crate::sched::trace!("state {state}, reason {reason}, epoch {epoch}");
    }

    pub const HAS_COREDUMPS: bool = true;

    pub fn leave_coredump(_: &crate::device::Device, text: &[u8]) {
        crate::rules::might_sleep();
        assert!(text.is_ascii(), "a crash report that is no plain text");
    }

    pub fn random() -> u32 {
        fastrand::u32(..)
    }
}

pub mod irq {
    use crate::machine;

    pub fn unhandled(_: u32) -> Option<u32> {
        None
    }

    pub struct Paused;

    impl Paused {
        pub fn new(_: u32) -> Self {
            machine::pause_line(true);
            Self
        }
    }

    impl Drop for Paused {
        fn drop(&mut self) {
            machine::pause_line(false);
        }
    }
}

pub mod pci {
    use std::cell::Cell;

    use crate::{bindings, device::Bound, machine, pci::Device, prelude::Result};

    thread_local!(pub static USES_MSI: Cell<bool> = const { Cell::new(false) });

    pub fn bar0_bus_address(_: &Device) -> u32 {
        0xe000_0000
    }

    pub struct ConfigSpace;

    impl ConfigSpace {
        pub fn new(_: &Device) -> Self {
            Self
        }

        pub fn device(&self) -> &Device {
            &Device(Bound)
        }

        pub fn uses_msi(&self) -> bool {
            USES_MSI.get()
        }

        pub fn set_master(&self, is_master: bool) {
            let command = self.read32(bindings::PCI_COMMAND) & 0xffff;
            let master = bindings::PCI_COMMAND_MASTER;
            let new = command & !master | if is_master { master } else { 0 };
            if new != command {
                self.write32(bindings::PCI_COMMAND, new);
            }
        }

        pub fn read32(&self, offset: u32) -> u32 {
            let mut bytes = [0; 4];
            machine::access(|board| board.config_read(offset as usize, &mut bytes));
            u32::from_le_bytes(bytes)
        }

        pub fn write32(&self, offset: u32, value: u32) {
            machine::access(|board| board.config_write(offset as usize, &value.to_le_bytes()));
        }

        pub fn save(&self) -> Result {
            Ok(())
        }

        pub fn restore(&self) {
            self.write32(bindings::PCI_COMMAND, bindings::PCI_COMMAND_MEMORY);
        }
    }
}

pub mod task {
    use crate::proto::{millis, Nanos};
    use crate::{dice, rules, sched};

    pub use sched::has_signal as signal_pending;

    pub fn now() -> Nanos {
        sched::step(20);
        sched::now()
    }

    #[track_caller]
    pub fn relax() {
        rules::might_sleep();
        sched::step(20);
    }

    pub fn should_yield() -> bool {
        dice::one_in(16)
    }

    #[track_caller]
    pub fn delay(time: u32) {
        rules::might_sleep();
        sched::nap(millis(time));
    }

    pub struct Sleeper(sched::Id);

    impl Sleeper {
        pub fn current() -> Self {
            Self(sched::current())
        }

        #[track_caller]
        pub fn sleep<G>(guard: G, timeout: Option<u32>) {
            sched::prepare();
            drop(guard);
            rules::might_sleep();
            let until = timeout.map_or(sched::NEVER, |it| sched::now() + millis(it));
            sched::sleep("the link", until);
        }

        pub fn wake(&self) {
            sched::wake(self.0);
        }
    }
}

pub mod user {
    pub fn without_faults<T>(copy: impl FnOnce() -> T) -> T {
        crate::rules::within(crate::rules::NO_FAULTS, copy)
    }
}
