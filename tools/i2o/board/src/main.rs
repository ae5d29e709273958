// SPDX-License-Identifier: GPL-2.0

//! The `i2o-board` command.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::process::ExitCode;

use i2o_board::{Board, Bridge, Invocation, Result, Runner, Server};

fn main() -> ExitCode {
    match run() {
        Ok(0) => ExitCode::SUCCESS,
        Ok(_) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("i2o-board: {error}");
            ExitCode::from(2)
        }
    }
}

/// Keeps stdout for the word `ready`. What loaded firmware prints there goes to stderr.
fn reserve_stdout() -> io::Result<File> {
    let stdout = io::stdout().as_fd().try_clone_to_owned()?;
    rustix::stdio::dup2_stdout(io::stderr())?;
    Ok(stdout.into())
}

/// Serves one client, and returns the number of complaints about it.
fn run() -> Result<u64> {
    let invocation = Invocation::parse(std::env::args().skip(1)).unwrap_or_else(|e| e.exit());
    let stats_file = invocation.fixed.stats.clone();
    let mut stdout = reserve_stdout().map_err(|error| format!("stdout: {error}"))?;
    let board = Board::new(invocation)?;
    let server = Server::listen(&board)?;
    let runner = Runner::start(board);
    let _bridge = Bridge::start(&runner)?;
    (stdout.write_all(b"ready\n")).map_err(|error| format!("stdout: {error}"))?;

    let served = server.serve(&runner);
    // The counters then show whether writes that were under way would have outlived the guest.
    runner.with(|board| while board.land_push() {});
    if let Some(path) = stats_file {
        std::fs::write(&path, runner.with(|board| board.counters_as_json()))
            .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    served.map(|()| runner.with(|board| board.complaints()))
}
