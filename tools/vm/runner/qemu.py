# SPDX-License-Identifier: GPL-2.0
"""Runs QEMU and carries the guest's output."""

import json
import selectors
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from . import Timeout
from .console import Console
from .options import Options

Sink = Callable[[bytes], None]


def command_line(
    options: Options, kernel: Path, initramfs: Path, devices: dict[int, Path]
) -> list[str]:
    """`devices` has the socket of a vfio-user server for each PCI slot."""
    machine = options.machine
    kernel_args = [
        "console=ttyS0", "loglevel=5", "panic=-1", "kunit.enable=1", "kunit.autorun=1",
        *options.kernel_args,
    ]
    line = [
        *(machine.wide_qemu if options.wide_cpu else machine.qemu),
        "-accel", "tcg", "-smp", str(options.cpus),
        # The model can write only to RAM that comes to it as a file.
        "-object", f"memory-backend-memfd,id=ram,size={machine.memory},share=on",
        "-machine", "memory-backend=ram",
        "-nodefaults", "-display", "none", "-no-reboot",
        "-kernel", str(kernel), "-initrd", str(initramfs), "-append", " ".join(kernel_args),
    ]
    for slot, server in devices.items():
        device = {
            "driver": "vfio-user-pci",
            "addr": f"{slot:x}.0",
            "socket": {"type": "unix", "path": str(server)},
            # The default of 5 s is too short for a busy host.
            "x-msg-timeout": 60_000,
        }
        line += ["-device", json.dumps(device)]
    return line


def copy_to(stream: BinaryIO) -> Sink:
    def sink(data: bytes) -> None:
        stream.write(data)
        stream.flush()

    return sink


def run(line: list[str], options: Options, console: Console) -> None:
    """Runs the guest to its end. Its serial ports are the console, stdout and stderr."""
    interactive = options.command is None
    sinks = [
        console.feed,
        None if interactive else copy_to(sys.stdout.buffer),
        copy_to(sys.stderr.buffer),
    ]
    ports = selectors.DefaultSelector()
    far_ends = []
    for number, sink in enumerate(sinks):
        backend = "stdio,signal=off"
        if sink:
            near, far = socket.socketpair()
            ports.register(near, selectors.EVENT_READ, (near, sink))
            far_ends.append(far)
            backend = f"socket,fd={far.fileno()}"
        line = [*line, "-chardev", f"{backend},id=s{number}", "-serial", f"chardev:s{number}"]

    with subprocess.Popen(
        line,
        pass_fds=[far.fileno() for far in far_ends],
        stdin=None if interactive else subprocess.DEVNULL,
        stdout=None if interactive else sys.stderr,
    ) as qemu:
        try:
            for far in far_ends:
                far.close()
            carry(ports, qemu, options.timeout, console)
        finally:
            qemu.kill()
            if interactive and sys.stdin.isatty():
                subprocess.run(["stty", "sane"], check=False)


def carry(
    ports: selectors.BaseSelector,
    qemu: "subprocess.Popen[bytes]",
    timeout: float | None,
    console: Console,
) -> None:
    deadline = None if timeout is None else time.monotonic() + timeout
    while ports.get_map():
        left = None if deadline is None else deadline - time.monotonic()
        if left is not None and left <= 0:
            raise Timeout(f"the guest did not finish in {timeout:g} s" + console.tail())
        for key, _ in ports.select(left):
            port, sink = key.data
            if data := port.recv(65536):
                sink(data)
            else:
                ports.unregister(port)
        # Not every machine can power itself off.
        if console.status is not None:
            qemu.kill()
