# SPDX-License-Identifier: GPL-2.0
"""The message rates as a bar chart."""

import pygal  # type: ignore[import-untyped]

from .matrix import ALL, TIME
from .results import Results, Series, rate

# Greys for the two yardsticks, and colours for the driver.
COLOURS = "#555555", "#b0b0b0", "#0072b2", "#009e73", "#e69f00"


def bar(series: Series) -> dict[str, object] | None:
    if not series:
        return None
    low, high = round(min(series.values)), round(max(series.values))
    return {"value": round(series.median), "ci": {"low": low, "high": high}}


def rates(results: Results) -> str | None:
    """An SVG of the cases that all five contenders run, unless none of them was measured."""
    timed = {record.job.case for record in results.records if record.job.boot == TIME.name}
    cases = [case.name for case in TIME.cases if ALL in case.contenders and case.name in timed]
    if not cases:
        return None
    found = {
        name: [results.series(TIME.name, case, name, rate) for case in cases]
        for name in ALL.split()
    }
    top = max((value for row in found.values() for each in row for value in each.values), default=1)
    style = pygal.style.Style(
        background="white", plot_background="white", colors=COLOURS, opacity=1,
        font_family="sans-serif", label_font_size=13, major_label_font_size=13,
    )
    chart = pygal.Bar(
        title="Messages a second in QEMU, against the model: median and range",
        x_labels=cases, truncate_label=-1, style=style, width=960, height=420,
        legend_at_bottom=True, legend_at_bottom_columns=len(COLOURS),
        js=[], no_prefix=True, range=(0, top),
    )
    for name, row in found.items():
        chart.add(name, [bar(series) for series in row])
    return str(chart.render(is_unicode=True))
