// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Tests the library's channels on the board model. The selftest `i2octl_library.sh` sets up and
//! runs each case.

mod support;

use i2o::{Access, Class, Device, ErrorKind, Event, Events, Inbox, Monitor, Netlink, Outgoing};
use i2o::{Wait, MAX_MESSAGE, NETLINK_MAX_MESSAGE};
use std::pin::pin;
use std::time::Duration;
use support::{board, fails, open, pends, until, BRIEFLY};

fn bound(channel: u16, access: Access) -> Device {
    let device = open(access);
    device.bind(channel).unwrap();
    device
}

/// Gives the model a command that opens or closes `channel`, and tells whether it is now open.
fn peer_after(command: &str, channel: u16) -> i2o::Result<bool> {
    let mut events = Events::subscribe()?;
    board(command);
    loop {
        match events.recv(Wait::Forever)? {
            Event::Channel(status) if status.channel == channel => return Ok(status.peer_open),
            _ => {}
        }
    }
}

/// Its period is no divisor of any fragment's length.
fn pattern(len: usize) -> Vec<u8> {
    (0..len).map(|i| (i % 251) as u8).collect()
}

fn classic_link() -> i2o::Result<()> {
    let device = open(Access::Both);
    let info = device.info()?;
    assert!(!info.extended);
    device.bind(0)?;
    fails(device.bind(info.channels as u16), ErrorKind::InvalidInput);
    device.send("never confirmed", Wait::Forever)?;
    for wait in [Wait::Never, Wait::Forever] {
        fails(device.sync(wait), ErrorKind::Unsupported);
    }
    assert!(device.channel()?.peer_open);
    Ok(())
}

fn channels() -> i2o::Result<()> {
    let (zero, last) = (open(Access::Both), bound(255, Access::Both));
    let info = zero.info()?;
    assert_eq!((info.extended, info.channels), (true, 256));
    fails(zero.bind(256), ErrorKind::InvalidInput);
    last.send("last", Wait::Forever)?;
    zero.send("zero", Wait::Forever)?;
    for (device, channel, data) in [(&zero, 0, b"zero"), (&last, 255, b"last")] {
        let echo = device.recv(Wait::Forever)?;
        assert_eq!((echo.channel, &echo.data[..]), (channel, &data[..]));
    }

    last.sync(Wait::Forever)?;
    last.claim()?;
    fails(last.bind(3), ErrorKind::Busy);
    fails(zero.recv(Wait::Never), ErrorKind::WouldBlock);
    last.release()?;
    last.bind(3)?;

    assert!(!peer_after("close 3", 3)?);
    let normal = Outgoing::new(b"x").class(Class::NORMAL);
    fails(last.send(normal, Wait::Forever), ErrorKind::Closed);
    fails(last.send("x", Wait::Never), ErrorKind::Closed);
    fails(last.send("x", BRIEFLY), ErrorKind::TimedOut);
    assert!(peer_after("open 3 10", 3)?);
    let channel = last.channel()?;
    assert_eq!((channel.number, channel.peer_max_message), (3, 10));
    fails(last.send(&[0; 11], Wait::Forever), ErrorKind::TooLong);
    last.send(&[0; 10], Wait::Forever)
}

/// Long ones among short ones end a batch early, and none is cut.
fn long_messages() -> i2o::Result<()> {
    let device = bound(7, Access::Both);
    let data = [1, 5000, 0, 2021, 70_000, 5].map(pattern);
    let mut echoed = Vec::new();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for message in &data {
                device.send(message, Wait::Forever).unwrap();
            }
        });
        let mut inbox = Inbox::new(4);
        while echoed.len() < data.len() {
            echoed.extend_from_slice(device.recv_batch(&mut inbox, Wait::Forever).unwrap());
        }
    });
    assert!(echoed.iter().map(|message| &message.data).eq(&data));
    let too_long = vec![0; MAX_MESSAGE + 1];
    fails(device.send(&too_long, Wait::Forever), ErrorKind::TooLong);
    Ok(())
}

fn confirmation() -> i2o::Result<()> {
    let device = bound(7, Access::Send);
    let reliable = || device.channel().unwrap().delivery(Class::RELIABLE);
    device.sync(Wait::Never)?;
    assert_eq!(
        device.send_batch(&[Outgoing::new(b"x"); 5], Wait::Forever)?,
        5
    );
    fails(device.sync(Wait::Never), ErrorKind::WouldBlock);
    fails(device.sync(BRIEFLY), ErrorKind::TimedOut);
    fails(device.bind(8), ErrorKind::Busy);

    board("on 7 discard 2");
    until(|| reliable().pending == (2..5));
    board("restart 50");
    fails(device.sync(Wait::Forever), ErrorKind::Reset);
    assert_eq!(device.channel()?.lost_epoch, Some(1));
    assert_eq!((reliable().lost, reliable().pending), (2..5, 5..5));

    device.send("y", Wait::Forever)?;
    board("firmware sink");
    device.sync(Wait::Forever)?;
    assert_eq!(reliable().sent, 6);
    Ok(())
}

