# SPDX-License-Identifier: GPL-2.0
"""The tables of what was measured in QEMU, and of the targets."""

from collections.abc import Callable, Iterator
from functools import partial

from . import results as m
from .board_tables import board_tables
from .costs import Costs, likely
from .estimate import Estimate, Part, work
from .matrix import ALLOCATIONS, COUNTS, THREADED, TIME, Boot
from .results import Metric, Record, Results, Series
from .rst import Row, Table, figure, spread
from .targets import Target, board_targets, counted_targets, timed_targets

# Each way, a frame is popped with one read and handed back with one write.
LEAST_ACCESSES_FOR_A_CALL = 4

Column = tuple[str, Metric]
SPREAD = "Spread"


def rows(boot: Boot, wanted: Callable[[str], bool], cells: Callable[[str, str], Row]) -> list[Row]:
    """A row for each contender that ran in each wanted case."""
    found = (
        [case.name, contender, *cells(case.name, contender)]
        for case in boot.cases if wanted(case.name)
        for contender in case.contenders.split()
    )
    return [row for row in found if any(row[2:])]


def count_table(results: Results, costs: Costs) -> Table:
    def estimated_us(record: Record) -> float:
        return Estimate(work(record), likely(costs)).busy_ns(Part.MP) / 1e3

    def cells(case: str, contender: str) -> Row:
        counts = [
            results.series(boot.name, case, contender, metric)
            for boot in COUNTS for metric in (m.reads, m.writes, m.interrupts)
        ]
        estimate = results.series(COUNTS[0].name, case, contender, estimated_us)
        return [*map(figure, counts), figure(estimate)]

    header = [text for boot in COUNTS for text in (f"{boot.flavour}: reads", "writes", "IRQs")]
    return Table(
        "counts", "Register accesses and interrupts for each message, on INTx",
        ["Case", "Contender", *header, "Est. MP µs"],
        rows(COUNTS[0], lambda case: not case.startswith("words"), cells),
    )


def time_table(results: Results, name: str, title: str, cases: str, *last: Column) -> Table:
    timed = partial(results.series, TIME.name)

    def cells(case: str, contender: str) -> Row:
        rate = timed(case, contender, m.rate)
        gain = rate / timed(case, "classic", m.rate)
        others = (figure(timed(case, contender, metric)) for _, metric in last)
        return [figure(rate), spread(rate), figure(gain), *others]

    return Table(
        name, title, ["Case", "Contender", "Msg/s", SPREAD, "Gain", *(text for text, _ in last)],
        rows(TIME, lambda case: case.split("-")[0] in cases.split(), cells),
    )


def plain_table(results: Results, name: str, title: str, cases: str, *columns: Column) -> Table:
    """For the timed cases whose names start with a word of `cases`."""
    def cells(case: str, contender: str) -> Row:
        return [
            (spread if text == SPREAD else figure)(results.series(TIME.name, case, contender, each))
            for text, each in columns
        ]

    return Table(
        name, title, ["Case", "Contender", *(text for text, _ in columns)],
        rows(TIME, lambda case: case.split("-")[0] in cases.split(), cells),
    )


def with_spread(text: str, metric: Metric) -> tuple[Column, Column]:
    return (text, metric), (SPREAD, metric)


def target_table(name: str, title: str, column: str, targets: list[Target]) -> Table:
    return Table(
        name, title, ["Target", "Bound", "Result", column],
        [
            [
                target.name, f"{target.relation} {target.bound:g}",
                "met" if target.met else "MISSED",
                ", ".join(f"{figure(each)} {spread(each)}".strip() for each in target.measured),
            ]
            for target in targets
        ],
        labels=4,
    )


def yardstick_table(results: Results) -> Table:
    """What the page needs to explain the targets that are out of a driver's reach."""
    timed = partial(results.series, TIME.name)

    def kept(contender: str) -> Series:
        return timed("senders-64", contender, m.rate) / timed("senders-1", contender, m.rate)

    figures = {
        **{f"64 senders / 1, fast BP: {name}": kept(name) for name in THREADED.split()},
        **{
            f"{case.name}, allocations: netlink":
                results.series(ALLOCATIONS.name, case.name, "netlink", m.allocations)
            for case in ALLOCATIONS.cases
        },
        "classic link, accesses of a call / the least possible": results.series(
            COUNTS[0].name, "calls", "call", lambda it: m.accesses(it) / LEAST_ACCESSES_FOR_A_CALL
        ),
        "classic link, round trips of floor / of call":
            timed("calls", "floor", m.rate) / timed("calls", "call", m.rate),
    }
    return Table(
        "yardsticks", "Yardsticks for the targets", ["Figure", "Median", SPREAD],
        [[name, figure(series), spread(series)] for name, series in figures.items() if series],
        labels=1,
    )


def all_tables(results: Results, costs: Costs) -> Iterator[Table]:
    latency = ("p50 µs", m.p50_us), ("p99 µs", m.p99_us)
    cost = ("Regs", m.accesses), ("CPU µs", m.cpu_us)
    p50 = with_spread("p50 µs", m.p50_us)
    plain = partial(plain_table, results)
    tables = [
        Table("setup", "Set-up", ["Part", "Was"], [list(item) for item in results.setup.items()]),
        count_table(results, costs),
        time_table(results, "streams", "Streams", "send receive", *cost, *latency),
        time_table(results, "round-trips", "Round trips", "ping", *cost, *latency),
        time_table(results, "senders", "Many senders, and a saturated BP", "senders saturated",
                   *cost, ("p99 µs", m.p99_us), ("Least", m.least_share)),
        time_table(results, "urgent", "Urgent messages beside a stream", "urgent", *latency),
        plain("growth", "Backlog and open files", "held backlog files", *p50, ("p99 µs", m.p99_us)),
        time_table(results, "extended", "The extended link", "ext",
                   ("MB/s", m.megabytes), *cost, ("p50 µs", m.p50_us)),
        plain("directions", "Each direction's share of the frames, beside many senders",
              "directions", ("Msg/s", m.rate), ("Sent", m.sent_share),
              *with_spread("Received", m.received_share)),
        plain("waiters", "A round trip beside idle waiters", "waiters",
              ("Switches", m.switches), ("CPU µs", m.cpu_us), *p50),
        plain("services", "Calls and rules", "calls rules",
              *with_spread("Msg/s", m.rate), *cost, ("p50 µs", m.p50_us)),
        plain("tcp", "A TCP stream, beside plain messages as long as its packets", "tcp",
              *with_spread("MB/s", m.megabytes), ("Regs", m.accesses), ("IRQs", m.interrupts)),
        plain("flood", "Urgent messages beside a flood of packets", "flood",
              ("Packets/s", m.flooded), *p50, ("p99 µs", m.p99_us)),
        yardstick_table(results),
        target_table("count-targets", "Targets for counts", "Counted", counted_targets(results)),
        target_table("targets", "Targets for times in QEMU", "Measured", timed_targets(results)),
        *board_tables(results, costs),
        target_table("board-targets", "Targets for receiving on the board", "Value",
                     board_targets(results, costs)),
    ]
    return (table for table in tables if table.rows)
