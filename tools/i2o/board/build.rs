// SPDX-License-Identifier: GPL-2.0

//! Offers the BP library's C functions to the shared object that `--firmware-so` loads.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-link-arg=-Wl,--export-dynamic-symbol=i2o_bp_*");
}
