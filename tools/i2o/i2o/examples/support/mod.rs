// SPDX-License-Identifier: GPL-2.0 OR MIT

//! What the tests on the board model share.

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

pub fn board(command: &str) {
    assert!(Command::new("boardctl")
        .arg(command)
        .status()
        .unwrap()
        .success());
}

#[track_caller]
pub fn fails<T: std::fmt::Debug>(result: i2o::Result<T>, kind: ErrorKind) {
    assert_eq!(result.unwrap_err().kind(), kind);
}

/// Polls a future once, and checks that it has to wait.
pub async fn pends(mut future: Pin<&mut impl Future>) {
    assert!(poll_fn(|context| Poll::Ready(future.as_mut().poll(context).is_pending())).await);
}
