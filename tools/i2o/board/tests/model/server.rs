// SPDX-License-Identifier: GPL-2.0

//! The real program, with its firmware thread, under a vfio-user client.

use std::io::{BufRead, BufReader, Read};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use vfio_bindings::bindings::vfio::*;
use vfio_user::Client;

use crate::agent::*;
use crate::loaded::SharedObject;

const UNMASK: u32 = VFIO_IRQ_SET_ACTION_UNMASK | VFIO_IRQ_SET_DATA_NONE;

struct Session {
    model: Child,
    client: Client,
    /// Stands in for an eventfd, since it can time out.
    interrupts: UnixStream,
    stats: PathBuf,
}

impl Session {
    fn start(name: &str, irq: u32, options: &[&str]) -> Self {
        let socket = std::env::temp_dir().join(format!("i2o-board-{}-{name}", std::process::id()));
        let stats = socket.with_extension("json");
        let mut model = Command::new(env!("CARGO_BIN_EXE_i2o-board"))
            .arg("--socket")
            .arg(&socket)
            .arg("--stats")
            .arg(&stats)
            .args(options)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let greeting = BufReader::new(model.stdout.take().unwrap()).lines().next();
        assert_eq!(greeting.unwrap().unwrap(), "ready");

        let mut client = Client::new(&socket).unwrap();
        client.reset().unwrap();
        for (offset, bytes) in [(0x10, [0, 0, 0, 0xe0]), (4, [2, 0, 0, 0])] {
            client
                .region_write(VFIO_PCI_CONFIG_REGION_INDEX, offset, &bytes)
                .unwrap();
        }
        let (interrupts, eventfd) = UnixStream::pair().unwrap();
        interrupts
            .set_read_timeout(Some(Duration::from_secs(30)))
            .unwrap();
        let trigger = VFIO_IRQ_SET_ACTION_TRIGGER | VFIO_IRQ_SET_DATA_EVENTFD;
        client
            .set_irqs(irq, trigger, 0, 1, &[eventfd.as_raw_fd()])
            .unwrap();
        Self {
            model,
            client,
            interrupts,
            stats,
        }
    }

    fn read(&mut self, offset: u32) -> u32 {
        let mut bytes = [0; 4];
        self.client
            .region_read(0, offset.into(), &mut bytes)
            .unwrap();
        u32::from_le_bytes(bytes)
    }

    fn write(&mut self, offset: u32, value: u32) {
        self.client
            .region_write(0, offset.into(), &value.to_le_bytes())
            .unwrap();
    }

    fn await_interrupt(&mut self) {
        self.interrupts.read_exact(&mut [0; 8]).unwrap();
    }

    /// Returns the exit status, stderr and the counters, once every interrupt has been awaited.
    fn finish(mut self) -> (Option<i32>, String, serde_json::Value) {
        drop(self.client);
        let output = self.model.wait_with_output().unwrap();
        assert_eq!(
            self.interrupts.read(&mut [0; 8]).unwrap(),
            0,
            "an interrupt too many"
        );
        let stats = serde_json::from_slice(&std::fs::read(&self.stats).unwrap()).unwrap();
        std::fs::remove_file(self.stats).unwrap();
        (
            output.status.code(),
            String::from_utf8(output.stderr).unwrap(),
            stats,
        )
    }
}

#[test]
fn intx_repeats_while_the_line_is_high() {
    let mut session = Session::start("intx", VFIO_PCI_INTX_IRQ_INDEX, &["--delay-us", "1000"]);
    session.write(MASK, 7);
    let entry = session.read(INBOUND);
    session.write(offset(entry), 0x0101_0400);
    session.write(INBOUND, entry);
    session.await_interrupt();
    session
        .client
        .set_irqs(VFIO_PCI_INTX_IRQ_INDEX, UNMASK, 0, 1, &[])
        .unwrap();
    session.await_interrupt();
    let echo = session.read(OUTBOUND);
    assert_eq!(session.read(offset(echo)), 0x0101_0400);
    session
        .client
        .set_irqs(VFIO_PCI_INTX_IRQ_INDEX, UNMASK, 0, 1, &[])
        .unwrap();

    let (status, stderr, stats) = session.finish();
    assert_eq!((status, stderr.as_str()), (Some(0), ""));
    assert_eq!(
        [&stats["interrupts"], &stats["resignals"], &stats["sent"]],
        [1, 1, 1]
    );
}

