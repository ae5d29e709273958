// SPDX-License-Identifier: GPL-2.0

//! Two config-space dwords that carry command lines in and replies out.

use std::collections::VecDeque;

use crate::Result;

/// Enough for the largest frame in hexadecimal.
const LONGEST_LINE: usize = 0x11000;

#[derive(Default)]
pub struct Mailbox {
    line: Vec<u8>,
    reply: VecDeque<u8>,
}

impl Mailbox {
    pub const COMMAND: usize = 0xf8;
    pub const REPLY: usize = 0xfc;

    /// Takes one byte of a command, and returns the line once it is complete.
    pub fn feed(&mut self, byte: u8) -> Option<Result<String>> {
        match byte {
            b'\n' => {
                let line = std::mem::take(&mut self.line);
                return Some(match line.len() {
                    ..LONGEST_LINE => Ok(String::from_utf8_lossy(&line).into_owned()),
                    _ => Err("the command is too long".into()),
                });
            }
            0 => {}
            _ if self.line.len() < LONGEST_LINE => self.line.push(byte),
            _ => {}
        }
        None
    }

    /// Replaces whatever is left of the last reply.
    pub fn answer(&mut self, outcome: Result<String>) {
        let reply = match outcome {
            Ok(values) if values.is_empty() => "ok\n".into(),
            Ok(values) => format!("ok {values}\n"),
            Err(text) => format!("error {text}\n"),
        };
        self.reply = reply.into_bytes().into();
    }

    pub fn read_reply(&mut self, data: &mut [u8]) {
        data.fill_with(|| self.reply.pop_front().unwrap_or(0));
    }
}
