# SPDX-License-Identifier: GPL-2.0
"""The command line."""

import argparse
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from .machine import MACHINES, Machine


@dataclass(frozen=True)
class Options:
    machine: Machine
    flavour: str
    kernel_args: list[str]
    cpus: int
    wide_cpu: bool
    copies: list[Path]
    load_module: bool
    module_args: str
    boards: list[str]
    sockets: list[Path]
    dma: bool
    selftests: bool
    timeout: float | None
    console: Path | None
    command: str | None


def callers_file(name: str) -> Path:
    """Finds a file of the caller's, even in a directory that the build root covers."""
    path = Path(name).absolute()
    covered = Path(os.environ.get("I2O_CALLERS_ROOT", "/"), path.parent.resolve().relative_to("/"))
    return covered / path.name if covered.is_dir() else path


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tools/vm/run",
        usage="%(prog)s [options] [-- 'SHELL COMMAND']",
        description="Builds what is stale, boots a guest with i2o_agent loaded, and runs the "
        "command there, or else a shell.",
        epilog="The exit status is the command's; 124 after a timeout; 125 if the set-up failed, "
        "the kernel warned or the board model complained.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--arch", choices=MACHINES, default="x86_64")
    add("--debug", action="store_true",
        help="boot the kernel with KASAN and lockdep; the default on x86-64 if I2O_DEBUG is set")
    add("--cpus", type=int, metavar="N", help="default: 2, where the machine can have them")
    add("--wide-cpu", action="store_true",
        help="on MIPS, run the same 32-bit kernel on a 64-bit processor, as the router does")
    add("--copy", type=callers_file, action="append", default=[], metavar="FILE",
        help="put FILE in the guest's /usr/local/bin (repeatable)")
    add("--kernel-args", default=os.environ.get("I2O_KERNEL_ARGS", ""), metavar="ARGS",
        help="more for the kernel's command line; default: I2O_KERNEL_ARGS")
    add("--module-args", default="", metavar="ARGS", help="parameters for insmod")
    add("--no-module", action="store_true", help="leave /lib/modules/i2o_agent.ko unloaded")
    add("--board", action="append", default=[], metavar="ARGS",
        help="arguments for i2o-board; repeat it for more boards, on one interrupt line")
    add("--socket", type=Path, action="append", default=[], metavar="PATH",
        help="use a vfio-user server that is already running (repeatable)")
    add("--dma", action="store_true",
        help="give the guest a DMA engine that reads from the first board, and load its driver")
    add("--selftests", action="store_true", help="put the selftests in the guest's /selftests")
    add("--timeout", type=float, metavar="SECONDS",
        help="for the guest, not the build; default: 600 for a command; 0 for none")
    add("--console", type=Path, metavar="FILE", help="keep the kernel's warnings and errors")
    add("command", nargs="*", help=argparse.SUPPRESS)
    return parser


def attach_values(argv: list[str]) -> list[str]:
    """Spells `--board --msi` as `--board=--msi`, which argparse would take for two options."""
    words = iter(argv)
    joined: list[str] = []
    for word in words:
        if word == "--":
            return [*joined, word, *words]
        joined.append(f"{word}={next(words, '')}" if word == "--board" else word)
    return joined


def parse() -> Options:
    parser = make_parser()
    args = parser.parse_args(attach_values(sys.argv[1:]))
    machine = MACHINES[args.arch]
    boards = args.board or ([] if args.socket else [""])
    cpus = min(2, machine.max_cpus) if args.cpus is None else args.cpus

    if not 1 <= cpus <= machine.max_cpus:
        parser.error(f"--cpus: {args.arch} can have 1 to {machine.max_cpus}")
    if args.debug and machine.debug_args is None:
        parser.error(f"--debug: {args.arch} has no such kernel")
    if len(boards) + len(args.socket) > len(machine.slots):
        parser.error(f"{args.arch} has room for {len(machine.slots)} boards")
    if args.dma and not boards:
        parser.error("--dma: the engine needs a --board")
    if args.timeout is not None and not args.timeout >= 0:
        parser.error("--timeout: must be 0 or more")
    for path in args.copy:
        if not path.is_file():
            parser.error(f"--copy: {path} is not a file")
    for path in args.socket:
        if not path.is_socket():
            parser.error(f"--socket: {path} is not a socket")

    debug = args.debug or (machine.debug_args is not None and bool(os.environ.get("I2O_DEBUG")))
    debug_args = machine.debug_args if debug else None
    command = " ".join(args.command) if args.command else None
    default_timeout = None if command is None else 600
    return Options(
        machine=machine,
        flavour=args.arch + ("-debug" if debug else ""),
        kernel_args=[*machine.kernel_args, *(debug_args or []), args.kernel_args],
        cpus=cpus,
        wide_cpu=args.wide_cpu,
        copies=args.copy,
        load_module=not args.no_module,
        module_args=args.module_args,
        boards=boards,
        sockets=args.socket,
        dma=args.dma,
        selftests=args.selftests,
        timeout=default_timeout if args.timeout is None else args.timeout or None,
        console=args.console,
        command=command,
    )
