// SPDX-License-Identifier: GPL-2.0

//! A device's status, as text or JSON, under the names of the netlink spec.

use crate::text::escape;
use i2o::{Boot, ChannelStatus, Counters, Info, Reason, ServiceStatus};
use i2o::{Setting, Settings, State, Status};
use serde_json::{json, Map, Value};
use std::fmt::Write;
use std::time::Duration;

const HEXADECIMAL: &[&str] = &[
    "area-offset",
    "area-size",
    "queue-offset",
    "dump-size",
    "doorbell",
    "message1",
    "stage-offset",
    "stage-size",
];

pub struct Report {
    /// Those that are null are unknown, and are left out.
    fields: Vec<(&'static str, Value)>,
    settings: Settings,
    counters: Counters,
}

/// `up`, or `down (hung)`.
pub fn state(state: State, reason: Reason) -> String {
    match reason {
        Reason::NONE => state.to_string(),
        _ => format!("{state} ({reason})"),
    }
}

/// The state of one end of a channel.
pub fn end(open: bool) -> &'static str {
    match open {
        true => "open",
        false => "closed",
    }
}

pub fn channel(status: &ChannelStatus) -> Value {
    let mut json = json!({
        "id": status.id,
        "channel": status.channel,
        "open": status.open,
        "peer-open": status.peer_open,
        "held": status.held,
        "claimed": status.claimed,
        "receivers": status.receivers,
        "peer-max-message": status.peer_max_message,
        "rx-queued": status.rx_queued,
        "tx-unconfirmed": status.tx_unconfirmed,
    });
    if let Some(traffic) = status.traffic {
        json["tx-messages"] = traffic.tx_messages.into();
        json["rx-messages"] = traffic.rx_messages.into();
        json["tx-bytes"] = traffic.tx_bytes.into();
        json["rx-bytes"] = traffic.rx_bytes.into();
    }
    json
}

/// The name as it is safe to show, or a dash.
pub fn service_name(service: &ServiceStatus) -> String {
    escape::bytes(service.name.as_deref().unwrap_or("-").as_bytes())
}

pub fn node(service: &ServiceStatus) -> Option<String> {
    let path = i2o::node_path(service.id, service.channel);
    service.node.then(|| path.display().to_string())
}

pub fn service(service: &ServiceStatus) -> Value {
    let mut json = json!({
        "id": service.id,
        "channel": service.channel,
        "version": service.version,
        "kind": service.kind.to_string(),
        "provider": service.provider.to_string(),
        "present": service.present,
        "node": service.node,
        "calls": service.calls,
    });
    for (key, value) in [("name", service.name.clone()), ("path", node(service))] {
        if let Some(value) = value {
            json[key] = value.into();
        }
    }
    json
}

