// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Compares the Rust mirror with the C header.

use i2o_proto::abi::*;
use std::io::Write;
use std::process::{Command, Stdio};

fn c_name(prefix: &str, name: &str) -> String {
    format!("{prefix}_{}", name.to_uppercase().replace('-', "_"))
}

/// Everything that the mirror says, as C conditions.
fn claims() -> Vec<String> {
    let mut claims = Vec::new();
    for (name, value) in CONSTANTS {
        claims.push(format!("{name} == {value}"));
    }
    for (name, value) in [
        ("I2O_FAMILY_NAME", I2O_FAMILY_NAME),
        ("I2O_MCGRP_EVENTS", I2O_MCGRP_EVENTS),
        ("I2O_MCGRP_MONITOR", I2O_MCGRP_MONITOR),
    ] {
        claims.push(format!("!__builtin_strcmp({name}, {value:?})"));
    }
    for (name, size, fields) in LAYOUTS {
        claims.push(format!("sizeof(struct {name}) == {size}"));
        claims.push(format!("_Alignof(struct {name}) == 8"));
        for (field, offset, size) in *fields {
            let field = field.trim_start_matches("r#");
            claims.push(format!(
                "__builtin_offsetof(struct {name}, {field}) == {offset}"
            ));
            claims.push(format!("sizeof(((struct {name} *)0)->{field}) == {size}"));
        }
    }
    for (prefix, first, names) in ENUMERATIONS {
        for (value, name) in (*first..).zip(*names) {
            let name = c_name(prefix, name);
            claims.push(match *prefix {
                "I2O_IOC" => format!("_IOC_NR({name}) == {value}"),
                _ => format!("{name} == {value}"),
            });
        }
        if prefix.starts_with("I2O_A_") || *prefix == "I2O_CMD" {
            claims.push(format!("{prefix}_MAX == {}", names.len()));
        }
    }
    claims
}

fn check_with(compiler: &[&str]) {
    let include = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../include/uapi");
    let mut child = Command::new(compiler[0])
        .args(&compiler[1..])
        .args(["-I", include, "-fsyntax-only", "-xc", "-"])
        .stdin(Stdio::piped())
        .spawn()
        .expect("the compiler is in the build root: use tools/vm/enter");
    let mut source = child.stdin.take().unwrap();
    writeln!(source, "#include <linux/i2o_agent.h>").unwrap();
    for claim in claims() {
        writeln!(source, "_Static_assert({claim}, {claim:?});").unwrap();
    }
    drop(source);
    assert!(child.wait().unwrap().success());
}

#[test]
fn agrees_with_c_on_x86_64() {
    check_with(&["gcc"]);
}

#[test]
fn agrees_with_c_on_i386() {
    check_with(&["gcc", "-m32", "-idirafter", "/usr/include/x86_64-linux-gnu"]);
}

#[test]
fn agrees_with_c_on_mips() {
    check_with(&["mips-linux-gnu-gcc"]);
}

#[test]
fn only_known_values_convert() {
    assert_eq!(Class::from_raw(I2O_CLASS_DEFAULT), None);
    assert_eq!(Class::from_raw(1), Some(Class::Urgent));
    assert_eq!(Class::from_raw(4), None);
    assert_eq!(State::from_raw(0), Some(State::Down));
    assert_eq!(Class::Normal.index(), 2);
}
