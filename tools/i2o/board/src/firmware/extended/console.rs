// SPDX-License-Identifier: GPL-2.0

//! The `console` service: a line editor and a few commands.

use std::collections::VecDeque;

use super::routes::Routes;

const PROMPT: &str = "bp> ";
const HELP: &str = "\
help      show this list
uptime    show the time since the boot
routes    show the table of routes
log TEXT  add a line to the log
";

/// What is typed beyond this is ignored.
const MAX_LINE: usize = 1024;
/// Output beyond this is dropped. A full table of routes fits.
const MAX_OUTPUT: usize = 16 << 20;

const BACKSPACE: u8 = 0x08;
const DELETE: u8 = 0x7f;

/// What the commands work on.
pub struct System<'a> {
    pub uptime_ms: u64,
    pub routes: &'a Routes,
    pub log: &'a mut dyn FnMut(&[u8]),
}

#[derive(Default)]
pub struct Console {
    /// What the terminal has yet to get.
    pub output: VecDeque<u8>,
    line: Vec<u8>,
    /// The last byte was a CR, so an LF belongs to the line that has ended.
    follows_cr: bool,
}

impl Console {
    /// Shows the prompt, and what has been typed behind it.
    pub fn prompt(&mut self) {
        self.print(&[PROMPT.as_bytes(), &self.line].concat());
    }

    pub fn input(&mut self, bytes: &[u8], system: &mut System<'_>) {
        for &byte in bytes {
            let follows_cr = std::mem::replace(&mut self.follows_cr, byte == b'\r');
            match byte {
                b'\n' if follows_cr => {}
                b'\r' | b'\n' => {
                    let line = std::mem::take(&mut self.line);
                    self.print(b"\n");
                    self.print(run(&line, system).as_bytes());
                    self.prompt();
                }
                BACKSPACE | DELETE if self.line.is_empty() => {}
                BACKSPACE | DELETE => {
                    self.line.pop();
                    self.print(&[BACKSPACE, b' ', BACKSPACE]);
                }
                _ if self.line.len() == MAX_LINE => {}
                _ => {
                    self.line.push(byte);
                    self.print(&[byte]);
                }
            }
        }
    }

    fn print(&mut self, text: &[u8]) {
        for &byte in text
            .iter()
            .take(MAX_OUTPUT.saturating_sub(self.output.len()))
        {
            if byte == b'\n' {
                self.output.push_back(b'\r');
            }
            self.output.push_back(byte);
        }
    }
}

/// Carries out a command, and returns what it prints.
fn run(line: &[u8], system: &mut System<'_>) -> String {
    let line = line.trim_ascii();
    if let Some(text) = line.strip_prefix(b"log ") {
        (system.log)(text);
        return String::new();
    }
    let (seconds, milliseconds) = (system.uptime_ms / 1000, system.uptime_ms % 1000);
    match line {
        b"" => String::new(),
        b"help" => HELP.into(),
        b"uptime" => format!("up {seconds}.{milliseconds:03} s\n"),
        b"routes" => system.routes.answer(b"list").text,
        _ => "unknown command; try help\n".into(),
    }
}
