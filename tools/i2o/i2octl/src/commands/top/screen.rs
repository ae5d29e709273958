// SPDX-License-Identifier: GPL-2.0

//! What `top` shows.

use crate::processes::{mention, owners, OpenFile};
use crate::survey::{Channel, Survey};
use crate::{report, target, text::escape};
use i2o::{Counter, Traffic};
use std::cmp::Reverse;
use std::time::Duration;

/// A rate in at most five characters, or a dash if it is not known.
fn rate(rise: Option<u64>, time: Duration) -> String {
    let Some(rise) = rise else {
        return "-".into();
    };
    match rise as f64 / time.as_secs_f64().max(1e-9) {
        rate @ ..9_999.5 => format!("{rate:.0}"),
        rate @ ..9_999.5e3 => format!("{:.0}k", rate / 1e3),
        rate => format!("{:.0}M", rate / 1e6),
    }
}

fn summary(now: &Survey, earlier: &Survey, time: Duration) -> [String; 3] {
    let status = &now.status;
    let rate = |counter| {
        let values = status
            .counters
            .get(counter)
            .zip(earlier.status.counters.get(counter));
        rate(values.and_then(|(now, then)| now.checked_sub(then)), time)
    };
    let count = |count: Option<u32>| count.map_or("-".into(), |count| count.to_string());
    [
        format!(
            "{}: {}, epoch {}, {}, rx-path {}, {} interrupts/s",
            target::name(status.id),
            report::state(status.state, status.reason),
            status.epoch,
            if status.extended {
                "extended"
            } else {
                "classic"
            },
            status.rx_path.map_or("-".into(), |path| path.to_string()),
            rate(Counter::INTERRUPTS),
        ),
        format!(
            "tx: {} messages/s, {} bytes/s, {} frames in the BP, {} senders waiting",
            rate(Counter::POSTED),
            rate(Counter::TX_BYTES),
            count(status.tx_backlog),
            status.tx_waiting,
        ),
        format!(
            "rx: {} messages/s, {} bytes/s, {} frames in the BP, {} messages queued",
            rate(Counter::RECEIVED),
            rate(Counter::RX_BYTES),
            count(status.rx_backlog),
            status.rx_queued,
        ),
    ]
}

/// What a channel has carried since `earlier`: messages and bytes sent, and then received.
fn rises(channel: &Channel, earlier: &Survey) -> [Option<u64>; 4] {
    let counts = |it: Traffic| [it.tx_messages, it.tx_bytes, it.rx_messages, it.rx_bytes];
    // A channel that was not in use had carried nothing.
    let before = earlier.channels.get(&channel.status.channel);
    let then = counts(before.and_then(|it| it.status.traffic).unwrap_or_default());
    let now = channel.status.traffic.map(counts);
    std::array::from_fn(|index| now?[index].checked_sub(then[index]))
}

fn row(channel: &Channel, earlier: &Survey, time: Duration, files: &[OpenFile]) -> [String; 10] {
    let (status, service) = (&channel.status, channel.service.as_ref());
    let [tx, tx_bytes, rx, rx_bytes] = rises(channel, earlier).map(|rise| rate(rise, time));
    let users = owners(files.iter().filter(|file| file.is_on(status.channel)));
    [
        status.channel.to_string(),
        service.map_or("-".into(), report::service_name),
        tx,
        tx_bytes,
        rx,
        rx_bytes,
        status.rx_queued.to_string(),
        status.tx_unconfirmed.to_string(),
        service.map_or(0, |it| it.calls).to_string(),
        escape::controls(&mention("", &users)),
    ]
}

/// One showing, for the `time` since `earlier`.
pub fn lines(now: &Survey, earlier: &Survey, time: Duration, files: &[OpenFile]) -> Vec<String> {
    let mut channels = Vec::from_iter(now.channels.values());
    channels.sort_by_key(|channel| {
        let [sent, _, received, _] = rises(channel, earlier).map(Option::unwrap_or_default);
        Reverse((sent.saturating_add(received), channel.status.rx_queued))
    });
    let head = [
        "CHAN",
        "SERVICE",
        "TX/s",
        "TXB/s",
        "RX/s",
        "RXB/s",
        "QUEUED",
        "UNCONF",
        "CALLS",
        "PROCESSES",
    ];
    let mut rows = vec![head.map(String::from)];
    rows.extend(channels.iter().map(|it| row(it, earlier, time, files)));
    let width = rows.iter().map(|row| row[1].len()).max().unwrap_or(0);

    let mut lines = Vec::from(summary(now, earlier, time));
    lines.push(String::new());
    for [number, name, tx, tx_bytes, rx, rx_bytes, queued, unconfirmed, calls, users] in rows {
        let line = format!(
            "{number:>4} {name:width$} {tx:>5} {tx_bytes:>5} {rx:>5} {rx_bytes:>5} {queued:>6} \
             {unconfirmed:>6} {calls:>5} {users}"
        );
        lines.push(line.trim_end().into());
    }
    lines
}

/// Joins the lines, cut to a terminal's columns and rows so that it does not scroll.
pub fn fit(mut lines: Vec<String>, size: Option<(usize, usize)>) -> String {
    let (columns, rows) = size.unwrap_or((usize::MAX, usize::MAX));
    // The cursor takes the last row.
    if lines.len() >= rows {
        let left_out = lines.drain(rows.saturating_sub(2)..).count();
        lines.push(format!("and {left_out} more"));
    }
    let cut = lines
        .iter()
        .map(|line| line.chars().take(columns).chain(['\n']));
    cut.flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Channels with so many messages of 1000 bytes sent.
    fn survey(sent: &[(u16, u64)]) -> Survey {
        let mut survey = Survey::default();
        for &(number, messages) in sent {
            let mut traffic = Traffic::default();
            (traffic.tx_messages, traffic.tx_bytes) = (messages, 1000 * messages);
            let status = &mut survey.channels.entry(number).or_default().status;
            (status.channel, status.traffic) = (number, Some(traffic));
        }
        survey
    }

    #[test]
    fn the_busiest_channel_comes_first_with_its_processes() {
        let mut file = OpenFile::default();
        (file.process.name, file.process.pid, file.channel) = ("a\x1b".into(), 9, Some(7));
        let (earlier, mut now) = (survey(&[(0, 900)]), survey(&[(0, 902), (7, 50), (8, 0)]));
        now.channels.entry(8).or_default().status.traffic = None;
        assert_eq!(
            lines(&now, &earlier, Duration::from_secs(2), &[file])[4..],
            [
                r"CHAN SERVICE  TX/s TXB/s  RX/s RXB/s QUEUED UNCONF CALLS PROCESSES",
                r"   7 -          25   25k     0     0      0      0     0 a\u{1b} (9)",
                r"   0 -           1  1000     0     0      0      0     0",
                r"   8 -           -     -     -     -      0      0     0",
            ]
        );
    }

    #[test]
    fn a_rate_fits_its_column() {
        let rates = [9_999, 10_000, 9_999_499, 80_000_000];
        let shown = rates.map(|rise| rate(Some(rise), Duration::from_secs(1)));
        assert_eq!(shown, ["9999", "10k", "9999k", "80M"]);
    }

    #[test]
    fn a_small_terminal_does_not_scroll() {
        let lines = || Vec::from(["0123456789abc", "b", "c", "d"].map(String::from));
        assert_eq!(fit(lines(), Some((10, 4))), "0123456789\nb\nand 2 more\n");
        assert_eq!(fit(lines(), Some((80, 5))), fit(lines(), None));
    }
}
