# SPDX-License-Identifier: GPL-2.0
"""What is measured. The arguments are those of guest/job.h."""

from collections.abc import Iterator
from dataclasses import dataclass, field

Arguments = dict[str, int | str]

FRAMES = 0x1F00
CAP = 64
MIB = 1 << 20
# The data of one message that fills a frame.
FULL_CLASSIC, FULL_EXTENDED = 2044, 2020
MTUS = (1500, 65535)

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
    "batch+pull": {"contender": "batch", "pull": 1},
    "batch+ext+pull": {"contender": "batch", "extended": 1, "pull": 1},
    "file+push": {"contender": "file", "extended": 1, "push": 1},
    "batch+push": {"contender": "batch", "extended": 1, "push": 1},
    "batch+push+cpu": {"contender": "batch", "extended": 1, "push": 1, "by_cpu": 1},
    "call": {"contender": "call"},
    "call+ext": {"contender": "call", "extended": 1},
    "call+64": {"contender": "call", "in_flight": 64},
    "call+ext+64": {"contender": "call", "extended": 1, "in_flight": 64},
    "calls+64": {"contender": "calls", "in_flight": 64},
    "calls+ext+64": {"contender": "calls", "extended": 1, "in_flight": 64},
    "rules-1": {"contender": "node", "rules": 1},
    "rules-256": {"contender": "node", "rules": 256},
    "tcp": {"contender": "tcp", "extended": 1},
    "quiet": {"contender": "file", "extended": 1},
    **{f"flood-{mtu}": {"contender": "file", "extended": 1, "flood": mtu} for mtu in MTUS},
}
INTERFACES = "file batch netlink"
ALL = f"classic floor {INTERFACES}"
THREADED = "floor-1 file"
CALLERS = "file call file+ext call+ext"
WAITERS = (25, 250, 2500)


@dataclass(frozen=True)
class Case:
    name: str
    contenders: str
    arguments: Arguments
    repeats: int = 3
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
    options: tuple[str, ...] = ()
    """More for `tools/vm/run`."""


@dataclass(frozen=True)
class Job:
    boot: str
    case: str
    contender: str
    repeat: int
    arguments: Arguments

    @property
    def name(self) -> str:
        return f"{self.boot}/{self.case}/{self.contender}"


def traffic(kind: str, size: int, count: int, **others: int) -> Arguments:
    return {"traffic": kind, "size": size, "count": count, "warm_up": 100, **others}


def saturating(size: int, count: int, delay_us: int, **others: int) -> Arguments:
    return traffic("send", size, count, delay_us=delay_us, backlog=FRAMES, **others)


def packed(way: str) -> Case:
    """The counts give each contender about as much time."""
    many: Arguments = {"count": 32_000, "warm_up": 6400}
    return Case(
        f"ext-{way}-32", "classic file+ext batch+ext max+ext", traffic(way, 32, 1000),
        quick=True, own={"file+ext": many, "batch+ext": many, "max+ext": many},
    )


def bulk(way: str) -> Case:
    """Each contender moves about 8 MiB, after 2 MiB to warm up."""
    full: Arguments = {"size": FULL_EXTENDED}
    return Case(
        f"ext-{way}-bulk", "batch batch+ext file+1MiB" + " batch+push" * (way == "receive"),
        traffic(way, FULL_CLASSIC, 4096, warm_up=1024), repeats=5, quick=True,
        own={"batch+ext": full, "batch+push": full, "file+1MiB": {"count": 8, "warm_up": 2}},
    )


def tcp(mtu: int) -> Case:
    """Each contender moves about 4 MiB, after 1 MiB to warm up."""
    arguments = traffic("send", mtu, 4 * MIB // mtu, warm_up=MIB // mtu)
    return Case(f"tcp-{mtu}", "batch+ext tcp", arguments, quick=mtu == MTUS[0])


def idle(waiters: int) -> Case:
    """Few round trips, so that it ends even if each of them wakes every waiter."""
    return Case(
        f"waiters-{waiters}", "file+ext", traffic("ping-pong", 16, 100, waiters=waiters, warm_up=5),
        quick=waiters == WAITERS[0],
    )


TIMED = [
    Case("send-16", ALL, traffic("send", 16, 1500)),
    Case("send-256", ALL, traffic("send", 256, 1500)),
    Case("send-2044", "classic floor file batch", traffic("send", 2044, 1500), 5),
    Case("receive-16", ALL, traffic("receive", 16, 1500), quick=True),
    Case("receive-256", ALL, traffic("receive", 256, 1500)),
    Case("receive-2044", "classic floor file batch", traffic("receive", 2044, 1500), 5),
    Case("ping-pong-16", f"{ALL} file+poll file+push", traffic("ping-pong", 16, 500), quick=True),
    Case("ping-pong-slow", "file file+poll", traffic("ping-pong", 16, 200, delay_us=500)),
    Case("senders-1", THREADED, traffic("send", 16, 6400)),
    Case("senders-64", THREADED, traffic("send", 16, 6400, senders=64), quick=True),
    # The BP sets the pace of these three, so repeats would hardly differ.
    Case("saturated", "classic file batch", saturating(16, 1000, 500), 1),
    Case("saturated-64", "classic file", saturating(16, 2000, 500, senders=64), 1),
    Case("urgent", "classic file file+cap", saturating(16, 3000, 500, urgent_ms=12), 1, True),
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
         traffic("receive", 256, 4000, receivers=3, warm_up=1000), 5, True),
    Case("directions", "file file+ext",
         traffic("contest", 2000, 5000, senders=25, receivers=8, warm_up=2000), quick=True),
    *(idle(waiters) for waiters in WAITERS),
    Case("calls", f"floor {CALLERS} call+64 call+ext+64 calls+64 calls+ext+64",
         traffic("ping-pong", 16, 640), quick=True,
         own={"calls+64": {"count": 2560}, "calls+ext+64": {"count": 12_800, "warm_up": 1280}}),
    Case("rules-receive", "rules-1 rules-256", traffic("receive", 16, 3000), quick=True),
    Case("rules-ping-pong", "rules-1 rules-256", traffic("ping-pong", 16, 500), quick=True),
    *(tcp(mtu) for mtu in MTUS),
    Case("flood", "quiet " + " ".join(f"flood-{mtu}" for mtu in MTUS),
         traffic("flood", 16, 200, urgent_ms=5, warm_up=20), quick=True),
]

