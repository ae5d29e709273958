// SPDX-License-Identifier: GPL-2.0

//! Moves messages in the same way through either interface.

use crate::cli::OnChannel;
use crate::failure::{Context, Exit, Failure, Result};
use crate::target::Target;
use crate::waiter::{Deadline, Waiter};
use i2o::{Access, Class, Device, ErrorKind, Event, Events, Inbox, Message, Netlink, Outgoing};
use i2o::{ServiceKind, State, Wait, MAX_MESSAGE, NETLINK_MAX_MESSAGE};
use std::time::Duration;

/// Netlink has no event for room on the link, so a sender tries again, at growing intervals.
const FIRST_RETRY: Duration = Duration::from_micros(50);
const LAST_RETRY: Duration = Duration::from_millis(20);

pub struct Port {
    pub name: String,
    pub max_message: usize,
    route: Route,
}

enum Route {
    Device {
        device: Device,
        inbox: Inbox,
        room: usize,
    },
    Netlink(Remote),
}

struct Remote {
    netlink: Netlink,
    events: Events,
    id: u32,
    channel: u16,
    /// It was we who opened the channel, so we close it again.
    holds: bool,
    epoch: u32,
    taken: Option<Message>,
}

/// What a wait for messages brought.
pub enum Arrival<'a> {
    Messages(&'a [Message]),
    /// The link went down, and messages may have been lost.
    Reset,
    /// The deadline passed, or a signal came.
    Nothing,
}

/// A link that is down may come up extended, so then it is for the driver to refuse a message.
pub fn longest(state: State, channels: u32, max_message: usize) -> usize {
    match state == State::DOWN && channels > 1 {
        true => max_message.max(MAX_MESSAGE),
        false => max_message,
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        if self.holds {
            // This fails only if the device is gone, and the hold with it.
            let _ = self.netlink.release(self.id, self.channel);
        }
    }
}

impl Remote {
    /// Fails if there is no such channel. The BP sends on any but 0 only while it is open here.
    fn join(&mut self, access: Access) -> i2o::Result<()> {
        if self.channel == 0 {
            return Ok(());
        }
        let status = self.netlink.channel(self.id, self.channel)?;
        if access != Access::Send && !status.held {
            self.netlink.hold(self.id, self.channel)?;
            self.holds = true;
        }
        Ok(())
    }

    fn send(
        &mut self,
        message: Outgoing<'_>,
        waiter: &Waiter,
        timeout: Option<Duration>,
    ) -> Result<i2o::Result<usize>> {
        let deadline = Deadline::after(timeout);
        let (message, mut pause) = (message.channel(self.channel), FIRST_RETRY);
        loop {
            let send = |_| self.netlink.send_in_epoch(self.id, self.epoch, message);
            let result = waiter.call(timeout, send)?;
            match result.as_ref().map_err(i2o::Error::kind) {
                Err(ErrorKind::WouldBlock | ErrorKind::Down | ErrorKind::Closed)
                    if !deadline.passed() => {}
                _ => return Ok(result.map(|()| 1)),
            }
            std::thread::sleep(pause);
            pause = LAST_RETRY.min(pause * 2);
        }
    }

    /// Reads all events, and returns whether the link has been reset since the last call.
    fn was_reset(&mut self) -> i2o::Result<bool> {
        let known = self.epoch;
        loop {
            match self.events.recv(Wait::Never) {
                Ok(Event::Link(status)) if status.id == self.id => {
                    self.epoch = self.epoch.max(status.epoch);
                }
                Ok(_) => {}
                Err(error) => match error.kind() {
                    ErrorKind::WouldBlock => return Ok(self.epoch != known),
                    ErrorKind::Overrun => self.epoch = self.netlink.status(self.id)?.epoch,
                    _ => return Err(error),
                },
            }
        }
    }
}

/// Opens a service's own node, or else the device, which it binds to the channel.
fn open_device(target: &Target, on: &OnChannel, access: Access) -> Result<Device> {
    let Some(service) = &on.service else {
        let device = target.open(access)?;
        if on.channel != 0 {
            device.bind(on.channel).about(on.name(device.id()))?;
        }
        return Ok(device);
    };
    let id = target.id()?;
    let device = Device::open_service(id, service, access).about(on.name(id))?;
    match device.service()?.kind {
        ServiceKind::CALLS => Err(Failure::bad_input(format_args!(
            "{}: it takes calls, not messages; use `i2octl call`",
            on.name(id)
        ))),
        _ => Ok(device),
    }
}

impl Port {
    pub fn open(target: &Target, on: &OnChannel, access: Access) -> Result<Self> {
        if !target.netlink {
            let device = open_device(target, on, access)?;
            let (name, info) = (on.name(device.id()), device.info()?);
            return Ok(Self {
                name,
                max_message: longest(info.state, info.channels, info.max_message),
                route: Route::Device {
                    device,
                    inbox: Inbox::new(1),
                    room: 1,
                },
            });
        }
        let events = Events::subscribe()?;
        let (netlink, status) = target.connect_to_one()?;
        let (name, channel) = (on.name(status.id), on.number(status.id)?);
        let mut remote = Remote {
            netlink,
            events,
            id: status.id,
            channel,
            holds: false,
            epoch: status.epoch,
            taken: None,
        };
        remote.join(access).about(&name)?;
        let longest = longest(status.state, status.channels, status.max_message);
        Ok(Self {
            name,
            max_message: longest.min(NETLINK_MAX_MESSAGE),
            route: Route::Netlink(remote),
        })
    }

