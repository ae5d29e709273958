# SPDX-License-Identifier: GPL-2.0
"""Runs suites, a few at a time, each with its output in a log."""

import argparse
import os
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from .suites import Suite, guest_suites, host_suites
from .tally import FAILED, Tally

CONTEXT_LINES = 25
MAX_FAILURES_SHOWN = 8
FIXED_SEED = 1


def log_of(name: str) -> Path:
    return Path(os.environ["I2O_OUT"], "test-logs", f"{name}.log")


def run(suite: Suite) -> tuple[str, Tally, str]:
    """Gives the suite's name, its results, and the time that it took."""
    name = suite.name
    tally, log, started = Tally(suite.scope or name), log_of(name), time.monotonic()
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("w", buffering=1) as out, subprocess.Popen(
        suite.command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        text=True, errors="backslashreplace",
    ) as process:
        assert process.stdout
        for line in process.stdout:
            out.write(line)
            tally.count(line.rstrip())
            # The progress of long builds.
            if line.startswith("i2o: ") and ", 3 s:" not in line:
                print(f"    {name}: {line}", end="")
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    tally.conclude(process.returncode)
    seconds, busy = time.monotonic() - started, usage.ru_utime + usage.ru_stime
    return name, tally, f"{seconds:.0f} s ({busy:.0f} s of CPU)"


def show_failures(log: Path) -> None:
    lines = log.read_text().splitlines()
    ends = [number + 1 for number, line in enumerate(lines) if FAILED.match(line)]
    shown = 0
    for end in [*ends[:MAX_FAILURES_SHOWN], len(lines)]:
        for line in lines[max(shown, end - CONTEXT_LINES):end]:
            print(f"    | {line}")
        shown = end
    print(f"    The whole log is {log}")


def run_stage(suites: list[Suite], jobs: int, total: Tally) -> None:
    with ThreadPoolExecutor(jobs) as pool:
        for done in as_completed([pool.submit(run, suite) for suite in suites]):
            name, tally, took = done.result()
            print(f"== {name}, in {took}: {tally}")
            if tally.failures:
                show_failures(log_of(name))
            total.add(name, tally)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tools/testing/run",
        description="Runs the checks and tests of `make test`, or the suites named.",
    )
    add = parser.add_argument
    add("prefixes", nargs="*", metavar="SUITE", help="the start of suites' names")
    add("--all", action="store_true", help="run the rest of the matrix too, with a new seed")
    add("--list", action="store_true", help="print the suites' names, and run none")
    add("-j", "--jobs", type=int, default=3, help="suites at a time (default: 3)")
    add("--seed", type=int, default=os.environ.get("I2O_SEED"),
        help="for the property tests, the fuzzers and the soaks; default: I2O_SEED, if set")
    args = parser.parse_args()
    if args.jobs < 1:
        parser.error("--jobs must be at least 1")
    if args.seed is None:
        args.seed = random.randrange(1, 1 << 32) if args.all else FIXED_SEED
    # To libFuzzer, 0 is no seed.
    if not 0 < args.seed < 1 << 32:
        parser.error("the seed must be from 1 to 4294967295")
    return args


def choose(suites: list[Suite], prefixes: list[str], everything: bool) -> set[str]:
    """A prefix that names only suites of `--all` gets those without it."""
    chosen: set[str] = set()
    for prefix in prefixes or [""]:
        named = [suite for suite in suites if suite.name.startswith(prefix)]
        if not named:
            print(f"tools/testing/run: there is no suite {prefix}", file=sys.stderr)
            sys.exit(2)
        usual = [suite for suite in named if everything or not suite.is_extra]
        chosen.update(suite.name for suite in usual or named)
    return chosen


def main() -> int:
    args = parse()
    os.chdir(os.environ["I2O_TOP"])
    os.environ.pop("I2O_DEBUG", None)
    os.environ["I2O_SEED"] = str(args.seed)
    os.environ.setdefault("PROPTEST_RNG_SEED", str(args.seed))

    stages = [host_suites(args.seed), guest_suites(args.seed)]
    chosen = choose([suite for stage in stages for suite in stage], args.prefixes, args.all)
    if args.list:
        print(*sorted(chosen), sep="\n")
        return 0

    print(f"To repeat this run's random choices, set I2O_SEED={args.seed}")
    total = Tally()
    # No guest starts until the compilers have finished, so that none misses its deadlines.
    for stage in stages:
        run_stage([suite for suite in stage if suite.name in chosen], args.jobs, total)
    if args.all and not args.prefixes:
        total.fail_what_never_ran()

    for failure in total.failures:
        print(f"FAILED {failure}")
    print(total)
    return 1 if total.failures else 0


sys.exit(main())
