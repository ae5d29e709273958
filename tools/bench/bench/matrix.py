# SPDX-License-Identifier: GPL-2.0
"""What is measured. The arguments are those of guest/job.h."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

Arguments = dict[str, int | str]

FRAMES = 0x1F00
CAP = 64
MIB = 1 << 20
# The data of one message that fills a frame.
FULL_CLASSIC, FULL_EXTENDED = 2044, 2020

CONTENDERS: dict[str, Arguments] = {
    "classic": {"contender": "classic"},
    "floor": {"contender": "floor"},
    "floor-1": {"contender": "floor-1"},
    "file": {"contender": "file"},
    "batch": {"contender": "batch"},
    "netlink": {"contender": "netlink"},
    "netlink+fd": {"contender": "netlink", "files": 1},
    "file+poll": {"contender": "file", "busy_poll_us": 2000},
    "file+cap": {"contender": "file", "inflight_cap": CAP, "backlog": CAP},
    "file+ext": {"contender": "file", "extended": 1},
    "batch+ext": {"contender": "batch", "extended": 1},
    "max+ext": {"contender": "max", "extended": 1},
    "file+1MiB": {"contender": "file", "extended": 1, "size": MIB},
    "batch+stall": {"contender": "batch", "extended": 1, "stalled": 1},
    "call": {"contender": "call"},
    "call+ext": {"contender": "call", "extended": 1},
    "call+64": {"contender": "call", "in_flight": 64},
    "call+ext+64": {"contender": "call", "extended": 1, "in_flight": 64},
    "rules-1": {"contender": "node", "rules": 1},
    "rules-256": {"contender": "node", "rules": 256},
}
ALL = "classic floor file batch netlink"
THREADED = "classic floor-1 file"
CALLERS = "file call file+ext call+ext"
WAITERS = (25, 250, 2500)


@dataclass(frozen=True)
class Case:
    name: str
    contenders: str
    arguments: Arguments
    repeats: int = 5
    quick: bool = False
    """`--quick` runs it too."""
    own: dict[str, Arguments] = field(default_factory=dict)
    """What differs for some contenders."""


@dataclass(frozen=True)
class Boot:
    name: str
    flavour: str
    board: str
    cases: list[Case]


@dataclass(frozen=True)
class Job:
    boot: str
    case: str
    contender: str
    repeat: int
    arguments: Arguments


def traffic(kind: str, size: int, count: int, **others: int) -> Arguments:
    return {"traffic": kind, "size": size, "count": count, "warm_up": 100, **others}


def saturating(size: int, count: int, delay_us: int, **others: int) -> Arguments:
    return traffic("send", size, count, delay_us=delay_us, backlog=FRAMES, **others)


def packed(way: str) -> Case:
    """The counts give each contender about as much time."""
    many: Arguments = {"count": 64_000, "warm_up": 6400}
    return Case(
        f"ext-{way}-32", "classic batch file+ext batch+ext max+ext", traffic(way, 32, 2000),
        quick=True, own={"file+ext": many, "batch+ext": many, "max+ext": many},
    )


def bulk(way: str) -> Case:
    """Each contender moves about 8 MiB, after 2 MiB to warm up."""
    return Case(
        f"ext-{way}-bulk", "batch batch+ext file+1MiB",
        traffic(way, FULL_CLASSIC, 4096, warm_up=1024), quick=True,
        own={"batch+ext": {"size": FULL_EXTENDED}, "file+1MiB": {"count": 8, "warm_up": 2}},
    )


def idle(waiters: int) -> Case:
    """Few round trips, so that it ends even if each of them wakes every waiter."""
    return Case(
        f"waiters-{waiters}", "file+ext", traffic("ping-pong", 16, 100, waiters=waiters, warm_up=5),
        repeats=3, quick=waiters == WAITERS[0],
    )


TIMED = [
    Case("send-16", ALL, traffic("send", 16, 2000)),
    Case("send-256", ALL, traffic("send", 256, 2000)),
    Case("send-2044", ALL, traffic("send", 2044, 1000), repeats=3),
    Case("receive-16", f"{ALL} netlink+fd", traffic("receive", 16, 2000)),
    Case("receive-256", ALL, traffic("receive", 256, 2000)),
    Case("receive-2044", ALL, traffic("receive", 2044, 1000), repeats=3),
    Case("both-256", ALL, traffic("both", 256, 1000), repeats=3, quick=True),
    Case("ping-pong-16", f"{ALL} file+poll", traffic("ping-pong", 16, 500), quick=True),
    Case("ping-pong-2044", "classic floor file file+poll", traffic("ping-pong", 2044, 300), 3),
    Case("ping-pong-slow", "file file+poll", traffic("ping-pong", 16, 200, delay_us=500), 3),
    Case("senders-1", THREADED, traffic("send", 16, 10000)),
    Case("senders-4", THREADED, traffic("send", 16, 10000, senders=4), repeats=3),
    Case("senders-64", THREADED, traffic("send", 16, 10000, senders=64), quick=True),
    Case("saturated", "classic floor file batch", saturating(16, 1000, 500), repeats=3),
    Case("saturated-64", "classic file", saturating(16, 2000, 500, senders=64), repeats=3),
    Case("urgent", "classic file file+cap", saturating(16, 3000, 500, urgent_ms=12), 3, True),
    Case("held-500", "file", traffic("receive", 16, 500, held=1), quick=True),
    Case("held-5000", "file", traffic("receive", 16, 5000, held=1)),
    Case("backlog-700", "file", traffic("send", 16, 500, delay_us=100_000, backlog=700)),
    Case("backlog-7000", "file", traffic("send", 16, 500, delay_us=100_000, backlog=7000)),
    Case("files-50", "file", traffic("ping-pong", 16, 500, files=50), quick=True),
    Case("files-500", "file", traffic("ping-pong", 16, 500, files=500)),
    packed("send"),
    packed("receive"),
    bulk("send"),
    bulk("receive"),
    Case("ext-channels", "batch+ext batch+stall",
         traffic("receive", 256, 8000, receivers=3, warm_up=1000), quick=True),
    Case("ext-ping-pong", "file file+ext", traffic("ping-pong", 16, 500), repeats=3),
    Case("directions", "file file+ext",
         traffic("contest", 2000, 5000, senders=25, receivers=8, warm_up=2000), 3, True),
    *(idle(waiters) for waiters in WAITERS),
    Case("calls", f"{CALLERS} call+64 call+ext+64", traffic("ping-pong", 16, 1000), quick=True,
         own={"call+ext+64": {"count": 10_000, "warm_up": 1000}}),
    Case("rules-receive", "rules-1 rules-256", traffic("receive", 16, 3000), quick=True),
    Case("rules-ping-pong", "rules-1 rules-256", traffic("ping-pong", 16, 1000), quick=True),
]

# Every word of a frame is a trap here, so the messages are short or few.
COUNTED = [
    Case("send-16", ALL, traffic("send", 16, 1000), 1),
    Case("receive-16", f"{ALL} netlink+fd", traffic("receive", 16, 1000), 1),
    Case("receive-slow", "classic file", traffic("receive", 16, 200, delay_us=3000, warm_up=0), 1),
    Case("saturated", "classic floor file batch file+cap", saturating(4, 1000, 1000), 1),
    Case("ping-pong-16", f"{ALL} file+poll", traffic("ping-pong", 16, 300), 1, quick=True),
    Case("words-256", ALL, traffic("ping-pong", 256, 10, warm_up=0), 1),
    Case("words-2044", ALL, traffic("ping-pong", 2044, 3, warm_up=0), 1),
    Case("ext-send-32", "batch+ext", traffic("send", 32, 3200), 1),
    Case("ext-receive-32", "batch+ext", traffic("receive", 32, 3200), 1),
    Case("calls", CALLERS, traffic("ping-pong", 16, 300), 1),
]

FEW: Arguments = {"count": 300, "warm_up": 100}

# The warm-up is long enough for the kernel to start the workers that it will need.
TRACED = [
    Case("send-256", "file batch netlink", traffic("send", 256, 2000, allocations=1), 1,
         own={"netlink": FEW}),
    Case("receive-256", "file batch netlink",
         traffic("receive", 256, 4000, allocations=1, warm_up=999), 1, own={"netlink": FEW}),
    Case("ping-pong-16", "file netlink", traffic("ping-pong", 16, 300, allocations=1), 1, True),
]

TIME = Boot("time", "x86_64", "--msi", TIMED)
COUNTS = [Boot(f"count-{arch}", arch, "--trap-frames", COUNTED) for arch in ("x86_64", "mips")]
ALLOCATIONS = Boot("allocations", "x86_64-debug", "--msi", TRACED)
BOOTS = [TIME, *COUNTS, ALLOCATIONS]

QUICK_LIMITS = {"count": 100, "warm_up": 10, "delay_us": 200}


def shrink(arguments: Arguments) -> Arguments:
    return {
        name: min(int(value), QUICK_LIMITS[name]) if name in QUICK_LIMITS else value
        for name, value in arguments.items()
    }


def jobs(boot: Boot, wanted: re.Pattern[str], quick: bool) -> Iterator[Job]:
    """A case's contenders run back to back, and take turns to go first, so drift hits all alike."""
    for repeat in range(1 if quick else max(case.repeats for case in boot.cases)):
        for case in boot.cases:
            if repeat >= case.repeats or (quick and not case.quick):
                continue
            names = case.contenders.split()
            first = repeat % len(names)
            for name in names[first:] + names[:first]:
                if wanted.search(f"{boot.name}/{case.name}/{name}"):
                    arguments = case.arguments | CONTENDERS[name] | case.own.get(name, {})
                    arguments = shrink(arguments) if quick else arguments
                    yield Job(boot.name, case.name, name, repeat, arguments)
