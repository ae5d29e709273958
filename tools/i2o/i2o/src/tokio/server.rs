// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Answers to the BP's calls.

use super::{set_nonblocking, Readiness};
use crate::{Incoming, Result, Wait};
use nix::sys::epoll::EpollFlags;
use std::path::Path;

/// Serves the BP's calls. See [`crate::Server`].
#[derive(Debug)]
pub struct Server {
    readable: Readiness,
    writable: Readiness,
    inner: crate::Server,
}

impl Server {
    /// Opens a service's node.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(crate::Server::open(path)?)
    }

    /// Opens a service of device `id` by its name.
    pub fn open_service(id: u32, name: &str) -> Result<Self> {
        Self::new(crate::Server::open_service(id, name)?)
    }

    /// Registers a server with the current runtime, and sets its `O_NONBLOCK`.
    pub fn new(inner: crate::Server) -> Result<Self> {
        set_nonblocking(inner.get_ref())?;
        Ok(Self {
            readable: Readiness::new(&inner, EpollFlags::EPOLLIN)?,
            writable: Readiness::new(&inner, EpollFlags::EPOLLOUT)?,
            inner,
        })
    }

    /// The open node, for [`boot`](crate::Device::boot) and the like.
    pub fn get_ref(&self) -> &crate::Device {
        self.inner.get_ref()
    }

    /// Takes the next request.
    pub async fn accept(&self) -> Result<Incoming> {
        self.readable.retry(|| self.inner.accept(Wait::Never)).await
    }

    /// Answers a request, as [`crate::Server::reply`] does.
    pub async fn reply(&self, request: &Incoming, status: u16, data: &[u8]) -> Result<()> {
        self.writable
            .retry(|| self.inner.reply(request, status, data, Wait::Never))
            .await
    }
}
