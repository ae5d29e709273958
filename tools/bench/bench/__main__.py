# SPDX-License-Identifier: GPL-2.0
"""Measures, prints and saves."""

import argparse
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from . import Failure, costs, guest, matrix, plot
from .costs import Costs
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
        "QEMU against the model, and estimates its speed on the board. See "
        "Documentation/i2o/performance.rst.",
        epilog="The exit status is 0 if all messages arrived whole, even if a target is missed.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--quick", action="store_true", help="only see that it all runs; the figures mean nothing")
    add("--filter", type=pattern, default="", metavar="REGEX",
        help="run only the jobs in whose name, BOOT/CASE/CONTENDER, it is found")
    add("--list", action="store_true", help="print the names of the jobs, and run none")
    add("--costs", type=Path, metavar="FILE",
        help="estimate with the costs in this TOML file, and tools/bench/costs.toml for the rest")
    add("--output", type=Path, metavar="DIR",
        help="where to put results.json and rates.svg; default: beside what is built")
    add("--from", dest="saved", type=Path, metavar="FILE",
        help="report an earlier results.json, and run nothing")
    add("--update", action="store_true",
        help="keep the last full run's results, and run only the jobs that they lack; with "
        "--filter, run those jobs again instead")
    add("--write-docs", action="store_true", help="replace the manual's tables and plot")
    args = parser.parse_args()
    if args.saved and (args.quick or args.filter.pattern or args.update):
        parser.error("--from runs nothing, so it goes with none of --quick, --filter and --update")
    if args.write_docs and (args.quick or (args.filter.pattern and not args.update)):
        parser.error("--write-docs needs a full run")
    if args.write_docs and args.costs:
        parser.error("the manual has the built-in costs, so --write-docs takes no --costs")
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


def measure(jobs: list[matrix.Job], results: Results, directory: Path) -> list[str]:
    """Adds to `results`, saves them however a guest ends, and returns what went wrong."""
    plan = [(boot, [job for job in jobs if job.boot == boot.name]) for boot in matrix.BOOTS]
    for boot in {boot.flavour: boot for boot, own in plan if own}.values():
        guest.build(boot)
    errors = []
    for boot, own in plan:
        try:
            errors += guest.run_all(boot, own, results.records)
        finally:
            (directory / "results.json").write_text(results.to_json([]))
    return errors


def resume(args: argparse.Namespace, directory: Path, everything: list[matrix.Job]) -> Results:
    """The saved results that are to be kept."""
    saved = load(directory / "results.json")
    kept = [
        record for record in saved.records
        if record.job in everything
        and not (args.filter.pattern and args.filter.search(record.job.name))
    ]
    setup = saved.setup
    if (commit := describe_setup()["Commit"]) != setup["Commit"]:
        setup = setup | {"Some jobs at": commit}
    return Results(setup, kept)


def load(path: Path) -> Results:
    try:
        return Results.from_json(path.read_text())
    except (ValueError, KeyError, TypeError) as error:
        raise Failure(f"{path} is not a results.json: {error}") from error


def save(results: Results, table: Costs, directory: Path) -> None:
    targets: list[dict[str, object]] = [
        {
            "name": target.name, "relation": target.relation, "bound": target.bound,
            "measured": [series.median for series in target.measured], "met": target.met,
        }
        for target in judge(results, table)
    ]
    (directory / "results.json").write_text(results.to_json(targets))
    (directory / "rates.svg").unlink(missing_ok=True)
    if svg := plot.rates(results, table):
        (directory / "rates.svg").write_text(svg)
    guest.say(f"the results are in {directory}")


def write_docs(results: Results, table: Costs, everything: list[matrix.Job]) -> None:
    if missing := results.lacks(everything):
        raise Failure(f"--write-docs needs all jobs, such as {missing[0].name}; try --update")
    DOCS.mkdir(exist_ok=True)
    for each in all_tables(results, table):
        (DOCS / f"{each.name}.inc").write_text(f"{DOCS_HEAD}{each}")
    (DOCS / "rates.svg").write_text(plot.rates(results, table) or "")


def output_directory(args: argparse.Namespace) -> Path:
    """A short run must not overwrite the results of a full one."""
    if args.quick:
        return guest.OUT / "bench-quick"
    is_partial = args.saved or (args.filter.pattern and not args.update)
    return guest.OUT / ("bench-part" if is_partial else "bench")


def run(args: argparse.Namespace) -> None:
    table = costs.load(args.costs)
    everything = [job for boot in matrix.BOOTS for job in matrix.jobs(boot, args.quick)]
    wanted = [job for job in everything if args.filter.search(job.name)]
    if not wanted:
        raise Failure("the filter matches no job; --list names them")
    if args.list:
        print("\n".join(job.name for job in wanted if job.repeat == 0))
        return

    output = args.output or output_directory(args)
    output.mkdir(parents=True, exist_ok=True)
    errors: list[str] = []
    if args.saved:
        results = load(args.saved)
    else:
        results = resume(args, output, everything) if args.update else Results(describe_setup(), [])
        errors = measure(results.lacks(wanted), results, output)
    save(results, table, output)
    for each in all_tables(results, table):
        print(f"{each.title}\n\n{each}")
    if errors:
        raise Failure("; ".join(errors))
    if args.quick:
        print(f"All {len(results.records)} jobs ran, but too briefly for their figures to count.")
    if args.write_docs:
        write_docs(results, table, everything)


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
