// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The driver's logic that needs no kernel.

pub mod abi;
