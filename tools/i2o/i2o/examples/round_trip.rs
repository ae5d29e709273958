// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Sends a batch with one message of each class, and prints what a BP that echoes sends back.

use i2o::{Access, Class, Device, Inbox, Outgoing, Wait};
use std::time::Duration;

const PATIENCE: Wait = Wait::For(Duration::from_secs(30));

fn main() -> i2o::Result<()> {
    let device = Device::open(i2o::device_path(0), Access::Both)?;
    let batch = [
        Outgoing::new(b"first").class(Class::URGENT),
        Outgoing::new(b"second").class(Class::RELIABLE),
        Outgoing::new(b"third").class(Class::NORMAL),
    ];

    let mut sent = 0;
    while sent < batch.len() {
        sent += device.send_batch(&batch[sent..], PATIENCE)?;
    }

    let mut inbox = Inbox::new(batch.len());
    let mut received = 0;
    while received < sent {
        for message in device.recv_batch(&mut inbox, PATIENCE)? {
            println!("{}: {}", message.class, message.data.escape_ascii());
            received += 1;
        }
    }
    Ok(())
}
