// SPDX-License-Identifier: GPL-2.0

//! What is wrong with a link.

use super::facts::{Link, Node};
use super::finding::{Finding, Level, Side};
use crate::target;
use i2o::{Counter, Reason, State, Status};

const READ_THE_LOG: &str = "`dmesg | grep i2o_agent` has the details.";

/// Counters that should stay at zero, what they count, and what to do.
const BAD_SIGNS: &[(Counter, &str, &str)] = &[
    (
        Counter::BAD_ENTRIES,
        "queue entries that named no valid frame",
        "Check the module parameters area_offset, area_size, address_mask and entry_order.",
    ),
    (
        Counter::BAD_LENGTHS,
        "frames dropped for an impossible length",
        "Check the module parameters header_order, swap_words, length_has_header and frame_size.",
    ),
    (
        Counter::DUPLICATE_ENTRIES,
        "frames that the BP queued twice",
        "This is a fault of the firmware; restart the BP.",
    ),
    (
        Counter::BAD_POINTERS,
        "checks that found nonsense in the queue pointers",
        "If the chip hides them from PCI, load the module with queue_registers=0.",
    ),
    (
        Counter::BAD_FRAMES,
        "frames on an extended link with a wrong checksum or none",
        "Check that the BP flushes a frame from its cache before it posts it, and then leaves it.",
    ),
    (
        Counter::PROTOCOL_ERRORS,
        "handshakes that failed, and extended sessions that a fault ended",
        READ_THE_LOG,
    ),
    (
        Counter::MEMORY_WAITS,
        "times that a long message had to wait in the BP for memory here",
        "Read long messages sooner, or raise the module parameter extended_memory_kib.",
    ),
    (
        Counter::RULE_DROPS,
        "messages that a rule's full channel dropped",
        "Read that channel sooner, or give it a greater depth in the table.",
    ),
    (
        Counter::BAD_SERVICES,
        "services that the BP announced with a name or a channel that cannot be used",
        "The name is invalid or in use, or the table has the channel: see `i2octl table show`.",
    ),
    (
        Counter::PULL_FALLBACKS,
        "times that the DMA engine was absent or failed, so that the CPU copied the frames",
        "That is slower, but loses nothing. Load the engine's driver before i2o_agent, or leave \
         out pull=1. `dmesg | grep i2o_agent` has the cause.",
    ),
    (
        Counter::TIMEOUTS,
        "times that the BP gave no sign of life for tolerance-ms",
        "`i2octl log` may show why. If the BP is only busy, raise tolerance-ms with `i2octl set`.",
    ),
    (
        Counter::THROTTLES,
        "pauses for an interrupt storm",
        "See whether `i2octl status --watch` shows doorbells or register-messages rising.",
    ),
    (
        Counter::STALLS,
        "times that the BP stopped taking messages",
        "The BP may be overloaded, or may have waited for a receiver here.",
    ),
    (
        Counter::RESETS,
        "times that the link went down",
        "The counters tx-lost and rx-lost in `i2octl status` say how much may have been lost.",
    ),
];

fn down(status: &Status, name: &str) -> Finding {
    let (text, advice): (String, &str) = match status.reason {
        Reason::UNIT_OFF => (
            "the BP has not enabled its messaging unit".into(),
            "Start the BP, or wait until it has booted. The link then comes up by itself.",
        ),
        Reason::NO_RESPONSE => (
            format!("the PCI function {} does not respond", status.pci_name),
            "Check that the BP is seated, powered and out of reset.",
        ),
        Reason::RESTARTED => (
            "the BP has just restarted".into(),
            "The link comes up by itself. If this repeats, look at the BP's console.",
        ),
        Reason::HUNG => (
            "the BP has stopped taking messages".into(),
            "Save what `i2octl log` and `i2octl dump` give, and restart the BP. If it is only slow, \
             raise hang-ms or tolerance-ms with `i2octl set`.",
        ),
        Reason::GEOMETRY => (
            format!(
                "the BP's queues{} are not inside the area of {:#x} bytes at {:#x}",
                status
                    .queue_offset
                    .map(|at| format!(" at {at:#x}"))
                    .unwrap_or_default(),
                status.area_size,
                status.area_offset
            ),
            "Reload the module with the firmware's area_offset, area_size and address_mask.",
        ),
        Reason::ENTRY_ORDER => (
            "the BP's queue entries have the other byte order".into(),
            "Reload the module with the other entry_order: little, or big.",
        ),
        Reason::HEADER_ORDER => (
            "the BP's message headers have the other byte order".into(),
            "Reload the module with the other header_order: little, or big. If that does not \
             help, try swap_words=1.",
        ),
        Reason::NEGOTIATING => (
            "the BP has offered an extended link, which is being set up".into(),
            "Wait a few seconds. The link comes up by itself, as a classic one if need be.",
        ),
        Reason::PROTOCOL => (
            "the extended link lost a frame, or one end broke its rules or left".into(),
            "It is set up again by itself. If this repeats, see `dmesg | grep i2o_agent` and the \
             BP's console.",
        ),
        reason => (
            format!("its reason, {reason}, is new to this i2octl"),
            READ_THE_LOG,
        ),
    };
    let code = status
        .reason
        .name()
        .filter(|_| status.reason != Reason::NONE)
        .unwrap_or("down");
    Level::Problem
        .finding(code, name, format!("the link is down: {text}"))
        .advise(advice)
}

