// SPDX-License-Identifier: GPL-2.0

//! An interrupt line: a handler on it, and a way to pause it.

use kernel::{
    bindings,
    irq::{
        Flags,
        IrqRequest,
        ThreadedHandler,
        ThreadedRegistration, //
    },
    prelude::*, //
};

/// Joins a line whose users have `IRQF_ONESHOT`, but does not ask for that on any other, where it
/// would keep the neighbours masked while our thread runs.
// SAFETY: `Flags` has one field, of this type and of its own size, and any value is valid there.
const COND_ONESHOT: Flags =
    unsafe { core::mem::transmute::<c_ulong, Flags>(bindings::IRQF_COND_ONESHOT as c_ulong) };

/// Registers `handler` on a line that others may share, until the result is dropped.
///
/// The lifetime is `'static` so that the registration may be leaked with no harm.
pub(crate) fn request_shared<T: ThreadedHandler + 'static>(
    request: IrqRequest<'_>,
    name: &'static CStr,
    handler: T,
) -> Result<Pin<KBox<ThreadedRegistration<'static, T>>>> {
    // SAFETY: An `IrqRequest` is just a number, and its lifetime only ties the handler to what
    // the handler borrows. This one borrows nothing, so it cannot dangle even if it is leaked.
    let registration = unsafe {
        let request = core::mem::transmute::<IrqRequest<'_>, IrqRequest<'static>>(request);
        ThreadedRegistration::new(request, Flags::SHARED | COND_ONESHOT, name, Ok(handler))
    };
    KBox::pin_init(registration, GFP_KERNEL)
}

/// Keeps an interrupt line disabled, for all its users, until it is dropped.
pub(crate) struct Paused(u32);

impl Paused {
    /// May be called from the line's own handler.
    pub(crate) fn new(irq: u32) -> Self {
        // SAFETY: The function looks the number up, and accepts any.
        unsafe { bindings::disable_irq_nosync(irq) };
        Self(irq)
    }
}

impl Drop for Paused {
    fn drop(&mut self) {
        // A line that has lost its last handler stays off, and its next user starts it afresh.
        // SAFETY: As above; this balances the call in `new`.
        unsafe {
            if bindings::irq_has_action(self.0) {
                bindings::enable_irq(self.0);
            }
        }
    }
}
