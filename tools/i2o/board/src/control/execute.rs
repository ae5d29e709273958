// SPDX-License-Identifier: GPL-2.0

//! What each control command does.

use std::time::Duration;

use super::command::{Command, Outage, Pointers, Switch, UnitCommand, WrongLength};
use crate::board::Board;
use crate::chip::registers::{Queue, Register};
use crate::layout::Direction;
use crate::Result;

pub(super) const UNIT_IS_OFF: &str = "the unit is off";

pub(super) fn join(values: impl IntoIterator<Item = impl ToString>) -> String {
    let values: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
    values.join(" ")
}

impl Board {
    /// Carries out a command, and returns the values of its reply.
    pub(crate) fn execute(&mut self, command: Command) -> Result<String> {
        if self.invocation.fixed.firmware_so.is_some() && command.needs_own_firmware() {
            return Err("the firmware is a shared object".into());
        }
        let Self { chip, firmware, .. } = self;
        match command {
            Command::Firmware { mode } => firmware.set_mode(mode)?,
            Command::Delay { microseconds } => firmware.set_delay(microseconds),
            Command::Install { image } => firmware.install(image)?,
            Command::Handshake { mode } => firmware.settings.handshake = mode,
            Command::Open { channel, max } => {
                let most = firmware.settings.max_message;
                if max.is_some_and(|max| max > most) {
                    return Err(format!("--max-message is {most}"));
                }
                firmware.change(channel, |service| service.max = max.or(Some(most)))?;
            }
            Command::Close(channel) => firmware.change(channel.number, |it| it.max = None)?,
            Command::Stall { channel, after } => {
                firmware.change(channel, |service| service.allowance = Some(after))?;
            }
            Command::Unstall(channel) => {
                firmware.change(channel.number, |it| it.allowance = None)?
            }
            Command::On { channel, command } => return self.execute_on_channel(channel, command),
            Command::OnChannel0(command) => return self.execute_on_channel(0, command),
            Command::Stat { names } => return self.stat(&names),
            Command::ClearStats => self.clear_counters(),
            Command::Register(offset) => {
                let register = Register::at(offset.value).ok_or("no such register")?;
                return Ok(format!("{:#010x}", chip.peek(register)));
            }
            Command::Frames => return Ok(self.census()),
            Command::StageCrc(len) => return Ok(format!("{:#010x}", chip.stage_crc(len.value)?)),
            Command::StageCorrupt { offset, value } => chip.stick_stage_byte(offset, value)?,
            Command::Reset { options } => self.reset(&options)?,
            Command::Halt => firmware.halt(chip),
            Command::Boot if chip.is_on() => return Err("the BP is up".into()),
            Command::Boot => firmware.boot(chip)?,
            Command::Restart(outage) => self.restart(outage)?,
            Command::ChipReset(outage) => {
                firmware.halt(chip);
                chip.reset_pci_side();
                self.restart(outage)?;
            }
            Command::Vanish => chip.set_vanished(true),
            Command::Appear => chip.set_vanished(false),
            Command::Pointers { state } => chip.set_nonsense_pointers(state == Pointers::Nonsense),
            Command::Storm { storm, state } => chip.set_storm(storm, state == Switch::On),
            Command::Stuck { state } => chip.set_stuck(state == Switch::On),
            Command::PushDelay { delay } => chip.set_push_delay(delay),
            Command::PushCount { value } => return chip.count_in_push_window(value).map(join),
            Command::Dma { state } => self.engine.set_state(state, chip),
            Command::At { event, words } => self.triggers.arm(event, &words)?,
            Command::WhileOn(command) if chip.is_on() => return self.execute_on_unit(command),
            Command::WhileOn(_) => return Err(UNIT_IS_OFF.into()),
        }
        Ok(String::new())
    }

    fn execute_on_unit(&mut self, command: UnitCommand) -> Result<String> {
        let Self { chip, firmware, .. } = self;
        match command {
            UnitCommand::Extended(command) => return self.execute_on_session(command),
            UnitCommand::PostLength(WrongLength { length, kind, data }) => {
                let message = firmware.compose(kind, data.0);
                self.post_classic(&message, Some(length))?;
            }
            UnitCommand::PostUnstable(WrongLength { length, kind, data }) => {
                let message = firmware.compose(kind, data.0);
                let later = message.header(length, &firmware.link.options);
                let frame = self.post_classic(&message, None)?;
                self.chip.change_header_after_read(frame, later);
            }
            UnitCommand::Leak(limit) => {
                let leaked = (0..limit.value).take_while(|_| firmware.link.leak_frame(chip));
                return Ok(leaked.count().to_string());
            }
            UnitCommand::Notify => chip.bp_write(Register::OutboundMessage0, 1),
            UnitCommand::Doorbell(bits) => chip.bp_write(Register::OutboundDoorbell, bits.value),
            UnitCommand::Message1(word) => chip.bp_write(Register::OutboundMessage1, word.value),
            UnitCommand::Hang => firmware.set_hung(true),
            UnitCommand::Resume => firmware.set_hung(false),
            UnitCommand::PostEntry { entry } => chip.inject(Direction::Outbound, entry)?,
            UnitCommand::FreeEntry { entry } => chip.inject(Direction::Inbound, entry)?,
        }
        Ok(String::new())
    }

    fn restart(&mut self, outage: Outage) -> Result<()> {
        self.firmware.halt(&mut self.chip);
        match outage.milliseconds {
            0 => self.firmware.boot(&mut self.chip)?,
            time => self.firmware.boot_after(Duration::from_millis(time.into())),
        }
        Ok(())
    }

    fn stat(&self, names: &[String]) -> Result<String> {
        let counters = self.counters();
        let value = |name| counters.get(name).ok_or(format!("no counter {name}"));
        Ok(join(names.iter().map(value).collect::<Result<Vec<_>>>()?))
    }

    /// For each direction: the frames that are free, posted, with the BP and with the agent.
    fn census(&self) -> String {
        let chip = &self.chip;
        let places = |direction, free: u32, posted: u32| {
            let agent = chip.held_by_agent(direction);
            let bp = self
                .firmware
                .link
                .layout
                .frames
                .saturating_sub(free + posted + agent);
            [free, posted, bp, agent]
        };
        let (inbound, outbound) = (Direction::Inbound, Direction::Outbound);
        let both = [
            places(
                inbound,
                chip.waiting_for_agent(inbound),
                chip.queued(Queue::InboundPost),
            ),
            places(
                outbound,
                chip.queued(Queue::OutboundFree),
                chip.waiting_for_agent(outbound),
            ),
        ];
        join(both.as_flattened())
    }
}
