// SPDX-License-Identifier: GPL-2.0

//! The commands for services and calls.

use i2o_bp::{Name, Service, ServiceKind, CHANNELS};

use super::{Extended, Injection, World};
use crate::Result;

/// The kind of a record that announces a service.
const SERVICE: u8 = 6;

impl Extended {
    /// Follows a change of the firmware's mode.
    pub fn set_built_in(&mut self, is_offered: bool) {
        (self.server).set_built_in(&mut self.stack.library, is_offered);
        self.must_poll = true;
    }

    pub fn announce(
        &mut self,
        world: &mut World<'_>,
        channel: u16,
        name: &str,
        kind: ServiceKind,
        version: u32,
    ) -> Result<()> {
        let service = Service {
            name: Name::new(name.as_bytes()).ok_or("invalid name")?,
            version,
            kind,
        };
        if self.stack.library.announce(channel, service).is_err() {
            // The library keeps names unique, but an agent has to cope with a BP that does not.
            return self.announce_raw(world, channel, name.as_bytes(), kind, version);
        }
        self.server.forget(channel);
        self.must_poll = true;
        Ok(())
    }

    /// Sends one announcement behind the library's back.
    pub fn announce_raw(
        &mut self,
        world: &mut World<'_>,
        channel: u16,
        name: &[u8],
        kind: ServiceKind,
        version: u32,
    ) -> Result<()> {
        if !self.stack.library.has_services() {
            return Err("no session with services".into());
        }
        let (channel, kind) = (channel.to_be_bytes(), (kind as u16).to_be_bytes());
        let body = [&channel[..], &kind, &version.to_be_bytes(), name].concat();
        let len = u16::try_from(body.len()).map_err(|_| "too long")?;
        let mut record = [&[SERVICE, 0][..], &len.to_be_bytes(), &body].concat();
        record.resize(record.len().next_multiple_of(4), 0);
        self.inject(world, Injection::Records(record))
    }

    pub fn withdraw(&mut self, channel: u16) {
        self.stack.library.withdraw(channel);
        self.server.forget(channel);
        self.agenda.wake(channel);
        self.must_poll = true;
    }

    /// The agent's services.
    pub fn directory(&self) -> Vec<String> {
        let describe = |channel| {
            let service = self.stack.library.peer_service(channel)?;
            let (name, kind) = (service.name.as_bytes().escape_ascii(), service.kind.name());
            Some(format!("{channel}:{name}:{kind}:{}", service.version))
        };
        (0..CHANNELS).filter_map(describe).collect()
    }

    pub fn call(
        &mut self,
        world: &mut World<'_>,
        channel: u16,
        timeout_ms: u32,
        data: Vec<u8>,
    ) -> Result<()> {
        let now_ms = self.uptime_ms();
        let deadline_ms = now_ms + u64::from(timeout_ms);
        self.caller.start(channel, deadline_ms, data)?;
        self.advance_calls_to(world, now_ms);
        Ok(())
    }

    pub fn result(&mut self, world: &mut World<'_>) -> String {
        self.advance_calls(world);
        self.caller.take_result().unwrap_or("none".into())
    }

    /// A deadline has no effect on the wire. So the model needs no timer, if it does this before it
    /// takes frames or gives a result.
    pub(super) fn advance_calls(&mut self, world: &mut World<'_>) {
        if !self.caller.is_idle() {
            self.advance_calls_to(world, self.uptime_ms());
        }
    }

    fn advance_calls_to(&mut self, world: &mut World<'_>, now_ms: u64) {
        self.must_poll |= (self.stack).with(world.chip, world.link, |library, platform| {
            self.caller.advance(library, platform, now_ms)
        });
    }
}
