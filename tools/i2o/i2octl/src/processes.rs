// SPDX-License-Identifier: GPL-2.0

//! The processes that have a device or one of its nodes open, as far as `/proc` shows them to this user.

use crate::target::node_in;
use nix::libc::{O_ACCMODE, O_RDONLY, O_WRONLY};
use std::fmt::{self, Display};
use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Process {
    pub pid: u32,
    pub name: String,
    /// By Ctrl-Z, `SIGSTOP` or a debugger.
    pub stopped: bool,
}

/// One open file of the device.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OpenFile {
    pub process: Process,
    pub reads: bool,
    pub writes: bool,
    /// It holds a lock of flock(2).
    pub locks: bool,
    /// An older driver does not tell this, nor the next.
    pub channel: Option<u16>,
    pub claimed: Option<bool>,
}

impl OpenFile {
    /// Whether it is on `channel`, or may be.
    pub fn is_on(&self, channel: u16) -> bool {
        self.channel.is_none_or(|own| own == channel)
    }

    pub fn reads_from(&self, channel: u16) -> bool {
        self.reads && self.is_on(channel)
    }
}

impl Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = if self.stopped { ", stopped" } else { "" };
        write!(f, "{} ({}{state})", self.name, self.pid)
    }
}

/// The process of each file, once.
pub fn owners<'a>(files: impl IntoIterator<Item = &'a OpenFile>) -> Vec<Process> {
    let mut owners: Vec<_> = files.into_iter().map(|f| f.process.clone()).collect();
    owners.dedup();
    owners
}

/// `lead` and the processes, or nothing if there are none.
pub fn mention(lead: &str, processes: &[Process]) -> String {
    let names: Vec<_> = processes.iter().map(Process::to_string).collect();
    match processes {
        [] => String::new(),
        _ => format!("{lead}{}", names.join(", ")),
    }
}

/// What can be read of a directory.
pub fn entries(dir: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    entries.map(|entry| entry.path())
}

/// The value of a line `name: value`.
fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let value = |line: &'a str| line.strip_prefix(name)?.strip_prefix(':');
    text.lines().find_map(value).map(str::trim)
}

fn device_number(path: &Path) -> Option<u64> {
    let metadata = fs::metadata(path).ok()?;
    let is_device = metadata.file_type().is_char_device();
    is_device.then(|| metadata.rdev())
}

fn process(dir: &Path, pid: u32) -> Option<Process> {
    // A process chooses its own name, which need not be UTF-8.
    let stat = fs::read(dir.join("stat")).ok()?;
    let stat = String::from_utf8_lossy(&stat);
    let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
    Some(Process {
        pid,
        name: name.into(),
        stopped: rest.starts_with(['T', 't']),
    })
}

/// Whether `link`, the target of a descriptor, names a node of device `id`. An open file outlasts
/// its node, so neither that nor its device number need exist.
fn is_node_of(id: u32, link: &Path) -> bool {
    let link = link.to_string_lossy();
    let path = Path::new(link.trim_end_matches(" (deleted)"));
    node_in(path).is_some_and(|(own, _)| own == id)
}

fn is_of_device(id: u32, device: Option<u64>, fd: &Path) -> bool {
    // To look at a file elsewhere could be to wait for a dead file server.
    let link = fs::read_link(fd).ok().filter(|it| it.starts_with("/dev"));
    link.is_some_and(|link| {
        is_node_of(id, &link) || device.is_some() && device_number(fd) == device
    })
}

fn open_file(dir: &Path, pid: u32, fd: &Path) -> Option<OpenFile> {
    let info = fs::read_to_string(dir.join("fdinfo").join(fd.file_name()?)).ok()?;
    let mode = i32::from_str_radix(field(&info, "flags")?, 8).ok()? & O_ACCMODE;
    let flag = |name| field(&info, name).map(|value| value == "1");
    Some(OpenFile {
        process: process(dir, pid)?,
        reads: flag("i2o-receiver").unwrap_or(mode != O_WRONLY),
        writes: mode != O_RDONLY,
        locks: field(&info, "lock").is_some(),
        channel: field(&info, "i2o-channel").and_then(|number| number.parse().ok()),
        claimed: flag("i2o-claimed"),
    })
}

fn scan(proc: &Path, id: u32, path: &Path) -> Vec<OpenFile> {
    let device = device_number(path);
    let mut files = Vec::new();
    for dir in entries(proc) {
        let pid = dir.file_name().and_then(|name| name.to_str()?.parse().ok());
        if let Some(pid) = pid.filter(|&pid| pid != std::process::id()) {
            let fds = entries(dir.join("fd")).filter(|fd| is_of_device(id, device, fd));
            files.extend(fds.filter_map(|fd| open_file(&dir, pid, &fd)));
        }
    }
    files.sort_by_key(|file| file.process.pid);
    files
}

