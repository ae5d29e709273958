// SPDX-License-Identifier: GPL-2.0

//! Puts the terminal on standard input into raw mode, and back however the program ends.

mod settings;

use nix::sys::signal::{SigSet, Signal};
use settings::Settings;
use std::{io, panic, thread};

/// Those that people and service managers end a program with.
const FATAL_SIGNALS: [Signal; 7] = [
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGTERM,
    Signal::SIGALRM,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
];

/// Holds the earlier settings.
pub struct RawTerminal(Settings);

fn restore(settings: Settings) {
    // This fails only if the terminal is gone.
    let _ = settings.apply();
}

impl RawTerminal {
    /// Unless `raw_output` is set, a newline still returns the cursor.
    pub fn enter(raw_output: bool) -> io::Result<Self> {
        let before = Settings::current()?;
        let signals = SigSet::from_iter(FATAL_SIGNALS);
        signals.thread_block()?;
        before.raw(raw_output).apply()?;
        let terminal = Self(before);

        // In a thread, since the main one may be stuck in a write.
        thread::Builder::new().spawn(move || {
            if let Ok(signal) = signals.wait() {
                restore(before);
                let _ = signal_hook::low_level::emulate_default_handler(signal as i32);
            }
        })?;
        // A build that aborts at a panic drops nothing.
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            restore(before);
            report(info);
        }));
        Ok(terminal)
    }
}

impl Drop for RawTerminal {
    fn drop(&mut self) {
        restore(self.0);
    }
}
