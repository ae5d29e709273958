// SPDX-License-Identifier: GPL-2.0

//! A minimal agent. It spells out the hardware's numbers itself, so that it checks the model's.

use i2o_board::{Board, Invocation, Result};

pub const NOTICE: u32 = 0x10;
pub const DOORBELL: u32 = 0x2c;
pub const CAUSE: u32 = 0x30;
pub const MASK: u32 = 0x34;
pub const INBOUND: u32 = 0x40;
pub const OUTBOUND: u32 = 0x44;
pub const CONTROL: u32 = 0x50;
pub const ALL_ONES: u32 = u32::MAX;
pub const FIRST_FRAME: u32 = 0x0402_0000;

pub fn try_board(options: &str) -> Result<Board> {
    let line = format!("--socket unused --frames 3 {options}");
    let invocation = Invocation::parse(line.split_whitespace().map(String::from));
    Board::new(invocation.map_err(|error| error.to_string())?)
}

/// The BAR0 offset of an entry in the default byte order.
pub fn offset(entry: u32) -> u32 {
    entry.swap_bytes() & 0x1fff_ffff
}

pub struct Agent {
    pub board: Board,
}

impl Agent {
    /// An agent with an enabled board of three frames.
    pub fn new(options: &str) -> Self {
        let mut agent = Self {
            board: try_board(options).unwrap(),
        };
        agent.enable();
        agent
    }

    pub fn manual(options: &str) -> Self {
        Self::new(&format!("--firmware manual {options}"))
    }

    pub fn enable(&mut self) {
        self.board.config_write(0x10, &0xe000_0000u32.to_le_bytes());
        self.board.config_write(0x04, &[2, 0]);
    }

    pub fn config(&mut self, offset: usize) -> u32 {
        let mut bytes = [0; 4];
        self.board.config_read(offset, &mut bytes);
        u32::from_le_bytes(bytes)
    }

    pub fn read(&mut self, offset: u32) -> u32 {
        let mut bytes = [0; 4];
        self.board.bar_read(offset, &mut bytes);
        u32::from_le_bytes(bytes)
    }

    pub fn write(&mut self, offset: u32, value: u32) {
        self.board.bar_write(offset, &value.to_le_bytes());
    }

    /// Posts a frame with these bytes, header included, and returns its entry.
    pub fn send(&mut self, frame: &[u8]) -> u32 {
        let entry = self.read(INBOUND);
        assert_ne!(entry, ALL_ONES, "no free frame");
        self.board.bar_write(offset(entry), frame);
        self.write(INBOUND, entry);
        entry
    }

    /// Pops and frees a frame, with no notice, and returns its first `N` bytes.
    pub fn receive<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.board.settle();
        let entry = Some(self.read(OUTBOUND)).filter(|&entry| entry != ALL_ONES)?;
        let mut frame = [0; N];
        self.board.bar_read(offset(entry), &mut frame);
        self.write(OUTBOUND, entry);
        Some(frame)
    }

    /// Pops an entry and hands it straight back.
    pub fn bounce(&mut self, port: u32) -> u32 {
        let entry = self.read(port);
        self.write(port, entry);
        entry
    }

    /// Sends a command through the mailbox, and returns the reply without its newline.
    pub fn ask(&mut self, command: &str) -> String {
        for chunk in format!("{command}\n\0\0\0").as_bytes().as_chunks::<4>().0 {
            self.board.config_write(0xf8, chunk);
        }
        let words = std::iter::repeat_with(|| self.config(0xfc)).take_while(|&word| word != 0);
        let reply = String::from_utf8(words.flat_map(u32::to_le_bytes).collect()).unwrap();
        reply
            .trim_end_matches('\0')
            .strip_suffix('\n')
            .unwrap()
            .into()
    }

    pub fn stat(&mut self, counter: &str) -> u64 {
        let reply = self.ask(&format!("stat {counter}"));
        reply.strip_prefix("ok ").unwrap().parse().unwrap()
    }

    /// Runs commands that have nothing to report.
    #[track_caller]
    pub fn run(&mut self, script: &str) {
        for command in script.split(';') {
            self.expect(command, "ok");
        }
    }

    #[track_caller]
    pub fn expect(&mut self, command: &str, reply: &str) {
        assert_eq!(self.ask(command), reply, "{command}");
    }
}
