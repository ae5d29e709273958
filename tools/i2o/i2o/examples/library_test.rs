// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Tests the library on the board model. The selftest `i2octl_library.sh` sets up and runs each
//! case.

mod support;

use i2o::{Access, Class, Counter, Direction, ErrorKind, Event, Inbox, Netlink};
use i2o::{Outgoing, State, Wait};
use std::pin::pin;
use std::time::Duration;
use support::{board, fails, open, pends, BRIEFLY};

fn batches() -> i2o::Result<()> {
    let device = open(Access::Both);
    let limit = device.info()?.max_batch;
    let data: Vec<_> = (0..=limit).map(|i| vec![i as u8; i % 9]).collect();
    let batch: Vec<_> = data.iter().map(Outgoing::from).collect();
    device.set_class(Class::URGENT)?;
    assert_eq!(device.info()?.class, Class::URGENT);
    assert_eq!(device.send_batch(&batch, Wait::Forever)?, limit);

    let (mut inbox, mut echoed) = (Inbox::new(limit + 1), Vec::new());
    while echoed.len() < limit {
        echoed.extend_from_slice(device.recv_batch(&mut inbox, Wait::Forever)?);
    }
    assert!(echoed
        .iter()
        .map(|message| &message.data)
        .eq(&data[..limit]));
    assert!(echoed.iter().all(|message| message.class == Class::URGENT));
    fails(
        device.recv_batch(&mut inbox, Wait::Never),
        ErrorKind::WouldBlock,
    );
    assert!(inbox.messages().is_empty());
    assert_eq!(device.counters()?.get(Counter::POSTED), Some(limit as u64));

    let partly = [Outgoing::new(b"fits"), Outgoing::new(&[0; 2045])];
    assert_eq!(device.send_batch(&partly, Wait::Forever)?, 1);
    fails(
        device.send_batch(&partly[1..], Wait::Forever),
        ErrorKind::TooLong,
    );
    fails(
        device.send(partly[0].channel(1), Wait::Forever),
        ErrorKind::InvalidInput,
    );
    Ok(())
}

fn waits() -> i2o::Result<()> {
    let device = open(Access::Both);
    let mut events = i2o::Events::subscribe()?;
    fails(events.recv(Wait::Never), ErrorKind::WouldBlock);
    fails(events.recv(BRIEFLY), ErrorKind::TimedOut);
    fails(device.recv(Wait::For(Duration::ZERO)), ErrorKind::TimedOut);

    let message = Outgoing::new(b"x");
    assert_eq!(device.send_batch(&[message; 4], Wait::Never)?, 3);
    fails(device.send(message, Wait::Never), ErrorKind::WouldBlock);
    fails(device.send(message, BRIEFLY), ErrorKind::TimedOut);
    fails(
        device.send(message.class(Class::NORMAL), Wait::Forever),
        ErrorKind::Full,
    );

    board("halt");
    while !matches!(events.recv(Wait::Forever)?, Event::Link(link) if link.state == State::DOWN) {}
    fails(device.recv(Wait::Forever), ErrorKind::Reset);
    fails(
        Netlink::connect()?.send_in_epoch(0, 1, message),
        ErrorKind::Reset,
    );
    fails(device.send(message, Wait::Never), ErrorKind::Down);
    board("boot");
    device.send(message, Wait::Forever)
}

fn claims() -> i2o::Result<()> {
    let (owner, other) = (open(Access::Receive), open(Access::Both));
    owner.claim()?;
    other.send("mine", Wait::Forever)?;
    assert_eq!(owner.peek(Wait::Forever)?.data, b"mine");
    fails(other.recv(Wait::Never), ErrorKind::Claimed);
    owner.release()?;
    assert_eq!(other.recv(Wait::Never)?.data, b"mine");
    Ok(())
}

/// The script stops and continues this in each of the three waits, and only then ends the wait.
fn stops() -> i2o::Result<()> {
    let (device, long) = (open(Access::Both), Wait::For(Duration::from_secs(100)));
    device.bind(7)?;
    println!("send");
    device.send("question", long)?;
    println!("sync");
    device.sync(long)?;
    println!("recv");
    assert_eq!(device.recv(long)?.data, b"A");
    Ok(())
}

/// More than the link and the driver can hold, on one thread, so that both sides have to wait.
async fn tokio_duplex() -> i2o::Result<()> {
    let device = i2o::tokio::Device::new(open(Access::Both))?;
    let count = device.get_ref().info()?.rx_limit + 100;
    let send = async {
        for number in 0..count {
            device.send(&number.to_be_bytes()).await?;
        }
        i2o::Result::Ok(())
    };
    let receive = async {
        let (mut inbox, mut next) = (Inbox::new(7), 0);
        while next < count {
            for message in device.recv_batch(&mut inbox).await? {
                assert_eq!(message.data, next.to_be_bytes());
                next += 1;
            }
        }
        Ok(())
    };
    tokio::try_join!(send, receive).map(drop)
}

/// A reset wakes a waiting task, and later tasks still sleep rather than spin.
async fn tokio_reset() -> i2o::Result<()> {
    let device = i2o::tokio::Device::open(i2o::device_path(0), Access::Both)?;
    let mut waiting = pin!(device.recv());
    pends(waiting.as_mut()).await;
    board("restart 50");
    fails(waiting.await, ErrorKind::Reset);

    device.peer_open().await?;
    device.send("first").await?;
    assert_eq!(device.send_batch(&[Outgoing::new(b"x"); 3]).await?, 2);
    let refused = || {
        device
            .get_ref()
            .counters()
            .unwrap()
            .get(Counter::REFUSED)
            .unwrap()
    };
    let before = refused();
    let dropped = tokio::time::timeout(Duration::from_millis(100), device.send("dropped")).await;
    assert!(dropped.is_err() && refused() - before < 10);

    let mut waiting = pin!(device.send("last"));
    pends(waiting.as_mut()).await;
    board("discard 1");
    waiting.await?;
    assert_eq!(device.get_ref().counters()?.get(Counter::POSTED), Some(4));
    Ok(())
}

async fn tokio_notifications() -> i2o::Result<()> {
    let mut events = i2o::tokio::Events::subscribe()?;
    let mut waiting = pin!(events.recv());
    pends(waiting.as_mut()).await;
    board("doorbell 6");
    assert!(matches!(
        waiting.await?,
        Event::Doorbell { id: 0, bits: 6, .. }
    ));

    let small = i2o::Monitor::subscribe()?;
    small.set_buffer_size(0)?;
    let mut monitor = i2o::tokio::Monitor::new(small)?;
    let device = open(Access::Send);
    assert_eq!(
        device.send_batch(&[Outgoing::new(b"flood"); 50], Wait::Forever)?,
        50
    );
    fails(monitor.recv().await, ErrorKind::Overrun);
    while let Ok(record) = tokio::time::timeout(Duration::from_millis(10), monitor.recv()).await {
        assert_eq!(record?.message.data, b"flood");
    }
    device.send("after", Wait::Forever)?;
    let record = monitor.recv().await?;
    assert_eq!((record.direction, record.seq), (Direction::TX, 50));
    assert_eq!(record.message.data, b"after");
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> i2o::Result<()> {
    match std::env::args().nth(1).as_deref() {
        Some("batches") => batches(),
        Some("waits") => waits(),
        Some("claims") => claims(),
        Some("stops") => stops(),
        Some("tokio_duplex") => tokio_duplex().await,
        Some("tokio_reset") => tokio_reset().await,
        Some("tokio_notifications") => tokio_notifications().await,
        other => panic!("no such case: {other:?}"),
    }
}
