// SPDX-License-Identifier: GPL-2.0

//! The board on its bus: accesses, the interrupt line, and the firmware's turns.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use i2o_board::{Board, Invocation};

use crate::irq::{ThreadedHandler, ThreadedIrqReturn};
use crate::proto::Nanos;
use crate::sched::{self, trace, Id, MICRO, NEVER};
use crate::{bindings, dice, ram::Ram, rules};

thread_local! {
    /// The most microseconds that the firmware rests after a step.
    pub static SLOWNESS: Cell<u32> = const { Cell::new(0) };
    /// The driver has let go of the device.
    pub static UNPLUGGED: Cell<bool> = const { Cell::new(false) };
    /// It goes up whenever a part of a frame crosses the bus.
    pub static TRAFFIC: Cell<u64> = const { Cell::new(0) };
    static BOARD: RefCell<Option<Board>> = const { RefCell::new(None) };
    static BRIDGE: Cell<Option<Id>> = const { Cell::new(None) };
    static PUSH_DELAY: Cell<u32> = const { Cell::new(0) };
    static IS_JAMMED: Cell<bool> = const { Cell::new(false) };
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
    begin_access(300);
    watch(|board| board.bar_read(offset, &mut bytes));
    trace!("read {offset:#x}: {:#x}", u32::from_le_bytes(bytes));
    u32::from_le_bytes(bytes)
}

pub fn write(offset: u32, value: u32) {
    access(|board| board.bar_write(offset, &value.to_le_bytes()));
    trace!("write {offset:#x}: {value:#x}");
}

/// Makes `count` accesses to the BP's memory. The model is slow to call, so `action` gets them in
/// runs, each of which lasts until something else is due to happen.
fn access_memory(count: usize, mut action: impl FnMut(&mut Board, Range<usize>)) {
    const COST: Nanos = 30;
    let mut done = 0;
    while done < count {
        begin_access(COST);
        let unambushed = AMBUSH.get().map_or(u32::MAX, |(_, left)| left);
        let more = sched::steps(unambushed.min((count - done - 1) as u32), COST);
        AMBUSH.set(AMBUSH.get().map(|(line, left)| (line, left - more)));
        let end = done + 1 + more as usize;
        board(|board| action(board, done..end));
        done = end;
    }
    TRAFFIC.set(TRAFFIC.get() + 1);
}

pub fn read_memory<const WIDTH: usize>(offset: u32, to: &mut [[u8; WIDTH]]) {
    access_memory(to.len(), |board, run| {
        board.bar_read(
            offset + (WIDTH * run.start) as u32,
            to[run].as_flattened_mut(),
        );
    });
}

pub fn write_memory(offset: u32, from: &[[u8; 4]]) {
    access_memory(from.len(), |board, run| {
        board.bar_write(offset + 4 * run.start as u32, from[run].as_flattened());
    });
}

/// Looks without an access.
pub fn is_bus_master() -> bool {
    let mut command = [0; 4];
    board(|board| board.config_read(bindings::PCI_COMMAND as usize, &mut command));
    u32::from_le_bytes(command) & bindings::PCI_COMMAND_MASTER != 0
}

fn run_firmware() {
    while FIRMWARE.get().is_some() {
        sched::prepare();
        let has_worked = watch(Board::step);
        sched::wake_if_any(BRIDGE.get().filter(|_| PUSH_DELAY.get() > 0));
        if !has_worked {
            sched::sleep("work", NEVER);
        } else if SLOWNESS.get() > 0 {
            sched::nap(Nanos::from(dice::spread(SLOWNESS.get())) * MICRO);
        } else {
            sched::step(300);
        }
    }
}

/// Lands what the BP has pushed, some time after its bell.
fn run_bridge() {
    while BRIDGE.get().is_some() {
        sched::nap(Nanos::from(dice::spread(PUSH_DELAY.get())) * MICRO);
        sched::wait("work", NEVER, || !IS_JAMMED.get());
        while watch(Board::land_push) {
            sched::step(100);
        }
        sched::prepare();
        if BRIDGE.get().is_some() {
            sched::sleep("work", NEVER);
        }
    }
}

/// Holds each push back for up to so many microseconds.
pub fn delay_pushes(most: u32) {
    if (PUSH_DELAY.replace(most) > 0) != (most > 0) {
        command(if most > 0 {
            "push-delay hold"
        } else {
            "push-delay 0"
        });
    }
}

/// Holds all pushes back for so long.
pub fn jam_pushes(time: Nanos) {
    let before = PUSH_DELAY.get();
    delay_pushes(before.max(1));
    IS_JAMMED.set(true);
    sched::nap(time);
    IS_JAMMED.set(false);
    sched::wake_if_any(BRIDGE.get());
    delay_pushes(before);
}

pub fn power_on(options: &str) {
    let line = format!("--socket unused --firmware manual {options}");
    let invocation = Invocation::parse(line.split_whitespace().map(String::from));
    let mut board = Board::new(invocation.expect("options")).expect("a board");
    board.set_mp_memory(Ram);
    BOARD.set(Some(board));
    let spawn = |name, body: fn()| sched::spawn(name, move || rules::within(rules::NOT_MP, body));
    FIRMWARE.set(Some(spawn("firmware", run_firmware)));
    BRIDGE.set(Some(spawn("bridge", run_bridge)));
}

/// First gives the BP time to write to memory that is no longer its own.
pub fn power_off() {
    stir(Board::settle);
    delay_pushes(0);
    sched::wake_if_any(FIRMWARE.take());
    sched::wake_if_any(BRIDGE.take());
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
