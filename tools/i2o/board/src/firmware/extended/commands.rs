// SPDX-License-Identifier: GPL-2.0

//! What control commands ask of the extended firmware.

use i2o_bp::{Class, LaneId, Session};
use i2o_proto::extended::wire::{CHECKSUM_LEN, PREFIX_LEN};

use super::sabotage::{stale_frame, Injection, Spoil, SpoilInbound};
use super::{lane_of, Extended, World};
use crate::firmware::Message;
use crate::Result;

/// The guest waits while the lines are written.
const MAX_LOG_FILL: u32 = 1_000_000;

impl Extended {
    pub fn post(&mut self, world: &mut World<'_>, channel: u16, message: &Message) -> Result<()> {
        let lane = lane_of(world.link, channel, message);
        self.must_poll = true;
        let sent = self.stack.send(world.chip, world.link, lane, message);
        sent.map_err(|error| error.to_string())
    }

    pub fn take(&mut self, world: &mut World<'_>, channel: u16) -> Option<Message> {
        let lane = self.fetch(LaneId::of(channel))?;
        let message = std::mem::take(&mut self.message);
        self.finish(world, lane, message.kind, message.data.len());
        self.agenda.wake(channel);
        self.must_poll = true;
        Some(message)
    }

    /// Whether each end is open, and how many messages are queued and unconfirmed.
    pub fn channel(&self, channel: u16) -> [u32; 4] {
        let library = &self.stack.library;
        let lanes = || LaneId::of(channel);
        [
            lanes().any(|lane| library.is_open(lane)).into(),
            lanes().any(|lane| library.peer_max(lane).is_some()).into(),
            lanes().map(|lane| library.queued(lane)).sum(),
            lanes().map(|lane| library.unconfirmed(lane)).sum(),
        ]
    }

    pub fn session(&self) -> String {
        match self.stack.library.session() {
            Session::Classic => "classic".into(),
            Session::Greeting(epoch) => format!("greeting {epoch:#010x}"),
            Session::Open(epoch) => format!("open {epoch:#010x}"),
        }
    }

    pub fn take_arrivals(&mut self) -> Vec<String> {
        let labels = self.arrivals.drain(..);
        labels
            .map(|it| format!("{}:{}:{}", it.lane.channel, it.lane.class.name(), it.len))
            .collect()
    }

    pub fn log_line(&mut self, world: &mut World<'_>, text: &[u8]) -> Result<()> {
        if !self.logbook.is_open() {
            return Err("the area has no room for a log".into());
        }
        self.log(world, text);
        Ok(())
    }

    /// Adds `count` lines, from `line 0` on.
    pub fn log_fill(&mut self, world: &mut World<'_>, count: u32) -> Result<()> {
        if count > MAX_LOG_FILL {
            return Err(format!("at most {MAX_LOG_FILL} lines"));
        }
        (0..count).try_for_each(|index| self.log_line(world, format!("line {index}").as_bytes()))
    }

    pub fn spoil(&mut self, how: Spoil) {
        self.stack.mischief.sabotage.outbound = Some(how);
    }

    pub fn spoil_inbound(&mut self, how: SpoilInbound) {
        self.stack.mischief.sabotage.inbound = Some(how);
    }

    fn epoch(&self) -> Result<u32> {
        match self.stack.library.session() {
            Session::Classic => Err("no session".into()),
            Session::Greeting(epoch) | Session::Open(epoch) => Ok(epoch),
        }
    }

    pub fn leave(&mut self, world: &mut World<'_>) -> Result<()> {
        self.epoch()?;
        self.advance_calls(world);
        let mut events = Vec::new();
        (self.stack).with(world.chip, world.link, |library, platform| {
            library.leave(platform, |event| events.push(event));
        });
        self.follow(world, events);
        Ok(())
    }

    pub fn probe(&mut self) -> Result<()> {
        self.epoch()?;
        self.stack.library.probe();
        self.must_poll = true;
        Ok(())
    }

    pub fn inject(&mut self, world: &mut World<'_>, injection: Injection) -> Result<()> {
        let World { chip, link, .. } = world;
        let epoch = self.epoch()?;
        let reliable = |text: &str| Message {
            kind: link.options.types[Class::Reliable.index()],
            version: link.options.version_byte,
            data: text.into(),
        };
        let message = match injection {
            // Only the library knows where the ring's head is, so it has to push a frame.
            Injection::Stale if self.stack.library.is_pushing() => {
                let stray = stale_frame(epoch, &reliable("stale"));
                self.stack.mischief.sabotage.strays.push(stray);
                return self.probe();
            }
            Injection::Stale => stale_frame(epoch, &reliable("stale")),
            Injection::Classic => reliable("classic"),
            Injection::Records(records) => {
                if PREFIX_LEN + records.len() + CHECKSUM_LEN > link.layout.max_data() {
                    return Err("too long".into());
                }
                self.stack.mischief.sabotage.records = Some(records);
                return self.probe();
            }
        };
        let posted = link.post(chip, &message, message.length(&link.options));
        posted.map(drop).ok_or("no free frame".into())
    }
}
