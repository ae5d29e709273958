# SPDX-License-Identifier: GPL-2.0
"""Runs suites one after another, each with its output in a log."""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

from .suites import Command, all_suites
from .tally import FAILED, Tally

CONTEXT_LINES = 25
MAX_FAILURES_SHOWN = 8


def run(command: Command, log: Path) -> Tally:
    tally = Tally()
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("w", buffering=1) as out, subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        text=True, errors="backslashreplace",
    ) as suite:
        assert suite.stdout
        for line in suite.stdout:
            out.write(line)
            tally.count(line.rstrip())
            # The progress of long builds.
            if line.startswith("i2o: ") and ", 3 s:" not in line:
                print(f"    {line}", end="")
    tally.conclude(suite.returncode)
    return tally


def show_failures(log: Path) -> None:
    lines = log.read_text().splitlines()
    ends = [number + 1 for number, line in enumerate(lines) if FAILED.match(line)]
    shown = 0
    for end in [*ends[:MAX_FAILURES_SHOWN], len(lines)]:
        for line in lines[max(shown, end - CONTEXT_LINES):end]:
            print(f"    | {line}")
        shown = end
    print(f"    The whole log is {log}")


def main() -> int:
    os.chdir(os.environ["I2O_TOP"])
    suites = all_suites()
    parser = argparse.ArgumentParser(
        prog="tools/testing/run",
        description="Runs every check and test, or some.",
        epilog="Suites: " + " ".join(suites),
    )
    parser.add_argument("prefixes", nargs="*", metavar="SUITE", help="the start of suites' names")
    prefixes = tuple(parser.parse_args().prefixes) or ("",)
    for prefix in prefixes:
        if not any(name.startswith(prefix) for name in suites):
            parser.error(f"there is no suite {prefix}")

    total = Tally()
    for name, command in suites.items():
        if not name.startswith(prefixes):
            continue
        print(f"== {name}")
        started = time.monotonic()
        log = Path(os.environ["I2O_OUT"], "test-logs", f"{name}.log")
        tally = run(command, log)
        if tally.failures:
            show_failures(log)
        print(f"    in {time.monotonic() - started:.0f} s, {tally}")
        total.add(name, tally)

    for failure in total.failures:
        print(f"FAILED {failure}")
    print(total)
    return 1 if total.failures else 0


sys.exit(main())
