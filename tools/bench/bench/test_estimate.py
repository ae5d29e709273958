# SPDX-License-Identifier: GPL-2.0
"""The cost model, against sums that were worked out from the costs below."""

import unittest
from collections import defaultdict

from . import costs
from .board_tables import rate_rows
from .estimate import Estimate, Kind, Part, bare_bus, work
from .matrix import BOARD, CONTENDERS, Job, traffic
from .results import Record, Results
from .targets import board_targets

PRICES = {
    "read4": 600, "read8": 630, "write4": 210, "dma_read": 1020, "dma_write": 780,
    "dma_setup": 1000, "interrupt": 20_000, "cache_line": 260, "uncached_word": 150,
    "message": 2000, "copy": 2.5, "crc": 7.5,
}
# Each may take from half as long to twice as long.
COSTS = {name: costs.Cost("", ns, ns / 2, ns * 2) for name, ns in PRICES.items()}
SIZE, MESSAGES = 2044, 10
COPY = SIZE * 2.5


def record(contender: str, way: str = "receive", **each: int) -> Record:
    """Ten messages of 2044 bytes, with these counts for each."""
    arguments = traffic(way, SIZE, MESSAGES) | CONTENDERS[contender]
    each |= {"sent": int(way != "receive"), "received": int(way != "send")}
    raw = defaultdict(int, {name: count * MESSAGES for name, count in each.items()})
    return Record(Job(BOARD.name, f"{way}-{SIZE}", contender, 0, arguments), raw)


def price(counted: Record, narrow: bool = False) -> Estimate:
    return Estimate(work(counted, narrow), PRICES)


CLASSIC = record("classic", register_reads=6, idle_cause_reads=1, register_writes=4, interrupts=1,
                 frame_reads=512, frame_read_accesses=512)
WIDE = record("batch", register_reads=1, register_writes=1, frame_reads=512,
              frame_read_accesses=257)
PULL = record("batch+pull", frame_reads=1, frame_read_accesses=1, dma_transfers=1, dma_bytes=2048,
              dma_bursts=32)
PUSH = record("batch+push", push_writes=2, push_bytes=2080, push_bursts=34)


class EstimateTest(unittest.TestCase):
    def test_the_built_in_table_has_the_costs_that_are_used(self) -> None:
        self.assertEqual(set(costs.load()), {each.cost for each in work(PUSH)})

    def test_classic_pays_for_its_copy_but_not_for_the_handler_run_that_qemu_adds(self) -> None:
        bus = (4 + 512) * 600 + 4 * 210
        self.assertAlmostEqual(price(CLASSIC).busy_ns(Part.BUS), bus)
        self.assertAlmostEqual(price(CLASSIC).rate, 1e9 / (bus + 20_000 + COPY + 2000))

    def test_words_and_accesses_give_the_loads_of_each_width(self) -> None:
        self.assertAlmostEqual(price(WIDE).busy_ns(Part.MP, Kind.FRAMES), 255 * 630 + 2 * 600)
        self.assertAlmostEqual(price(WIDE, narrow=True).busy_ns(Part.MP, Kind.FRAMES), 512 * 600)

    def test_the_mp_waits_for_its_own_engine(self) -> None:
        expected = 600 + 1000 + 32 * 1020 + 64.5 * 260 + 2 * COPY + 2000
        self.assertAlmostEqual(price(PULL).busy_ns(Part.MP), expected)

    def test_nobody_waits_for_the_engine_of_the_bp(self) -> None:
        estimate, checksum = price(PUSH), 2080 * 7.5
        own = 66 * 260 + 2080 * 2.5 + 2 * COPY + checksum + 2000
        self.assertAlmostEqual(estimate.busy_ns(Part.BUS), 34 * 780)
        self.assertAlmostEqual(estimate.busy_ns(Part.BP), 2 * 1000 + COPY + checksum + 2000)
        self.assertAlmostEqual(estimate.rate, 1e9 / own)

    def test_a_bp_that_pushes_with_its_processor_sets_the_rate(self) -> None:
        estimate = price(record("batch+push+cpu", push_writes=2, push_bytes=2080, push_stores=520))
        self.assertEqual(estimate.busiest, Part.BP)
        self.assertAlmostEqual(estimate.rate, 1e9 / (520 * 210 + COPY + 2080 * 7.5 + 2000))

    def test_only_a_session_has_a_checksum_and_a_copy_for_packing(self) -> None:
        plain, packed = (price(record(name, "send", frame_writes=520))
                         for name in ("batch", "batch+ext"))
        self.assertAlmostEqual(plain.busy_ns(Part.MP), 520 * 210 + COPY + 2000)
        self.assertAlmostEqual(packed.busy_ns(Part.MP) - plain.busy_ns(Part.MP), COPY + 2080 * 7.5)

    def test_a_round_trip_has_the_copies_of_both_directions(self) -> None:
        for name, copies in {"floor": 0, "classic": 2, "file": 3, "netlink": 5, "call": 3,
                             "call+ext": 5}.items():
            with self.subTest(name):
                estimate = price(record(name, "ping-pong"))
                self.assertAlmostEqual(estimate.busy_ns(Part.MP, Kind.COPIES), copies * COPY)

    def test_the_limit_of_the_bus_is_a_burst_for_each_64_bytes(self) -> None:
        self.assertAlmostEqual(Estimate(bare_bus(256), PRICES).rate, 1e9 / (4 * 780))

    def test_the_range_comes_from_the_ranges_of_the_costs(self) -> None:
        rows = rate_rows(Results({}, [CLASSIC, PULL]), COSTS, "receive", SIZE)
        self.assertEqual(rows, [
            ["2044", "classic", "MP", "3", "1.5 to 5.9", "6.1", "3 to 12", "1.0"],
            ["2044", "pull", "MP", "16", "7.9 to 32", "32", "16 to 65", "5.3"],
            ["2044", "the bus's limit", "bus", "40", "20 to 80", "82", "41 to 160", "13.6"],
        ])

    def test_a_target_follows_the_costs(self) -> None:
        def is_met(table: costs.Costs) -> dict[str, bool]:
            return {it.name: it.met for it in board_targets(Results({}, [CLASSIC, WIDE]), table)}

        name = "estimated gain at 2044 bytes: 64-bit loads"
        self.assertEqual(is_met(COSTS), {name: True})
        self.assertEqual(is_met(COSTS | {"read8": costs.Cost("", 1200, 1200, 1200)}), {name: False})
