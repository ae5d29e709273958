# SPDX-License-Identifier: GPL-2.0
"""What the guest measured, and what follows from it."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from statistics import median

from .matrix import BOARD, COUNTS, Job

FORMAT = 1


@dataclass(frozen=True)
class Record:
    job: Job
    raw: dict[str, int]

    @property
    def messages(self) -> int:
        """A round trip counts as one."""
        is_echo = self.job.arguments["traffic"] == "ping-pong"
        return self.raw["sent"] + (0 if is_echo else self.raw["received"])


Metric = Callable[[Record], float]


def reads(record: Record) -> float:
    """Of registers and config space, without the handler runs that QEMU's INTx adds."""
    total = record.raw["register_reads"] + record.raw["config_reads"]
    if any(record.job.boot == boot.name for boot in (BOARD, *COUNTS)):
        # The classic handler reads the mask along with the cause.
        for_each = 2 if record.job.contender == "classic" else 1
        total -= for_each * record.raw["idle_cause_reads"]
    return total / record.messages


def writes(record: Record) -> float:
    return (record.raw["register_writes"] + record.raw["config_writes"]) / record.messages


def accesses(record: Record) -> float:
    return reads(record) + writes(record)


def interrupts(record: Record) -> float:
    return record.raw["interrupts"] / record.messages


def frame_words(record: Record) -> float:
    raw = record.raw
    return (raw["frame_reads"] + raw["frame_writes"]) / (raw["sent"] + raw["received"])


def words_read(record: Record) -> float:
    """Of frames, by the MP's processor."""
    return record.raw["frame_reads"] / record.messages


def allocations(record: Record) -> float:
    return record.raw["allocations"] / record.messages


def rate(record: Record) -> float:
    return record.messages * 1e9 / record.raw["elapsed_ns"]


def elapsed_us(record: Record) -> float:
    return 1e6 / rate(record)


def megabytes(record: Record) -> float:
    """Of data, each second."""
    return rate(record) * int(record.job.arguments["size"]) / 1e6


def p50_us(record: Record) -> float:
    return record.raw["p50_ns"] / 1e3


def p99_us(record: Record) -> float:
    return record.raw["p99_ns"] / 1e3


def cpu_us(record: Record) -> float:
    return record.raw["cpu_ns"] / 1e3 / record.messages


def cpu_share(record: Record) -> float:
    return record.raw["cpu_ns"] / record.raw["elapsed_ns"]


def switches(record: Record) -> float:
    return record.raw["switches"] / record.messages


def flooded(record: Record) -> float:
    """The packets of a flood that reached the BP each second."""
    return record.raw["packets"] * 1e9 / record.raw["elapsed_ns"]


def sent_share(record: Record) -> float:
    """The part of a contest's frames that went to the BP."""
    return record.raw["frames_sent"] / (record.raw["frames_sent"] + record.raw["frames_received"])


def received_share(record: Record) -> float:
    return 1 - sent_share(record)


def least_share(record: Record) -> float:
    """What the least-served sender sent, as a part of an equal share."""
    arguments = record.job.arguments
    return record.raw["least_sent"] * int(arguments.get("senders", 1)) / int(arguments["count"])


@dataclass(frozen=True)
class Series:
    """One figure for each repeat. It is empty if the filter left the job out."""

    values: list[float]

    def __bool__(self) -> bool:
        return bool(self.values)

    def __truediv__(self, other: "Series") -> "Series":
        """Pairs each repeat with the one that ran beside it."""
        return Series([mine / theirs for mine, theirs in zip(self.values, other.values) if theirs])

    def __sub__(self, other: "Series") -> "Series":
        return Series([mine - theirs for mine, theirs in zip(self.values, other.values)])

    @property
    def median(self) -> float:
        return median(self.values)

    @property
    def spread(self) -> float:
        """Half the range, as a part of the median."""
        return (max(self.values) - min(self.values)) / 2 / abs(self.median) if self.median else 0


@dataclass(frozen=True)
class Results:
    setup: dict[str, str]
    records: list[Record]

    def find(self, boot: str, case: str, contender: str) -> list[Record]:
        """A job's records, in the order of their repeats."""
        name = f"{boot}/{case}/{contender}"
        found = (record for record in self.records if record.job.name == name)
        return sorted(found, key=lambda record: record.job.repeat)

    def series(self, boot: str, case: str, contender: str, metric: Metric) -> Series:
        return Series([metric(record) for record in self.find(boot, case, contender)])

    def lacks(self, jobs: list[Job]) -> list[Job]:
        done = [record.job for record in self.records]
        return [job for job in jobs if job not in done]

    def to_json(self, targets: list[dict[str, object]]) -> str:
        records = [asdict(record) for record in self.records]
        document = {"format": FORMAT, "setup": self.setup, "targets": targets, "records": records}
        return json.dumps(document, indent=1) + "\n"

    @staticmethod
    def from_json(text: str) -> "Results":
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise ValueError(f"format {document['format']} is not known")
        records = [Record(Job(**entry["job"]), entry["raw"]) for entry in document["records"]]
        return Results(document["setup"], records)
