// SPDX-License-Identifier: GPL-2.0

//! The client's RAM, as it comes and goes through vfio-user.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

use i2o_board::{Runner, Server};
use rustix::fs::{memfd_create, MemfdFlags};
use vfio_user::Client;

use crate::rig::*;

#[test]
fn pushes_reach_shared_ram_while_it_is_mapped() {
    let socket = std::env::temp_dir().join(format!("i2o-board-{}-ram", std::process::id()));
    let path = socket.display();
    // No client comes to the engine's socket, which must not keep the server from ending.
    let mut board = board(&format!("--socket {path} --dma-socket {path}-dma"));
    board.config_write(0x10, &BAR0.to_le_bytes());
    board.config_write(4, &[6]);
    board.set_push_window(Some(RAM..RAM + RAM_SIZE));
    let server = Server::listen(&board).unwrap();
    let runner = Runner::start(board);
    let ram = File::from(memfd_create("ram", MemfdFlags::CLOEXEC).unwrap());
    let (address, size) = (RAM.into(), RAM_SIZE.into());
    ram.set_len(2 * size).unwrap();

    std::thread::scope(|scope| {
        scope.spawn(|| server.serve(&runner).unwrap());
        let mut client = Client::new(&socket).unwrap();
        client
            .dma_map(size, address, size, ram.as_raw_fd())
            .unwrap();
        runner.with(|board| board.push(RAM + 8, b"here"));
        client.dma_unmap(address, size).unwrap();
        runner.with(|board| board.push(RAM + 8, b"gone"));
    });

    let mut bytes = [0; 4];
    ram.read_exact_at(&mut bytes, size + 8).unwrap();
    assert_eq!(&bytes, b"here");
    assert_eq!(runner.with(|board| board.complaints()), 1);
}