/// The files of a device that other processes have open, in order of process ID.
pub fn open_files(id: u32) -> Vec<OpenFile> {
    scan(Path::new("/proc"), id, &i2o::device_path(id))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::symlink;

    /// A process of a made-up `/proc`: its `stat`, and the target and `fdinfo` of each file.
    type Entry<'a> = (&'a [u8], &'a [(&'a str, &'a str)]);

    /// `/dev/null` plays the device. No real process has IDs as high as these.
    fn scan_of(test: &str, processes: &[Entry<'_>]) -> Vec<OpenFile> {
        let proc = std::env::temp_dir().join(format!("i2octl-{test}-{}", std::process::id()));
        for (pid, (stat, files)) in (5_000_001..).zip(processes) {
            let dir = proc.join(pid.to_string());
            fs::create_dir_all(dir.join("fd")).unwrap();
            fs::create_dir_all(dir.join("fdinfo")).unwrap();
            fs::write(dir.join("stat"), stat).unwrap();
            for (fd, (target, info)) in files.iter().enumerate() {
                symlink(target, dir.join(format!("fd/{fd}"))).unwrap();
                fs::write(dir.join(format!("fdinfo/{fd}")), info).unwrap();
            }
        }
        symlink("5000001", proc.join("self")).unwrap();
        let files = scan(&proc, 1, Path::new("/dev/null"));
        fs::remove_dir_all(proc).unwrap();
        files
    }

    fn readers(files: &[OpenFile], channel: u16) -> String {
        mention("", &owners(files.iter().filter(|f| f.reads_from(channel))))
    }

    #[test]
    fn the_driver_tells_who_reads_which_channel() {
        let info = |flags, channel, receiver, claimed| {
            format!(
                "pos:\t0\nflags:\t{flags}\nmnt_id:\t24\nino:\t90\ni2o-channel:\t{channel}\n\
                 i2o-receiver:\t{receiver}\ni2o-claimed:\t{claimed}\n"
            )
        };
        let files = scan_of(
            "new",
            &[
                (b"1 (routed) T 1", &[("/dev/null", &info("02", 2, 1, 1))]),
                (b"2 (logd) S 1", &[("/dev/null", &info("00", 255, 1, 0))]),
                (b"3 (sender) S 1", &[("/dev/null", &info("01", 2, 0, 0))]),
            ],
        );
        assert_eq!(readers(&files, 2), "routed (5000001, stopped)");
        assert_eq!(readers(&files, 255), "logd (5000002)");
        assert_eq!(readers(&files, 0), "");
        let flags: Vec<_> = files.iter().map(|f| (f.writes, f.claimed)).collect();
        assert_eq!(
            flags,
            [
                (true, Some(true)),
                (false, Some(false)),
                (true, Some(false))
            ]
        );
    }

    #[test]
    fn the_nodes_of_the_device_count_even_once_they_are_gone() {
        let info = "flags:\t02\ni2o-channel:\t3\ni2o-receiver:\t1\n";
        let files = scan_of(
            "nodes",
            &[
                (b"1 (a) S 1", &[("/dev/i2o1c3", info)]),
                (b"2 (b) S 1", &[("/dev/i2o1c3 (deleted)", info)]),
                (b"3 (c) S 1", &[("/dev/i2o10c3", info), ("/i2o1c3", info)]),
            ],
        );
        assert_eq!(readers(&files, 3), "a (5000001), b (5000002)");
    }

    #[test]
    fn with_an_older_driver_every_reader_may_be_the_one() {
        let (reading, writing) = ("flags:\t02100002\n", "flags:\t02100001\nlock:\t1: FLOCK\n");
        let files = scan_of(
            "old",
            &[
                (b"1 (twice) S 1", &[("/dev/null", reading); 2]),
                (b"2 (a) T \xff) R 1", &[("/dev/null", reading)]),
                (b"3 (stager) S 1", &[("/dev/null", writing)]),
                (
                    b"4 (other) S 1",
                    &[("/dev/zero", reading), ("pipe:[1]", "")],
                ),
                (b"", &[("/dev/null", reading)]),
            ],
        );
        assert_eq!(
            readers(&files, 7),
            "twice (5000001), a) T \u{fffd} (5000002)"
        );
        let lockers = owners(files.iter().filter(|file| file.locks));
        assert_eq!(mention("by ", &lockers), "by stager (5000003)");
    }
}
