// SPDX-License-Identifier: GPL-2.0

//! The status of devices and their channels, in Prometheus's text format.

use crate::survey::{Channel, Survey};
use crate::{report, target};
use i2o::{State, Status};
use std::collections::BTreeMap;
use std::fmt::{Display, Write};

/// A metric's name, its help, and its value where that is known. A counter's name ends in `_total`.
type Metric<T> = (&'static str, &'static str, fn(&T) -> Option<u64>);

const OF_DEVICE: &[Metric<Status>] = &[
    ("link_up", "1 unless the link is down.", |it| {
        Some(matches!(it.state, State::UP | State::STALLED).into())
    }),
    ("link_stalled", "1 while the BP takes no messages.", |it| {
        Some((it.state == State::STALLED).into())
    }),
    ("link_extended", "1 while the link is extended.", |it| {
        Some(it.extended.into())
    }),
    ("link_epoch", "Goes up when the link goes down.", |it| {
        Some(it.epoch.into())
    }),
    ("boot_epoch", "The first epoch of the BP's boot.", |it| {
        it.boot_epoch.map(u64::from)
    }),
    ("rx_queued", "Messages that wait for a receiver.", |it| {
        Some(it.rx_queued.into())
    }),
    ("rx_backlog", "Frames that wait in the BP for us.", |it| {
        it.rx_backlog.map(u64::from)
    }),
    ("tx_backlog", "Frames that the BP has yet to take.", |it| {
        it.tx_backlog.map(u64::from)
    }),
    ("tx_waiting", "Senders asleep.", |it| {
        Some(it.tx_waiting.into())
    }),
    ("leaked_frames", "Frames in neither inbound queue.", |it| {
        it.leaked_frames.map(u64::from)
    }),
    (
        "rx_memory_bytes",
        "Memory for long messages in use.",
        |it| it.rx_memory.map(u64::from),
    ),
    ("call_memory_bytes", "Memory that calls hold.", |it| {
        it.call_memory.map(u64::from)
    }),
];

const OF_CHANNEL: &[Metric<Channel>] = &[
    ("channel_open", "1 while our end is open.", |it| {
        Some(it.status.open.into())
    }),
    ("channel_peer_open", "1 while the BP's end is open.", |it| {
        Some(it.status.peer_open.into())
    }),
    (
        "channel_receivers",
        "Files and clients that receive.",
        |it| Some(it.status.receivers.into()),
    ),
    ("channel_rx_queued", "Messages for a receiver.", |it| {
        Some(it.status.rx_queued.into())
    }),
    ("channel_tx_unconfirmed", "Messages for the BP.", |it| {
        Some(it.status.tx_unconfirmed.into())
    }),
    ("channel_tx_messages_total", "Messages sent.", |it| {
        Some(it.status.traffic?.tx_messages)
    }),
    ("channel_rx_messages_total", "Messages received.", |it| {
        Some(it.status.traffic?.rx_messages)
    }),
    ("channel_tx_bytes_total", "Bytes sent.", |it| {
        Some(it.status.traffic?.tx_bytes)
    }),
    ("channel_rx_bytes_total", "Bytes received.", |it| {
        Some(it.status.traffic?.rx_bytes)
    }),
    ("service_present", "1 while it is on offer.", |it| {
        Some(it.service.as_ref()?.present.into())
    }),
    ("service_calls", "Calls with untaken results.", |it| {
        Some(it.service.as_ref()?.calls.into())
    }),
];

/// The text of each metric, by name. The format wants a metric's samples together.
#[derive(Default)]
struct Exposition(BTreeMap<String, String>);

fn label(name: &str, value: impl Display) -> String {
    let value = value.to_string().replace('\\', r"\\");
    format!(
        "{name}=\"{}\"",
        value.replace('"', "\\\"").replace('\n', r"\n")
    )
}

impl Exposition {
    fn add(&mut self, name: &str, help: &str, labels: &[String], value: u64) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        let head = || format!("# HELP i2o_{name} {help}\n# TYPE i2o_{name} {kind}\n");
        let text = self.0.entry(name.into()).or_insert_with(head);
        let _ = writeln!(text, "i2o_{name}{{{}}} {value}", labels.join(","));
    }

    fn add_all<T>(&mut self, metrics: &[Metric<T>], labels: &[String], subject: &T) {
        for (name, help, value) in metrics {
            if let Some(value) = value(subject) {
                self.add(name, help, labels, value);
            }
        }
    }

    fn add_device(&mut self, Survey { status, channels }: &Survey) {
        let device = || label("device", target::name(status.id));
        self.add_all(OF_DEVICE, &[device()], status);

        let mut labels = vec![
            device(),
            label("pci_name", &status.pci_name),
            label("state", status.state),
            label("reason", status.reason),
        ];
        labels.extend(status.rx_path.map(|path| label("rx_path", path)));
        self.add("link_info", "Always 1; see its labels.", &labels, 1);

        for (setting, &value) in &status.settings {
            let labels = [device(), label("name", setting)];
            self.add("setting", "A value of i2octl set.", &labels, value.into());
        }
        for (counter, value) in status.counters.iter() {
            let name = format!("{counter}_total").replace('-', "_");
            let help = format!("The driver's counter {counter}.");
            self.add(&name, &help, &[device()], value);
        }
        for (number, channel) in channels {
            let mut labels = vec![device(), label("channel", number)];
            let named = channel.service.iter().filter(|it| it.name.is_some());
            labels.extend(named.map(|it| label("service", report::service_name(it))));
            self.add_all(OF_CHANNEL, &labels, channel);
        }
    }
}

pub fn render(surveys: &[Survey]) -> String {
    let mut exposition = Exposition::default();
    surveys.iter().for_each(|it| exposition.add_device(it));
    exposition.0.into_values().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use i2o::{Counter, ServiceStatus};

    fn survey(id: u32) -> Survey {
        let mut survey = Survey::default();
        survey.status.id = id;
        survey.status.counters = [(Counter::TX_BYTES, u64::MAX)].into_iter().collect();
        survey
    }

    #[test]
    fn a_metric_is_described_once_for_all_devices() {
        let text = render(&[survey(0), survey(1)]);
        let expected = "# HELP i2o_tx_bytes_total The driver's counter tx-bytes.\n\
                        # TYPE i2o_tx_bytes_total counter\n\
                        i2o_tx_bytes_total{device=\"i2o0\"} 18446744073709551615\n\
                        i2o_tx_bytes_total{device=\"i2o1\"} 18446744073709551615\n";
        assert!(text.contains(expected), "{text}");
        assert!(text.contains("# TYPE i2o_link_up gauge\ni2o_link_up{device=\"i2o0\"} 0\n"));
        assert!(!text.contains("backlog"), "what is unknown is left out");
    }

    #[test]
    fn a_name_cannot_break_out_of_its_label() {
        let (mut survey, mut service) = (survey(0), ServiceStatus::default());
        service.name = Some("a\"}\n".into());
        survey.channels.entry(7).or_default().service = Some(service);
        let sample = r#"i2o_service_present{device="i2o0",channel="7",service="a\"}\\n"} 0"#;
        assert!(render(&[survey]).lines().any(|line| line == sample));
    }
}
