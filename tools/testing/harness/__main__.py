# SPDX-License-Identifier: GPL-2.0
"""Runs suites, a few at a time, each with its output in a log."""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from .suites import Command, guest_suites, host_suites
from .tally import FAILED, Tally

CONTEXT_LINES = 25
MAX_FAILURES_SHOWN = 8


def log_of(name: str) -> Path:
    return Path(os.environ["I2O_OUT"], "test-logs", f"{name}.log")


def run(name: str, command: Command) -> tuple[str, Tally, float]:
    """Gives the suite's name, its results, and the seconds that it took."""
    tally, log, started = Tally(), log_of(name), time.monotonic()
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
                print(f"    {name}: {line}", end="")
    tally.conclude(suite.returncode)
    return name, tally, time.monotonic() - started


def show_failures(log: Path) -> None:
    lines = log.read_text().splitlines()
    ends = [number + 1 for number, line in enumerate(lines) if FAILED.match(line)]
    shown = 0
    for end in [*ends[:MAX_FAILURES_SHOWN], len(lines)]:
        for line in lines[max(shown, end - CONTEXT_LINES):end]:
            print(f"    | {line}")
        shown = end
    print(f"    The whole log is {log}")


def run_stage(suites: dict[str, Command], jobs: int, total: Tally) -> None:
    with ThreadPoolExecutor(jobs) as pool:
        for done in as_completed([pool.submit(run, *suite) for suite in suites.items()]):
            name, tally, seconds = done.result()
            print(f"== {name}, in {seconds:.0f} s: {tally}")
            if tally.failures:
                show_failures(log_of(name))
            total.add(name, tally)


def main() -> int:
    os.chdir(os.environ["I2O_TOP"])
    stages = [host_suites(), guest_suites()]
    suites = [name for stage in stages for name in stage]
    parser = argparse.ArgumentParser(
        prog="tools/testing/run",
        description="Runs every check and test, or some.",
        epilog="Suites: " + " ".join(suites),
    )
    parser.add_argument("prefixes", nargs="*", metavar="SUITE", help="the start of suites' names")
    parser.add_argument("-j", "--jobs", type=int, default=3, help="suites at a time (default: 3)")
    args = parser.parse_args()
    if args.jobs < 1:
        parser.error("--jobs must be at least 1")
    prefixes = tuple(args.prefixes) or ("",)
    for prefix in prefixes:
        if not any(name.startswith(prefix) for name in suites):
            parser.error(f"there is no suite {prefix}")

    total = Tally()
    # No guest starts until the compilers have finished, so that none misses its deadlines.
    for stage in stages:
        chosen = {name: command for name, command in stage.items() if name.startswith(prefixes)}
        run_stage(chosen, args.jobs, total)

    for failure in total.failures:
        print(f"FAILED {failure}")
    print(total)
    return 1 if total.failures else 0


sys.exit(main())
