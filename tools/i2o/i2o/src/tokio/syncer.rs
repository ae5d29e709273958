// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Waits for the BP's confirmation. No poll event tells of that, so it takes a blocking thread.

use crate::{Device, Error, ErrorKind, Result, Wait};
use nix::errno::Errno;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// The longest that the thread of a dropped future goes on, and keeps the file open.
const SLICE: Wait = Wait::For(Duration::from_millis(100));

#[derive(Debug, Default)]
pub struct Syncer {
    /// Held by the thread that waits, so that no later one can succeed before `lost` is set.
    turn: Mutex<()>,
    /// The driver reports a loss once, and perhaps to the thread of a dropped future.
    lost: AtomicBool,
}

impl Syncer {
    fn wait_a_while(&self, device: &Device) -> Result<()> {
        let _turn = self.turn.lock();
        if self.lost.load(Ordering::SeqCst) {
            return Err(Error::os(Errno::ECONNRESET));
        }
        let result = device.sync(SLICE);
        if matches!(&result, Err(error) if error.kind() == ErrorKind::Reset) {
            self.lost.store(true, Ordering::SeqCst);
        }
        result
    }

    pub async fn sync(self: &Arc<Self>, device: &Arc<Device>) -> Result<()> {
        let start = device.channel()?;
        loop {
            let (syncer, shared) = (self.clone(), device.clone());
            let thread = ::tokio::task::spawn_blocking(move || syncer.wait_a_while(&shared));
            let result = thread.await.map_err(std::io::Error::from)?;
            match result.as_ref().map_err(Error::kind) {
                // Each slice also waits for what other tasks have sent since the start.
                Err(ErrorKind::TimedOut) if device.channel()?.confirms(&start) => return Ok(()),
                Err(ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
                Err(ErrorKind::Reset) => {
                    self.lost.store(false, Ordering::SeqCst);
                    return result;
                }
                _ => return result,
            }
        }
    }
}
