// SPDX-License-Identifier: GPL-2.0

//! `i2octl dump`

mod destination;
mod elf;
mod fate;

use crate::failure::{warn, Context, Failure, Result};
use crate::target::{self, Target};
use crate::{memory, progress::Progress, report::Report, waiter::Waiter};
use clap::ValueHint;
use destination::Destination;
use fate::Fate;
use i2o::{Netlink, Status, MEMORY_CHUNK};
use serde_json::{json, Value};
use std::path::PathBuf;
use std::time::SystemTime;

/// The bytes of the unit's registers.
const REGISTERS_LEN: usize = 0x80;
/// After so many chunks, the driver is made to check for a restart.
const CHUNKS_PER_CHECK: usize = 64;

/// Save the BP's memory as an ELF core file for gdb
///
/// It only reads, and works with any firmware, while the link runs or after the BP has crashed. It
/// needs the module parameter dump_size, CAP_NET_ADMIN and CAP_SYS_RAWIO.
///
/// The file gets its name only once it is whole, and only its owner can read it. If the BP
/// restarts or dies meanwhile, the file is kept, but the exit status is 1.
#[derive(clap::Args)]
pub struct Dump {
    /// The file to write or replace; - for standard output
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,
}

struct Source {
    netlink: Netlink,
    id: u32,
}

impl Source {
    fn read(&mut self, offset: u32, len: usize) -> Result<i2o::Memory> {
        let memory = self.netlink.memory_read(self.id, offset, len);
        let explained = memory.map_err(|error| match error.raw_os_error() {
            nix::libc::EIO => Failure::from(error).and("the BP died, so the dump is given up"),
            _ => error.into(),
        });
        explained.about(target::name(self.id))
    }

    /// The registers, and the status once the driver has checked for a restart.
    fn look(&mut self) -> Result<(Vec<u8>, Status)> {
        let registers = self.read(0, REGISTERS_LEN)?.data;
        let status = self.netlink.status(self.id);
        Ok((registers, status.about(target::name(self.id))?))
    }
}

fn registers_by_offset(bytes: &[u8]) -> Value {
    let words = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes);
    let register = |(index, word)| (format!("{:#04x}", 4 * index), format!("{word:#010x}"));
    words.enumerate().map(register).collect()
}

/// Copies the memory up to `end`, and tells what became of the BP meanwhile.
fn copy(
    source: &mut Source,
    to: &Destination,
    end: u32,
    before: &Status,
    waiter: &Waiter,
) -> Result<Fate> {
    let mut progress = Progress::new("dumping", end as usize);
    let mut fate = Fate::new(before, memory::START);
    for (index, offset) in (memory::START..end).step_by(MEMORY_CHUNK).enumerate() {
        waiter.check()?;
        let len = MEMORY_CHUNK.min((end - offset) as usize);
        to.write(&source.read(offset, len)?.data)?;
        let done = offset + len as u32;
        if done == end || (index + 1) % CHUNKS_PER_CHECK == 0 {
            fate.update(&source.look()?.1, done);
        }
        progress.advance_to(done as usize);
    }
    Ok(fate)
}

impl Dump {
    pub fn run(self, target: &Target) -> Result {
        let (netlink, status) = target.connect_to_one()?;
        let (id, name) = (status.id, target::name(status.id));
        let size = memory::end(&status, memory::START + 4).about(&name)?;
        let end = size.min(elf::MAX_MEMORY);
        if end < size {
            warn("saving only the first 512 MiB, as the rest has no fixed address on the BP");
        }
        let mut source = Source { netlink, id };
        // Before a file is made, or a FIFO is waited for, find out whether we may read.
        source.look()?;

        let destination = Destination::create(&self.file)?;
        let waiter = Waiter::without_output()?;
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let (registers, before) = source.look()?;
        memory::end(&before, end).about(&name)?;
        destination.write(&elf::head(end))?;
        let fate = copy(&mut source, &destination, end, &before, &waiter)?;
        destination.write(&elf::note(&json!({
            "bp": fate.name(),
            "link": Report::from_netlink(&before).json(),
            "registers": registers_by_offset(&registers),
            "sound-until": fate.sound_until(),
            "time": time.as_secs(),
        }))?)?;
        destination.finish()?;
        match fate.complaint() {
            Some(text) => Err(Failure::failed(text)).about(&name),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn registers_are_little_endian() {
        assert_eq!(
            registers_by_offset(&[0, 0, 0, 0, 1, 2, 3, 4]),
            json!({ "0x00": "0x00000000", "0x04": "0x04030201" })
        );
    }
}
