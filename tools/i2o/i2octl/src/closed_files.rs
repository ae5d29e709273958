// SPDX-License-Identifier: GPL-2.0

//! Keeps a closed standard output from swallowing messages.
//!
//! Rust's runtime opens `/dev/null` in place of a closed standard file, after which every write
//! succeeds. So this runs before it, and puts a directory there, which can be neither read nor
//! written, not even by way of `/dev/stdout`.

use std::fs::File;
use std::os::fd::AsRawFd;

extern "C" fn fill_closed_files() {
    // Each open gets the lowest descriptor that is free.
    while let Ok(directory) = File::open("/") {
        if directory.as_raw_fd() > nix::libc::STDOUT_FILENO {
            break;
        }
        std::mem::forget(directory);
    }
}

// SAFETY: The C library calls each function in this section once, before `main`. This one needs
// nothing of Rust's runtime, and does not panic.
#[allow(unsafe_code)]
#[unsafe(link_section = ".init_array")]
#[used]
static BEFORE_MAIN: extern "C" fn() = fill_closed_files;
