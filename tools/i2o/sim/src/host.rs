// SPDX-License-Identifier: GPL-2.0

//! As much of the `kernel` crate as the link uses.

pub mod alloc;
pub mod io;
pub mod sync;

pub use std::fmt;

pub mod bindings {
    pub const PCI_COMMAND: u32 = 4;
    pub const PCI_COMMAND_MEMORY: u32 = 2;
    pub const PCI_COMMAND_MASTER: u32 = 4;
    pub const PCI_BASE_ADDRESS_0: u32 = 0x10;
}

pub mod time {
    pub type Msecs = u32;
}

pub mod device {
    pub struct Device;
    pub struct Bound;
}

pub mod irq {
    pub enum IrqReturn {
        Handled,
    }

    pub enum ThreadedIrqReturn {
        None,
        Handled,
        WakeThread,
    }

    pub trait ThreadedHandler {
        fn handle(&self) -> ThreadedIrqReturn;
        fn handle_threaded(&self) -> IrqReturn;
    }
}

pub mod pci {
    use super::{device::Bound, io::Mmio, io::Region, prelude::*};

    pub struct Device<T = Bound>(pub T);
    pub struct DevresBar<const SIZE: usize>;

    impl AsRef<super::device::Device> for Device {
        fn as_ref(&self) -> &super::device::Device {
            &super::device::Device
        }
    }

    impl Device {
        pub fn resource_len(&self, _: u32) -> Result<u64> {
            Ok(0x800_0000)
        }

        pub fn iomap_region_sized<const N: usize>(&self, _: u32, _: &CStr) -> Result<DevresBar<N>> {
            Ok(DevresBar)
        }
    }

    impl<const SIZE: usize> DevresBar<SIZE> {
        pub fn into_devres(self) -> Result<Self> {
            Ok(self)
        }

        pub fn try_access(&self) -> Option<&Self> {
            Some(self)
        }

        pub fn as_view(&self) -> Mmio<'_, Region<SIZE>> {
            Mmio(std::marker::PhantomData)
        }
    }
}

pub mod prelude {
    pub use super::alloc::{flags::*, KBox, KVec, KVec as KVVec};
    pub use std::{ffi::CStr, format_args as fmt};
    pub(crate) use {log as dev_err, log as dev_info, log as dev_warn};

    #[derive(Clone, Copy, Debug, Eq, PartialEq)]
    pub struct Error(&'static str);
    pub type Result<T = (), E = Error> = std::result::Result<T, E>;

    macro_rules! errors {
        ($($name:ident)*) => { $(pub const $name: Error = Error(stringify!($name));)* };
    }
    errors! {
        EAGAIN EBADF EBUSY ECONNRESET EFAULT EFBIG EINPROGRESS EINTR EINVAL EIO EMSGSIZE ENETDOWN
        ENOBUFS ENODATA ENODEV ENOENT ENOMEM ENOSPC ENOTCONN EOPNOTSUPP EPERM ERANGE ERESTARTSYS
        ESTALE ETIMEDOUT
    }

    macro_rules! log {
        ($device:expr, $($what:tt)*) => {{
            let _ = &$device;
            $crate::sched::trace!("log: {}", format!($($what)*).trim_end());
        }};
    }
    pub(crate) use log;
}
