// SPDX-License-Identifier: GPL-2.0

//! A progress bar on stderr, shown only on a terminal.

use std::io::{self, IsTerminal, Write};

const WIDTH: u64 = 40;

pub struct Progress {
    title: &'static str,
    total: u64,
    visible: bool,
    percent: Option<u64>,
}

impl Progress {
    pub fn new(title: &'static str, total: usize) -> Self {
        let visible = io::stderr().is_terminal();
        Self {
            title,
            total: total.max(1) as u64,
            visible,
            percent: None,
        }
    }

    pub fn advance_to(&mut self, done: usize) {
        let percent = done as u64 * 100 / self.total;
        if self.visible && self.percent.replace(percent) != Some(percent) {
            let (bar, width) = ("#".repeat((percent * WIDTH / 100) as usize), WIDTH as usize);
            let line = format!("\r{:9} [{bar:width$}] {percent:3}%", self.title);
            let _ = io::stderr().write_all(line.as_bytes());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.percent.is_some() {
            let _ = io::stderr().write_all(b"\n");
        }
    }
}
