// SPDX-License-Identifier: GPL-2.0

//! An interrupt line: a handler on it, and a way to pause it.

use kernel::{
    bindings,
    container_of,
    irq::{
        Flags,
        IrqRequest,
        IrqReturn,
        ThreadedHandler,
        ThreadedIrqReturn,
        ThreadedRegistration, //
    },
    pci::IrqVectorRegistration,
    prelude::*,
    sync::rcu, //
};

/// Joins a line whose users have `IRQF_ONESHOT`, but does not ask for that on any other, where it
/// would keep the neighbours masked while our thread runs.
// SAFETY: `Flags` has one field, of this type and of its own size, and any value is valid there.
const COND_ONESHOT: Flags =
    unsafe { core::mem::transmute::<c_ulong, Flags>(bindings::IRQF_COND_ONESHOT as c_ulong) };

/// Tells lockdep that a handler would run in a thread on `PREEMPT_RT`, and so may take a spinlock.
///
/// Lockdep assumes otherwise of any handler with `IRQF_ONESHOT`. But the kernel forces a handler
/// into a thread before it resolves [`COND_ONESHOT`], so ours always would be.
struct Threadable<T>(T);

impl<T: ThreadedHandler> ThreadedHandler for Threadable<T> {
    fn handle(&self) -> ThreadedIrqReturn {
        // SAFETY: This is `lockdep_hardirq_threaded()`. The current task is valid, and only its own
        // processor uses the field.
        #[cfg(CONFIG_TRACE_IRQFLAGS)]
        unsafe {
            (*bindings::get_current()).hardirq_threaded = 1;
        }
        self.0.handle()
    }

    fn handle_threaded(&self) -> IrqReturn {
        self.0.handle_threaded()
    }
}

/// A handler on a function's first vector, and the vectors, which must outlast it.
pub(crate) struct Registration<'bound, T: ThreadedHandler + 'static> {
    // The fields drop from top to bottom.
    _handler: Pin<KBox<ThreadedRegistration<'bound, Threadable<T>>>>,
    _vectors: IrqVectorRegistration<'bound>,
}

/// Registers `handler` on a line that others may share, until the result is dropped.
pub(crate) fn request_shared<'bound, T: ThreadedHandler + 'static>(
    vectors: IrqVectorRegistration<'bound>,
    name: &'static CStr,
    handler: T,
) -> Result<Registration<'bound, T>> {
    let request = IrqRequest::from(vectors.index(0)?);
    let handler = Threadable(handler);
    // SAFETY: A request is just a number, which is good until `vectors` is dropped. The result owns
    // both, and drops the handler first. If it is leaked, so are the vectors, and the handler
    // borrows nothing that could dangle.
    let registration = unsafe {
        let request = core::mem::transmute::<IrqRequest<'_>, IrqRequest<'bound>>(request);
        ThreadedRegistration::new(request, Flags::SHARED | COND_ONESHOT, name, Ok(handler))
    };
    Ok(Registration {
        _handler: KBox::pin_init(registration, GFP_KERNEL)?,
        _vectors: vectors,
    })
}

/// The kernel's count of the line's interrupts that no handler has claimed, unless it keeps none.
///
/// A handler is not told what the others on its line answer, so only this can tell a neighbour's
/// interrupts from nobody's. It is exact in the line's own handler, and leaves out that interrupt.
pub(crate) fn unhandled(irq: u32) -> Option<u32> {
    let _rcu = rcu::read_lock();
    // SAFETY: The function looks the number up, and accepts any.
    let data = unsafe { bindings::irq_get_irq_data(irq) };
    if data.is_null() {
        return None;
    }
    // SAFETY: What it returns is a field of the line's descriptor, which is freed through RCU. Both
    // words are aligned, and are read as by `READ_ONCE`.
    let (status, count) = unsafe {
        let line = container_of!(data, bindings::irq_desc, irq_data);
        (
            (&raw const (*line).status_use_accessors).read_volatile(),
            (&raw const (*line).irqs_unhandled).read_volatile(),
        )
    };
    (status & bindings::IRQ_NO_DEBUG == 0).then_some(count)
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
