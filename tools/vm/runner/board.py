# SPDX-License-Identifier: GPL-2.0
"""Runs a board model."""

import shlex
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import Failure


@contextmanager
def serving(
    program: Path, socket: Path, arguments: str, engine: Path | None = None
) -> Iterator[Path]:
    """Serves `socket` until QEMU has left it, and fails if the model had a complaint.

    The model of the DMA engine listens at `engine`, if that is given.
    """
    try:
        # The model cannot know whether the guest's driver has been allowed to take dumps.
        command = [str(program), "--socket", str(socket), "--read-anywhere"]
        command += shlex.split(arguments)
    except ValueError as error:
        raise Failure(f"--board: {error}") from error
    if engine:
        command += ["--dma-socket", str(engine)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as board:
        try:
            assert board.stdout
            if board.stdout.readline() != b"ready\n":
                board.wait(timeout=30)
                raise Failure("the board model did not start")
            yield socket
            if board.wait(timeout=30) != 0:
                raise Failure("the board model complained")
        except subprocess.TimeoutExpired as error:
            raise Failure("the board model outlived the guest") from error
        finally:
            # Loaded firmware can crash the model, which explains whatever else then failed.
            if (status := board.poll() or 0) < 0:
                print(f"i2o: the board model died: {signal.strsignal(-status)}", file=sys.stderr)
            board.kill()
