# SPDX-License-Identifier: GPL-2.0
"""What the driver aims for, beside what was measured."""

import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil

from . import results as m
from .costs import Costs, likely
from .matrix import ALLOCATIONS, BOARD, COUNTS, MTUS, TIME, WAITERS
from .results import Metric, Results, Series
from .ways import CLASSIC, PULL, PUSH_BY_DMA, WIDE, Way

RELATIONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt}
INTERFACES = ["file", "batch", "netlink"]
LINKS = (("classic", ""), ("extended", "+ext"))

# What is left to noise where the aim is "no more" or "none".
SAME_TIME = 1.1
SAME_COUNT = 1.02
NO_ALLOCATIONS = 0.01


@dataclass(frozen=True)
class Target:
    name: str
    relation: str
    bound: float
    measured: list[Series]

    @property
    def met(self) -> bool:
        return all(RELATIONS[self.relation](each.median, self.bound) for each in self.measured)


def worst(results: Results, case: str, contenders: list[str], metric: Metric) -> list[Series]:
    """The highest count among these contenders, for each architecture."""
    found = (
        [results.series(boot.name, case, contender, metric) for contender in contenders]
        for boot in COUNTS
    )
    return [max(filter(None, each), key=lambda s: s.median, default=Series([])) for each in found]


def bus_targets(results: Results) -> Iterator[Target]:
    stream = {"reads": 1.1, "writes": 1.1, "interrupts": 0.02}
    budgets = [
        ("send", "send-16", INTERFACES, stream),
        ("receive", "receive-16", ["file", "batch", "netlink+fd"], stream),
        ("receive, netlink alone", "receive-16", ["netlink"], stream),
        ("saturated", "saturated", ["file", "batch", "file+cap"], {"reads": 2, "interrupts": 0.1}),
        ("round trip", "ping-pong-16", INTERFACES, {"reads": 4.2, "writes": 5.2, "interrupts": 1}),
    ]
    metrics = {"reads": m.reads, "writes": m.writes, "interrupts": m.interrupts}
    for title, case, contenders, budget in budgets:
        for name, bound in budget.items():
            measured = worst(results, case, contenders, metrics[name])
            yield Target(f"{title}: {name}", "<=", bound, measured)
    for size, case in ((16, "ping-pong-16"), (256, "words-256"), (2044, "words-2044")):
        measured = worst(results, case, INTERFACES, m.frame_words)
        yield Target(f"frame words, {size} bytes", "<=", ceil((4 + size) / 4), measured)
    for way in ("send", "receive"):
        measured = worst(results, f"ext-{way}-32", ["batch+ext"], m.accesses)
        yield Target(f"packed {way}: accesses", "<=", 0.1, measured)
    for link, suffix in LINKS:
        calls, plain = (
            worst(results, "calls", [name + suffix], m.accesses) for name in ("call", "file")
        )
        yield Target(f"call / round trip, accesses: {link} link", "<=", SAME_COUNT,
                     [mine / theirs for mine, theirs in zip(calls, plain)])


def fast_path_targets(results: Results, costs: Costs) -> Iterator[Target]:
    def full(way: Way, metric: Metric) -> list[Series]:
        return [results.series(BOARD.name, "receive-2044", way.contender, metric)]

    def rate(way: Way, size: int) -> Series:
        estimate = way.estimate(results, f"receive-{size}", likely(costs))
        return Series([estimate.rate] if estimate else [])

    yield Target("CPU reads of 2044 bytes: push", "<=", 0, full(PUSH_BY_DMA, m.words_read))
    yield Target("CPU reads of 2044 bytes: pull", "<=", 2, full(PULL, m.words_read))
    yield Target("register reads for 2044 bytes: push", "<=", 0.1, full(PUSH_BY_DMA, m.reads))
    yield Target("register accesses for a round trip: push", "<=", 6,
                 worst(results, "ping-pong-16", ["file+push"], m.accesses))
    for size, way, bound in (
        (2044, WIDE, 1.8), (2044, PULL, 5), (2044, PUSH_BY_DMA, 8), (32, PUSH_BY_DMA, 10)
    ):
        gain = rate(way, size) / rate(CLASSIC, size)
        yield Target(f"estimated gain at {size} bytes: {way.name}", ">=", bound, [gain])


