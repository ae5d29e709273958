// SPDX-License-Identifier: GPL-2.0

//! What the doctor looks at: sysfs, netlink, `/dev` and `/proc`.

use super::watch::Watch;
use crate::processes::{self, entries, mention, owners, OpenFile, Process};
use crate::target::{Target, PCI_FUNCTIONS};
use crate::{failure::Result, waiter::Deadline};
use i2o::{ChannelStatus, Monitor, Netlink, ServiceStatus, Status, Table, Wait};
use nix::errno::Errno;
use nix::fcntl::{AtFlags, AT_FDCWD};
use nix::unistd::{faccessat, AccessFlags};
use std::fs;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub const MODULE: &str = "i2o_agent";
pub const PCI_ID: &str = "11ab:4620";
const LOOK_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Default)]
pub struct Facts {
    pub chosen: Option<u32>,
    /// The PCI function, if the choice was made by that.
    pub address: Option<String>,
    pub module_loaded: bool,
    /// Why netlink gave no answer.
    pub netlink_error: Option<String>,
    pub functions: Vec<Function>,
    /// Only the chosen one, if there is a choice.
    pub links: Vec<Link>,
}

/// A PCI function with the board's ID.
pub struct Function {
    pub name: String,
    pub driver: Option<String>,
    pub on_root_bus: bool,
}

#[derive(Default)]
pub struct Link {
    pub status: Status,
    /// Those that are open at either end or hold messages.
    pub channels: Vec<ChannelStatus>,
    pub services: Vec<ServiceStatus>,
    pub table: Table,
    pub node: Node,
    /// The device's open files, in those processes that can be seen.
    pub files: Vec<OpenFile>,
    pub watch: Watch,
}

/// What this user finds at the path of a device or a node.
#[derive(Clone, Copy, Default)]
pub enum Node {
    #[default]
    Usable,
    Missing,
    NotADevice,
    Forbidden,
}

fn file_name(path: &Path) -> Option<String> {
    Some(path.file_name()?.to_string_lossy().into_owned())
}

fn function(dir: PathBuf) -> Option<Function> {
    let id = |name| {
        Some(
            fs::read_to_string(dir.join(name))
                .ok()?
                .trim()
                .replace("0x", ""),
        )
    };
    if format!("{}:{}", id("vendor")?, id("device")?) != PCI_ID {
        return None;
    }
    let parent = dir
        .canonicalize()
        .ok()
        .and_then(|path| file_name(path.parent()?));
    Some(Function {
        name: file_name(&dir)?,
        driver: fs::read_link(dir.join("driver"))
            .ok()
            .and_then(|path| file_name(&path)),
        on_root_bus: parent.is_some_and(|name| name.starts_with("pci")),
    })
}

pub fn node(path: &Path) -> Node {
    let wanted = AccessFlags::R_OK | AccessFlags::W_OK;
    match (
        fs::metadata(path),
        faccessat(AT_FDCWD, path, wanted, AtFlags::AT_EACCESS),
    ) {
        (Ok(metadata), _) if !metadata.file_type().is_char_device() => Node::NotADevice,
        (_, Ok(())) => Node::Usable,
        (_, Err(Errno::ENOENT)) => Node::Missing,
        (_, Err(_)) => Node::Forbidden,
    }
}

impl Link {
    fn new(status: Status, all_channels: &[ChannelStatus]) -> Self {
        let channels = channels_of(status.id, all_channels);
        Self {
            watch: Watch::new(&status, &channels),
            node: node(&i2o::device_path(status.id)),
            channels,
            status,
            ..Self::default()
        }
    }

    pub fn service(&self, name: &str) -> Option<&ServiceStatus> {
        let is_named = |service: &&ServiceStatus| service.name.as_deref() == Some(name);
        self.services.iter().find(is_named)
    }

    pub fn has_receiver(&self, channel: u16) -> bool {
        let receives = |c: &ChannelStatus| c.channel == channel && c.receivers > 0;
        self.channels.iter().any(receives)
    }

    /// Those that receive from a channel. A claim leaves only one that can.
    pub fn readers(&self, channel: u16) -> Vec<Process> {
        let files = || self.files.iter().filter(|file| file.reads_from(channel));
        let claims = |file: &OpenFile| file.claimed == Some(true);
        let is_claimed = files().any(claims);
        owners(files().filter(|file| claims(file) || !is_claimed))
    }

