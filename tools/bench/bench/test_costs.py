# SPDX-License-Identifier: GPL-2.0
"""A user's file of costs."""

import tempfile
import unittest
from pathlib import Path

from . import Failure, costs
from .costs import Costs

MEASURED = "[read4]\nns = 700\nlow = 650\nhigh = 800.5\n"


def load(data: bytes) -> Costs:
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(data)
        return costs.load(Path(file.name))


class CostsTest(unittest.TestCase):
    def test_a_file_replaces_only_its_own_costs(self) -> None:
        built_in = costs.load()
        expected = built_in | {"read4": costs.Cost(built_in["read4"].what, 700, 650, 800.5)}
        self.assertEqual(load(MEASURED.encode()), expected)

    def test_a_cost_without_a_range_does_not_keep_the_built_in_one(self) -> None:
        cost = load(b"[read8]\nns = 2000")["read8"]
        self.assertEqual((cost.low, cost.ns, cost.high), (2000, 2000, 2000))

    def test_a_file_from_windows_gives_the_same(self) -> None:
        saved = MEASURED.replace("\n", "\r\n").encode("utf-8-sig")
        self.assertEqual(load(saved), load(MEASURED.encode()))

    def test_a_bad_file_is_refused_with_the_cause(self) -> None:
        for data, cause in {
            b"": "no costs",
            b"[read4]\nns = 6,5": "line 2",
            b"[raed4]\nns = 1": "no cost 'raed4'; the costs are read4, ",
            b"read4 = 600": "must be a table",
            b"[read4]\nlow = 1": "has no ns",
            b"[read4]\nns = 1\nhihg = 2": "the key 'hihg'",
            b"[read4]\nns = '600'": "must be a number",
            b"[read4]\nns = true": "must be a number",
            b"[read4]\nns = 0": "must be a number",
            b"[read4]\nns = nan": "must be a number",
            b"[read4]\nns = 1\nhigh = inf": "high = inf",
            b"[read4]\nns = 5\nlow = 6": "low <= ns <= high",
            b"[read4]\nns = 5\nhigh = 4": "low <= ns <= high",
            MEASURED.encode("utf-16"): "not UTF-8",
            b"#" * 100_000: "longer than",
        }.items():
            with self.subTest(cause), self.assertRaisesRegex(Failure, cause):
                load(data)
