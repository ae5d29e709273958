// SPDX-License-Identifier: GPL-2.0

//! An enabled board, and a little memory for it to write to.

use i2o_board::{Board, Invocation, MpMemory};
use vm_memory::{GuestAddress, GuestMemoryMmap};

pub const BAR0: u32 = 0xe000_0000;
pub const FIRST_FRAME: u32 = 0x0402_0000;
pub const RAM: u32 = 0x10_0000;
pub const RAM_SIZE: u32 = 0x1000;

pub fn board(options: &str) -> Board {
    let line = format!("--frames 3 --handles-doorbell {options}");
    let invocation = Invocation::parse(line.split_whitespace().map(String::from));
    Board::new(invocation.unwrap()).unwrap()
}

pub struct Rig {
    pub board: Board,
    ram: GuestMemoryMmap,
}

impl Rig {
    pub fn new(options: &str) -> Self {
        let ram = GuestMemoryMmap::from_ranges(&[(GuestAddress(RAM.into()), RAM_SIZE as usize)]);
        let mut rig = Self {
            board: board(&format!("--socket unused {options}")),
            ram: ram.unwrap(),
        };
        rig.board.set_mp_memory(rig.ram.clone());
        rig.board.config_write(0x10, &BAR0.to_le_bytes());
        rig.set_bus_master(true);
        rig
    }

    pub fn set_bus_master(&mut self, is_master: bool) {
        self.board.config_write(4, &[2 | u8::from(is_master) << 2]);
    }

    #[track_caller]
    pub fn ask(&mut self, command: &str) -> String {
        self.board.command(command).unwrap()
    }

    pub fn ram<const N: usize>(&self, address: u32) -> [u8; N] {
        let mut bytes = [0; N];
        assert!(self.ram.read(address, &mut bytes));
        bytes
    }

    #[track_caller]
    pub fn expect_complaint(&self, about: &str) {
        let last = self.board.last_complaint().unwrap_or_default();
        assert!(last.contains(about), "the last complaint is '{last}'");
    }
}
