// SPDX-License-Identifier: GPL-2.0

//! The board as a vfio-user device.

mod engine;

use std::fs::File;
use std::io;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use vfio_bindings::bindings::vfio::*;
use vfio_user::{DmaMapFlags, DmaUnmapFlags, IrqInfo, ServerBackend, ServerRegion, SparseArea};
use vm_memory::{FileOffset, GuestAddress, GuestMemoryMmap, GuestRegionMmap};

use crate::chip::{other_bar_size, Signalling};
use crate::layout::REGISTER_PAGE;
use crate::{Board, Result, Runner};

const CONFIG_SIZE: u64 = 256;

/// The listening sockets, which are removed when this is dropped.
pub struct Server {
    board: vfio_user::Server,
    engine: Option<(vfio_user::Server, PathBuf)>,
}

impl Server {
    pub fn listen(board: &Board) -> Result<Self> {
        let fixed = &board.invocation.fixed;
        let listen_as_engine = |path: &PathBuf| -> Result<_> {
            Ok((listen(path, engine::irq, engine::region)?, path.clone()))
        };
        Ok(Self {
            board: listen(
                &fixed.socket,
                |index| irq(index, fixed.msi),
                |index| region(index, board),
            )?,
            engine: fixed
                .dma_socket
                .as_ref()
                .map(listen_as_engine)
                .transpose()?,
        })
    }

    /// Serves one client until it disconnects.
    pub fn serve(&self, runner: &Runner) -> Result<()> {
        let mut device = Device {
            runner,
            ram: GuestMemoryMmap::new(),
        };
        let Some((engine, path)) = &self.engine else {
            return serve(&self.board, &mut device);
        };
        std::thread::scope(|scope| {
            let thread = scope.spawn(|| serve(engine, &mut engine::Device(runner)));
            let served = serve(&self.board, &mut device);
            // The thread still waits for a client if none has come.
            drop(UnixStream::connect(path));
            served.and(thread.join().expect("the engine has panicked"))
        })
    }
}

fn listen(
    path: &Path,
    irq: impl Fn(u32) -> IrqInfo,
    region: impl Fn(u32) -> ServerRegion,
) -> Result<vfio_user::Server> {
    let irqs = (0..VFIO_PCI_NUM_IRQS).map(irq).collect();
    let regions = (0..VFIO_PCI_NUM_REGIONS).map(region).collect();
    vfio_user::Server::new(path, true, irqs, regions)
        .map_err(|error| format!("cannot listen on {}: {error}", path.display()))
}

fn serve(server: &vfio_user::Server, device: &mut dyn ServerBackend) -> Result<()> {
    use vfio_user::Error::{ReceiveWithFd, StreamWrite};
    match server.run(device) {
        // A client that is killed in mid-request has disconnected too.
        Ok(()) | Err(StreamWrite(_)) => Ok(()),
        Err(ReceiveWithFd(error))
            if io::Error::from(error).kind() == io::ErrorKind::ConnectionReset =>
        {
            Ok(())
        }
        Err(error) => Err(error.to_string()),
    }
}

fn irq(index: u32, msi: bool) -> IrqInfo {
    let (count, kind) = match index {
        VFIO_PCI_INTX_IRQ_INDEX => (1, VFIO_IRQ_INFO_MASKABLE | VFIO_IRQ_INFO_AUTOMASKED),
        VFIO_PCI_MSI_IRQ_INDEX => (msi.into(), VFIO_IRQ_INFO_NORESIZE),
        // Never signalled, but QEMU warns about a device that has none.
        VFIO_PCI_ERR_IRQ_INDEX => (1, 0),
        _ => (0, 0),
    };
    IrqInfo {
        index,
        flags: VFIO_IRQ_INFO_EVENTFD | kind,
        count,
    }
}

fn trapped_region(index: u32, size: u64) -> ServerRegion {
    let read_write = VFIO_REGION_INFO_FLAG_READ | VFIO_REGION_INFO_FLAG_WRITE;
    ServerRegion {
        region_info: vfio_region_info {
            argsz: size_of::<vfio_region_info>() as u32,
            flags: if size == 0 { 0 } else { read_write },
            index,
            size,
            ..Default::default()
        },
        sparse_areas: Vec::new(),
        mmap_fd: None,
    }
}

fn region(index: u32, board: &Board) -> ServerRegion {
    let invocation = &board.invocation;
    let size = match index {
        VFIO_PCI_BAR0_REGION_INDEX => invocation.fixed.bar_size.into(),
        VFIO_PCI_CONFIG_REGION_INDEX => CONFIG_SIZE,
        _ => other_bar_size(&invocation.fixed, index).map_or(0, u64::from),
    };
    let mut region = trapped_region(index, size);

    let traps = invocation.fixed.trap_frames || invocation.options.chip.reorder_writes;
    if index == VFIO_PCI_BAR0_REGION_INDEX && !traps {
        let offset = REGISTER_PAGE.into();
        let area = vfio_region_sparse_mmap_area {
            offset,
            size: size - offset,
        };
        region.region_info.flags |= VFIO_REGION_INFO_FLAG_MMAP;
        region.sparse_areas.push(SparseArea { area });
        region.mmap_fd = Some(board.chip.memory.fd());
    }
    region
}

