// SPDX-License-Identifier: GPL-2.0

//! The board on its bus: accesses, the interrupt line, and the firmware's turns.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use i2o_board::{Board, Invocation};

use crate::irq::{ThreadedHandler, ThreadedIrqReturn};
use crate::proto::Nanos;
use crate::sched::{self, trace, Id, MICRO, NEVER};
use crate::{dice, rules};

const REGISTERS: u32 = 4096;

thread_local! {
    /// The most microseconds that the firmware rests after a step.
    pub static SLOWNESS: Cell<u32> = const { Cell::new(0) };
    /// The driver has let go of the device.
pub static UNPLUGGED: Cell<bool> = const { Cell::new(false) };
/// How many words of frames have crossed the bus.
pub static WORDS: Cell<u64> = const { Cell::new(0) };
static BOARD: RefCell<Option<Board>> = const { RefCell::new(None) };
    static FIRMWARE: Cell<Option<Id>> = const { Cell::new(None) };
    static HANDLER: Cell<Option<Id>> = const { Cell::new(None) };
    static IS_HIGH: Cell<bool> = const { Cell::new(false) };
    static HAS_EDGE: Cell<bool> = const { Cell::new(false) };
    static IS_PAUSED: Cell<bool> = const { Cell::new(false) };
    /// A command, and how many accesses go before it.
    static AMBUSH: Cell<Option<(&'static str, u32)>> = const { Cell::new(None) };
}

fn board<T>(action: impl FnOnce(&mut Board) -> T) -> T {
    BOARD.with_borrow_mut(|it| action(it.as_mut().expect("a board")))
}

/// Acts on the board, and follows what that does to its line.
fn watch<T>(action: impl FnOnce(&mut Board) -> T) -> T {
    board(|board| {
        let result = action(board);
        if let Some(complaint) = board.last_complaint() {
            panic!("the model complains: {complaint}");
        }
        if !IS_HIGH.replace(board.is_interrupting()) && IS_HIGH.get() {
            HAS_EDGE.set(true);
            sched::wake_if_any(HANDLER.get());
        }
        result
    })
}

/// Does something that may give the firmware work.
pub fn stir<T>(action: impl FnOnce(&mut Board) -> T) -> T {
    sched::wake_if_any(FIRMWARE.get());
    watch(action)
}

/// Runs a command of the model, and tells whether it could be done in the BP's present state.
pub fn command(line: &str) -> bool {
    let outcome = stir(|board| board.interject(line));
    trace!("BP: {line}: {outcome:?}");
    outcome.is_ok()
}

/// Runs a command between two of the next few accesses, or soon if there are none.
pub fn ambush(line: &'static str) {
    AMBUSH.set(Some((line, dice::spread(2000))));
    for _ in 0..20 {
        if AMBUSH.get().is_some() {
            sched::nap(200 * MICRO);
        }
    }
    AMBUSH.take().map(|(line, _)| command(line));
}

fn begin_access(cost: Nanos) {
    sched::step(cost);
    assert!(!UNPLUGGED.get(), "a bus access after unbinding");
    match AMBUSH.take() {
        Some((line, 0)) => _ = command(line),
        Some((line, left)) => AMBUSH.set(Some((line, left - 1))),
        None => {}
    }
}

pub fn access(action: impl FnOnce(&mut Board)) {
    begin_access(300);
    stir(action);
}

pub fn read(offset: u32) -> u32 {
    let mut bytes = [0; 4];
    if offset < REGISTERS {
        begin_access(300);
        watch(|board| board.bar_read(offset, &mut bytes));
        trace!("read {offset:#x}: {:#x}", u32::from_le_bytes(bytes));
    } else {
        begin_access(30);
        WORDS.set(WORDS.get() + 1);
        board(|board| board.bar_read(offset, &mut bytes));
    }
    u32::from_le_bytes(bytes)
}

pub fn write(offset: u32, value: u32) {
    let write = |board: &mut Board| board.bar_write(offset, &value.to_le_bytes());
    if offset < REGISTERS {
        access(write);
        trace!("write {offset:#x}: {value:#x}");
    } else {
        begin_access(30);
        WORDS.set(WORDS.get() + 1);
        board(write);
    }
}

pub fn power_on(options: &str) {
    let line = format!("--socket unused --firmware manual {options}");
    let invocation = Invocation::parse(line.split_whitespace().map(String::from));
    BOARD.set(Some(
        Board::new(invocation.expect("options")).expect("a board"),
    ));
    FIRMWARE.set(Some(sched::spawn("firmware", || {
        while FIRMWARE.get().is_some() {
            sched::prepare();
            if !watch(Board::step) {
                sched::sleep("work", NEVER);
            } else if SLOWNESS.get() > 0 {
                sched::nap(Nanos::from(dice::spread(SLOWNESS.get())) * MICRO);
            } else {
                sched::step(300);
            }
        }
    })));
}

pub fn power_off() {
    watch(|_| ());
    sched::wake_if_any(FIRMWARE.take());
}

pub fn pause_line(is_paused: bool) {
    IS_PAUSED.set(is_paused);
    sched::wake_if_any(HANDLER.get());
}

/// A handler and its thread, until this is dropped.
pub struct Registration([Id; 2]);

impl Registration {
    pub fn new(handler: impl ThreadedHandler + 'static, is_edge: bool) -> Self {
        let ours = Rc::new((handler, Cell::new(false)));
        let theirs = ours.clone();
        let thread = sched::spawn("irq thread", move || loop {
            let (handler, is_due) = &*theirs;
            sched::wait("work", NEVER, || is_due.get() || HANDLER.get().is_none());
            if !is_due.take() {
                return;
            }
            rules::within(rules::IRQ_THREAD, || handler.handle_threaded());
        });
        let is_raised =
            move || !IS_PAUSED.get() && if is_edge { &HAS_EDGE } else { &IS_HIGH }.get();
        let hard = sched::spawn("irq", move || loop {
            sched::wait("work", NEVER, || is_raised() || HANDLER.get().is_none());
            if HANDLER.get().is_none() {
                return;
            }
            HAS_EDGE.set(false);
            match rules::within(rules::HARD_IRQ, || ours.0.handle()) {
                ThreadedIrqReturn::WakeThread => {
                    ours.1.set(true);
                    sched::wake(thread);
                }
                _ => sched::nap(10 * MICRO),
            }
        });
        HANDLER.set(Some(hard));
        Self([hard, thread])
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        HANDLER.set(None);
        for task in self.0 {
            sched::wake(task);
            sched::join(task);
        }
    }
}
