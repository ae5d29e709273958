// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The same, for the tokio runtime.
//!
//! Every future here is cancel safe: one that is dropped has sent or taken nothing, except that
//! a [call](Caller::call) may have been sent, and is then cancelled. Each uses tokio's budget, so a
//! loop that never has to wait still lets timers and other tasks run.
//!
//! The constructors panic outside a runtime that has I/O enabled. [`Netlink`] needs
//! no counterpart, as none of its requests waits.

mod caller;
mod server;

pub use caller::Caller;
pub use server::Server;

use crate::{directory, Netlink, ServiceStatus, State, Wait};
use crate::{Access, Error, ErrorKind, Event, Inbox, Message, Outgoing, Record, Result};
use ::tokio::io::{unix::AsyncFd, Interest};
use ::tokio::sync::Mutex;
use ::tokio::task::coop;
use nix::errno::Errno;
use nix::fcntl::{fcntl, FcntlArg, OFlag};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;

/// Waits for one kind of readiness of a file.
///
/// The runtime takes `POLLERR` to mean closed for ever, but here it is a reset or an overrun,
/// which passes. So the runtime watches an epoll instance that holds the file, and sees any of its
/// events as plain readability.
#[derive(Debug)]
struct Readiness(AsyncFd<OwnedFd>);

impl Readiness {
    fn new(file: impl AsFd, events: EpollFlags) -> Result<Self> {
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).map_err(Error::os)?;
        epoll
            .add(file, EpollEvent::new(events, 0))
            .map_err(Error::os)?;
        // SAFETY: An `OwnedFd` keeps its one descriptor open, and nothing here replaces it.
        #[allow(unsafe_code)]
        let registered = unsafe { AsyncFd::register_with_interest(epoll.0, Interest::READABLE) };
        Ok(Self(registered.map_err(std::io::Error::from)?))
    }

    /// Repeats `attempt` until it no longer would block.
    async fn retry<T>(&self, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
        // Before the attempt, so that a future which is dropped here has done nothing.
        coop::consume_budget().await;
        // A file that is not writable for its own class may still take a higher one.
        let mut result = attempt();
        while would_block(&result) {
            let mut ready = self.0.readable().await?;
            result = attempt();
            if would_block(&result) {
                ready.clear_ready();
            }
        }
        result
    }
}

fn would_block<T>(result: &Result<T>) -> bool {
    matches!(result, Err(error) if error.kind() == ErrorKind::WouldBlock)
}

fn set_nonblocking(device: &crate::Device) -> Result<()> {
    let flags = device.flags()? | OFlag::O_NONBLOCK;
    fcntl(device, FcntlArg::F_SETFL(flags)).map_err(Error::os)?;
    Ok(())
}

/// Waits until a service of device `id` is [usable](ServiceStatus::is_usable).
pub async fn wait_for_service(id: u32, name: &str) -> Result<ServiceStatus> {
    // First, so that no change falls between a look and the wait.
    let mut events = Events::subscribe()?;
    let mut netlink = Netlink::connect()?;
    loop {
        if let Some(service) = directory::usable(&mut netlink, id, name)? {
            return Ok(service);
        }
        while !directory::may_change_directory(events.recv().await)? {}
    }
}

/// An open `/dev/i2oN` or `/dev/i2oNcM`. See [`crate::Device`].
///
/// Messages of every class wait for a link that is full. They fail with [`ErrorKind::Down`] on one
/// that is down, and with [`ErrorKind::Closed`] while the BP's end of the channel is closed;
/// [`peer_open`](Self::peer_open) waits for both to pass.
#[derive(Debug)]
pub struct Device {
    readable: Readiness,
    writable: Readiness,
    /// For one task at a time, since each sync takes the file's `POLLPRI` away.
    confirming: Mutex<Readiness>,
    inner: crate::Device,
}

impl Device {
    /// Opens a device.
    pub fn open(path: impl AsRef<Path>, access: Access) -> Result<Self> {
        Self::new(crate::Device::open(path, access)?)
    }

    /// Opens a service of device `id` by its name.
    pub fn open_service(id: u32, name: &str, access: Access) -> Result<Self> {
        Self::new(crate::Device::open_service(id, name, access)?)
    }

