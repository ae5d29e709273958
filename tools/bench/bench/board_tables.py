# SPDX-License-Identifier: GPL-2.0
"""The tables of what is estimated for the board."""

from collections.abc import Iterator

from .costs import Costs, highest, likely, lowest
from .estimate import Estimate, Kind, Part, bare_bus
from .matrix import BOARD_SIZES, FULL_CLASSIC
from .results import Results
from .rst import Row, Table, number
from .ways import CLASSIC, PULL, PUSH_BY_DMA, WAYS, WIDE

PART_NAMES = {Part.MP: "MP", Part.BP: "BP", Part.BUS: "bus"}


def rough(value: float) -> str:
    """Two digits are more than the costs can vouch for."""
    return f"{float(f'{value:.2g}'):g}"


def rate_row(size: int, name: str, mine: Estimate, classic: Estimate | None, costs: Costs) -> Row:
    least, most = (Estimate(mine.work, prices(costs)).rate for prices in (highest, lowest))

    def cells(scale: float) -> Row:
        return [rough(mine.rate * scale), f"{rough(least * scale)} to {rough(most * scale)}"]

    gain = f"{mine.rate / classic.rate:.1f}" if classic else ""
    return [str(size), name, PART_NAMES[mine.busiest], *cells(1e-3), *cells(size / 1e6), gain]


def rate_rows(results: Results, costs: Costs, direction: str, size: int) -> list[Row]:
    case, prices = f"{direction}-{size}", likely(costs)
    found = {
        way.name: estimate
        for way in WAYS[direction] if (estimate := way.estimate(results, case, prices))
    }
    if found:
        found["the bus's limit"] = Estimate(bare_bus(size), prices)
    classic = found.get(CLASSIC.name)
    return [rate_row(size, name, mine, classic, costs) for name, mine in found.items()]


def rate_table(results: Results, costs: Costs, direction: str) -> Table:
    return Table(
        f"board-{direction}", f"ESTIMATES for the board: a stream to {direction}",
        ["Bytes", "Way", "Busiest", "Est. k msg/s", "Range", "Est. MB/s", "Range", "Gain"],
        [row for size in BOARD_SIZES for row in rate_rows(results, costs, direction, size)],
        labels=3,
    )


def breakdown_table(results: Results, costs: Costs) -> Table:
    """Shows where the time goes, for each way that has a target."""
    columns = [
        *((FULL_CLASSIC, way) for way in (CLASSIC, WIDE, PULL, PUSH_BY_DMA)),
        *((min(BOARD_SIZES), way) for way in (CLASSIC, PUSH_BY_DMA)),
    ]
    found = {
        f"{size} B, {way.name.removeprefix('packed, ')}": estimate for size, way in columns
        if (estimate := way.estimate(results, f"receive-{size}", likely(costs)))
    }
    lines: list[tuple[str, Part, Kind | None]] = [(f"MP: {kind}", Part.MP, kind) for kind in Kind]
    lines += [(f"**{name} in all**", part, None) for part, name in PART_NAMES.items()]
    rows = [
        [name, *(f"{each.busy_ns(part, kind) / 1e3:.2f}" for each in found.values())]
        for name, part, kind in lines
    ]
    return Table(
        "board-breakdown", "ESTIMATES for the board: the time for one received message",
        ["Est. µs", *found], rows if found else [], labels=1,
    )


def cost_table(costs: Costs) -> Table:
    return Table(
        "costs", "The costs behind the estimates", ["Cost", "Is for", "ns", "Low", "High"],
        [
            [name, cost.what, *map(number, (cost.ns, cost.low, cost.high))]
            for name, cost in costs.items()
        ],
    )


def board_tables(results: Results, costs: Costs) -> Iterator[Table]:
    tables = [rate_table(results, costs, direction) for direction in WAYS]
    if any(table.rows for table in tables):
        yield from (cost_table(costs), *tables, breakdown_table(results, costs))
