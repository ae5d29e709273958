# SPDX-License-Identifier: GPL-2.0
"""Turns what a job has counted into time on the board.

Each piece of work keeps the MP, the BP or the bus busy, or several of them: a processor waits for
its own bus accesses. The three work at once on different messages of a stream, so the busiest
sets the rate.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Flag, StrEnum

from . import results as m
from .costs import Prices
from .results import Record

WORD, CACHE_LINE, BURST = 4, 32, 64


class Part(Flag):
    MP = 1
    BP = 2
    BUS = 4


class Kind(StrEnum):
    REGISTERS = "register accesses"
    FRAMES = "frame accesses"
    INTERRUPTS = "interrupts"
    DMA = "DMA"
    CACHE = "cache misses"
    COPIES = "copies"
    CHECKSUM = "checksum"
    SOFTWARE = "other software"


@dataclass(frozen=True)
class Work:
    kind: Kind
    cost: str
    count: float
    busy: Part


@dataclass(frozen=True)
class Estimate:
    work: list[Work]
    """For one message, or one round trip."""
    prices: Prices

    def busy_ns(self, part: Part, kind: Kind | None = None) -> float:
        return sum(
            each.count * self.prices[each.cost]
            for each in self.work if part in each.busy and kind in (None, each.kind)
        )

    @property
    def busiest(self) -> Part:
        return max((Part.MP, Part.BP, Part.BUS), key=self.busy_ns)

    @property
    def rate(self) -> float:
        """Of a stream, in messages a second."""
        return 1e9 / self.busy_ns(self.busiest)


# How often the MP copies a message's data in its own memory, to send it and to receive it. No
# counter sees this, so it has to follow the code. Moving a frame over the bus is not among them.
COPIES = {
    # From the program; to the program.
    "classic": (1, 1),
    # One message serves a whole call.
    "floor": (0, 0),
    # Those of the driver, and each way one through a socket buffer.
    "netlink": (2, 3),
}
# From the program; from the frame's buffer to the channel's queue, and from there to the program.
DRIVER_COPIES = (1, 2)


def copied_bytes(record: Record) -> float:
    arguments, raw = record.job.arguments, record.raw
    contender = str(arguments["contender"])
    to_send, to_receive = COPIES.get(contender, DRIVER_COPIES)
    if arguments.get("extended"):
        # Into the frame that is being packed; and a reply from the queue to its call.
        to_send += 1
        to_receive += contender in ("call", "calls")
    data = (to_send * raw["sent"] + to_receive * raw["received"]) * int(arguments["size"])
    # The BP could change a frame in the ring, so it is copied out before it is checked.
    return data + raw.get("push_bytes", 0)


def bus_work(record: Record, narrow: bool) -> Iterator[Work]:
    def counted(name: str) -> int:
        return record.raw.get(name, 0)

    by_mp, by_bp = Part.MP | Part.BUS, Part.BP | Part.BUS
    yield Work(Kind.REGISTERS, "read4", m.reads(record) * record.messages, by_mp)
    yield Work(Kind.REGISTERS, "write4", m.writes(record) * record.messages, by_mp)
    yield Work(Kind.INTERRUPTS, "interrupt", counted("interrupts"), Part.MP)

    words = counted("frame_reads")
    wide = 0 if narrow else words - record.raw.get("frame_read_accesses", words)
    yield Work(Kind.FRAMES, "read4", words - 2 * wide, by_mp)
    yield Work(Kind.FRAMES, "read8", wide, by_mp)
    yield Work(Kind.FRAMES, "write4", counted("frame_writes"), by_mp)
    yield Work(Kind.FRAMES, "uncached_word", counted("frame_writes"), Part.BP)

    # The MP polls its engine, while the BP leaves its own to work alone.
    yield Work(Kind.DMA, "dma_setup", counted("dma_transfers"), Part.MP)
    yield Work(Kind.DMA, "dma_read", counted("dma_bursts"), by_mp)
    if counted("push_bursts"):
        yield Work(Kind.DMA, "dma_setup", counted("push_writes"), Part.BP)
        yield Work(Kind.DMA, "dma_write", counted("push_bursts"), Part.BUS)
    yield Work(Kind.FRAMES, "write4", counted("push_stores"), by_bp)


def memory_work(record: Record) -> Iterator[Work]:
    def counted(*names: str) -> int:
        return sum(record.raw.get(name, 0) for name in names)

    arguments, messages = record.job.arguments, counted("sent", "received")
    delivered = counted("dma_bytes", "push_bytes")
    # On average, a transfer leaves half of its last line unused.
    lines = delivered / CACHE_LINE + counted("dma_transfers", "push_writes") / 2
    yield Work(Kind.CACHE, "cache_line", lines, Part.MP)
    yield Work(Kind.COPIES, "copy", copied_bytes(record), Part.MP)
    yield Work(Kind.COPIES, "copy", messages * int(arguments["size"]), Part.BP)
    if arguments.get("extended"):
        in_frames = delivered + WORD * counted("frame_reads", "frame_writes")
        yield Work(Kind.CHECKSUM, "crc", in_frames, Part.MP | Part.BP)
    busy = Part.BP if arguments["contender"] == "floor" else Part.MP | Part.BP
    yield Work(Kind.SOFTWARE, "message", messages, busy)


def work(record: Record, narrow: bool = False) -> list[Work]:
    """For each message of a job whose frames were trapped. A `narrow` MP has no 64-bit loads."""
    return [
        Work(each.kind, each.cost, each.count / record.messages, each.busy)
        for each in (*bus_work(record, narrow), *memory_work(record))
    ]


def bare_bus(size: int) -> list[Work]:
    """The least that the bus needs for a message: its data alone, in DMA writes."""
    return [Work(Kind.DMA, "dma_write", size / BURST, Part.BUS)]
