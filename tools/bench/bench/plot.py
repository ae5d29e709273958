# SPDX-License-Identifier: GPL-2.0
"""The estimated rates of receiving as a bar chart."""

import pygal  # type: ignore[import-untyped]

from .costs import Costs, highest, likely, lowest
from .matrix import BOARD_SIZES
from .results import Results
from .ways import CLASSIC, NARROW, PULL, PUSH_BY_CPU, PUSH_BY_DMA, WIDE, Way

# Grey for the yardstick, blues for unchanged firmware, and warm colours for extended firmware.
COLOURS = {
    CLASSIC: "#777777", NARROW: "#a6cee3", WIDE: "#56b4e9", PULL: "#0072b2",
    PUSH_BY_CPU: "#e69f00", PUSH_BY_DMA: "#d55e00",
}


def megabytes(results: Results, costs: Costs, way: Way, size: int) -> list[float]:
    """The least, the likely and the most each second; or nothing if the job did not run."""
    found = (
        way.estimate(results, f"receive-{size}", prices(costs))
        for prices in (highest, likely, lowest)
    )
    return [round(each.rate * size / 1e6, 1) for each in found if each]


def bar(values: list[float]) -> dict[str, object] | None:
    return {"value": values[1], "ci": {"low": values[0], "high": values[2]}} if values else None


def rates(results: Results, costs: Costs) -> str | None:
    """An SVG, unless none of its jobs ran."""
    found = {way: [megabytes(results, costs, way, size) for size in BOARD_SIZES] for way in COLOURS}
    top = max((value for row in found.values() for each in row for value in each), default=0)
    if not top:
        return None
    style = pygal.style.Style(
        background="white", plot_background="white", colors=tuple(COLOURS.values()), opacity=1,
        font_family="sans-serif", label_font_size=13, major_label_font_size=13,
    )
    chart = pygal.Bar(
        title="Receiving on the board: estimated MB/s, with the range",
        x_labels=[f"{size} bytes" for size in BOARD_SIZES], style=style, width=960, height=420,
        legend_at_bottom=True, legend_at_bottom_columns=len(COLOURS) // 2, truncate_legend=-1,
        js=[], no_prefix=True, range=(0, top),
    )
    for way, row in found.items():
        chart.add(way.name, [bar(values) for values in row])
    return str(chart.render(is_unicode=True))
