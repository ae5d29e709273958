# SPDX-License-Identifier: GPL-2.0
"""Runs a board model."""

import shlex
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import Failure


@contextmanager
def serving(program: Path, socket: Path, arguments: str) -> Iterator[Path]:
    """Serves `socket` until QEMU has left it, and fails if the model had a complaint."""
    try:
        command = [str(program), "--socket", str(socket), *shlex.split(arguments)]
    except ValueError as error:
        raise Failure(f"--board: {error}") from error
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as board:
        try:
            assert board.stdout
            if board.stdout.readline() != b"ready\n":
                raise Failure("the board model did not start")
            yield socket
            if board.wait(timeout=30) != 0:
                raise Failure("the board model complained")
        except subprocess.TimeoutExpired as error:
            raise Failure("the board model outlived the guest") from error
        finally:
            board.kill()