/// What is known of the BP's restarts. `rebooted` says whether the latest reset was a reboot.
fn restarts(
    epoch: u32,
    last_reason: Option<Reason>,
    boot_epoch: Option<u32>,
    boot_id: Option<u32>,
) -> [(&'static str, Value); 4] {
    let rebooted = boot_epoch.map(|boot_epoch| epoch > 1 && boot_epoch == epoch);
    [
        ("last-reason", last_reason.map(|it| it.to_string()).into()),
        ("rebooted", rebooted.into()),
        ("boot-epoch", boot_epoch.into()),
        ("boot-id", boot_id.into()),
    ]
}

fn show(name: &str, value: &Value) -> String {
    match (value, value.as_u64()) {
        (_, Some(number)) if HEXADECIMAL.contains(&name) => format!("{number:#x}"),
        (Value::String(text), _) => text.clone(),
        (Value::Bool(true), _) => "yes".into(),
        (Value::Bool(false), _) => "no".into(),
        _ => value.to_string(),
    }
}

pub fn show_setting(setting: Setting, value: u32) -> String {
    show(&setting.to_string(), &value.into())
}

impl Report {
    pub fn from_netlink(status: &Status) -> Self {
        let fields = vec![
            ("id", status.id.into()),
            ("pci-name", status.pci_name.as_str().into()),
            ("state", status.state.to_string().into()),
            ("reason", status.reason.to_string().into()),
            ("epoch", status.epoch.into()),
            ("tx-lost", status.tx_lost.into()),
            ("rx-lost", status.rx_lost.into()),
            ("extended", status.extended.into()),
            ("channels", status.channels.into()),
            ("rx-path", status.rx_path.map(|it| it.to_string()).into()),
            ("max-message", status.max_message.into()),
            ("frame-size", status.frame_size.into()),
            ("area-offset", status.area_offset.into()),
            ("area-size", status.area_size.into()),
            ("queue-offset", status.queue_offset.into()),
            ("queue-entries", status.queue_entries.into()),
            ("dump-size", status.dump_size.into()),
            ("rx-queued", status.rx_queued.into()),
            ("rx-limit", status.rx_limit.into()),
            ("rx-memory", status.rx_memory.into()),
            ("call-memory", status.call_memory.into()),
            ("rx-backlog", status.rx_backlog.into()),
            ("tx-waiting", status.tx_waiting.into()),
            ("tx-backlog", status.tx_backlog.into()),
            ("leaked-frames", status.leaked_frames.into()),
            ("doorbell", status.doorbell.into()),
            ("message1", status.message1.into()),
            ("claimed", status.claimed.into()),
            ("polled", status.polled.into()),
            ("monitor-seq", status.monitor_seq.into()),
        ];
        Self {
            fields,
            settings: status.settings.clone(),
            counters: status.counters.clone(),
        }
        .with(restarts(
            status.epoch,
            status.last_reason,
            status.boot_epoch,
            status.boot_id,
        ))
    }

    pub fn from_device(info: &Info, boot: Option<&Boot>, counters: Counters) -> Self {
        let fields = vec![
            ("id", info.id.into()),
            ("state", info.state.to_string().into()),
            ("reason", info.reason.to_string().into()),
            ("epoch", info.epoch.into()),
            ("tx-lost", info.tx_lost.into()),
            ("rx-lost", info.rx_lost.into()),
            ("extended", info.extended.into()),
            ("channels", info.channels.into()),
            ("max-message", info.max_message.into()),
            ("rx-queued", info.rx_queued.into()),
            ("rx-limit", info.rx_limit.into()),
            ("polled", info.polled.into()),
        ];
        Self {
            fields,
            settings: Settings::new(),
            counters,
        }
        .with(boot.into_iter().flat_map(|it| {
            restarts(
                it.epoch,
                Some(it.last_reason),
                Some(it.boot_epoch),
                it.boot_id,
            )
        }))
    }

    pub fn with(mut self, fields: impl IntoIterator<Item = (&'static str, Value)>) -> Self {
        self.fields.extend(fields);
        self
    }

    fn known(&self) -> impl Iterator<Item = &(&'static str, Value)> {
        self.fields.iter().filter(|(_, value)| !value.is_null())
    }

    pub fn json(&self) -> Value {
        let mut object: Map<_, _> = self
            .known()
            .map(|(k, v)| (k.to_string(), v.clone()))
            .collect();
        let counters = self
            .counters
            .iter()
            .map(|(name, value)| (name.to_string(), value));
        object.insert("counters".into(), counters.collect());
        if !self.settings.is_empty() {
            let settings = self
                .settings
                .iter()
                .map(|(name, &value)| (name.to_string(), value));
            object.insert("settings".into(), settings.collect());
        }
        object.into()
    }

    /// Given an earlier report and its age, it shows how fast the counters that moved did so.
    pub fn text(&self, earlier: Option<(&Self, Duration)>) -> String {
        let mut text = String::from("link:\n");
        for (name, value) in self.known() {
            let _ = writeln!(text, "  {name:21} {}", show(name, value));
        }
        if !self.settings.is_empty() {
            text += "settings:\n";
        }
        for (&name, &value) in &self.settings {
            let _ = writeln!(text, "  {name:21} {}", show_setting(name, value));
        }
        text += "counters:\n";
        for (name, value) in self.counters.iter() {
            let rate = earlier.and_then(|(earlier, age)| {
                let rise = value
                    .checked_sub(earlier.counters.get(name)?)
                    .filter(|&n| n > 0)?;
                Some(format!("  ({:.0}/s)", rise as f64 / age.as_secs_f64()))
            });
            let _ = writeln!(text, "  {name:21} {value}{}", rate.unwrap_or_default());
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use i2o::Counter;

    fn report(posted: u64) -> Report {
        let mut status = Status::default();
        status.state = State::from_raw(9);
        status.doorbell = 16;
        status.counters = [(Counter::POSTED, posted), (Counter::from_raw(99), 1)]
            .into_iter()
            .collect();
        Report::from_netlink(&status)
    }

    #[test]
    fn json_has_plain_numbers_and_leaves_out_what_is_not_known() {
        let json = report(u64::MAX).json();
        assert_eq!(json["state"], "unknown-9");
        assert_eq!(json["doorbell"], 16);
        assert_eq!(
            json["counters"].to_string(),
            r#"{"posted":18446744073709551615,"unknown-99":1}"#
        );
        assert_eq!(json.get("message1"), None);
    }

    #[test]
    fn only_a_reset_that_began_the_boot_epoch_was_a_reboot() {
        let rebooted = |(epoch, boot_epoch)| {
            let mut status = Status::default();
            (status.epoch, status.boot_epoch) = (epoch, boot_epoch);
            Report::from_netlink(&status).json()["rebooted"].as_bool()
        };
        assert_eq!(
            [(1, Some(1)), (2, Some(2)), (3, Some(2)), (3, None)].map(rebooted),
            [Some(false), Some(true), Some(false), None]
        );
    }

    #[test]
    fn text_has_hexadecimal_bits_and_rates() {
        let text = report(30).text(Some((&report(10), Duration::from_secs(2))));
        assert!(text.contains("  doorbell              0x10\n"), "{text}");
        assert!(text.ends_with("posted                30  (10/s)\n  unknown-99            1\n"));
    }
}
