// SPDX-License-Identifier: GPL-2.0

//! Tasks as coroutines, and a virtual clock. Each task acts as if it had a processor to itself.

use std::cell::{Cell, RefCell};
use std::fmt::Write;
use std::ptr;

use corosensei::{stack::DefaultStack, Coroutine, CoroutineResult, Yielder};

use crate::proto::Nanos;
use crate::{dice, rules};

pub const MICRO: Nanos = 1000;
pub const MILLI: Nanos = 1000 * MICRO;
pub const SECOND: Nanos = 1000 * MILLI;
pub const NEVER: Nanos = Nanos::MAX;
const STACK: usize = 512 << 10;

pub type Id = usize;

#[derive(Default)]
struct Task {
    name: String,
    body: Option<Box<Coroutine<(), (), ()>>>,
    /// What it sleeps for, if it does.
    awaits: Option<&'static str>,
    is_woken: bool,
    has_signal: bool,
    is_done: bool,
}

#[derive(Default)]
struct Tasks {
    all: Vec<Task>,
    runnable: Vec<Id>,
    timers: Vec<(Nanos, Id)>,
    stacks: Vec<DefaultStack>,
}

thread_local! {
    pub static NOW: Cell<Nanos> = const { Cell::new(0) };
    pub static TRACES: Cell<bool> = const { Cell::new(false) };
    /// The most steps that a task takes before another has a turn.
    pub static QUANTUM: Cell<u32> = const { Cell::new(16) };
    /// The world fails if it reaches this time.
    pub static DEADLINE: Cell<Nanos> = const { Cell::new(NEVER) };
    static HOLD_UPS: Cell<u32> = const { Cell::new(0) };
    static LAST_THAW: Cell<Nanos> = const { Cell::new(0) };
    static STEPS_LEFT: Cell<u32> = const { Cell::new(0) };
    static CURRENT: Cell<Id> = const { Cell::new(0) };
    static YIELDER: Cell<*const Yielder<(), ()>> = const { Cell::new(ptr::null()) };
    static TASKS: RefCell<Tasks> = RefCell::default();
}

macro_rules! trace {
    ($($what:tt)*) => {
        if $crate::sched::TRACES.get() {
            println!("{} {}", $crate::sched::whereabouts(), format_args!($($what)*));
        }
    };
}
pub(crate) use trace;

pub fn now() -> Nanos {
    NOW.get()
}

pub fn current() -> Id {
    CURRENT.get()
}

fn task<T>(id: Id, access: impl FnOnce(&mut Task) -> T) -> T {
    TASKS.with_borrow_mut(|tasks| access(&mut tasks.all[id]))
}

pub fn whereabouts() -> String {
    let name = task(current(), |it| it.name.clone());
    format!("{}.{:09} [{name}]", now() / SECOND, now() % SECOND)
}

/// Says who runs, and what the others wait for.
pub fn describe() -> String {
    let mut text = format!("  {}", whereabouts());
    TASKS.with_borrow(|tasks| {
        let is_telling = |it: &&Task| !it.is_done && it.awaits != Some("work");
        for it in tasks.all.iter().filter(is_telling) {
            _ = write!(text, "; {}: {}", it.name, it.awaits.unwrap_or("runs"));
        }
    });
    text
}

pub fn spawn(name: impl Into<String>, body: impl FnOnce() + 'static) -> Id {
    TASKS.with_borrow_mut(|tasks| {
        let new_stack = || DefaultStack::new(STACK).expect("memory for a stack");
        let stack = tasks.stacks.pop().unwrap_or_else(new_stack);
        let body = Coroutine::with_stack(stack, |yielder: &Yielder<(), ()>, ()| {
            YIELDER.set(yielder);
            rules::STATE.set(0);
            body();
        });
        tasks.runnable.push(tasks.all.len());
        tasks.all.push(Task {
            name: name.into(),
            body: Some(Box::new(body)),
            ..Task::default()
        });
        tasks.all.len() - 1
    })
}

impl Tasks {
    fn unblock(&mut self, id: Id) {
        if self.all[id].awaits.take().is_some() {
            self.runnable.push(id);
            self.timers.retain(|timer| timer.1 != id);
        }
    }

    fn choose(&mut self) -> Option<Id> {
        if self.runnable.is_empty() {
            NOW.set(now().max(self.timers.last()?.0));
        }
        while let Some((_, id)) = self.timers.pop_if(|timer| timer.0 <= now()) {
            self.unblock(id);
        }
        Some(dice::pick(&self.runnable))
    }

    fn deschedule(&mut self, id: Id) {
        self.runnable.retain(|it| *it != id);
    }
}

