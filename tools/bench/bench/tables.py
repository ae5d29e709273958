# SPDX-License-Identifier: GPL-2.0
"""The results as reStructuredText tables, which also read well in a terminal."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from . import results as m
from .matrix import ALLOCATIONS, COUNTS, THREADED, TIME, Boot
from .results import Metric, Results, Series
from .targets import judge

Row = list[str]


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    header: Row
    rows: list[Row]
    labels: int = 2
    """So many columns are text, and the others figures."""

    def __str__(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows)]
        rule = ["=" * width for width in widths]
        return "".join(
            " ".join(
                cell.ljust(width) if index < self.labels else cell.rjust(width)
                for index, (cell, width) in enumerate(zip(row, widths))
            ).rstrip() + "\n"
            for row in (rule, self.header, rule, *self.rows, rule)
        )


def figure(series: Series) -> str:
    """The median, to three digits or to three decimals."""
    if not series:
        return ""
    value = series.median
    return f"{value:.{sum(value < limit for limit in (1, 10, 100))}f}"


def spread(series: Series) -> str:
    return f"±{series.spread:.0%}" if len(series.values) > 1 else ""


def rows(boot: Boot, wanted: Callable[[str], bool], cells: Callable[[str, str], Row]) -> list[Row]:
    """A row for each contender that ran in each wanted case."""
    found = (
        [case.name, contender, *cells(case.name, contender)]
        for case in boot.cases if wanted(case.name)
        for contender in case.contenders.split()
    )
    return [row for row in found if any(row[2:])]


def count_table(results: Results) -> Table:
    def cells(case: str, contender: str) -> Row:
        return [
            figure(results.series(boot.name, case, contender, metric))
            for boot in COUNTS for metric in (m.reads, m.writes, m.interrupts)
        ]

    header = [text for boot in COUNTS for text in (f"{boot.flavour}: reads", "writes", "IRQs")]
    return Table(
        "counts", "Register accesses and interrupts for each message, on INTx",
        ["Case", "Contender", *header],
        rows(COUNTS[0], lambda case: not case.startswith("words"), cells),
    )


def time_table(
    results: Results, name: str, title: str, cases: str, *last: tuple[str, Metric]
) -> Table:
    timed = partial(results.series, TIME.name)

    def cells(case: str, contender: str) -> Row:
        rate = timed(case, contender, m.rate)
        gain = rate / timed(case, "classic", m.rate)
        others = (figure(timed(case, contender, metric)) for _, metric in last)
        return [figure(rate), spread(rate), figure(gain), *others]

    return Table(
        name, title, ["Case", "Contender", "Msg/s", "Spread", "Gain", *(text for text, _ in last)],
        rows(TIME, lambda case: case.split("-")[0] in cases.split(), cells),
    )


def growth_table(results: Results) -> Table:
    def cells(case: str, contender: str) -> Row:
        p50, p99 = (results.series(TIME.name, case, contender, p) for p in (m.p50_us, m.p99_us))
        return [figure(p50), spread(p50), figure(p99)]

    return Table(
        "growth", "Backlog and open files", ["Case", "Contender", "p50 µs", "Spread", "p99 µs"],
        rows(TIME, lambda case: case.startswith(("held", "backlog", "files")), cells),
    )


def direction_table(results: Results) -> Table:
    def cells(case: str, contender: str) -> Row:
        rate, sent, received = (
            results.series(TIME.name, case, contender, metric)
            for metric in (m.rate, m.sent_share, m.received_share)
        )
        return [figure(rate), figure(sent), figure(received), spread(received)]

    return Table(
        "directions", "Each direction's share of the frames, beside many senders",
        ["Case", "Contender", "Msg/s", "Sent", "Received", "Spread"],
        rows(TIME, lambda case: case == "directions", cells),
    )


def waiter_table(results: Results) -> Table:
    def cells(case: str, contender: str) -> Row:
        switches, cpu, p50 = (
            results.series(TIME.name, case, contender, metric)
            for metric in (m.switches, m.cpu_us, m.p50_us)
        )
        return [figure(switches), figure(cpu), figure(p50), spread(p50)]

    return Table(
        "waiters", "A round trip beside idle waiters",
        ["Case", "Contender", "Switches", "CPU µs", "p50 µs", "Spread"],
        rows(TIME, lambda case: case.startswith("waiters"), cells),
    )


def service_table(results: Results) -> Table:
    def cells(case: str, contender: str) -> Row:
        rate, *others = (
            results.series(TIME.name, case, contender, metric)
            for metric in (m.rate, m.accesses, m.cpu_us, m.p50_us)
        )
        return [figure(rate), spread(rate), *map(figure, others)]

    return Table(
        "services", "Calls and rules",
        ["Case", "Contender", "Msg/s", "Spread", "Regs", "CPU µs", "p50 µs"],
        rows(TIME, lambda case: case.startswith(("calls", "rules")), cells),
    )


def target_table(results: Results) -> Table:
    return Table(
        "targets", "Targets", ["Target", "Bound", "Result", "Measured"],
        [
            [
                target.name, f"{target.relation} {target.bound:g}",
                "met" if target.met else "MISSED",
                ", ".join(f"{figure(each)} {spread(each)}".strip() for each in target.measured),
            ]
            for target in judge(results)
        ],
        labels=4,
    )


def yardstick_table(results: Results) -> Table:
    """What the page needs to explain the targets that are out of a driver's reach."""
    timed = partial(results.series, TIME.name)

    def kept(contender: str) -> Series:
        return timed("senders-64", contender, m.rate) / timed("senders-1", contender, m.rate)

    figures = {
        **{
            f"receive-16, µs a message: {name}": timed("receive-16", name, m.elapsed_us)
            for name in ("classic", "floor", "netlink+fd", "netlink")
        },
        **{f"64 senders / 1, fast BP: {name}": kept(name) for name in THREADED.split()},
        **{
            f"{case.name}, allocations: netlink":
                results.series(ALLOCATIONS.name, case.name, "netlink", m.allocations)
            for case in ALLOCATIONS.cases
        },
    }
    return Table(
        "yardsticks", "Yardsticks for the targets", ["Figure", "Median", "Spread"],
        [[name, figure(series), spread(series)] for name, series in figures.items() if series],
        labels=1,
    )


def all_tables(results: Results) -> Iterator[Table]:
    latency = ("p50 µs", m.p50_us), ("p99 µs", m.p99_us)
    cost = ("Regs", m.accesses), ("CPU µs", m.cpu_us)
    tables = [
        Table("setup", "Set-up", ["Part", "Was"], [list(item) for item in results.setup.items()]),
        count_table(results),
        time_table(results, "streams", "Streams", "send receive both", *cost, *latency),
        time_table(results, "round-trips", "Round trips", "ping", *cost, *latency),
        time_table(results, "senders", "Many senders, and a saturated BP", "senders saturated",
                   *cost, ("p99 µs", m.p99_us), ("Least", m.least_share)),
        time_table(results, "urgent", "Urgent messages beside a stream", "urgent", *latency),
        growth_table(results),
        time_table(results, "extended", "The extended link", "ext",
                   ("MB/s", m.megabytes), *cost, ("p50 µs", m.p50_us)),
        direction_table(results),
        waiter_table(results),
        service_table(results),
        yardstick_table(results),
        target_table(results),
    ]
    return (table for table in tables if table.rows)
