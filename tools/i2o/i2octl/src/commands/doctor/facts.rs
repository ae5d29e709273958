// SPDX-License-Identifier: GPL-2.0

//! What the doctor looks at: sysfs, netlink, `/dev` and `/proc`.

use i2o::{ChannelStatus, Netlink, Status};
use nix::errno::Errno;
use nix::fcntl::{AtFlags, AT_FDCWD};
use nix::libc::{O_ACCMODE, O_WRONLY};
use nix::unistd::{faccessat, AccessFlags};
use std::fs;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

pub const MODULE: &str = "i2o_agent";
pub const PCI_ID: &str = "11ab:4620";

#[derive(Default)]
pub struct Facts {
    pub chosen: Option<u32>,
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
    pub node: Node,
    /// The processes, of those that can be seen, that have the device open for reading.
    pub readers: Vec<String>,
}

/// What this user finds at `/dev/i2oN`.
#[derive(Clone, Copy, Default)]
pub enum Node {
    #[default]
    Usable,
    Missing,
    NotADevice,
    Forbidden,
}

fn entries(dir: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(dir)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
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

fn node(path: &Path) -> Node {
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

/// `name (pid)`, if the process has `device` open for reading.
fn reader(process: &Path, device: &Path) -> Option<String> {
    let pid = file_name(process)?.parse::<u32>().ok()?;
    let reads = |fd: &PathBuf| {
        fs::read_link(fd).ok().filter(|file| file == device)?;
        let info = fs::read_to_string(process.join("fdinfo").join(fd.file_name()?)).ok()?;
        let flags = info.lines().find_map(|line| line.strip_prefix("flags:"))?;
        Some(i32::from_str_radix(flags.trim(), 8).ok()? & O_ACCMODE != O_WRONLY)
    };
    entries(process.join("fd")).find(|fd| reads(fd) == Some(true))?;
    Some(format!(
        "{} ({pid})",
        fs::read_to_string(process.join("comm")).ok()?.trim_end()
    ))
}

fn link(status: Status, channels: &[ChannelStatus]) -> Link {
    let path = i2o::device_path(status.id);
    let readers = entries("/proc")
        .filter_map(|process| reader(&process, &path))
        .collect();
    let own = channels.iter().filter(|channel| channel.id == status.id);
    Link {
        channels: own.cloned().collect(),
        status,
        node: node(&path),
        readers,
    }
}

impl Facts {
    pub fn gather(chosen: Option<u32>) -> Self {
        let devices = Netlink::connect().and_then(|mut netlink| netlink.devices());
        let channels = Netlink::connect().and_then(|mut netlink| netlink.channels());
        let channels = channels.unwrap_or_default();
        let mut functions: Vec<_> = entries("/sys/bus/pci/devices")
            .filter_map(function)
            .collect();
        functions.sort_by(|a, b| a.name.cmp(&b.name));
        let is_wanted = |status: &Status| chosen.is_none_or(|id| id == status.id);
        Self {
            chosen,
            module_loaded: devices.is_ok()
                || Path::new("/sys/bus/pci/drivers").join(MODULE).exists(),
            netlink_error: devices.as_ref().err().map(ToString::to_string),
            functions,
            links: devices
                .into_iter()
                .flatten()
                .filter(is_wanted)
                .map(|status| link(status, &channels))
                .collect(),
        }
    }
}
