// SPDX-License-Identifier: GPL-2.0

//! Which device a command is for, and by which interface.

use crate::failure::{Context, Failure, Result};
use crate::processes::entries;
use clap::{Args, ValueHint};
use i2o::{Access, Device, Netlink};
use std::io;
use std::path::{Path, PathBuf};

pub const PCI_FUNCTIONS: &str = "/sys/bus/pci/devices";

#[derive(Args)]
#[command(next_help_heading = "Device")]
pub struct Target {
    /// The device, as 1, i2o1, /dev/i2o1 or its PCI address [default: 0; all for list, doctor,
    /// events, capture and status --prometheus]
    #[arg(short, long, global = true, value_name = "DEVICE", value_hint = ValueHint::FilePath)]
    device: Option<PathBuf>,
    /// Move messages through netlink, not through /dev/i2oN
    #[arg(long, global = true)]
    pub netlink: bool,
    /// Read the status through /dev/i2oN, not through netlink
    #[arg(long, global = true)]
    pub chardev: bool,
}

/// The N of `N` or `i2oN`.
fn id_in(name: &Path) -> Option<u32> {
    let name = name.to_str()?;
    name.strip_prefix("i2o").unwrap_or(name).parse().ok()
}

/// The N and the M of a path that ends in `i2oNcM`.
pub fn node_in(path: &Path) -> Option<(u32, u16)> {
    let name = path.file_name()?.to_str()?.strip_prefix("i2o")?;
    let (id, channel) = name.split_once('c')?;
    Some((id.parse().ok()?, channel.parse().ok()?))
}

/// Taken for its device, a channel's node would have a command act on other channels.
fn refuse_node(path: &Path) -> Result<PathBuf> {
    match node_in(&path.canonicalize().unwrap_or(path.into())) {
        None => Ok(path.into()),
        Some((id, channel)) => Err(Failure::bad_input(format_args!(
            "{}: this is a channel's node, not a device; give -d {id}, with --service NAME or \
             --channel {channel}",
            path.display()
        ))),
    }
}

/// The kernel's name for a PCI function, from that or from the shorter one that lspci prints.
fn pci_name(text: &str) -> Option<String> {
    let (rest, function) = text.split_once('.')?;
    let (rest, slot) = rest.rsplit_once(':')?;
    let (domain, bus) = rest.split_once(':').unwrap_or(("0", rest));
    let hex = |digits| u32::from_str_radix(digits, 16).ok();
    let (domain, bus, slot, function) = (hex(domain)?, hex(bus)?, hex(slot)?, hex(function)?);
    Some(format!("{domain:04x}:{bus:02x}:{slot:02x}.{function:x}"))
}

/// The ID of the device that the driver has made for a PCI function.
fn id_at(address: &str) -> Result<u32> {
    entries(Path::new(PCI_FUNCTIONS).join(address).join("misc"))
        .find_map(|device| id_in(device.file_name()?.as_ref()))
        .ok_or_else(|| {
            Failure::failed(format_args!(
                "{address}: no i2o device has this PCI address; try `i2octl doctor`"
            ))
        })
}

pub fn name(id: u32) -> String {
    format!("i2o{id}")
}

/// Channel 0 goes by the name of its device.
pub fn channel_name(id: u32, channel: u16) -> String {
    match channel {
        0 => name(id),
        _ => format!("{} channel {channel}", name(id)),
    }
}

pub fn service_name(id: u32, service: &str) -> String {
    format!("{} service {service}", name(id))
}

impl Target {
    /// clap cannot see a conflict between global options on both sides of the subcommand.
    pub fn check(&self) -> Result {
        match self.netlink && self.chardev {
            true => Err(Failure::bad_input(
                "--netlink and --chardev exclude each other",
            )),
            false => Ok(()),
        }
    }

    /// The PCI function, if the device was named by that.
    pub fn address(&self) -> Option<String> {
        pci_name(self.device.as_ref()?.to_str()?)
    }

    fn path(&self) -> Result<PathBuf> {
        Ok(match (&self.device, self.address()) {
            (None, _) => i2o::device_path(0),
            (_, Some(address)) => i2o::device_path(id_at(&address)?),
            (Some(given), None) => match id_in(given) {
                Some(id) => i2o::device_path(id),
                None => refuse_node(given)?,
            },
        })
    }

    pub fn open(&self, access: Access) -> Result<Device> {
        let path = self.path()?;
        let opened = Device::open(&path, access).map_err(|error| {
            let kind = io::Error::from_raw_os_error(error.raw_os_error()).kind();
            match kind {
                io::ErrorKind::NotFound | io::ErrorKind::PermissionDenied => {
                    Failure::from(error).and("try `i2octl doctor`")
                }
                _ => error.into(),
            }
        });
        opened.about(path.display())
    }

    /// The device's ID. Only a path that does not end at `/dev/i2oN` is opened to find it.
    pub fn id(&self) -> Result<u32> {
        let path = self.path()?;
        let path = path.canonicalize().unwrap_or(path);
        match path.strip_prefix("/dev").ok().and_then(id_in) {
            Some(id) if path == i2o::device_path(id) => Ok(id),
            _ => Ok(self.open(Access::Send)?.id()),
        }
    }

    /// The ID of the device, if one was named.
    pub fn chosen_id(&self) -> Result<Option<u32>> {
        self.device.as_ref().map(|_| self.id()).transpose()
    }

    /// Connects, and reads the status of the device.
    pub fn connect_to_one(&self) -> Result<(Netlink, i2o::Status)> {
        let id = self.id()?;
        let mut netlink = Netlink::connect()?;
        let status = netlink.status(id).about(name(id))?;
        Ok((netlink, status))
    }

    /// The status of the device that was named, or else of all.
    pub fn statuses(&self, netlink: &mut Netlink) -> Result<Vec<i2o::Status>> {
        match self.chosen_id()? {
            Some(id) => Ok(vec![netlink.status(id).about(name(id))?]),
            None => Ok(netlink.devices()?),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pci_address_may_be_short_or_in_capitals() {
        for given in ["0000:0a:03.0", "0a:03.0", "0A:03.0", "a:3.0"] {
            assert_eq!(pci_name(given).as_deref(), Some("0000:0a:03.0"), "{given}");
        }
        assert_eq!(pci_name("10000:00:03.0").unwrap(), "10000:00:03.0");
        for given in ["3", "03.0", "00:03", "./00:03.0", "/dev/i2o/00:03.0"] {
            assert_eq!(pci_name(given), None, "{given}");
        }
    }

    #[test]
    fn a_node_is_no_device() {
        for given in ["i2o1c7", "/dev/i2o1c7"] {
            let failure = refuse_node(given.as_ref()).unwrap_err().to_string();
            assert!(failure.contains("-d 1, with --service NAME or --channel 7"));
        }
        assert!(refuse_node("/dev/i2octl".as_ref()).is_ok());
    }

    #[test]
    fn a_device_has_three_spellings() {
        for given in ["17", "i2o17", "/dev/i2o17"] {
            let target = Target {
                device: Some(given.into()),
                netlink: false,
                chardev: false,
            };
            assert_eq!(target.path().unwrap(), Path::new("/dev/i2o17"));
            assert_eq!(target.id().unwrap(), 17);
        }
    }
}
