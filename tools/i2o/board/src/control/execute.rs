// SPDX-License-Identifier: GPL-2.0

//! What each control command does.

use std::time::Duration;

use super::command::{Command, Outage, Pointers, Switch, UnitCommand, WrongLength};
use crate::board::Board;
use crate::chip::registers::{Queue, Register};
use crate::firmware::Message;
use crate::layout::Direction;
use crate::text::Hex;
use crate::Result;

fn join(values: impl IntoIterator<Item = impl ToString>) -> String {
    let values: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
    values.join(" ")
}

impl Board {
    /// Carries out a command, and returns the values of its reply.
    pub(crate) fn execute(&mut self, command: Command) -> Result<String> {
        let Self { chip, firmware, .. } = self;
        match command {
            Command::Firmware { mode } => firmware.set_mode(mode)?,
            Command::Delay { microseconds } => firmware.set_delay(microseconds),
            Command::Source { count, size, kind } => firmware.start_source(count, size, kind)?,
            Command::LedgerOpen { tag, seed, burst } => firmware.ledger()?.open(tag, seed, burst),
            Command::LedgerClose => return Ok(join(firmware.ledger()?.close())),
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
            Command::Boot => firmware.boot(chip),
            Command::Restart(outage) => self.restart(outage),
            Command::ChipReset(outage) => {
                firmware.halt(chip);
                chip.reset_pci_side();
                self.restart(outage);
            }
            Command::Vanish => chip.set_vanished(true),
            Command::Appear => chip.set_vanished(false),
            Command::Pointers { state } => chip.set_nonsense_pointers(state == Pointers::Nonsense),
            Command::Storm { storm, state } => chip.set_storm(storm, state == Switch::On),
            Command::Stuck { state } => chip.set_stuck(state == Switch::On),
            Command::At { event, words } => self.triggers.arm(event, &words)?,
            Command::WhileOn(command) if chip.is_on() => return self.execute_on_unit(command),
            Command::WhileOn(_) => return Err("the unit is off".into()),
        }
        Ok(String::new())
    }

    fn execute_on_unit(&mut self, command: UnitCommand) -> Result<String> {
        let Self { chip, firmware, .. } = self;
        match command {
            UnitCommand::Post {
                kind,
                data,
                version,
            } => {
                let mut message = firmware.compose(kind, data.0)?;
                message.version = version.unwrap_or(message.version);
                self.post(&message, None)?;
            }
            UnitCommand::PostLength(WrongLength { length, kind, data }) => {
                let message = firmware.compose(kind, data.0)?;
                self.post(&message, Some(length))?;
            }
            UnitCommand::PostUnstable(WrongLength { length, kind, data }) => {
                let message = firmware.compose(kind, data.0)?;
                let later = message.header(length, &firmware.link.options);
                let frame = self.post(&message, None)?;
                self.chip.change_header_after_read(frame, later);
            }
            UnitCommand::Take { quiet } => {
                let taken = self.take(quiet.is_none()).ok_or("no message")?;
                let Message {
                    kind,
                    version,
                    data,
                } = taken?;
                return Ok(format!("{kind} {version} {}", Hex(data)));
            }
            UnitCommand::Discard(limit) => {
                return Ok((0..limit.value)
                    .map_while(|_| self.take(true))
                    .count()
                    .to_string());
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

    fn restart(&mut self, outage: Outage) {
        self.firmware.halt(&mut self.chip);
        match outage.milliseconds {
            0 => self.firmware.boot(&mut self.chip),
            time => self.firmware.boot_after(Duration::from_millis(time.into())),
        }
    }

    fn post(&mut self, message: &Message, wrong_length: Option<i16>) -> Result<u32> {
        let link = &mut self.firmware.link;
        let length = wrong_length.unwrap_or(message.length(&link.options));
        link.post(&mut self.chip, message, length)
            .ok_or("no free frame".into())
    }

    fn take(&mut self, notify: bool) -> Option<Result<Message>> {
        let mut message = Message::default();
        let frame = self.firmware.link.receive(&mut self.chip, &mut message)?;
        let taken = if frame.has_good_header {
            Ok(message)
        } else {
            Err("bad header".into())
        };
        self.firmware.link.free(&mut self.chip, frame, notify);
        Some(taken)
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
