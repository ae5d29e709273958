// SPDX-License-Identifier: GPL-2.0

//! The firmware's thread.

use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::Instant;

use crate::board::Board;
use crate::firmware::Due;

const POISONED: &str = "the model has panicked";

struct State {
    board: Board,
    /// When the thread will run again without being woken.
    wakes: Due,
    stopping: bool,
}

struct Shared {
    state: Mutex<State>,
    wake_up: Condvar,
}

/// A board whose firmware runs by itself, until this is dropped.
pub struct Runner {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Runner {
    pub fn start(board: Board) -> Self {
        let state = Mutex::new(State {
            board,
            wakes: Due::Now,
            stopping: false,
        });
        let shared = Arc::new(Shared {
            state,
            wake_up: Condvar::new(),
        });
        let for_thread = shared.clone();
        let thread = std::thread::spawn(move || while for_thread.step_or_sleep() {});
        Self {
            shared,
            thread: Some(thread),
        }
    }

    /// Acts on the board, and wakes the firmware only if that brought its next work forward.
    pub fn with<T>(&self, action: impl FnOnce(&mut Board) -> T) -> T {
        self.shared.with(action)
    }

    /// For a thread that gives the firmware work by other means than [`Self::with`].
    pub(crate) fn waker(&self) -> impl Fn() + Send + 'static {
        let shared = Arc::downgrade(&self.shared);
        move || _ = shared.upgrade().map(|shared| shared.with(|_| ()))
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        if let Ok(mut state) = self.shared.state.lock() {
            state.stopping = true;
        }
        self.shared.wake_up.notify_one();
        // A panic of the thread has already been printed, and has poisoned the lock.
        _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect(POISONED)
    }

    fn with<T>(&self, action: impl FnOnce(&mut Board) -> T) -> T {
        let mut state = self.lock();
        let result = action(&mut state.board);
        if state.board.due() < state.wakes {
            state.wakes = Due::Now;
            drop(state);
            self.wake_up.notify_one();
        }
        result
    }

    /// Returns whether to go on. The lock is released after each message, to let the agent in.
    fn step_or_sleep(&self) -> bool {
        let mut state = self.lock();
        if state.stopping {
            return false;
        }
        state.board.step();
        state.wakes = state.board.due();
        match state.wakes {
            Due::Now => {}
            Due::At(time) => {
                let rest = time.saturating_duration_since(Instant::now());
                if !rest.is_zero() {
                    drop(self.wake_up.wait_timeout(state, rest));
                }
            }
            Due::Never => drop(self.wake_up.wait(state)),
        }
        true
    }
}