    /// The end of a finding that names the `users` of a channel, if there are any.
    pub fn mention_users(&self, purpose: &str, users: &[Process]) -> String {
        let is_unsure = self.status.extended && self.files.iter().any(|f| f.channel.is_none());
        let doubt = match is_unsure {
            true => ", on this or another channel,",
            false => "",
        };
        mention(&format!("; open for {purpose}{doubt} in "), users)
    }

    pub fn mention_readers(&self, channel: u16) -> String {
        self.mention_users("reading", &self.readers(channel))
    }
}

fn channels_of(id: u32, all: &[ChannelStatus]) -> Vec<ChannelStatus> {
    all.iter().filter(|c| c.id == id).cloned().collect()
}

fn survey() -> i2o::Result<(Vec<Status>, Vec<ChannelStatus>)> {
    let mut netlink = Netlink::connect()?;
    Ok((netlink.devices()?, netlink.channels().unwrap_or_default()))
}

/// Spends the time between two looks, and counts the messages if there is a monitor.
fn pause(links: &mut [Link], monitor: Option<&mut Monitor>) {
    let Some(monitor) = monitor else {
        return std::thread::sleep(LOOK_INTERVAL);
    };
    let end = Deadline::after(LOOK_INTERVAL);
    while let Some(left) = end.left().filter(|left| !left.is_zero()) {
        if let Ok(record) = monitor.recv(Wait::For(left)) {
            for link in links.iter_mut().filter(|link| link.status.id == record.id) {
                link.watch.arrival(record.direction, record.message.channel);
            }
        }
    }
}

/// Looks at the links again and again, until all that waited has moved or the time is up.
fn watch(links: &mut Vec<Link>, time: Duration) -> i2o::Result<()> {
    let is_wanted = links.iter().any(|link| link.watch.wants_monitor());
    // It needs a privilege that the doctor can do without.
    let mut monitor = is_wanted.then(Monitor::subscribe).and_then(|m| m.ok());
    if monitor.is_some() {
        links
            .iter_mut()
            .for_each(|link| link.watch.start_monitoring());
    }
    let end = Deadline::after(time);
    while links.iter().any(|link| link.watch.is_in_doubt()) {
        pause(links, monitor.as_mut());
        let is_last = end.passed();
        let (devices, channels) = survey()?;
        links.retain(|link| devices.iter().any(|status| status.id == link.status.id));
        for status in devices {
            if let Some(link) = links.iter_mut().find(|link| link.status.id == status.id) {
                link.channels = channels_of(status.id, &channels);
                link.watch.look(&status, &link.channels);
                link.status = status;
            }
        }
        if is_last {
            break;
        }
    }
    Ok(())
}

fn links(is_wanted: impl Fn(&Status) -> bool, time: Duration) -> i2o::Result<Vec<Link>> {
    let (devices, channels) = survey()?;
    let wanted = devices.into_iter().filter(is_wanted);
    let mut links = wanted.map(|status| Link::new(status, &channels)).collect();
    watch(&mut links, time)?;
    let mut netlink = Netlink::connect()?;
    // An older driver has neither a directory nor a table.
    let services = netlink.services().unwrap_or_default();
    for link in &mut links {
        let id = link.status.id;
        link.files = processes::open_files(id);
        link.services = services.iter().filter(|it| it.id == id).cloned().collect();
        link.table = netlink.table(id).unwrap_or_default();
    }
    Ok(links)
}

impl Facts {
    /// Watches queues that hold messages for at most `time`.
    pub fn gather(target: &Target, time: Duration) -> Result<Self> {
        // A PCI function that has no device is no error here, but something to explain.
        let address = target.address();
        let chosen = match address {
            Some(_) => target.id().ok(),
            None => target.chosen_id()?,
        };
        let is_at_address = |name: &String| address.as_ref().is_none_or(|own| own == name);
        let links = links(
            |status| chosen.is_none_or(|id| id == status.id) && is_at_address(&status.pci_name),
            time,
        );
        let mut functions: Vec<_> = entries(PCI_FUNCTIONS).filter_map(function).collect();
        functions.retain(|function| is_at_address(&function.name));
        functions.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(Self {
            chosen,
            address,
            module_loaded: links.is_ok() || Path::new("/sys/bus/pci/drivers").join(MODULE).exists(),
            netlink_error: links.as_ref().err().map(ToString::to_string),
            functions,
            links: links.unwrap_or_default(),
        })
    }
}
