// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Tests the library's services on the board model. The selftest `i2octl_library.sh` sets up and
//! runs each case.

mod support;

use i2o::{Access, Caller, Declaration, ErrorKind, Netlink, Outcome, Provider, Request, Server};
use i2o::{ServiceKind, Table, Wait, MAX_CALLS};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;
use support::{ask_board, board, fails, open, pends, until, BRIEFLY};

const PATIENCE: Duration = Duration::from_secs(100);

fn caller(name: &str) -> i2o::Result<Caller> {
    i2o::wait_for_service(0, name, Wait::Forever)?;
    Caller::open_service(0, name)
}

fn patient(data: &[u8]) -> Request<'_> {
    Request::new(data).timeout(PATIENCE)
}

fn calls_held() -> u32 {
    Netlink::connect()
        .unwrap()
        .service(0, "echo")
        .unwrap()
        .calls
}

/// Declares the MP's service `clock`, and waits until the BP knows of it.
fn declare_clock() -> i2o::Result<()> {
    let (mut table, mut clock) = (Table::default(), Declaration::new(9));
    (clock.provider, clock.kind) = (Provider::MP, ServiceKind::CALLS);
    clock.name = Some("clock".into());
    table.services.push(clock);
    let mut netlink = Netlink::connect()?;
    netlink.set_table(0, &table)?;
    assert_eq!(netlink.table(0)?, table);
    until(|| ask_board("directory").contains("9:clock:calls"));
    Ok(())
}

/// The BP can call once it has heard that our end is open.
fn until_the_bp_may_call() {
    until(|| ask_board("channel 9").starts_with("1 1 "));
}

fn next_result_at_the_bp() -> String {
    let mut result = String::new();
    until(|| {
        result = ask_board("result");
        result != "none"
    });
    result
}

fn blocking_caller() -> i2o::Result<()> {
    let echo = caller("echo")?;
    fails(Caller::open_service(0, "absent"), ErrorKind::NoService);
    fails(
        i2o::wait_for_service(0, "absent", BRIEFLY),
        ErrorKind::TimedOut,
    );
    fails(Server::open_service(0, "echo"), ErrorKind::InvalidInput);
    fails(
        Caller::try_from(open(Access::Both)),
        ErrorKind::InvalidInput,
    );
    let long: Vec<_> = (0..5000).map(|i| (i % 251) as u8).collect();
    assert!(echo.call(patient(&long)).into_reply()?.data == long);
    let missing = caller("routes")?.call(patient(b"get 10.0.0.0/8"));
    assert_eq!(missing.into_reply()?.status, 2);

    let first = echo.start(patient(b"first").cookie(1))?;
    let second = echo.start(patient(b"second").cookie(2))?;
    let reply = echo.result(second, Wait::Forever)?.outcome.into_reply()?;
    assert_eq!(reply.data, b"second");
    let finished = echo.next_result(Wait::Forever)?;
    assert_eq!((finished.id, finished.cookie), (first, 1));

    board("stall 2");
    let hasty = Request::new(b"x").timeout(Duration::from_millis(10));
    assert!(matches!(echo.call(hasty), Outcome::TimedOut));
    let (cancelled, lost) = (echo.start(patient(b"x"))?, echo.start(patient(b"x"))?);
    fails(echo.result(cancelled, BRIEFLY), ErrorKind::TimedOut);
    echo.cancel(cancelled)?;
    let outcome = echo.result(cancelled, Wait::Never)?.outcome;
    assert!(matches!(outcome, Outcome::Cancelled));

    let before = echo.get_ref().boot()?;
    until(|| ask_board("channel 2").starts_with("1 1 3 "));
    board("halt");
    let outcome = echo.result(lost, Wait::Forever)?.outcome;
    assert!(matches!(outcome, Outcome::Unknown));
    assert!(matches!(echo.call(hasty), Outcome::NotSent(_)));
    board("boot");
    board("unstall 2");
    i2o::wait_for_service(0, "echo", Wait::Forever)?;
    assert!(echo.get_ref().boot()?.rebooted_since(before.epoch));
    echo.call(patient(b"")).into_reply().map(drop)
}

