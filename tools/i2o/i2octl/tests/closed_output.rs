// SPDX-License-Identifier: GPL-2.0

//! `recv` checks its output before it opens the device, so this needs none.

use std::process::Command;

fn complaint(arguments: &str) -> String {
    let script = format!("exec \"$0\" recv -d /dev/null {arguments}");
    let program = env!("CARGO_BIN_EXE_i2octl");
    let output = Command::new("sh")
        .args(["-c", &script, program])
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1), "{arguments}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_closed_output_is_refused() {
    for (arguments, subject) in [
        (">&-", "standard output"),
        ("<&- >&-", "standard output"),
        ("-o /dev/stdout >&-", "/dev/stdout"),
    ] {
        let text = complaint(arguments);
        assert!(text.contains(subject), "{arguments}: {text}");
    }
}

#[test]
fn an_output_that_was_chosen_is_not() {
    for arguments in [">/dev/null", "1<>/dev/null", "-o /dev/null >&-", "<&-"] {
        let text = complaint(arguments);
        assert!(text.contains("not an i2o device"), "{arguments}: {text}");
    }
}
