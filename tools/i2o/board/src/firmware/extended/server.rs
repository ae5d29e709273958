// SPDX-License-Identifier: GPL-2.0

//! The BP's services, and their answers to the agent's calls.

use std::collections::BTreeMap;

use i2o_bp::{Error, Flush, Name, Request, Service, ServiceKind, EXEC_NAME, EXEC_VERSION};
use i2o_bp::{CONSOLE_NAME, CONSOLE_VERSION, NET_NAME, NET_VERSION};

use super::logbook::Logbook;
use super::platform::{Library, Platform};
use super::routes::{Routes, NO_ROOM};

const FIRMWARE_VERSION: &str = concat!("i2o-board ", env!("CARGO_PKG_VERSION"));

pub const CONSOLE_CHANNEL: u16 = 250;
pub const NET_CHANNEL: u16 = 251;

#[derive(Clone, Copy)]
enum Handler {
    Exec,
    Echo,
    Routes,
    /// It takes messages, not calls.
    Stream,
}

/// What the `services` firmware announces.
const BUILT_IN: [(u16, &str, u32, Handler); 5] = [
    (1, EXEC_NAME, EXEC_VERSION, Handler::Exec),
    (2, "echo", 1, Handler::Echo),
    (3, "routes", 1, Handler::Routes),
    (
        CONSOLE_CHANNEL,
        CONSOLE_NAME,
        CONSOLE_VERSION,
        Handler::Stream,
    ),
    (NET_CHANNEL, NET_NAME, NET_VERSION, Handler::Stream),
];

#[derive(Default)]
pub struct Server {
    /// By channel. A call service that is not here echoes.
    built_in: BTreeMap<u16, Handler>,
    pub routes: Routes,
}

impl Server {
    /// Announces or withdraws the services of the `services` firmware, where there are channels.
    pub fn set_built_in(&mut self, library: &mut Library, is_offered: bool) {
        for channel in std::mem::take(&mut self.built_in).into_keys() {
            library.withdraw(channel);
        }
        for (channel, name, version, handler) in BUILT_IN.into_iter().filter(|_| is_offered) {
            let service = Service {
                name: Name::new(name.as_bytes()).expect("a built-in name is invalid"),
                version,
                kind: match handler {
                    Handler::Stream => ServiceKind::Messages,
                    _ => ServiceKind::Calls,
                },
            };
            if library.announce(channel, service).is_ok() {
                self.built_in.insert(channel, handler);
            }
        }
    }

    /// Tells whether the channel has the console or IP.
    pub fn has_stream(&self, channel: u16) -> bool {
        matches!(self.built_in.get(&channel), Some(Handler::Stream))
    }

    /// A command has replaced or withdrawn the channel's service.
    pub fn forget(&mut self, channel: u16) {
        self.built_in.remove(&channel);
    }

    /// Replies to a request, and returns the length of the reply if it is the model's own.
    pub fn answer(
        &mut self,
        library: &mut Library,
        platform: &mut Platform<'_>,
        logbook: &mut Logbook,
        request: &Request,
        data: &[u8],
    ) -> Result<usize, Error> {
        let handler = self.built_in.get(&request.lane.channel);
        let sent = match handler.unwrap_or(&Handler::Echo) {
            Handler::Exec => {
                let version = FIRMWARE_VERSION.as_bytes();
                (library.reply_exec(platform, request, version, Flush::Full)).map(|()| 0)
            }
            Handler::Echo | Handler::Stream => {
                (library.reply(platform, request, 0, data, Flush::Full)).map(|()| data.len())
            }
            Handler::Routes => {
                let answer = self.routes.answer(data);
                let text = answer.text.as_bytes();
                let sent = library.reply(platform, request, answer.status, text, Flush::Full);
                if let Some(change) = answer.change.filter(|_| sent.is_ok()) {
                    logbook.write(platform, change.to_string().as_bytes());
                    self.routes.apply(change);
                }
                sent.map(|()| text.len())
            }
        };
        if sent == Err(Error::TooLong) {
            library.reply(platform, request, NO_ROOM, &[], Flush::Full)?;
            platform.link.counters.send_failures += 1;
            return Ok(0);
        }
        sent
    }
}
