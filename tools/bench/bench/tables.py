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


def tcp_table(results: Results) -> Table:
    def cells(case: str, contender: str) -> Row:
        speed, *others = (
            results.series(TIME.name, case, contender, metric)
            for metric in (m.megabytes, m.accesses, m.interrupts)
        )
        return [figure(speed), spread(speed), *map(figure, others)]

    return Table(
        "tcp", "A TCP stream, beside plain messages as long as its packets",
        ["Case", "Contender", "MB/s", "Spread", "Regs", "IRQs"],
        rows(TIME, lambda case: case.startswith("tcp"), cells),
    )


def flood_table(results: Results) -> Table:
    def cells(case: str, contender: str) -> Row:
        packets, p50, p99 = (
            results.series(TIME.name, case, contender, metric)
            for metric in (m.flooded, m.p50_us, m.p99_us)
        )
        return [figure(packets), figure(p50), spread(p50), figure(p99)]

    return Table(
        "flood", "Urgent messages beside a flood of packets",
        ["Case", "Contender", "Packets/s", "p50 µs", "Spread", "p99 µs"],
        rows(TIME, lambda case: case == "flood", cells),
    )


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
        "yardsticks", "Yardsticks for the targets", ["Figure", "Median", "Spread"],
        [[name, figure(series), spread(series)] for name, series in figures.items() if series],
        labels=1,
    )


def all_tables(results: Results, costs: Costs) -> Iterator[Table]:
    latency = ("p50 µs", m.p50_us), ("p99 µs", m.p99_us)
    cost = ("Regs", m.accesses), ("CPU µs", m.cpu_us)
    tables = [
        Table("setup", "Set-up", ["Part", "Was"], [list(item) for item in results.setup.items()]),
        count_table(results, costs),
        time_table(results, "streams", "Streams", "send receive", *cost, *latency),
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
        tcp_table(results),
        flood_table(results),
        yardstick_table(results),
        target_table("count-targets", "Targets for counts", "Counted", counted_targets(results)),
        target_table("targets", "Targets for times in QEMU", "Measured", timed_targets(results)),
        *board_tables(results, costs),
        target_table("board-targets", "Targets for receiving on the board", "Value",
                     board_targets(results, costs)),
    ]
    return (table for table in tables if table.rows)
