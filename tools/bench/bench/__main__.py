# SPDX-License-Identifier: GPL-2.0
"""Measures, prints and saves."""

import argparse
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from . import Failure, guest, matrix, plot
from .results import Results
from .tables import all_tables
from .targets import judge

DOCS = guest.TOP / "Documentation/i2o/performance"
DOCS_HEAD = ".. SPDX-License-Identifier: GPL-2.0\n.. Made by tools/bench/run --write-docs.\n\n"


def pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tools/bench/run",
        description="Compares the driver with the classic algorithm and with the bus's floor, in "
        "QEMU against the model. See Documentation/i2o/performance.rst.",
        epilog="The exit status is 0 if all messages arrived whole, even if a target is missed.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--quick", action="store_true", help="only see that it all runs; the figures mean nothing")
    add("--filter", type=pattern, default="", metavar="REGEX",
        help="run only the jobs in whose name, BOOT/CASE/CONTENDER, it is found")
    add("--list", action="store_true", help="print the names of the jobs, and run none")
    add("--output", type=Path, metavar="DIR",
        help="where to put results.json and rates.svg; default: beside what is built")
    add("--from", dest="saved", type=Path, metavar="FILE",
        help="report an earlier results.json, and run nothing")
    add("--write-docs", action="store_true", help="replace the manual's tables and plot")
    args = parser.parse_args()
    if args.saved and (args.quick or args.filter.pattern):
        parser.error("--from runs nothing, so it goes with neither --quick nor --filter")
    if args.write_docs and (args.quick or args.filter.pattern):
        parser.error("--write-docs needs a full run")
    return args


def first_line(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout.partition("\n")[0]


def describe_setup() -> dict[str, str]:
    cpu = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    qemu = first_line("qemu-system-x86_64", "--version").split()[3]
    return {
        "Host": f"{cpu[1] if cpu else os.uname().machine}, {os.cpu_count()} cores",
        "Load before": f"{os.getloadavg()[0]:.1f}",
        "QEMU": f"{qemu}, TCG, one guest CPU",
        "Commit": first_line("git", "-C", str(guest.TOP), "describe", "--always", "--dirty")
        or "unknown",
    }


def plan(wanted: re.Pattern[str], quick: bool) -> list[tuple[matrix.Boot, list[matrix.Job]]]:
    boots = [(boot, list(matrix.jobs(boot, wanted, quick))) for boot in matrix.BOOTS]
    if not any(jobs for _, jobs in boots):
        raise Failure("the filter matches no job; --list names them")
    return [(boot, jobs) for boot, jobs in boots if jobs]


def measure(boots: list[tuple[matrix.Boot, list[matrix.Job]]]) -> Results:
    setup = describe_setup()
    for boot in {boot.flavour: boot for boot, _ in boots}.values():
        guest.build(boot)
    return Results(setup, [record for boot, jobs in boots for record in guest.run(boot, jobs)])


def load(path: Path) -> Results:
    try:
        return Results.from_json(path.read_text())
    except (ValueError, KeyError, TypeError) as error:
        raise Failure(f"{path} is not a results.json: {error}") from error


def save(results: Results, directory: Path) -> None:
    targets: list[dict[str, object]] = [
        {
            "name": target.name, "relation": target.relation, "bound": target.bound,
            "measured": [series.median for series in target.measured], "met": target.met,
        }
        for target in judge(results)
    ]
    (directory / "results.json").write_text(results.to_json(targets))
    (directory / "rates.svg").unlink(missing_ok=True)
    if svg := plot.rates(results):
        (directory / "rates.svg").write_text(svg)
    guest.say(f"the results are in {directory}")


def write_docs(results: Results) -> None:
    everything = [job for _, jobs in plan(re.compile(""), quick=False) for job in jobs]
    if [record.job for record in results.records] != everything:
        raise Failure("--write-docs needs a full run of today's matrix")
    DOCS.mkdir(exist_ok=True)
    for table in all_tables(results):
        (DOCS / f"{table.name}.inc").write_text(f"{DOCS_HEAD}{table}")
    (DOCS / "rates.svg").write_text(plot.rates(results) or "")


def run(args: argparse.Namespace) -> None:
    boots = plan(args.filter, args.quick)
    if args.list:
        for job in (job for _, jobs in boots for job in jobs if job.repeat == 0):
            print(f"{job.boot}/{job.case}/{job.contender}")
        return

    output = args.output or guest.OUT / ("bench-quick" if args.quick else "bench")
    output.mkdir(parents=True, exist_ok=True)
    results = load(args.saved) if args.saved else measure(boots)
    save(results, output)
    for table in all_tables(results):
        print(f"{table.title}\n\n{table}")
    if args.quick:
        print(f"All {len(results.records)} jobs ran, but too briefly for their figures to count.")
    if args.write_docs:
        write_docs(results)


def main() -> int:
    try:
        run(parse())
    except (Failure, OSError) as failure:
        guest.say(f"error: {failure}")
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


sys.exit(main())
