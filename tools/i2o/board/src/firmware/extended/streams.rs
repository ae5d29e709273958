// SPDX-License-Identifier: GPL-2.0

//! Passes messages between the library and the console or the IP stack.

use std::time::Instant;

use i2o_bp::{Class, LaneId};
use i2o_proto::extended::cost;

use super::console::System;
use super::server::{CONSOLE_CHANNEL, NET_CHANNEL};
use super::{Extended, World};
use crate::firmware::Due;

/// With more output than this waiting, a stream takes no input.
const MAX_WAITING_BYTES: usize = 64 << 10;
const MAX_WAITING_PACKETS: usize = 64;

#[derive(Clone, Copy)]
pub enum Stream {
    Console,
    Net,
}

impl Extended {
    /// The stream on a channel. For an agent that knows no services, it is a plain channel.
    pub(super) fn stream(&self, channel: u16) -> Option<Stream> {
        let stream = match channel {
            CONSOLE_CHANNEL => Stream::Console,
            NET_CHANNEL => Stream::Net,
            _ => return None,
        };
        (self.server.has_stream(channel) && self.stack.library.has_services()).then_some(stream)
    }

    pub(super) fn stream_with_output(&self, channel: u16) -> Option<Stream> {
        self.stream(channel).filter(|stream| match stream {
            Stream::Console => !self.console.output.is_empty(),
            Stream::Net => !self.network.output.is_empty(),
        })
    }

    pub(super) fn is_backed_up(&self, stream: Stream) -> bool {
        match stream {
            Stream::Console => self.console.output.len() > MAX_WAITING_BYTES,
            Stream::Net => self.network.output.len() > MAX_WAITING_PACKETS,
        }
    }

    /// Gives a stream the message that was fetched.
    pub(super) fn feed(&mut self, world: &mut World<'_>, stream: Stream) {
        let uptime_ms = self.uptime_ms();
        match stream {
            Stream::Net => self.network.input(&self.message.data),
            Stream::Console => (self.stack).with(world.chip, world.link, |_, platform| {
                let mut system = System {
                    uptime_ms,
                    routes: &self.server.routes,
                    log: &mut |text| self.logbook.write(platform, text),
                };
                self.console.input(&self.message.data, &mut system);
            }),
        }
    }

    /// Sends one message of a stream that has output.
    pub(super) fn drain(&mut self, world: &mut World<'_>, stream: Stream) {
        let World { chip, link, .. } = world;
        let (channel, class) = match stream {
            Stream::Console => (CONSOLE_CHANNEL, Class::Reliable),
            Stream::Net => (NET_CHANNEL, Class::Normal),
        };
        let (text, packets) = (&mut self.console.output, &mut self.network.output);
        let sent = self
            .stack
            .with(chip, link, |library, platform| match stream {
                Stream::Console => {
                    let len = library.write_console(platform, channel, text.make_contiguous())?;
                    Ok(text.drain(..len).len())
                }
                Stream::Net => {
                    library.send_packet(platform, channel, &packets[0])?;
                    Ok(packets.pop_front().map_or(0, |packet| packet.len()))
                }
            });
        match sent {
            Ok(len) => {
                self.handled = self.handled.saturating_add(cost(len as u32));
                link.counters.sent += 1;
                link.counters.sent_bytes += len as u64;
            }
            Err(error) => {
                self.agenda.waits_mut(channel).sender = true;
                self.refused(link, LaneId { channel, class }, error);
            }
        }
    }

    /// Shows the prompt to a terminal that has just come.
    pub(super) fn greet_terminal(&mut self) {
        let has_console = self.stream(CONSOLE_CHANNEL).is_some();
        if has_console && self.stack.library.console_opened(CONSOLE_CHANNEL) {
            self.console.prompt();
            self.agenda.list(CONSOLE_CHANNEL);
        }
    }

    /// Runs the IP stack if that is due, and tells whether it has made packets to send.
    pub(super) fn run_network(&mut self) -> bool {
        if self.network.due() > Due::At(Instant::now()) {
            return false;
        }
        self.network.run();
        if self.stream(NET_CHANNEL).is_none() {
            self.network.output.clear();
        }
        self.agenda.list(NET_CHANNEL);
        !self.network.output.is_empty()
    }
}
