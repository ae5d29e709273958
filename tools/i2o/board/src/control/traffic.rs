// SPDX-License-Identifier: GPL-2.0

//! The commands that concern one channel, or the extended firmware.

use i2o_bp::ServiceKind;

use super::command::{ChannelCommand, SessionCommand};
use super::execute::{join, UNIT_IS_OFF};
use crate::board::Board;
use crate::firmware::{Extended, Message, World};
use crate::text::Hex;
use crate::Result;

impl Board {
    pub(super) fn execute_on_channel(
        &mut self,
        channel: u16,
        command: ChannelCommand,
    ) -> Result<String> {
        let firmware = &mut self.firmware;
        firmware.check_channel(channel)?;
        match command {
            ChannelCommand::Source { count, size, kind } => {
                firmware.start_source(channel, count, size, kind)?;
            }
            ChannelCommand::LedgerOpen {
                tag,
                seed,
                burst,
                longest,
            } => firmware.ledger(channel, |ledger| ledger.open(tag, seed, burst, longest))?,
            ChannelCommand::LedgerClose => return firmware.ledger(channel, |it| join(it.close())),
            ChannelCommand::LedgerUnconfirmed => {
                return firmware.ledger(channel, |ledger| join(ledger.unconfirmed));
            }
            ChannelCommand::LedgerExpects { tag, kind } => {
                let kind = kind.value(firmware.link.options.types);
                return firmware.ledger(channel, |ledger| ledger.expects(tag, kind).to_string());
            }
            ChannelCommand::Post {
                kind,
                data,
                version,
            } => {
                let mut message = firmware.compose(kind, data.0);
                message.version = version.unwrap_or(message.version);
                match self.carrier(channel)? {
                    Some((extended, mut world)) => extended.post(&mut world, channel, &message)?,
                    None => _ = self.post_classic(&message, None)?,
                }
            }
            ChannelCommand::Take { quiet } => {
                let message = self.take(channel, quiet.is_none())?.ok_or("no message")??;
                let (kind, version) = (message.kind, message.version);
                return Ok(format!("{kind} {version} {}", Hex(message.data)));
            }
            ChannelCommand::TakeCrc => {
                let message = self.take(channel, true)?.ok_or("no message")??;
                let (kind, version, len) = (message.kind, message.version, message.data.len());
                let crc = crc32fast::hash(&message.data);
                return Ok(format!("{kind} {version} {len} {crc:#010x}"));
            }
            ChannelCommand::Discard(limit) => {
                let mut taken = 0;
                while taken < limit.value && self.take(channel, true)?.is_some() {
                    taken += 1;
                }
                return Ok(taken.to_string());
            }
        }
        Ok(String::new())
    }

    /// What carries a channel's messages: the extended firmware, or else the classic link.
    fn carrier(&mut self, channel: u16) -> Result<Option<(&mut Extended, World<'_>)>> {
        if !self.chip.is_on() {
            return Err(UNIT_IS_OFF.into());
        }
        match self.firmware.extended(&mut self.chip) {
            None if channel != 0 => Err("the firmware is classic".into()),
            carrier => Ok(carrier),
        }
    }

    /// Posts a classic frame whatever the firmware, and returns its offset.
    pub(super) fn post_classic(&mut self, message: &Message, length: Option<i16>) -> Result<u32> {
        self.firmware.check_fit(message.data.len())?;
        let link = &mut self.firmware.link;
        let length = length.unwrap_or(message.length(&link.options));
        link.post(&mut self.chip, message, length)
            .ok_or("no free frame".into())
    }

    /// The inner error is that of a frame that was taken, but held no message.
    fn take(&mut self, channel: u16, notify: bool) -> Result<Option<Result<Message>>> {
        if let Some((extended, mut world)) = self.carrier(channel)? {
            return Ok(extended.take(&mut world, channel).map(Ok));
        }
        let (link, mut message) = (&mut self.firmware.link, Message::default());
        Ok(link.receive(&mut self.chip, &mut message).map(|frame| {
            let taken = frame.has_good_header.then_some(message);
            link.free(&mut self.chip, frame, notify);
            taken.ok_or("bad header".into())
        }))
    }

    /// The unit must be on.
    pub(super) fn execute_on_session(&mut self, command: SessionCommand) -> Result<String> {
        if let SessionCommand::Channel { channel }
        | SessionCommand::Announce { channel, .. }
        | SessionCommand::Withdraw { channel }
        | SessionCommand::Call { channel, .. } = command
        {
            self.firmware.check_channel(channel)?;
        }
        let Some((extended, mut world)) = self.firmware.extended(&mut self.chip) else {
            return match command {
                SessionCommand::Session => Ok("classic".into()),
                SessionCommand::Leave | SessionCommand::Probe | SessionCommand::Inject { .. } => {
                    Err("no session".into())
                }
                _ => Err("the firmware is classic".into()),
            };
        };
        match command {
            SessionCommand::Channel { channel } => return Ok(join(extended.channel(channel))),
            SessionCommand::Session => return Ok(extended.session()),
            SessionCommand::Arrivals => return Ok(join(extended.take_arrivals())),
            SessionCommand::Leave => extended.leave(&mut world)?,
            SessionCommand::Spoil { how } => extended.spoil(how),
            SessionCommand::SpoilInbound { how } => extended.spoil_inbound(how),
            SessionCommand::LogLine { text } => extended.log_line(&mut world, &text.0)?,
            SessionCommand::LogFill(count) => extended.log_fill(&mut world, count.value)?,
            SessionCommand::Probe => extended.probe()?,
            SessionCommand::Inject { what } => extended.inject(&mut world, what)?,
            SessionCommand::Announce {
                channel,
                name,
                kind,
                version,
            } => {
                extended.announce(&mut world, channel, &name, kind, version)?;
            }
            SessionCommand::AnnounceRaw { channel, name } => {
                extended.announce_raw(&mut world, channel, &name.0, ServiceKind::Messages, 1)?;
            }
            SessionCommand::Withdraw { channel } => extended.withdraw(channel),
            SessionCommand::Directory => return Ok(join(extended.directory())),
            SessionCommand::Call {
                channel,
                timeout_ms,
                data,
            } => {
                extended.call(&mut world, channel, timeout_ms, data.0)?;
            }
            SessionCommand::Result => return Ok(extended.result(&mut world)),
        }
        Ok(String::new())
    }
}
