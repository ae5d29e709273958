# SPDX-License-Identifier: GPL-2.0
"""The table of what each operation takes on the board."""

import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

from . import Failure

BUILT_IN = Path(__file__).parent.with_name("costs.toml")
MAX_FILE_LEN = 1 << 16
MIN_NS, MAX_NS = 0.001, 1_000_000_000
KEYS = ("ns", "low", "high", "what")


@dataclass(frozen=True)
class Cost:
    what: str
    ns: float
    low: float
    high: float


Costs = dict[str, Cost]
Prices = dict[str, float]
"""One time for each cost, in nanoseconds."""


def likely(costs: Costs) -> Prices:
    return {name: cost.ns for name, cost in costs.items()}


def lowest(costs: Costs) -> Prices:
    return {name: cost.low for name, cost in costs.items()}


def highest(costs: Costs) -> Prices:
    return {name: cost.high for name, cost in costs.items()}


def parse_cost(name: str, table: object) -> Cost:
    if not isinstance(table, dict):
        raise ValueError(f"{name} must be a table: write [{name}], and below it ns = NUMBER")
    for key in table:
        if key not in KEYS:
            raise ValueError(f"[{name}] has the key {key!r}; the keys are {', '.join(KEYS)}")
    if "ns" not in table:
        raise ValueError(f"[{name}] has no ns")

    def time(key: str) -> float:
        value = table.get(key, table["ns"])
        if type(value) not in (int, float) or not MIN_NS <= value <= MAX_NS:
            raise ValueError(
                f"[{name}] has {key} = {value!r}; it must be a number from {MIN_NS} to {MAX_NS}"
            )
        return float(value)

    cost = Cost(str(table.get("what", "")), time("ns"), time("low"), time("high"))
    if not cost.low <= cost.ns <= cost.high:
        raise ValueError(f"[{name}] must have low <= ns <= high")
    return cost


def read(path: Path) -> Costs:
    with path.open("rb") as file:
        data = file.read(MAX_FILE_LEN + 1)
    try:
        if len(data) > MAX_FILE_LEN:
            raise ValueError(f"it is longer than {MAX_FILE_LEN} bytes")
        tables = tomllib.loads(data.decode("utf-8-sig"))
        if not tables:
            raise ValueError("it has no costs")
        return {name: parse_cost(name, table) for name, table in tables.items()}
    except UnicodeDecodeError as error:
        raise Failure(f"{path}: it is not UTF-8, as TOML must be") from error
    except ValueError as error:
        raise Failure(f"{path}: {error}") from error


def load(path: Path | None = None) -> Costs:
    """The built-in costs, but for those in `path`. A cost there replaces the built-in range too."""
    costs = read(BUILT_IN)
    for name, cost in (read(path) if path else {}).items():
        if name not in costs:
            raise Failure(f"{path}: there is no cost {name!r}; the costs are {', '.join(costs)}")
        costs[name] = replace(cost, what=cost.what or costs[name].what)
    return costs