def rate_targets(results: Results) -> Iterator[Target]:
    timed = partial(results.series, TIME.name)
    rivals = [*((name, "classic", 3.0) for name in INTERFACES), ("batch", "floor", 0.8)]
    for way in ("send", "receive"):
        for name, rival, bound in rivals:
            cases = (f"{way}-16", f"{way}-256")
            measured = [timed(case, name, m.rate) / timed(case, rival, m.rate) for case in cases]
            yield Target(f"{way} rate: {name} / {rival}", ">=", bound, measured)
        kept = timed(f"{way}-2044", "batch", m.rate) / timed(f"{way}-2044", "floor", m.rate)
        yield Target(f"{way} 2044 bytes: batch / floor", ">=", 0.9, [kept])


def load_targets(results: Results) -> Iterator[Target]:
    timed = partial(results.series, TIME.name)
    busy = timed("saturated", "file", m.cpu_share)
    yield Target("saturated: share of the CPU", "<=", 0.5, [busy])
    for bp, many, one in (
        ("fast", "senders-64", "senders-1"), ("saturated", "saturated-64", "saturated")
    ):
        total = timed(many, "file", m.rate) / timed(one, "file", m.rate)
        yield Target(f"64 senders / 1, {bp} BP", ">=", 0.9, [total])
        least = timed(many, "file", m.least_share)
        yield Target(f"least share of 64, {bp} BP", ">=", 0.25, [least])
    for title, large, small in (
        ("10 x backlog: read time", "held-5000", "held-500"),
        ("10 x backlog: write time", "backlog-7000", "backlog-700"),
        ("10 x open files: round trip", "files-500", "files-50"),
    ):
        growth = timed(large, "file", m.p50_us) / timed(small, "file", m.p50_us)
        yield Target(title, "<=", SAME_TIME, [growth])


def allocation_targets(results: Results) -> Iterator[Target]:
    for name in INTERFACES:
        measured = [
            results.series(ALLOCATIONS.name, case.name, name, m.allocations)
            for case in ALLOCATIONS.cases if name in case.contenders.split()
        ]
        yield Target(f"allocations: {name}", "<=", NO_ALLOCATIONS, measured)


def setting_targets(results: Results) -> Iterator[Target]:
    timed = partial(results.series, TIME.name)
    gain = timed("urgent", "classic", m.p99_us) / timed("urgent", "file+cap", m.p99_us)
    yield Target("urgent p99: classic / cap", ">=", 50, [gain])
    kept = timed("urgent", "file+cap", m.rate) / timed("urgent", "classic", m.rate)
    yield Target("throughput: cap / classic", ">=", 0.9, [kept])
    for bp, case in (("fast", "ping-pong-16"), ("slow", "ping-pong-slow")):
        polled = timed(case, "file+poll", m.p50_us) / timed(case, "file", m.p50_us)
        yield Target(f"p50: busy poll / none, {bp} BP", "<", 1, [polled])