    /// The character device, unless this is netlink.
    pub fn device(&self) -> Option<&Device> {
        match &self.route {
            Route::Device { device, .. } => Some(device),
            Route::Netlink(_) => None,
        }
    }

    /// Keeps other receivers away. Netlink cannot, so there this does nothing.
    pub fn claim(&self) -> Result {
        self.device()
            .map_or(Ok(()), Device::claim)
            .about(&self.name)
    }

    /// How many of `wanted` messages one call can send.
    pub fn batch_limit(&self, wanted: u64) -> u64 {
        self.device().map_or(wanted.min(1), |_| wanted)
    }

    pub fn check_length(&self, length: usize) -> Result {
        if length <= self.max_message {
            return Ok(());
        }
        Err(Failure::bad_input(format_args!(
            "a message of {length} bytes is too long; {} takes at most {}",
            self.name, self.max_message
        )))
    }

    /// Sends at least one of the messages, and returns how many; 0 if the link is full and the
    /// timeout is zero.
    pub fn send_some(
        &mut self,
        batch: &[Outgoing<'_>],
        class: Class,
        waiter: &Waiter,
        timeout: Option<Duration>,
    ) -> Result<usize> {
        let batch: Vec<_> = batch.iter().map(|message| message.class(class)).collect();
        let result = match &mut self.route {
            Route::Device { device, .. } => {
                waiter.call(timeout, |wait| device.send_batch(&batch, wait))
            }
            Route::Netlink(remote) if class == Class::NORMAL => {
                remote.send(batch[0], waiter, Some(Duration::ZERO))
            }
            Route::Netlink(remote) => remote.send(batch[0], waiter, timeout),
        };
        match result.about(&self.name)? {
            Err(e) if e.kind() == ErrorKind::WouldBlock && timeout == Some(Duration::ZERO) => Ok(0),
            Err(e) if e.kind() == ErrorKind::TimedOut && self.peer_is_closed() => {
                Err(self.try_later("timed out, as the BP's end of the channel is closed"))
            }
            Err(e) if e.kind() == ErrorKind::TimedOut => {
                Err(self.try_later("timed out, as the link is full or down; try `i2octl doctor`"))
            }
            result => result.about(&self.name),
        }
    }

    fn peer_is_closed(&self) -> bool {
        self.device().is_some_and(|device| {
            device.info().is_ok_and(|info| info.state != State::DOWN)
                && device.channel().is_ok_and(|channel| !channel.peer_open)
        })
    }

    pub fn send(
        &mut self,
        message: Outgoing<'_>,
        class: Class,
        waiter: &Waiter,
        timeout: Option<Duration>,
    ) -> Result {
        match self.send_some(&[message], class, waiter, timeout)? {
            0 => Err(self.try_later("the link is full")),
            _ => Ok(()),
        }
    }

    pub fn try_later(&self, why: &str) -> Failure {
        Failure::new(Exit::TryLater, format_args!("{}: {why}", self.name))
    }

    /// Waits for a message, and takes at most `limit`.
    pub fn recv(&mut self, limit: usize, waiter: &Waiter, end: Deadline) -> Result<Arrival<'_>> {
        loop {
            let result = match &mut self.route {
                Route::Device {
                    device,
                    inbox,
                    room,
                } => {
                    if *room != limit {
                        (*inbox, *room) = (Inbox::new(limit), limit);
                    }
                    device.recv_batch(inbox, Wait::Never).map(drop)
                }
                Route::Netlink(remote) => {
                    if remote.was_reset().about(&self.name)? {
                        return Ok(Arrival::Reset);
                    }
                    remote
                        .netlink
                        .recv(remote.id, remote.channel)
                        .map(|message| remote.taken = Some(message))
                }
            };
            match result.as_ref().map_err(i2o::Error::kind) {
                Ok(()) => break,
                Err(ErrorKind::Reset) => return Ok(Arrival::Reset),
                Err(ErrorKind::WouldBlock) => {}
                Err(ErrorKind::Interrupted) if waiter.stopped() => return Ok(Arrival::Nothing),
                Err(ErrorKind::Interrupted) => continue,
                Err(ErrorKind::TooLong) => {
                    let advice = |failure: Failure| failure.and("take it without --netlink");
                    result.about(&self.name).map_err(advice)?
                }
                Err(_) => result.about(&self.name)?,
            }
            let ready = match &self.route {
                Route::Device { device, .. } => waiter.readable(device, end)?,
                Route::Netlink(remote) => waiter.readable(&remote.events, end)?,
            };
            if !ready {
                return Ok(Arrival::Nothing);
            }
        }
        Ok(Arrival::Messages(match &self.route {
            Route::Device { inbox, .. } => inbox.messages(),
            Route::Netlink(remote) => remote.taken.as_slice(),
        }))
    }
}