fn netlink_channels() -> i2o::Result<()> {
    let (mut netlink, mut events) = (Netlink::connect()?, Events::subscribe()?);
    let mut echo = |netlink: &mut Netlink| loop {
        match netlink.recv(0, 7) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            result => return result,
        }
        while !matches!(
            events.recv(Wait::Forever)?,
            Event::Waiting { channel: 7, .. }
        ) {}
    };
    assert_eq!(netlink.channels()?.len(), 256);
    assert!(!netlink.channel(0, 7)?.open);
    fails(netlink.hold(0, 256), ErrorKind::InvalidInput);
    netlink.hold(0, 7)?;

    let longest = pattern(NETLINK_MAX_MESSAGE);
    netlink.send(0, Outgoing::new(&longest).channel(7))?;
    assert!(echo(&mut netlink)?.data == longest);

    let (mut monitor, longer) = (Monitor::subscribe()?, pattern(NETLINK_MAX_MESSAGE + 1));
    bound(7, Access::Send).send(&longer, Wait::Forever)?;
    fails(echo(&mut netlink), ErrorKind::TooLong);
    let record = monitor.recv(Wait::Forever)?;
    assert_eq!((record.message.channel, record.len), (7, longer.len()));
    assert!(record.message.data == longest);

    netlink.release(0, 7)?;
    let status = netlink.channel(0, 7)?;
    assert_eq!((status.open, status.rx_queued), (false, 1));
    assert!(bound(7, Access::Receive).recv(Wait::Never)?.data == longer);
    Ok(())
}

async fn tokio_channels() -> i2o::Result<()> {
    assert!(!peer_after("close 7", 7)?);
    let device = i2o::tokio::Device::new(bound(7, Access::Both))?;
    fails(device.send("early").await, ErrorKind::Closed);
    let mut opening = pin!(device.peer_open());
    pends(opening.as_mut()).await;
    board("open 7");
    opening.await?;

    // A later message holds up no sync.
    device.send("taken").await?;
    let mut syncing = pin!(device.sync());
    pends(syncing.as_mut()).await;
    device.send("lost").await?;
    board("on 7 discard 1");
    syncing.await?;

    // Each task that waits hears of the loss, and one that has given up takes nothing away.
    pends(pin!(device.sync())).await;
    let (mut first, mut second) = (pin!(device.sync()), pin!(device.sync()));
    pends(first.as_mut()).await;
    pends(second.as_mut()).await;
    board("restart");
    fails(first.await, ErrorKind::Reset);
    fails(second.await, ErrorKind::Reset);
    let channel = device.get_ref().channel()?;
    assert_eq!(
        (channel.losses, channel.delivery(Class::RELIABLE).lost),
        (1, 1..2)
    );

    // With the BP's end closed there is no `POLLOUT`, and only `POLLPRI` can wake it.
    device.peer_open().await?;
    device.send("last").await?;
    assert!(!peer_after("close 7", 7)?);
    let mut syncing = pin!(device.sync());
    pends(syncing.as_mut()).await;
    let early = tokio::time::timeout(Duration::from_millis(10), syncing.as_mut()).await;
    assert!(early.is_err());
    board("on 7 discard 1");
    syncing.await
}

/// A sender that is out of credit sleeps, holds up no other channel, and wakes with the reader.
async fn tokio_credit() -> i2o::Result<()> {
    let stalled = i2o::tokio::Device::new(bound(1, Access::Both))?;
    let other = i2o::tokio::Device::new(bound(2, Access::Both))?;
    board("stall 1");
    let mut sent = 0u32;
    while stalled
        .get_ref()
        .send(&sent.to_be_bytes(), Wait::Never)
        .is_ok()
    {
        sent += 1;
    }
    let last = sent.to_be_bytes();
    let mut waiting = pin!(stalled.send(&last));
    pends(waiting.as_mut()).await;
    other.send("free").await?;
    assert_eq!(other.recv().await?.data, b"free");

    board("unstall 1");
    waiting.await?;
    for number in 0..=sent {
        assert_eq!(stalled.recv().await?.data, number.to_be_bytes());
    }
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> i2o::Result<()> {
    match std::env::args().nth(1).as_deref() {
        Some("classic_link") => classic_link(),
        Some("channels") => channels(),
        Some("long_messages") => long_messages(),
        Some("confirmation") => confirmation(),
        Some("netlink_channels") => netlink_channels(),
        Some("tokio_channels") => tokio_channels().await,
        Some("tokio_credit") => tokio_credit().await,
        other => panic!("no such case: {other:?}"),
    }
}