# Every word of a frame is a trap here, so the messages are short or few.
COUNTED = [
    Case("send-16", ALL, traffic("send", 16, 1000), 1),
    Case("receive-16", f"{ALL} netlink+fd", traffic("receive", 16, 1000), 1),
    Case("receive-slow", "classic file", traffic("receive", 16, 200, delay_us=3000, warm_up=0), 1),
    Case("saturated", "classic file batch file+cap", saturating(4, 1000, 1000), 1),
    Case("ping-pong-16", f"{ALL} file+poll file+push", traffic("ping-pong", 16, 300), 1, True),
    Case("words-256", INTERFACES, traffic("ping-pong", 256, 10, warm_up=0), 1),
    Case("words-2044", INTERFACES, traffic("ping-pong", 2044, 3, warm_up=0), 1),
    Case("ext-send-32", "batch+ext", traffic("send", 32, 3200), 1),
    Case("ext-receive-32", "batch+ext", traffic("receive", 32, 3200), 1),
    Case("calls", f"{CALLERS} calls+64 calls+ext+64", traffic("ping-pong", 16, 320), 1),
]

# For each size, how many messages make the start and the end of a stream count for little.
BOARD_SIZES = {32: 1024, 256: 256, FULL_CLASSIC: 128}


def stream(way: str, size: int, count: int) -> Case:
    """A stream whose counts are priced. It is longer where frames are shared, or not trapped."""
    packs: Arguments = {"count": max(count, 128 * 1024 // size)}
    flows: Arguments = {"count": 2 * MIB // size, "warm_up": MIB // 2 // size}
    fast = {name: flows for name in ("batch+ext+pull", "batch+push+cpu", "batch+push")}
    contenders = ["classic", "batch", "batch+ext"] + ["batch+pull", *fast] * (way == "receive")
    return Case(
        f"{way}-{size}", " ".join(contenders), traffic(way, size, count, warm_up=count // 4),
        repeats=1, quick=size == 256, own={"batch+ext": packs, **fast},
    )


PRICED = [stream(way, *each) for way in ("receive", "send") for each in BOARD_SIZES.items()]

FEW: Arguments = {"count": 300, "warm_up": 100}

# The warm-up is long enough for the kernel to start the workers that it will need.
TRACED = [
    Case("send-256", INTERFACES, traffic("send", 256, 2000, allocations=1), 1,
         own={"netlink": FEW}),
    Case("receive-256", INTERFACES,
         traffic("receive", 256, 4000, allocations=1, warm_up=999), 1, own={"netlink": FEW}),
    Case("ping-pong-16", "file netlink", traffic("ping-pong", 16, 300, allocations=1), 1, True),
]

TIME = Boot("time", "x86_64", "--msi", TIMED)
COUNTS = [Boot(f"count-{arch}", arch, "--trap-frames", COUNTED) for arch in ("x86_64", "mips")]
BOARD = Boot("board", "x86_64", "--trap-frames", PRICED, ("--dma",))
ALLOCATIONS = Boot("allocations", "x86_64-debug", "--msi", TRACED)
BOOTS = [BOARD, TIME, *COUNTS, ALLOCATIONS]

QUICK_LIMITS = {"count": 100, "warm_up": 10, "delay_us": 200}


def shrink(arguments: Arguments) -> Arguments:
    return {
        name: min(int(value), QUICK_LIMITS[name]) if name in QUICK_LIMITS else value
        for name, value in arguments.items()
    }


def jobs(boot: Boot, quick: bool) -> Iterator[Job]:
    """A case's contenders run back to back, and take turns to go first, so drift hits all alike."""
    for repeat in range(1 if quick else max(case.repeats for case in boot.cases)):
        for case in boot.cases:
            if repeat >= case.repeats or (quick and not case.quick):
                continue
            names = case.contenders.split()
            first = repeat % len(names)
            for name in names[first:] + names[:first]:
                arguments = case.arguments | CONTENDERS[name] | case.own.get(name, {})
                arguments = shrink(arguments) if quick else arguments
                yield Job(boot.name, case.name, name, repeat, arguments)