    /// Registers an open device with the current runtime, and sets its `O_NONBLOCK`.
    pub fn new(inner: crate::Device) -> Result<Self> {
        set_nonblocking(&inner)?;
        // `POLLPRI` waits for later messages too, but each confirmation renews `POLLOUT`.
        let confirmed = EpollFlags::EPOLLPRI | EpollFlags::EPOLLOUT;
        Ok(Self {
            readable: Readiness::new(&inner, EpollFlags::EPOLLIN)?,
            writable: Readiness::new(&inner, EpollFlags::EPOLLOUT)?,
            confirming: Mutex::new(Readiness::new(&inner, confirmed)?),
            inner,
        })
    }

    /// The device, for the calls that do not wait.
    pub fn get_ref(&self) -> &crate::Device {
        &self.inner
    }

    /// Sends one message.
    pub async fn send<'a>(&self, message: impl Into<Outgoing<'a>>) -> Result<()> {
        self.send_batch(&[message.into()]).await.map(drop)
    }

    /// Waits until one message can be sent, sends as many as can, and returns how many.
    pub async fn send_batch(&self, messages: &[Outgoing<'_>]) -> Result<usize> {
        self.writable
            .retry(|| self.inner.send_batch(messages, Wait::Never))
            .await
    }

    /// Waits until the BP's end of the channel is open. The device must be open for sending.
    pub async fn peer_open(&self) -> Result<()> {
        let attempt = || match self.inner.channel()?.peer_open {
            true => Ok(()),
            false if self.inner.info()?.state == State::GONE => Err(Error::os(Errno::ENODEV)),
            false => Err(Error::os(Errno::EAGAIN)),
        };
        self.writable.retry(attempt).await
    }

    /// Waits until the BP has taken all that was sent before the call, as [`crate::Device::sync`]
    /// does. For a limit, wrap it in `tokio::time::timeout`.
    pub async fn sync(&self) -> Result<()> {
        let start = self.inner.channel()?;
        let attempt = || {
            let now = self.inner.channel()?;
            match self.inner.sync(Wait::Never) {
                Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error),
                // The driver has told another task.
                _ if now.losses != start.losses => Err(Error::os(Errno::ECONNRESET)),
                _ if now.confirms(&start) => Ok(()),
                result => result,
            }
        };
        self.confirming.lock().await.retry(attempt).await
    }

    /// Takes one message.
    pub async fn recv(&self) -> Result<Message> {
        self.readable.retry(|| self.inner.recv(Wait::Never)).await
    }

    /// Copies the next message, and leaves it queued.
    pub async fn peek(&self) -> Result<Message> {
        self.readable.retry(|| self.inner.peek(Wait::Never)).await
    }

    /// Waits for one message, and then takes as many as are ready and fit `inbox`.
    pub async fn recv_batch<'a>(&self, inbox: &'a mut Inbox) -> Result<&'a [Message]> {
        self.readable
            .retry(|| self.inner.recv_batch(inbox, Wait::Never).map(drop))
            .await?;
        Ok(inbox.messages())
    }
}

macro_rules! subscriptions {
    ($($(#[$doc:meta])* $name:ident of $item:ty;)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $name {
            readable: Readiness,
            inner: crate::$name,
        }

        impl $name {
            /// Subscribes.
            pub fn subscribe() -> Result<Self> {
                Self::new(crate::$name::subscribe()?)
            }

            /// Registers a subscription with the current runtime.
            pub fn new(inner: crate::$name) -> Result<Self> {
                Ok(Self { readable: Readiness::new(&inner, EpollFlags::EPOLLIN)?, inner })
            }

            /// Takes the next notification.
            pub async fn recv(&mut self) -> Result<$item> {
                self.readable.retry(|| self.inner.recv(Wait::Never)).await
            }
        }
    )*};
}

subscriptions! {
    /// A subscription to the events of all devices. See [`crate::Events`].
    Events of Event;
    /// A subscription to a copy of all traffic. See [`crate::Monitor`].
    Monitor of Record;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[::tokio::test]
    async fn a_loop_that_never_waits_yields_and_loses_nothing() {
        let (reader, _writer) = std::io::pipe().unwrap();
        let readiness = Readiness::new(&reader, EpollFlags::EPOLLIN).unwrap();
        let (mut taken, mut returned) = (0, 0);
        let flood = async {
            while returned < 10_000 {
                let take = || {
                    taken += 1;
                    Ok(())
                };
                readiness.retry(take).await.unwrap();
                returned += 1;
            }
        };
        ::tokio::select! {
            biased;
            () = flood => panic!("nothing else got a turn"),
            () = ::tokio::task::yield_now() => {}
        }
        assert!(taken > 0);
        assert_eq!(taken, returned);
    }
}
