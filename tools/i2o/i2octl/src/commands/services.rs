// SPDX-License-Identifier: GPL-2.0

//! `i2octl services`

use crate::failure::Result;
use crate::{output::Output, report, target::Target};
use i2o::ServiceStatus;
use serde_json::Value;

/// Show the directory: each service of a link, with its node
///
/// The provider is bp for a service that the BP has announced. Those of `i2octl table` have mp,
/// rule or none. A service is present while the link is up and its provider offers it.
#[derive(clap::Args)]
pub struct Services {
    /// Print an array with an object for each service
    #[arg(short, long)]
    json: bool,
}

fn cells(service: &ServiceStatus) -> [String; 8] {
    [
        report::service_name(service),
        service.channel.to_string(),
        service.kind.to_string(),
        service.version.to_string(),
        service.provider.to_string(),
        if service.present { "yes" } else { "no" }.into(),
        service.calls.to_string(),
        report::node(service).unwrap_or("-".into()),
    ]
}

fn table(services: &[ServiceStatus]) -> Vec<String> {
    let head = [
        "NAME", "CHANNEL", "KIND", "VERSION", "PROVIDER", "PRESENT", "CALLS", "NODE",
    ];
    let mut rows = vec![head.map(String::from)];
    rows.extend(services.iter().map(cells));
    let width = rows.iter().map(|row| row[0].len()).max().unwrap_or(0);
    let line = |[name, channel, kind, version, provider, present, calls, node]: [String; 8]| {
        format!(
            "{name:width$} {channel:>7} {kind:8} {version:>7} {provider:8} {present:7} {calls:>5} \
             {node}"
        )
    };
    rows.into_iter().map(line).collect()
}

impl Services {
    pub fn run(self, target: &Target) -> Result {
        let (mut netlink, status) = target.connect_to_one()?;
        let mut services = netlink.services()?;
        services.retain(|service| service.id == status.id);
        let output = Output::stdout()?;
        match self.json {
            true => output.line(services.iter().map(report::service).collect::<Value>()),
            false => output.line(table(&services).join("\n")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use i2o::{Provider, ServiceKind};

    #[test]
    fn columns_fit_the_longest_name_as_it_is_shown() {
        let (mut named, mut bare) = (ServiceStatus::default(), ServiceStatus::default());
        (named.name, named.kind) = (Some("a\x1bb".into()), ServiceKind::CALLS);
        (named.provider, named.present, named.channel) = (Provider::BP, true, 3);
        (bare.id, bare.channel, bare.node) = (1, 255, true);
        assert_eq!(
            table(&[named, bare]),
            [
                r"NAME   CHANNEL KIND     VERSION PROVIDER PRESENT CALLS NODE",
                r"a\x1bb       3 calls          0 bp       yes         0 -",
                r"-          255 messages       0 none     no          0 /dev/i2o1c255",
            ]
        );
    }
}
