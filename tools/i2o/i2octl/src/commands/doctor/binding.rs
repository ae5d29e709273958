// SPDX-License-Identifier: GPL-2.0

//! Why there is no device.

use super::facts::{Facts, Function, MODULE, PCI_ID};
use super::finding::{Finding, Level};
use crate::target;

/// Why the driver would never bind this function, if so.
fn never_bound(function: &Function) -> Option<&'static str> {
    if function.on_root_bus && function.name.ends_with(":00.0") {
        Some("this is the machine's own host bridge, which is never bound")
    } else if !function.name.ends_with(".0") {
        Some("only function 0 of a board is bound")
    } else {
        None
    }
}

fn unbound(function: &Function, level: Level, module_loaded: bool) -> Option<Finding> {
    let name = &function.name;
    let bind = format!("`echo {name} > /sys/bus/pci/drivers/{MODULE}/bind`");
    match (function.driver.as_deref(), never_bound(function)) {
        (Some(MODULE), _) => None,
        (_, Some(why)) => Some(Level::Note.finding("not-a-board", name, why)),
        (Some(other), _) => Some(
            level
                .finding(
                    "other-driver",
                    name,
                    format!("the driver {other} has the function"),
                )
                .advise(format!(
                    "Run `echo {name} > /sys/bus/pci/drivers/{other}/unbind`, then {bind}."
                )),
        ),
        (None, _) if !module_loaded => None,
        (None, _) => Some(
            level
                .finding("not-bound", name, "the function is not bound")
                .advise(format!(
            "Run {bind}. If that fails, `dmesg | grep {MODULE}` says why, unless the module \
             parameter `devices` leaves the function out."
        )),
        ),
    }
}

pub fn diagnose(facts: &Facts) -> Vec<Finding> {
    let mut findings = Vec::new();
    match &facts.netlink_error {
        _ if !facts.module_loaded => findings.push(
            Level::Problem
                .finding("no-module", MODULE, "the module is not loaded")
                .advise(format!(
                    "Run `modprobe {MODULE}`. If that fails, `dmesg | grep {MODULE}` says why."
                )),
        ),
        Some(error) => findings.push(
            Level::Problem
                .finding(
                    "no-netlink",
                    MODULE,
                    format!("the module does not answer: {error}"),
                )
                .advise("Run this outside any container. `i2octl status --chardev` works inside."),
        ),
        None => {
            if let (Some(id), []) = (facts.chosen, &facts.links[..]) {
                let finding =
                    Level::Problem.finding("no-device", &target::name(id), "no such device");
                findings.push(finding.advise("`i2octl list` shows those that there are."));
            }
        }
    }
    if facts.chosen.is_some() && !facts.links.is_empty() {
        return findings;
    }

    if facts.links.is_empty() && facts.functions.iter().all(|f| never_bound(f).is_some()) {
        let subject = facts.address.as_deref().unwrap_or("pci");
        let finding =
            Level::Problem.finding("no-board", subject, format!("no board has the ID {PCI_ID}"));
        findings.push(finding.advise(
            "Check that the BP is seated and powered. If it came up after this machine did, run \
             `echo 1 > /sys/bus/pci/rescan`.",
        ));
    }
    // Beside a link that works, a function may have been left alone on purpose.
    let level = if facts.links.is_empty() {
        Level::Problem
    } else {
        Level::Warning
    };
    findings.extend(
        facts
            .functions
            .iter()
            .filter_map(|f| unbound(f, level, facts.module_loaded)),
    );
    findings
}

#[cfg(test)]
mod tests {
    use super::super::{facts::Link, finding::verdicts};
    use super::*;

    fn facts(functions: &[(&str, Option<&str>)]) -> Facts {
        let function = |&(name, driver): &(&str, Option<&str>)| Function {
            name: name.into(),
            driver: driver.map(String::from),
            on_root_bus: name.starts_with("0000:00"),
        };
        let functions = functions.iter().map(function).collect();
        Facts {
            module_loaded: true,
            functions,
            ..Facts::default()
        }
    }

    #[test]
    fn a_missing_module_explains_an_unbound_function() {
        let facts = Facts {
            module_loaded: false,
            ..facts(&[("0000:00:03.0", None)])
        };
        assert_eq!(verdicts(&diagnose(&facts)), ["problem no-module"]);
    }

    #[test]
    fn the_host_bridge_and_second_functions_are_no_boards() {
        let found = diagnose(&facts(&[("0000:00:00.0", None), ("0000:00:00.1", None)]));
        assert_eq!(
            verdicts(&found),
            ["problem no-board", "note not-a-board", "note not-a-board"]
        );
        assert_eq!(
            verdicts(&diagnose(&facts(&[("0000:01:00.0", None)]))),
            ["problem not-bound"]
        );
    }

    #[test]
    fn another_driver_is_named() {
        let found = diagnose(&facts(&[("0000:00:03.0", Some("vfio-pci"))]));
        assert_eq!(verdicts(&found), ["problem other-driver"]);
        assert!(found[0]
            .advice
            .as_ref()
            .unwrap()
            .contains("drivers/vfio-pci/unbind"));
    }

    #[test]
    fn a_spare_function_matters_less_beside_a_link() {
        let mut facts = facts(&[("0000:00:03.0", Some(MODULE)), ("0000:00:04.0", None)]);
        facts.links.push(Link::default());
        assert_eq!(verdicts(&diagnose(&facts)), ["warning not-bound"]);
        facts.chosen = Some(0);
        assert!(diagnose(&facts).is_empty());
        facts.links.clear();
        assert_eq!(
            verdicts(&diagnose(&facts)),
            ["problem no-device", "problem not-bound"]
        );
    }

    #[test]
    fn a_loaded_module_without_a_family_points_at_the_namespace() {
        let mut facts = facts(&[("0000:00:03.0", Some(MODULE))]);
        facts.netlink_error = Some("no family".into());
        assert_eq!(verdicts(&diagnose(&facts)), ["problem no-netlink"]);
    }
}