fn state(status: &Status, name: &str) -> Finding {
    match status.state {
        State::UP => {
            let kind = if status.extended { "extended " } else { "" };
            let text = format!("the {kind}link to {} is up", status.pci_name);
            Level::Ok.finding("up", name, text)
        }
        State::DOWN => down(status, name),
        State::STALLED => {
            let backlog = status
                .tx_backlog
                .map(|n| format!(", and has yet to take {n}"));
            let text = format!(
                "the BP has stopped taking messages{}",
                backlog.unwrap_or_default()
            );
            Level::Problem
                .finding("stalled", name, text)
                .at(Side::Bp, None, Vec::new())
                .advise(match status.rx_backlog {
                    Some(1..) if !status.extended => {
                        "It may be waiting for its own messages to be read: start a receiver."
                    }
                    _ => "Look at the BP's console, and restart it if it hangs.",
                })
        }
        State::GONE => Level::Problem.finding("gone", name, "the device is being unbound"),
        state => Level::Warning
            .finding(
                "unknown-state",
                name,
                format!("the state {state} is new to this i2octl"),
            )
            .advise(READ_THE_LOG),
    }
}

fn node(link: &Link, name: &str) -> Option<Finding> {
    let (code, text, advice) = match link.node {
        Node::Usable => return None,
        Node::Missing => (
            "no-node",
            "does not exist",
            "Mount devtmpfs on /dev, or pass the device into the container.",
        ),
        Node::NotADevice => (
            "no-node",
            "is not a device",
            "A redirection may have made it while the module was not loaded. Remove it, and \
             reload the module.",
        ),
        Node::Forbidden => (
            "permission",
            "is closed to this user",
            "Run as root, or install the udev rule and join the group i2o.",
        ),
    };
    Some(
        Level::Problem
            .finding(code, name, format!("/dev/{name} {text}"))
            .advise(advice),
    )
}

fn receivers(link: &Link, name: &str) -> Vec<Finding> {
    let status = &link.status;
    let readers = link.mention_readers(0);
    let mut findings = Vec::new();
    if status.claimed {
        let text = format!("a program has claimed the receive queue{readers}");
        let advice = "Other receivers get EBUSY until it ends. `i2octl capture` shows its traffic.";
        findings.push(Level::Note.finding("claimed", name, text).advise(advice));
    }
    let zero = link.channels.iter().find(|channel| channel.channel == 0);
    let queued = zero.map_or(status.rx_queued, |channel| channel.rx_queued);
    // On an extended link, frames in the BP wait for no receiver.
    let in_bp = status.rx_backlog.filter(|_| !status.extended);
    let waiting = u64::from(queued) + u64::from(in_bp.unwrap_or(0));
    if !status.extended && queued >= status.rx_limit.max(1) {
        let text = format!("the receive queue is full, which holds the BP back{readers}");
        let advice = "Start a receiver, or find out why the one that runs does not keep up.";
        findings.push(Level::Warning.finding("rx-full", name, text).advise(advice));
    } else if waiting > 0 {
        let text = format!("messages that wait for a receiver: {waiting}{readers}");
        let finding = Level::Note.finding("unread", name, text);
        findings.push(match link.has_receiver(0) {
            true => finding,
            false => finding.advise("`i2octl recv` takes them."),
        });
    }
    findings
}