/// Runs tasks until all have ended.
pub fn run() {
    while let Some(id) = TASKS.with_borrow_mut(Tasks::choose) {
        assert!(now() < DEADLINE.get(), "no progress: the world hangs");
        CURRENT.set(id);
        STEPS_LEFT.set(fastrand::u32(..QUANTUM.get()));
        let mut body = task(id, |it| it.body.take()).expect("a task that can run");
        match body.resume(()) {
            CoroutineResult::Yield(()) => task(id, |it| it.body = Some(body)),
            CoroutineResult::Return(()) => TASKS.with_borrow_mut(|tasks| {
                tasks.all[id].is_done = true;
                tasks.deschedule(id);
                tasks.stacks.push(body.into_stack());
            }),
        }
    }
    let are_done = TASKS.with_borrow(|tasks| tasks.all.iter().all(|it| it.is_done));
    assert!(are_done, "deadlock");
}

pub fn switch() {
    let (yielder, state) = (YIELDER.get(), rules::STATE.get());
    // SAFETY: Only tasks get here, and each sets `YIELDER` to its own whenever it starts to run.
    unsafe { &*yielder }.suspend(());
    YIELDER.set(yielder);
    rules::STATE.set(state);
}

/// Spends time on something before which any other task may act.
#[inline]
pub fn step(cost: Nanos) {
    NOW.set(now() + cost);
    match STEPS_LEFT.get().checked_sub(1) {
        Some(left) => STEPS_LEFT.set(left),
        None => preempt(),
    }
}

/// Takes up to `most` more steps before any other task acts, and tells how many.
pub fn steps(most: u32, cost: Nanos) -> u32 {
    let count = most.min(STEPS_LEFT.get());
    STEPS_LEFT.set(STEPS_LEFT.get() - count);
    NOW.set(now() + Nanos::from(count) * cost);
    count
}

/// Freezes the MP's tasks wherever they are, locks and all, for up to 3 s each. It does so at one
/// in `chance` of their turns during `action`, and returns once all run again.
pub fn hold_up(chance: u32, action: impl FnOnce()) {
    HOLD_UPS.set(chance);
    action();
    HOLD_UPS.set(0);
    nap(LAST_THAW.get() - now());
}

fn preempt() {
    if dice::one_in(HOLD_UPS.get()) && !rules::is_in(rules::NOT_MP) {
        let time = Nanos::from(dice::spread(3000)) * MILLI;
        trace!("held up for {} ms", time / MILLI);
        LAST_THAW.set(LAST_THAW.get().max(now() + time));
        return nap(time);
    }
    // Some races need one task to stand still while the others get a long way.
    if rules::is_preemptible() && dice::one_in(64) {
        nap(Nanos::from(dice::spread(300)) * MICRO);
    } else {
        switch();
    }
}

/// Forgets earlier wake-ups. A later one ends the next [`sleep`], even before that has begun.
pub fn prepare() {
    task(current(), |it| it.is_woken = false);
}

fn block(awaits: &'static str, until: Nanos) {
    TASKS.with_borrow_mut(|tasks| {
        tasks.all[current()].awaits = Some(awaits);
        tasks.deschedule(current());
        if until != NEVER {
            let place = tasks.timers.partition_point(|timer| timer.0 > until);
            tasks.timers.insert(place, (until, current()));
        }
    });
    switch();
}

/// Sleeps until a wake-up, a signal or a time.
pub fn sleep(awaits: &'static str, until: Nanos) {
    if task(current(), |it| !it.is_woken && !it.has_signal) {
        block(awaits, until);
    }
}

/// Sleeps until `is_met`, which must not switch tasks. Whoever changes that must wake us.
pub fn wait(awaits: &'static str, until: Nanos, mut is_met: impl FnMut() -> bool) {
    while now() < until && !is_met() {
        block(awaits, until);
    }
}

/// Sleeps for so long, whatever happens.
pub fn nap(time: Nanos) {
    wait("time", now() + time.max(1), || false);
}

pub fn wake(id: Id) {
    TASKS.with_borrow_mut(|tasks| {
        tasks.all[id].is_woken = true;
        tasks.unblock(id);
    });
}

pub fn wake_if_any(id: Option<Id>) {
    if let Some(id) = id {
        wake(id);
    }
}

pub fn signal(id: Id) {
    task(id, |it| it.has_signal = true);
    wake(id);
}

pub fn has_signal() -> bool {
    task(current(), |it| it.has_signal)
}

pub fn take_signal() -> bool {
    task(current(), |it| std::mem::take(&mut it.has_signal))
}

pub fn is_done(id: Id) -> bool {
    task(id, |it| it.is_done)
}

pub fn join(id: Id) {
    while !is_done(id) {
        nap(100 * MICRO);
    }
}
