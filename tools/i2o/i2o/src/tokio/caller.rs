// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Calls to a service of the BP, from any number of tasks.

use super::{set_nonblocking, would_block, Readiness};
use crate::{CallId, Error, Outcome, Request, Result, Wait, MAX_CALLS};
use ::tokio::sync::{oneshot, Semaphore};
use ::tokio::task::AbortHandle;
use ::tokio::time;
use nix::errno::Errno;
use nix::sys::epoll::EpollFlags;
use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Calls a service of the BP. See [`crate::Caller`].
///
/// Any number of calls can be awaited at once; those beyond [`MAX_CALLS`] wait for their turn. A
/// task of its own hands each result to its call, and the runtime must have timers enabled.
#[derive(Debug)]
pub struct Caller {
    shared: Arc<Shared>,
    writable: Readiness,
    turns: Semaphore,
    dispatcher: AbortHandle,
}

#[derive(Debug)]
struct Shared {
    inner: crate::Caller,
    /// Held while a call is started or a result is taken, so that it agrees with the driver.
    waiters: Mutex<Waiters>,
}

/// The calls that the driver has, by their cookies. Unlike an ID, a cookie is never used again.
#[derive(Debug, Default)]
struct Waiters {
    by_cookie: HashMap<u64, oneshot::Sender<Outcome>>,
    last_cookie: u64,
}

/// A call in flight, which is cancelled if this is dropped before its result has been taken.
struct Flight<'a> {
    shared: &'a Shared,
    id: CallId,
    cookie: u64,
    outcome: oneshot::Receiver<Outcome>,
}

impl Drop for Flight<'_> {
    fn drop(&mut self) {
        let mut waiters = self.shared.waiters();
        if waiters.by_cookie.remove(&self.cookie).is_some() {
            drop(self.shared.inner.abandon(self.id));
        }
    }
}

impl Shared {
    fn waiters(&self) -> MutexGuard<'_, Waiters> {
        self.waiters.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn try_start(&self, request: Request<'_>) -> Result<Flight<'_>> {
        let mut waiters = self.waiters();
        waiters.last_cookie += 1;
        let cookie = waiters.last_cookie;
        let id = self.inner.try_start(request.cookie(cookie))?;
        let (sender, outcome) = oneshot::channel();
        waiters.by_cookie.insert(cookie, sender);
        Ok(Flight {
            shared: self,
            id,
            cookie,
            outcome,
        })
    }

    /// Hands one result to its call. It fails only with `WouldBlock`.
    fn dispatch(&self) -> Result<()> {
        let mut waiters = self.waiters();
        let result = self.inner.next_result(Wait::Never);
        if result.is_err() && !would_block(&result) {
            // The device is gone, so no result will come. That ends each call as unknown.
            waiters.by_cookie.clear();
        }
        let finished = result.map_err(|_| Error::os(Errno::EAGAIN))?;
        if let Some(waiter) = waiters.by_cookie.remove(&finished.cookie) {
            drop(waiter.send(finished.outcome));
        }
        Ok(())
    }
}

impl Caller {
    /// Opens a service's node.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(crate::Caller::open(path)?)
    }

    /// Opens a service of device `id` by its name.
    pub fn open_service(id: u32, name: &str) -> Result<Self> {
        Self::new(crate::Caller::open_service(id, name)?)
    }

    /// Registers a caller that has no calls with the current runtime, and sets its `O_NONBLOCK`.
    pub fn new(inner: crate::Caller) -> Result<Self> {
        set_nonblocking(inner.get_ref())?;
        let readable = Readiness::new(&inner, EpollFlags::EPOLLIN)?;
        let writable = Readiness::new(&inner, EpollFlags::EPOLLOUT)?;
        let shared = Arc::new(Shared {
            inner,
            waiters: Mutex::default(),
        });
        // Weak, so that the node is closed with the caller, and not when the task next runs.
        let weak = Arc::downgrade(&shared);
        let dispatch = move || weak.upgrade().map_or(Ok(()), |shared| shared.dispatch());
        let task = ::tokio::spawn(async move { while readable.retry(&dispatch).await.is_ok() {} });
        Ok(Self {
            shared,
            writable,
            turns: Semaphore::new(MAX_CALLS),
            dispatcher: task.abort_handle(),
        })
    }

    /// The open node, for [`boot`](crate::Device::boot) and the like.
    pub fn get_ref(&self) -> &crate::Device {
        self.shared.inner.get_ref()
    }

    /// Makes one call. Dropping the future cancels it, though the service may still act.
    ///
    /// It waits for room, but not for a link that is down or a service that is absent: the call is
    /// then not sent, and you can await [`wait_for_service`](super::wait_for_service).
    pub async fn call<'a>(&self, request: impl Into<Request<'a>>) -> Outcome {
        let (request, began) = (request.into(), Instant::now());
        let left = || {
            request
                .timeout
                .map(|all| all.saturating_sub(began.elapsed()))
        };
        let start = async {
            let turn = self.turns.acquire().await;
            let attempt = || self.shared.try_start(request.timeout(left()));
            Ok((turn, self.writable.retry(attempt).await?))
        };
        let started = time::timeout(left().unwrap_or(Duration::MAX), start).await;
        match started.unwrap_or(Err(Error::os(Errno::ETIMEDOUT))) {
            Ok((_turn, mut flight)) => (&mut flight.outcome).await.unwrap_or(Outcome::Unknown),
            Err(error) => Outcome::NotSent(error),
        }
    }
}

impl Drop for Caller {
    fn drop(&mut self) {
        self.dispatcher.abort();
    }
}