pub fn diagnose(link: &Link) -> Vec<Finding> {
    let (status, name) = (&link.status, &target::name(link.status.id));
    let mut findings = vec![state(status, name)];
    findings.extend(node(link, name));
    findings.extend(receivers(link, name));
    if let leaked @ 1.. = link.watch.leaked {
        let text = format!("frames that stay in neither of the BP's inbound queues: {leaked}");
        let advice = "The link has that much less room until the BP restarts.";
        findings.push(
            Level::Warning
                .finding("leaked-frames", name, text)
                .advise(advice),
        );
    }
    if status.tx_waiting > 0 {
        let text = format!("senders that wait for the link: {}", status.tx_waiting);
        findings.push(Level::Note.finding("tx-waiting", name, text));
    }
    if status.polled {
        let finding = Level::Note.finding("polled", name, "it is polled, which adds latency");
        findings.push(finding.advise("Either poll_ms is set, or the function has no interrupt."));
    }
    for &(counter, what, advice) in BAD_SIGNS {
        if let Some(count @ 1..) = status.counters.get(counter) {
            let finding =
                Level::Warning.finding(&counter.to_string(), name, format!("{what}: {count}"));
            findings.push(finding.advise(advice));
        }
    }
    findings
}

#[cfg(test)]
mod tests {
    use super::super::{finding::verdicts, watch::Watch};
    use super::*;
    use crate::processes::OpenFile;

    fn examine(change: impl FnOnce(&mut Link)) -> Vec<Finding> {
        let mut link = Link::default();
        (link.status.state, link.status.rx_limit) = (State::UP, 512);
        change(&mut link);
        link.watch = Watch::new(&link.status, &link.channels);
        diagnose(&link)
    }

    fn down_for(reason: Reason) -> Finding {
        examine(|link| (link.status.state, link.status.reason) = (State::DOWN, reason)).remove(0)
    }

    #[test]
    fn a_healthy_link_has_one_line() {
        assert_eq!(verdicts(&examine(|_| {})), ["ok up"]);
    }

    #[test]
    fn every_known_reason_has_advice_of_its_own() {
        for reason in Reason::known().filter(|&reason| reason != Reason::NONE) {
            let finding = down_for(reason);
            assert_eq!(
                (finding.level, finding.code),
                (Level::Problem, reason.to_string())
            );
            assert_ne!(finding.advice.unwrap(), READ_THE_LOG, "{reason}");
        }
    }

    #[test]
    fn a_newer_reason_is_still_a_problem() {
        let finding = down_for(Reason::from_raw(99));
        assert_eq!(
            (finding.level, finding.code.as_str()),
            (Level::Problem, "down")
        );
        assert!(finding.text.contains("unknown-99"));
    }

    #[test]
    fn a_stall_with_unread_messages_points_at_the_receiver() {
        let stalled = |backlog| {
            examine(|link| (link.status.state, link.status.rx_backlog) = (State::STALLED, backlog))
        };
        assert_eq!(
            verdicts(&stalled(Some(3))),
            ["problem stalled", "note unread"]
        );
        assert!(stalled(Some(3))[0]
            .advice
            .as_ref()
            .unwrap()
            .contains("start a receiver"));
        assert!(stalled(Some(0))[0]
            .advice
            .as_ref()
            .unwrap()
            .contains("console"));
    }

    #[test]
    fn a_claim_and_a_full_queue_name_the_readers() {
        let found = examine(|link| {
            (link.status.claimed, link.status.rx_queued) = (true, 512);
            let mut file = OpenFile::default();
            (file.process.name, file.process.pid, file.reads) = ("routed".into(), 7, true);
            link.files.push(file);
        });
        assert_eq!(
            verdicts(&found),
            ["ok up", "note claimed", "warning rx-full"]
        );
        assert!(found[1..]
            .iter()
            .all(|finding| finding.text.ends_with("routed (7)")));
    }

    #[test]
    fn permissions_leaks_and_counters_are_reported_on_a_link_that_is_up() {
        let found = examine(|link| {
            (link.node, link.status.leaked_frames) = (Node::Forbidden, Some(2));
            let counters = [
                (Counter::BAD_LENGTHS, 1),
                (Counter::STALLS, 0),
                (Counter::POSTED, 9),
                (Counter::PULL_FALLBACKS, 1),
            ];
            link.status.counters = counters.into_iter().collect();
        });
        assert_eq!(
            verdicts(&found),
            [
                "ok up",
                "problem permission",
                "warning leaked-frames",
                "warning bad-lengths",
                "warning pull-fallbacks"
            ]
        );
    }
}