fn batch_caller() -> i2o::Result<()> {
    let echo = caller("echo")?;
    assert!(echo.start_batch(&[])?.is_empty());
    fails(echo.next_results(8, Wait::Never), ErrorKind::WouldBlock);
    fails(echo.next_results(8, BRIEFLY), ErrorKind::TimedOut);

    // One reply is too long for its place in a batch.
    let data = Vec::from_iter((0..40).map(|n| vec![n; if n == 20 { 5000 } else { n.into() }]));
    let requests = Vec::from_iter(data.iter().zip(0..).map(|(it, n)| patient(it).cookie(n)));
    let mut ids = Vec::new();
    while ids.len() < requests.len() {
        ids.extend(echo.start_batch(&requests[ids.len()..])?);
    }
    let mut results = Vec::new();
    while results.len() < ids.len() {
        let batch = echo.next_results(8, Wait::Forever)?;
        assert!((1..=8).contains(&batch.len()));
        results.extend(batch);
    }
    results.sort_by_key(|finished| finished.cookie);
    for ((finished, id), data) in results.into_iter().zip(ids).zip(&data) {
        assert_eq!(finished.id, id);
        assert!(finished.outcome.into_reply()?.data == *data);
    }
    assert_eq!(calls_held(), 0);

    // Each call keeps its own time, and a file's limit ends a batch.
    board("stall 2");
    let hasty = Request::new(b"").timeout(Duration::from_millis(10));
    let mut requests = [patient(b""); MAX_CALLS + 1];
    requests[1] = hasty.cookie(7);
    let mut started = 0;
    while started < MAX_CALLS {
        started += echo.start_batch(&requests[started..])?.len();
    }
    assert_eq!(started, MAX_CALLS);
    fails(echo.try_start_batch(&requests), ErrorKind::Full);
    let ended = echo.next_results(8, Wait::Forever)?;
    assert_eq!(Vec::from_iter(ended.iter().map(|it| it.cookie)), [7]);
    Ok(())
}

fn blocking_server() -> i2o::Result<()> {
    declare_clock()?;
    fails(Caller::open_service(0, "clock"), ErrorKind::InvalidInput);
    let server = Server::open_service(0, "clock")?;
    fails(server.accept(Wait::Never), ErrorKind::WouldBlock);
    until_the_bp_may_call();
    board("call 9 100000 01");
    board("call 9 100000 02");
    let (first, second) = (server.accept(Wait::Forever)?, server.accept(Wait::Forever)?);
    assert_eq!([&first.data, &second.data], [&[1], &[2]]);
    server.reply(&second, 7, b"hi", Wait::Forever)?;
    assert_eq!(next_result_at_the_bp(), "replied 7 6869");

    board("restart");
    until(|| server.get_ref().boot().unwrap().epoch > first.epoch);
    fails(
        server.reply(&first, 0, b"", Wait::Forever),
        ErrorKind::Reset,
    );
    Ok(())
}

async fn tokio_caller() -> i2o::Result<()> {
    i2o::tokio::wait_for_service(0, "echo").await?;
    let echo = Arc::new(i2o::tokio::Caller::open_service(0, "echo")?);
    let mut tasks = tokio::task::JoinSet::new();
    for number in 0..MAX_CALLS + 50 {
        let (echo, data) = (echo.clone(), number.to_be_bytes());
        tasks.spawn(async move {
            let reply = echo.call(patient(&data)).await.into_reply().unwrap();
            assert_eq!(reply.data, data);
        });
    }
    tasks.join_all().await;

    board("stall 2");
    {
        let mut dropped = pin!(echo.call(patient(b"dropped")));
        while calls_held() == 0 {
            pends(dropped.as_mut()).await;
            tokio::task::yield_now().await;
        }
    }
    assert_eq!(calls_held(), 0);
    let hasty = Request::new(b"x").timeout(Duration::from_millis(100));
    assert!(matches!(echo.call(hasty).await, Outcome::TimedOut));
    board("unstall 2");
    assert_eq!(echo.call(patient(b"own")).await.into_reply()?.data, b"own");

    let mut waiting = pin!(i2o::tokio::wait_for_service(0, "late"));
    pends(waiting.as_mut()).await;
    board("announce 8 late messages");
    assert_eq!(waiting.await?.channel, 8);
    let late = i2o::tokio::Device::open_service(0, "late", Access::Both)?;
    late.send("plain").await?;
    assert_eq!(late.recv().await?.data, b"plain");
    Ok(())
}

async fn tokio_server() -> i2o::Result<()> {
    declare_clock()?;
    let server = i2o::tokio::Server::open_service(0, "clock")?;
    let mut accepting = pin!(server.accept());
    pends(accepting.as_mut()).await;
    until_the_bp_may_call();
    board("call 9 100000 abcd");
    let request = accepting.await?;
    server.reply(&request, 0, &request.data).await?;
    assert_eq!(next_result_at_the_bp(), "replied 0 abcd");
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> i2o::Result<()> {
    match std::env::args().nth(1).as_deref() {
        Some("blocking_caller") => blocking_caller(),
        Some("batch_caller") => batch_caller(),
        Some("blocking_server") => blocking_server(),
        Some("tokio_caller") => tokio_caller().await,
        Some("tokio_server") => tokio_server().await,
        other => panic!("no such case: {other:?}"),
    }
}
