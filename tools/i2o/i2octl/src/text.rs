// SPDX-License-Identifier: GPL-2.0

//! Text as people type it, and as it is safe to show.

mod dump;
pub mod escape;
pub mod hex;
pub mod lines;
pub mod number;
