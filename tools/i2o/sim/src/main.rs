// SPDX-License-Identifier: GPL-2.0

//! Runs the driver's link against the board model. See `Documentation/i2o/simulation.rst`.

// The driver's files find the kernel here.
extern crate self as kernel;

#[allow(dead_code, unused_imports, reason = "the driver has other callers")]
#[allow(clippy::all, reason = "it is linted by the kernel's rules")]
#[path = "../../../../drivers/i2o"]
mod driver {
    pub mod hw;
    pub mod link;
    pub mod proto;
}

mod bp;
mod claims;
mod dice;
mod faults;
mod host;
mod machine;
mod oracle;
mod ram;
mod reader;
mod round;
mod rules;
mod sched;
mod sender;
mod services;
mod sys;
mod user;
mod world;

use std::cell::OnceCell;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc;
use std::{backtrace::Backtrace, panic, thread};

use clap::Parser;

use driver::{hw, link, proto};
use host::*;

/// A failed world keeps its memory, so there is a limit.
const MAX_FAILURES: u64 = 10;

/// Runs the driver's link against the board model, under a seeded scheduler.
#[derive(Parser)]
struct Options {
    /// The seed of the first world; each further one has the next
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Deliver at least so many messages
    #[arg(long, default_value_t = 100_000_000)]
    messages: u64,
    /// Restart the BP at least so often
    #[arg(long, default_value_t = 10_000)]
    restarts: u64,
    /// How many worlds run at once; by default one for each processor
    #[arg(long)]
    jobs: Option<std::num::NonZeroUsize>,
    /// Print each call, fault and register access
    #[arg(long)]
    trace: bool,
}

type Outcome = Result<world::Totals, String>;

thread_local!(static REPORT: OnceCell<mpsc::Sender<Outcome>> = const { OnceCell::new() });

/// A check fails by panicking. Its world stops dead, since unwinding would run the driver on.
fn on_panic(info: &panic::PanicHookInfo<'_>) {
    let Some(report) = REPORT.with(|it| it.get().cloned()) else {
        return eprintln!("{info}");
    };
    if sched::TRACES.get() {
        println!("{}", Backtrace::force_capture());
    }
    let what = info.payload_as_str().unwrap_or("panic");
    let place = info.location().map(ToString::to_string).unwrap_or_default();
    _ = report.send(Err(format!("{what}\n  at {place}\n{}", sched::describe())));
    loop {
        thread::park();
    }
}

/// Gives a world a thread of its own, and with that fresh thread-local state.
fn run_world(seed: u64, messages: u64, restarts: u64, trace: bool) -> Outcome {
    let (report, outcome) = mpsc::channel();
    thread::spawn(move || {
        REPORT.with(|it| _ = it.set(report.clone()));
        sched::TRACES.set(trace);
        _ = report.send(Ok(world::run(seed, messages, restarts)));
    });
    outcome.recv().map_err(|error| error.to_string())?
}

fn main() -> ExitCode {
    let options = Options::parse();
    panic::set_hook(Box::new(on_panic));
    let worlds = options.messages.div_ceil(world::MESSAGES).max(1);
    let each = options.messages.min(world::MESSAGES);
    let each_restarts = options.restarts.div_ceil(worlds);
    let [next, messages, restarts, failures, digest] = [0; 5].map(AtomicU64::new);
    let work = || loop {
        let index = next.fetch_add(1, Relaxed);
        if index >= worlds || failures.load(Relaxed) >= MAX_FAILURES {
            return;
        }
        let seed = options.seed.wrapping_add(index);
        match run_world(seed, each, each_restarts, options.trace) {
            Ok(totals) => {
                messages.fetch_add(totals.messages, Relaxed);
                restarts.fetch_add(totals.restarts, Relaxed);
                digest.fetch_xor(totals.digest, Relaxed);
            }
            Err(why) => {
                failures.fetch_add(1, Relaxed);
                let replay = format!("SEED={seed} MESSAGES={each} RESTARTS={each_restarts}");
                println!("FAILED: make sim {replay}: {why}");
            }
        }
    };
    let jobs = options.jobs.or(thread::available_parallelism().ok());
    thread::scope(|scope| (0..jobs.map_or(1, usize::from)).for_each(|_| _ = scope.spawn(work)));
    let (seed, failures) = (options.seed, failures.into_inner());
    println!(
        "seed={seed} digest={:016x} messages={messages:?} restarts={restarts:?} failures={failures}",
        digest.into_inner()
    );
    ExitCode::from(u8::from(failures > 0))
}
