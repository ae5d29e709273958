# SPDX-License-Identifier: GPL-2.0
"""Tables in reStructuredText, which also read well in a terminal."""

from dataclasses import dataclass

from .results import Series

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


def number(value: float) -> str:
    """To three digits, or to three decimals."""
    return f"{value:.{sum(abs(value) < limit for limit in (1, 10, 100))}f}"


def figure(series: Series) -> str:
    return number(series.median) if series else ""


def spread(series: Series) -> str:
    return f"±{series.spread:.0%}" if len(series.values) > 1 else ""
