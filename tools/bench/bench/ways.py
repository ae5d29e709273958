# SPDX-License-Identifier: GPL-2.0
"""The ways to move a stream whose rates on the board are estimated."""

from dataclasses import dataclass

from . import estimate
from .costs import Prices
from .estimate import Estimate
from .matrix import BOARD
from .results import Results


@dataclass(frozen=True)
class Way:
    name: str
    contender: str
    narrow: bool = False
    """Each 64-bit load that was counted is priced as two of 32 bits."""

    def estimate(self, results: Results, case: str, prices: Prices) -> Estimate | None:
        """There is none if the filter left the job out."""
        records = results.find(BOARD.name, case, self.contender)
        return Estimate(estimate.work(records[0], self.narrow), prices) if records else None


CLASSIC = Way("classic", "classic")
NARROW = Way("32-bit loads", "batch", narrow=True)
WIDE = Way("64-bit loads", "batch")
PULL = Way("pull", "batch+pull")
PUSH_BY_CPU = Way("packed, push by CPU", "batch+push+cpu")
PUSH_BY_DMA = Way("packed, push by DMA", "batch+push")

WAYS = {
    "receive": [
        CLASSIC, NARROW, WIDE, PULL,
        Way("packed, 32-bit loads", "batch+ext", narrow=True),
        Way("packed, 64-bit loads", "batch+ext"),
        Way("packed, pull", "batch+ext+pull"),
        PUSH_BY_CPU, PUSH_BY_DMA,
    ],
    "send": [CLASSIC, Way("not packed", "batch"), Way("packed", "batch+ext")],
}
