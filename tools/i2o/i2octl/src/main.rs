// SPDX-License-Identifier: GPL-2.0

//! `i2octl` operates the links of the `i2o_agent` driver.

#![deny(unsafe_code)]

mod cli;
mod closed_files;
mod commands;
mod failure;
mod input;
mod memory;
mod output;
mod port;
mod probe;
mod processes;
mod progress;
mod receipt;
mod report;
mod source;
mod survey;
mod target;
mod text;
mod waiter;

use clap::Parser;
use std::process::ExitCode;

fn main() -> ExitCode {
    match cli::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