/// No access ever fails: the crate would send an error reply even to a posted write, and the
/// client expects none.
struct Device<'a> {
    runner: &'a Runner,
    ram: GuestMemoryMmap,
}

impl Device<'_> {
    fn set_ram(&mut self, ram: GuestMemoryMmap) {
        self.runner.with(|board| board.set_mp_memory(ram.clone()));
        self.ram = ram;
    }
}

/// An offset too large for any region stays too large.
fn narrow(offset: u64) -> u32 {
    offset.try_into().unwrap_or(u32::MAX)
}

/// Behind BAR1 to BAR4 lie the BP's boot ROM and the like, where the agent has no business.
fn complain_of_other_bar(board: &mut Board, access: &str, bar: u32, offset: u64) {
    if other_bar_size(&board.invocation.fixed, bar).is_some() {
        let about = format!("{access} at {offset:#x} of BAR{bar}");
        board.chip.complain(about);
    }
}

impl ServerBackend for Device<'_> {
    fn region_read(&mut self, region: u32, offset: u64, data: &mut [u8]) -> io::Result<()> {
        self.runner.with(|board| match region {
            VFIO_PCI_BAR0_REGION_INDEX => board.bar_read(narrow(offset), data),
            VFIO_PCI_CONFIG_REGION_INDEX => board.config_read(narrow(offset) as usize, data),
            _ => {
                data.fill(0xff);
                complain_of_other_bar(board, "read", region, offset);
            }
        });
        Ok(())
    }

    fn region_write(&mut self, region: u32, offset: u64, data: &[u8]) -> io::Result<()> {
        self.runner.with(|board| match region {
            VFIO_PCI_BAR0_REGION_INDEX => board.bar_write(narrow(offset), data),
            VFIO_PCI_CONFIG_REGION_INDEX => board.config_write(narrow(offset) as usize, data),
            _ => complain_of_other_bar(board, "write", region, offset),
        });
        Ok(())
    }

    fn set_irqs(
        &mut self,
        index: u32,
        flags: u32,
        _: u32,
        _: u32,
        fds: Vec<File>,
    ) -> io::Result<()> {
        let change = match (
            index,
            flags & VFIO_IRQ_SET_ACTION_TYPE_MASK,
            fds.into_iter().next(),
        ) {
            (VFIO_PCI_INTX_IRQ_INDEX, VFIO_IRQ_SET_ACTION_TRIGGER, fd) => Signalling::Intx(fd),
            (VFIO_PCI_MSI_IRQ_INDEX, VFIO_IRQ_SET_ACTION_TRIGGER, fd) => Signalling::Msi(fd),
            (VFIO_PCI_INTX_IRQ_INDEX, VFIO_IRQ_SET_ACTION_MASK, None) => Signalling::MaskIntx,
            (VFIO_PCI_INTX_IRQ_INDEX, VFIO_IRQ_SET_ACTION_UNMASK, None) => Signalling::UnmaskIntx,
            // Unmasking by eventfd, which only KVM asks for.
            (VFIO_PCI_INTX_IRQ_INDEX, ..) => return Err(io::ErrorKind::Unsupported.into()),
            _ => return Ok(()),
        };
        self.runner.with(|board| board.chip.set_signalling(change));
        Ok(())
    }

    /// QEMU resets its devices as the agent's machine starts, which is nothing to the BP.
    fn reset(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// What comes without a file is not RAM, or is RAM that the client does not share.
    fn dma_map(
        &mut self,
        flags: DmaMapFlags,
        offset: u64,
        address: u64,
        size: u64,
        file: Option<File>,
    ) -> io::Result<()> {
        let Some(file) = file.filter(|_| flags.contains(DmaMapFlags::WRITE)) else {
            return Ok(());
        };
        let file = Some(FileOffset::new(file, offset));
        let region = GuestRegionMmap::from_range(GuestAddress(address), size as usize, file);
        let ram = self
            .ram
            .insert_region(region.map_err(io::Error::other)?.into());
        self.set_ram(ram.map_err(io::Error::other)?);
        Ok(())
    }

    fn dma_unmap(&mut self, flags: DmaUnmapFlags, address: u64, size: u64) -> io::Result<()> {
        if flags.contains(DmaUnmapFlags::UNMAP_ALL) {
            self.set_ram(GuestMemoryMmap::new());
        } else if let Ok((ram, _)) = self.ram.remove_region(GuestAddress(address), size) {
            self.set_ram(ram);
        }
        Ok(())
    }
}
