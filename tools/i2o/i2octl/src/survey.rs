// SPDX-License-Identifier: GPL-2.0

//! A device's status together with its channels and services.

use crate::failure::{Context, Result};
use crate::target;
use i2o::{ChannelStatus, ErrorKind, Netlink, ServiceStatus, Status};
use std::collections::BTreeMap;

/// A channel that is in use.
#[derive(Default)]
pub struct Channel {
    pub status: ChannelStatus,
    pub service: Option<ServiceStatus>,
}

#[derive(Default)]
pub struct Survey {
    pub status: Status,
    /// By number. A BP may open all 256, so those that only it has open are left out.
    pub channels: BTreeMap<u16, Channel>,
}

fn is_in_use(channel: &ChannelStatus) -> bool {
    let has_carried = channel
        .traffic
        .is_some_and(|it| it.tx_messages > 0 || it.rx_messages > 0);
    channel.open || channel.rx_queued > 0 || channel.tx_unconfirmed > 0 || has_carried
}

impl Survey {
    pub fn take(netlink: &mut Netlink, status: Status) -> Result<Self> {
        let id = status.id;
        let services = match netlink.services() {
            // An older driver has no directory.
            Err(error) if error.kind() == ErrorKind::Unsupported => Vec::new(),
            result => result?,
        };
        let mut channels = BTreeMap::new();
        for status in netlink.channels()? {
            if status.id == id && is_in_use(&status) {
                channels.insert(
                    status.channel,
                    Channel {
                        status,
                        service: None,
                    },
                );
            }
        }
        for service in services.into_iter().filter(|it| it.id == id) {
            let number = service.channel;
            let status = match channels.remove(&number) {
                Some(channel) => channel.status,
                None => netlink
                    .channel(id, number)
                    .about(target::channel_name(id, number))?,
            };
            channels.insert(
                number,
                Channel {
                    status,
                    service: Some(service),
                },
            );
        }
        Ok(Self { status, channels })
    }
}
