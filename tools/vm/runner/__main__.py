# SPDX-License-Identifier: GPL-2.0
"""Builds, packs, boots and judges."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from . import Failure, board, initramfs, qemu
from .console import Console
from .options import Options, parse


def build(options: Options) -> Path:
    parts = ["guest", *(["selftests"] if options.selftests else [])]
    script = Path(os.environ["I2O_TOP"], "tools/vm/build")
    if subprocess.run([script, options.flavour, *parts], stdout=sys.stderr).returncode != 0:
        raise Failure("the build failed")
    return Path(os.environ["I2O_OUT"], options.flavour)


def kernel_image(options: Options, built: Path, scratch: Path) -> Path:
    image, objcopy = built / "kernel/image", options.machine.wide_objcopy
    if not options.wide_cpu or objcopy is None:
        return image
    if subprocess.run([*objcopy, image, scratch / "image"]).returncode != 0:
        raise Failure("the kernel could not be converted for --wide-cpu")
    return scratch / "image"


def boot(options: Options, built: Path) -> int:
    console = Console()
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="i2o-vm-")))
        initramfs.pack(scratch / "initramfs", built, options)
        engine = scratch / "engine" if options.dma else None
        sockets = options.sockets + [
            stack.enter_context(board.serving(
                built / "i2o-board", scratch / f"board{n}", args, None if n else engine
            ))
            for n, args in enumerate(options.boards)
        ]
        devices = dict(zip(options.machine.slots, sockets))
        if engine:
            devices[options.machine.dma_slot] = engine
        kernel = kernel_image(options, built, scratch)
        line = qemu.command_line(options, kernel, scratch / "initramfs", devices)
        try:
            qemu.run(line, options, console)
        finally:
            if options.console:
                options.console.write_text(console.text)
        return console.verdict()


def main() -> int:
    options = parse()
    try:
        return boot(options, build(options))
    except Failure as failure:
        print(f"i2o: error: {failure}", file=sys.stderr)
        return failure.status
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # Or Python would complain once more, when it flushes stdout.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE


sys.exit(main())
