// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What the tests on the board model share.

#![allow(dead_code, reason = "no test uses all of it")]

use i2o::{Access, Device, ErrorKind, Wait};
use std::future::{poll_fn, Future};
use std::pin::Pin;
use std::process::Command;
use std::task::Poll;
use std::time::Duration;

pub const BRIEFLY: Wait = Wait::For(Duration::from_millis(10));

pub fn open(access: Access) -> Device {
    Device::open(i2o::device_path(0), access).unwrap()
}

/// Gives the model a command, and returns its answer.
pub fn ask_board(command: &str) -> String {
    let output = Command::new("boardctl").arg(command).output().unwrap();
    assert!(output.status.success(), "{command}: {output:?}");
    String::from_utf8_lossy(&output.stdout).trim().into()
}

pub fn board(command: &str) {
    ask_board(command);
}

/// For what no event tells of. The selftest limits the time.
pub fn until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[track_caller]
pub fn fails<T: std::fmt::Debug>(result: i2o::Result<T>, kind: ErrorKind) {
    assert_eq!(result.unwrap_err().kind(), kind);
}

/// Polls a future once, and checks that it has to wait.
pub async fn pends(mut future: Pin<&mut impl Future>) {
    assert!(poll_fn(|context| Poll::Ready(future.as_mut().poll(context).is_pending())).await);
}
