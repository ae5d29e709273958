// SPDX-License-Identifier: GPL-2.0

//! The chip, the firmware and the control mailbox, wired together.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::chip::{Chip, Event};
use crate::control::{Command, Mailbox, Triggers};
use crate::engine::{Engine, EngineState};
use crate::firmware::{Due, Exchange, Firmware};
use crate::layout::Layout;
use crate::options::Invocation;
use crate::{MpMemory, Result};

/// The whole model. Time passes for it only in [`Board::settle`], or under a [`crate::Runner`].
pub struct Board {
    pub(crate) invocation: Invocation,
    pub(crate) chip: Chip,
    pub(crate) firmware: Firmware,
    /// The MP's own DMA engine.
    pub(crate) engine: Engine,
    pub(crate) triggers: Triggers,
    /// There is one with `--bridge`.
    pub(crate) exchange: Option<Arc<Exchange>>,
    mailbox: Mailbox,
}

impl Board {
    /// Powers the board on and runs the start-up script.
    pub fn new(invocation: Invocation) -> Result<Self> {
        let Invocation { fixed, options, .. } = &invocation;
        let script = fixed.script.clone();
        let layout = Layout::new(&options.geometry, fixed.bar_size)?;
        let exchange = fixed.bridge.as_ref().map(|_| Arc::default());
        let mut board = Self {
            firmware: Firmware::new(options, layout.clone(), exchange.clone())?
                .with_shared_object(fixed.firmware_so.clone()),
            exchange,
            chip: Chip::new(fixed, options.chip, layout)?,
            engine: Engine::default(),
            triggers: Triggers::default(),
            mailbox: Mailbox::default(),
            invocation,
        };
        board.power_on()?;
        for line in script
            .split(';')
            .map(str::trim)
            .filter(|line| !line.is_empty())
        {
            board
                .command(line)
                .map_err(|error| format!("--script: {line}: {error}"))?;
        }
        Ok(board)
    }

    fn power_on(&mut self) -> Result<()> {
        match self.firmware.link.options.start_off {
            true => Ok(()),
            false => self.firmware.boot(&mut self.chip),
        }
    }

    /// Changes nothing unless the new options are good.
    pub(crate) fn reset(&mut self, changes: &[String]) -> Result<()> {
        let options = self.invocation.options_with(changes)?;
        let layout = Layout::new(&options.geometry, self.invocation.fixed.bar_size)?;
        let firmware = Firmware::new(&options, layout.clone(), self.exchange.clone())?
            .with_shared_object(self.invocation.fixed.firmware_so.clone());
        self.chip.reset(options.chip, layout)?;
        self.engine.set_state(EngineState::Sound, &mut self.chip);
        (self.firmware, self.triggers) = (firmware, Triggers::default());
        self.power_on()?;
        self.clear_counters();
        Ok(())
    }

    pub fn config_read(&mut self, offset: usize, data: &mut [u8]) {
        match offset {
            Mailbox::REPLY => self.mailbox.read_reply(data),
            Mailbox::COMMAND => data.fill(0),
            _ => self.chip.config_read(offset, data),
        }
    }

    pub fn config_write(&mut self, offset: usize, data: &[u8]) {
        if offset < Mailbox::COMMAND {
            return self.chip.config_write(offset, data);
        }
        for (_, &byte) in (offset..Mailbox::REPLY).zip(data) {
            if let Some(line) = self.mailbox.feed(byte) {
                let outcome = line.and_then(|line| self.command(&line));
                self.mailbox.answer(outcome);
            }
        }
    }

    pub fn bar_read(&mut self, offset: u32, data: &mut [u8]) {
        let event = self.chip.bar_read(offset, data);
        self.fire_triggers(event);
    }

    pub fn bar_write(&mut self, offset: u32, data: &[u8]) {
        let event = self.chip.bar_write(offset, data);
        self.fire_triggers(event);
        self.firmware.handle_interrupt(&mut self.chip);
    }

    /// Reads a register of the MP's own DMA engine.
    pub fn engine_read(&mut self, offset: u32, data: &mut [u8]) {
        self.engine.read(offset, data, &mut self.chip);
    }

    /// Writes a register of the MP's own DMA engine.
    pub fn engine_write(&mut self, offset: u32, data: &[u8]) {
        let event = self.engine.write(offset, data, &mut self.chip);
        self.fire_triggers(event);
    }

    /// Gives the BP and the DMA engine memory to write to. At first there is none.
    pub fn set_mp_memory(&mut self, memory: impl MpMemory) {
        self.chip.mp_memory = Box::new(memory);
    }

    /// Opens or closes the ring as firmware does, for a test that plays the firmware.
    pub fn set_push_window(&mut self, window: Option<Range<u32>>) {
        self.chip.set_push_window(window);
    }

    /// Writes to the MP's memory as firmware does, for such a test.
    pub fn push(&mut self, address: u32, data: &[u8]) {
        self.chip.master_write(address, data);
    }

    /// Lands the oldest write that `push-delay` holds back, and returns whether there was one.
    pub fn land_push(&mut self) -> bool {
        self.chip.land_oldest_push()
    }

    fn fire_triggers(&mut self, event: Option<Event>) {
        let commands = event
            .map(|event| self.triggers.fire(event))
            .unwrap_or_default();
        if commands.is_empty() {
            return;
        }
        for command in commands {
            let failed = self.execute(command).is_err();
            self.triggers.counters.triggers_fired += 1;
            self.triggers.counters.trigger_errors += u64::from(failed);
        }
        self.settle();
    }

    /// Runs one control command, and returns the values of its reply.
    pub fn command(&mut self, line: &str) -> Result<String> {
        let command = Command::from_line(line)?;
        self.settle();
        let outcome = self.execute(command);
        self.settle();
        outcome
    }

    /// Lets the firmware do all that it can without waiting. That is finite, as frames are.
    pub fn settle(&mut self) {
        while self.step() {}
    }

    /// Lets the firmware do one thing, and returns whether it had any to do.
    pub fn step(&mut self) -> bool {
        self.chip.land_due_pushes() | self.firmware.step(&mut self.chip)
    }

    /// When [`Self::step`] has something to do, unless the agent acts first.
    pub(crate) fn due(&self) -> Due {
        self.firmware.due().min(self.chip.push_due())
    }

    /// Runs a command wherever the firmware stands, without letting it catch up.
    pub fn interject(&mut self, line: &str) -> Result<String> {
        self.execute(Command::from_line(line)?)
    }

    /// Runs `application` on a channel, and makes the firmware look for work there.
    pub fn play(&mut self, channel: u16, application: impl crate::Application) -> Result<()> {
        self.firmware
            .change(channel, |it| it.application = Box::new(application))
    }

    pub fn is_interrupting(&self) -> bool {
        self.chip.wants_interrupt()
    }

    pub fn complaints(&self) -> u64 {
        self.chip.complaints()
    }

    pub fn last_complaint(&self) -> Option<&str> {
        self.chip.last_complaint()
    }

    pub(crate) fn counters(&self) -> BTreeMap<String, u64> {
        let firmware = self.firmware.link.counters.named();
        let all = [
            self.chip.counters(),
            firmware,
            self.firmware.library_counters(),
            self.triggers.counters.named(),
        ];
        all.into_iter().flatten().collect()
    }

    pub fn counters_as_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self.counters()))
    }

    pub(crate) fn clear_counters(&mut self) {
        self.chip.clear_counters();
        self.firmware.clear_counters();
        self.triggers.counters = Default::default();
    }
}