#[test]
fn msi_comes_once_for_each_edge() {
    let options = ["--msi", "--script", "post 0 -"];
    let mut session = Session::start("msi", VFIO_PCI_MSI_IRQ_INDEX, &options);
    for _ in 0..2 {
        session.write(MASK, 0);
        session.write(MASK, 0);
        session.await_interrupt();
        session.write(MASK, 0xf);
    }
    assert_eq!(session.finish().2["interrupts"], 2);
}

#[test]
fn a_timed_restart_ends_by_itself() {
    let options = [
        "--firmware=source",
        "--startup-keeps-mask",
        "--script=at cause-read restart 5",
    ];
    let mut session = Session::start("restart", VFIO_PCI_MSI_IRQ_INDEX, &options);
    session.await_interrupt();
    session.read(CAUSE);
    session.await_interrupt();
    assert_eq!(session.finish().2["boots"], 2);
}

#[test]
fn the_other_bars_are_an_option_and_not_for_the_agent() {
    let real = [16 << 20, 32 << 20, 16 << 20, 4096, 0];
    for (name, options, sizes) in [("bar0", &[][..], [0; 5]), ("bars", &["--all-bars"], real)] {
        let mut session = Session::start(name, VFIO_PCI_INTX_IRQ_INDEX, options);
        let client = &mut session.client;
        for (bar, size) in (1..).zip(sizes) {
            let (config, offset) = (VFIO_PCI_CONFIG_REGION_INDEX, 0x10 + 4 * u64::from(bar));
            let mut mask = [0xff; 4];
            client.region_write(config, offset, &mask).unwrap();
            client.region_read(config, offset, &mut mask).unwrap();
            assert_eq!(u32::from_le_bytes(mask).wrapping_neg(), size);
            assert_eq!(client.region(bar).unwrap().size, u64::from(size));
        }
        client.region_write(4, 0x10, &[0; 4]).unwrap();
        let complains = session.finish().1.contains("write at 0x10 of BAR4");
        assert_eq!(complains, !options.is_empty());
    }
}

#[test]
fn what_loaded_firmware_prints_goes_to_stderr() {
    let firmware = SharedObject::test_firmware("printer", "-DPRINTS");
    let options = ["--firmware-so", firmware.path()];
    let session = Session::start("printer", VFIO_PCI_INTX_IRQ_INDEX, &options);
    let (status, stderr, _) = session.finish();
    assert_eq!((status, stderr.as_str()), (Some(0), "booting\n"));
}

#[test]
fn loaded_firmware_is_woken_by_its_timer() {
    let firmware = SharedObject::test_firmware("timer", "-DSLEEP_MS=2");
    let options = ["--firmware-so", firmware.path()];
    let mut session = Session::start("timer", VFIO_PCI_INTX_IRQ_INDEX, &options);
    session.write(MASK, 0xd);
    session.await_interrupt();
    assert_eq!(session.read(0x1c), 3);
    assert_eq!(session.finish().0, Some(0));
}

#[test]
fn a_complaint_fails_the_run() {
    let mut session = Session::start("complaint", VFIO_PCI_INTX_IRQ_INDEX, &[]);
    session.write(CONTROL, 0);
    let (status, stderr, _) = session.finish();
    assert_eq!(status, Some(1));
    assert_eq!(
        stderr,
        "i2o-board: complaint: write to queue_control, which is the BP's\n"
    );
}
