// SPDX-License-Identifier: GPL-2.0

//! The bridge, between an agent and real sockets.

use std::io::{ErrorKind, Read};
use std::net::Shutdown;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use i2o_board::{Bridge, Runner};
use socket2::{Domain, SockAddr, Socket, Type};

use crate::agent::*;

const PATIENCE: Duration = Duration::from_secs(30);
/// Far more than the queues and a socket hold.
const MANY: u16 = 2000;

fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(result) = attempt() {
            return result;
        }
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_micros(100));
    }
}

struct Bench {
    runner: Runner,
    path: PathBuf,
    _bridge: Option<Bridge>,
}

impl Bench {
    fn new(name: &str) -> Self {
        let path = std::env::temp_dir().join(format!("i2o-bridge-{}-{name}", std::process::id()));
        let agent = Agent::new(&format!("--firmware bridge --bridge {}", path.display()));
        let runner = Runner::start(agent.board);
        let _bridge = Bridge::start(&runner).unwrap();
        Self {
            runner,
            path,
            _bridge,
        }
    }

    fn connect(&self) -> Socket {
        let client = Socket::new(Domain::UNIX, Type::SEQPACKET, None).unwrap();
        client
            .connect(&SockAddr::unix(&self.path).unwrap())
            .unwrap();
        client.set_read_timeout(Some(PATIENCE)).unwrap();
        client
    }

    fn command(&self, line: &str) -> String {
        self.runner.with(|board| board.command(line)).unwrap()
    }

    /// Pops an entry, lets `work` at its frame and hands it back, unless there is none.
    fn visit<T>(&self, port: u32, work: impl FnOnce(&mut i2o_board::Board, u32) -> T) -> Option<T> {
        self.runner.with(|board| {
            let mut entry = [0; 4];
            board.bar_read(port, &mut entry);
            let frame = Some(u32::from_le_bytes(entry)).filter(|&entry| entry != ALL_ONES)?;
            let result = work(board, offset(frame));
            board.bar_write(port, &entry);
            Some(result)
        })
    }

    fn try_send(&self, number: u16) -> Option<()> {
        let frame = [[0, 6], [9, 200], number.to_be_bytes()].concat();
        self.visit(INBOUND, |board, offset| board.bar_write(offset, &frame))
    }

    /// The next frame, with its header.
    fn receive(&self) -> Vec<u8> {
        let mut frame = vec![0; 2048];
        eventually(|| self.visit(OUTBOUND, |board, offset| board.bar_read(offset, &mut frame)));
        self.runner.with(|board| board.bar_write(NOTICE, &[1; 4]));
        frame.truncate(u16::from_be_bytes([frame[0], frame[1]]).into());
        frame
    }
}

fn packet(number: u16) -> Vec<u8> {
    [[9, 200], number.to_be_bytes()].concat()
}

fn next_packet(mut client: &Socket) -> Vec<u8> {
    let mut packet = [0; 64];
    let len = client.read(&mut packet).unwrap();
    packet[..len].to_vec()
}

#[test]
fn messages_wait_in_the_queues_for_the_first_client() {
    let bench = Bench::new("first");
    (0..4).for_each(|number| eventually(|| bench.try_send(number)));
    assert_eq!(bench.command("frames"), "0 3 0 0 3 0 0 0");
    let client = bench.connect();
    (0..4).for_each(|number| assert_eq!(next_packet(&client), packet(number)));
}

#[test]
fn clients_that_come_and_go_miss_nothing() {
    let bench = Bench::new("relay");
    std::thread::scope(|scope| {
        scope.spawn(|| (0..MANY).for_each(|number| eventually(|| bench.try_send(number))));
        let mut received = Vec::new();
        while received.len() < MANY.into() {
            let client = bench.connect();
            received.push(next_packet(&client));
            client.shutdown(Shutdown::Read).unwrap();
            let rest = std::iter::repeat_with(|| next_packet(&client));
            received.extend(rest.take_while(|packet| !packet.is_empty()));
        }
        assert_eq!(received, (0..MANY).map(packet).collect::<Vec<_>>());
    });
}

#[test]
fn a_client_is_held_back_and_what_it_sent_outlives_it() {
    let bench = Bench::new("held");
    let client = bench.connect();
    client.set_send_buffer_size(0).unwrap();
    client.set_nonblocking(true).unwrap();
    let mut sent = 0;
    eventually(|| loop {
        match client.send(&packet(sent)) {
            Ok(_) => sent += 1,
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::WouldBlock);
                break (bench.command("stat starved") != "0").then_some(());
            }
        }
        assert!(sent < MANY, "nothing holds the client back");
    });
    drop(client);

    // Its backlog does not keep the next client from receiving.
    let client = bench.connect();
    bench.try_send(7).unwrap();
    assert_eq!(next_packet(&client), packet(7));
    client.send(&packet(sent)).unwrap();
    (0..=sent).for_each(|number| assert_eq!(bench.receive()[2..], packet(number)));
}

#[test]
fn only_packets_that_fit_no_frame_are_dropped() {
    let bench = Bench::new("sizes");
    let client = bench.connect();
    for len in [1, 2, 2047, 40_000, 2046] {
        client.send(&vec![5; len]).unwrap();
    }
    assert_eq!(bench.receive(), [0, 4, 5, 5]);
    assert_eq!(bench.receive(), [&[8, 0], &[5; 2046][..]].concat());
}

#[test]
fn the_connection_outlives_an_outage_and_a_reset() {
    let bench = Bench::new("outage");
    let client = bench.connect();
    for (number, way_up) in [(0, "boot"), (1, "reset")] {
        bench.command("halt");
        client.send(&packet(number)).unwrap();
        bench.command(way_up);
        assert_eq!(bench.receive()[2..], packet(number));
    }
}

#[test]
fn the_socket_is_needed_and_is_removed() {
    let error = try_board("--firmware bridge").err();
    assert_eq!(error.unwrap(), "the bridge firmware needs --bridge");
    let bench = Bench::new("removed");
    assert!(Bridge::start(&bench.runner).is_err());
    let path = bench.path.clone();
    assert!(path.exists());
    drop(bench);
    assert!(!path.exists());
}