def extended_targets(results: Results) -> Iterator[Target]:
    timed = partial(results.series, TIME.name)
    for way in ("send", "receive"):
        case = f"ext-{way}-32"
        for count, name in ((64, "batch+ext"), (1024, "max+ext")):
            gain = timed(case, name, m.rate) / timed(case, "classic", m.rate)
            yield Target(f"packed {way}: batch of {count} / classic", ">=", 30, [gain])
        yield Target(f"packed {way}: accesses, MSI", "<=", 0.1,
                     [timed(case, "batch+ext", m.accesses)])
    for way in ("send", "receive"):
        case = f"ext-{way}-bulk"
        kept = timed(case, "batch+ext", m.megabytes) / timed(case, "batch", m.megabytes)
        yield Target(f"{way} full frames: extended / classic link", ">=", 0.9, [kept])
        for link, rival in (("extended", "batch+ext"), ("classic", "batch")):
            kept = timed(case, "file+1MiB", m.megabytes) / timed(case, rival, m.megabytes)
            yield Target(f"{way} 1 MiB / full {link} frames", ">=", 0.9, [kept])
    kept = timed("ext-channels", "batch+stall", m.rate) / timed("ext-channels", "batch+ext", m.rate)
    yield Target("channels: beside a stalled one / not", ">=", 0.9, [kept])


def fairness_targets(results: Results) -> Iterator[Target]:
    timed = partial(results.series, TIME.name)
    for link, name in (("classic", "file"), ("extended", "file+ext")):
        shares = [timed("directions", name, way) for way in (m.sent_share, m.received_share)]
        yield Target(f"frames sent, received: {link} link", ">=", 0.25, shares)
    few, *more = (f"waiters-{waiters}" for waiters in WAITERS)
    for title, metric in (("switches", m.switches), ("round trip", m.p50_us)):
        growth = [timed(case, "file+ext", metric) / timed(few, "file+ext", metric) for case in more]
        yield Target(f"10 x, 100 x idle waiters: {title}", "<=", SAME_TIME, growth)


def service_targets(results: Results) -> Iterator[Target]:
    timed = partial(results.series, TIME.name)
    for link, suffix in LINKS:
        call, plain = f"call{suffix}", f"file{suffix}"
        cost = timed("calls", call, m.p50_us) / timed("calls", plain, m.p50_us)
        yield Target(f"call / round trip: {link} link", "<=", 1.15, [cost])
        gain = timed("calls", f"calls{suffix}+64", m.rate) / timed("calls", call, m.rate)
        yield Target(f"64 calls in flight / 1: {link} link", ">=", 10, [gain])
    for title, case in (("receive", "rules-receive"), ("round trip", "rules-ping-pong")):
        cost = timed(case, "rules-256", m.elapsed_us) / timed(case, "rules-1", m.elapsed_us)
        yield Target(f"256 rules / 1: {title}", "<=", 1.1, [cost])


def network_targets(results: Results) -> Iterator[Target]:
    timed = partial(results.series, TIME.name)
    frame = timed("ext-send-bulk", "batch+ext", m.elapsed_us)
    for mtu in MTUS:
        tcp, plain = (timed(f"tcp-{mtu}", name, m.megabytes) for name in ("tcp", "batch+ext"))
        yield Target(f"TCP / plain messages, MTU {mtu}", ">=", 0.6, [tcp / plain])
    for mtu in MTUS:
        for title, metric in (("p50", m.p50_us), ("p99", m.p99_us)):
            added = timed("flood", f"flood-{mtu}", metric) - timed("flood", "quiet", metric)
            yield Target(f"urgent {title}: frames added by a flood, MTU {mtu}", "<=", 1,
                         [added / frame])


def complete(targets: Iterable[Target]) -> list[Target]:
    """Those for which all figures were measured."""
    return [target for target in targets if all(target.measured)]


def board_targets(results: Results, costs: Costs) -> list[Target]:
    return complete(fast_path_targets(results, costs))


def counted_targets(results: Results) -> list[Target]:
    return complete([*bus_targets(results), *allocation_targets(results)])


def timed_targets(results: Results) -> list[Target]:
    groups = (
        rate_targets, load_targets, setting_targets, extended_targets, fairness_targets,
        service_targets, network_targets,
    )
    return complete(target for group in groups for target in group(results))


def judge(results: Results, costs: Costs) -> list[Target]:
    return board_targets(results, costs) + counted_targets(results) + timed_targets(results)
