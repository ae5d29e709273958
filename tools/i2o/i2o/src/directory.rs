// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Finds services by their names.

use crate::{Error, ErrorKind, Event, Events, Netlink, Result, ServiceStatus, Wait};
use i2o_proto::service::Name;
use nix::errno::Errno;
use std::path::PathBuf;
use std::time::Instant;

/// The usual path of a channel's node: `/dev/i2oNcM`.
pub fn node_path(id: u32, channel: u16) -> PathBuf {
    format!("/dev/i2o{id}c{channel}").into()
}

/// Fails with [`InvalidInput`](ErrorKind::InvalidInput) unless a service can have this name.
pub fn check_service_name(name: &str) -> Result<()> {
    Name::new(name.as_bytes()).map(drop).ok_or_else(|| {
        Error::os(Errno::EINVAL).explain(
            "a name has 1 to 31 ASCII letters, digits, dots, underscores and hyphens, and starts \
             with a letter or a digit",
        )
    })
}

pub(crate) fn no_service() -> Error {
    Error::os(Errno::ENOENT)
        .with_kind(ErrorKind::NoService)
        .explain("there is no such service")
}

fn channel_in_sysfs(id: u32, name: &str) -> Option<u16> {
    (0..=u8::MAX).map(u16::from).find(|channel| {
        std::fs::read_to_string(format!("/sys/class/misc/i2o{id}c{channel}/service"))
            .is_ok_and(|text| text.trim_end() == name)
    })
}

/// The channel of a service of device `id`, whether or not it is present.
///
/// It asks netlink, or sysfs where there is no netlink family, as in a container.
pub fn service_channel(id: u32, name: &str) -> Result<u16> {
    check_service_name(name)?;
    match Netlink::connect() {
        Ok(mut netlink) => Ok(netlink.service(id, name)?.channel),
        Err(error) => channel_in_sysfs(id, name).ok_or(error),
    }
}

/// The service, if it is usable now.
pub(crate) fn usable(netlink: &mut Netlink, id: u32, name: &str) -> Result<Option<ServiceStatus>> {
    match netlink.service(id, name) {
        Err(error) if error.kind() == ErrorKind::NoService => Ok(None),
        result => Ok(Some(result?).filter(ServiceStatus::is_usable)),
    }
}

/// Waits until a service of device `id` is [usable](ServiceStatus::is_usable).
pub fn wait_for_service(id: u32, name: &str, wait: Wait) -> Result<ServiceStatus> {
    let start = Instant::now();
    // First, so that no change falls between a look and the wait.
    let mut events = Events::subscribe()?;
    let mut netlink = Netlink::connect()?;
    loop {
        if let Some(service) = usable(&mut netlink, id, name)? {
            return Ok(service);
        }
        while !may_change_directory(events.recv(wait.left_since(start)))? {}
    }
}

/// Whether it is worth another look after what a subscription has given.
pub(crate) fn may_change_directory(event: Result<Event>) -> Result<bool> {
    match event {
        Ok(Event::Link(_) | Event::Service(_)) => Ok(true),
        Ok(_) => Ok(false),
        Err(error) if error.kind() == ErrorKind::Overrun => Ok(true),
        Err(error) => Err(error),
    }
}
