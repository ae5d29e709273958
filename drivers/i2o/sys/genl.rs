// SPDX-License-Identifier: GPL-2.0

//! A generic netlink family with operations; `kernel::net::netlink` can only multicast.

mod message;
mod table;

pub(crate) use self::{
    message::{
        Dump,
        Request,
        Writer, //
    },
    table::{
        Group,
        Handler,
        Operation,
        Policy, //
    }, //
};

use self::message::Packet;
use kernel::{
    alloc::Flags,
    bindings,
    error::to_result,
    module::this_module,
    prelude::*,
    sync::atomic::{
        Acquire,
        AtomicFlag,
        Full,
        Release, //
    },
    types::Opaque, //
};

/// Copies a name into a fixed array, or fails the build.
const fn fixed_name<const N: usize>(name: &CStr) -> [c_char; N] {
    let name = name.to_bytes_with_nul();
    let mut array = [0; N];
    let mut index = 0;
    while index < name.len() {
        array[index] = name[index];
        index += 1;
    }
    array
}

/// A family of the initial network namespace, whose requests run in parallel.
///
/// # Invariants
///
/// `raw` points to static tables. It is written only by the one caller of `register` that found
/// `taken` clear, and before `registered` is set.
pub(crate) struct Family {
    raw: Opaque<bindings::genl_family>,
    groups: usize,
    taken: AtomicFlag,
    registered: AtomicFlag,
}

// SAFETY: By the type invariant it is only read once others can use it.
unsafe impl Sync for Family {}

/// Keeps a [`Family`] registered.
pub(crate) struct Registration(&'static Family);

impl Family {
    /// `operations` must be sorted by command.
    pub(crate) const fn new(
        name: &CStr,
        version: u32,
        operations: &'static [Operation],
        groups: &'static [Group],
    ) -> Self {
        Self {
            raw: Opaque::new(bindings::genl_family {
                name: fixed_name(name),
                version,
                module: this_module::<crate::LocalModule>().as_ptr(),
                split_ops: operations.as_ptr().cast(),
                n_split_ops: operations.len() as u8,
                mcgrps: groups.as_ptr().cast(),
                n_mcgrps: groups.len() as u8,
                ..pin_init::zeroed()
            }),
            groups: groups.len(),
            taken: AtomicFlag::new(false),
            registered: AtomicFlag::new(false),
        }
    }

    pub(crate) fn register(&'static self) -> Result<Registration> {
        if self.taken.xchg(true, Full) {
            return Err(EEXIST);
        }
        // SAFETY: By the type invariant we alone may write, and the tables are static.
        to_result(unsafe {
            (*self.raw.get()).set_parallel_ops(1);
            bindings::genl_register_family(self.raw.get())
        })?;
        self.registered.store(true, Release);
        Ok(Registration(self))
    }

    /// Tells whether any socket has joined `group`, an index into the family's groups.
    pub(crate) fn has_listeners(&self, group: u32) -> bool {
        (group as usize) < self.groups
            && self.registered.load(Acquire)
            // SAFETY: The family has been registered, and `init_net` never goes.
            && unsafe {
                bindings::genl_has_listeners(self.raw.get(), &raw mut bindings::init_net, group)
            } > 0
    }

    /// Sends `group` a message of at most `size` bytes, if anyone listens.
    pub(crate) fn multicast(
        &self,
        group: u32,
        command: u8,
        size: usize,
        flags: Flags,
        fill: impl FnOnce(&mut Writer<'_>) -> Result,
    ) -> Result {
        if !self.has_listeners(group) {
            return Ok(());
        }
        let packet = Packet::new(self, (0, 0), command, size, flags, fill)?;
        // SAFETY: The family has been registered and has this group. The call consumes the buffer.
        to_result(unsafe {
            bindings::genlmsg_multicast(self.raw.get(), packet.into_raw(), 0, group, gfp(flags))
        })
    }
}

/// `Flags::as_raw` is private.
fn gfp(flags: Flags) -> bindings::gfp_t {
    if flags.contains(GFP_KERNEL) {
        bindings::GFP_KERNEL
    } else {
        bindings::GFP_ATOMIC | bindings::__GFP_NOWARN
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        self.0.registered.store(false, Release);
        // SAFETY: `register` registered it. The call waits for running requests.
        unsafe { bindings::genl_unregister_family(self.0.raw.get()) };
    }
}
