# SPDX-License-Identifier: GPL-2.0
"""What there is to run, longest first. Paths are from the top of the checkout."""

import os
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

Command = list[str]


@dataclass(frozen=True)
class Suite:
    name: str
    command: Command
    is_extra: bool = False
    """Only `make test-all` runs it."""
    scope: str = ""
    """Shared by the suites that run the same cases in different configurations."""


# `make test` runs each selftest once. These are for the debug kernel, and all others for MIPS.
# They need its trace events, or they end objects' lives.
CHECKED = ["alloc_*", "lifecycle_test", "node_life_*"]
# They need its fault injection, and INTx: Linux warns if it could not list an MSI in /proc.
FAILING = ["fault_alloc_*"]
# They need two processors or a 64-bit kernel, or they hand the driver wild pointers and lengths.
MSI = ["concurrency_test", "extended_long_test", "fuzz_*", "i2octl_library.sh", "ioctl32_test"]
# They need IPv4 or device coredumps.
MSI += ["memory_test", "net_test"]
# They need io_uring, userfaultfd or the freezer, or they load both processors.
LOAD = ["nowait_*", "page_fault_*", "share_*", "turns_*"]
# They need a shared or level-triggered line or counts of 64-bit loads, or race with the interrupt.
INTX = [
    "binding_test", "early_interrupt_test", "events_test", "fault_broken_test", "neighbour_test",
    "notice_test", "poll_test", "wide_test",
]
ON_DEBUG = CHECKED + FAILING + MSI + LOAD + INTX

# These three checkers make some cases several times slower. KASAN, lockdep and CFI stay on.
FEWER_CHECKERS = "kmemleak=off no_debug_objects dma_debug=off"

# They need the plain x86-64 kernel, or take minutes to check what seldom changes.
EXTRA_INTEGRATION = {
    "bp-library-n32", "bridge-sample", "dma-device", "i2octl-formats", "install-dkms",
    "install-in-tree", "install-module", "install-rm7000", "install-tools", "samples",
    "udev-rules", "vm-run", "ynl",
}


def extra(suite: Suite) -> Suite:
    return replace(suite, is_extra=True)


def on_debug(suite: Suite) -> Suite:
    """Has it use the debug kernel, so that `make test` builds no other for x86-64."""
    settings = ["I2O_DEBUG=1", f"I2O_KERNEL_ARGS={FEWER_CHECKERS}"]
    return replace(suite, command=["env", *settings, *suite.command])


def single(name: str, *command: str) -> Suite:
    """Makes one test of a command's exit status."""
    return Suite(name, ["sh", "-c", '"$@" && echo "ok 1 $0"', name, *command])


def build(flavour: str) -> Suite:
    return single(f"build/{flavour}", "tools/vm/build", flavour, "guest", "selftests")


def host_suites(seed: int) -> list[Suite]:
    """Those that keep every processor busy."""
    return [
        build("x86_64-debug"),
        build("mips"),
        extra(build("x86_64")),
        extra(single("build/rm7000", "make", "rm7000")),
        extra(single("rust/rm7000", "tools/vm/rust-check/instructions")),
        Suite("cargo", [
            "cargo", "test", "--manifest-path", "tools/i2o/Cargo.toml", "--release", "--locked",
            "--workspace", "--all-features", "--no-fail-fast",
        ]),
        single("sim", "make", "sim", f"SEED={seed}", "MESSAGES=1000000", "RESTARTS=100"),
        extra(single("sim-near-wrap", "tools/i2o/sim/near-wrap", "--seed", str(seed),
                     "--messages", "1000000", "--restarts", "100")),
        Suite("lint", ["tools/testing/lint"]),
        single("harness", "python3", "-m", "unittest", "harness.test_tally"),
        single("bench/costs", "env", "PYTHONPATH=tools/bench", "python3", "-m", "unittest",
               "bench.test_costs", "bench.test_estimate"),
    ]


def without(patterns: list[str]) -> list[str]:
    return [f"!{pattern}" for pattern in patterns]


def selftest_suites(seed: int) -> list[Suite]:
    def suite(name: str, options: list[str], programs: list[str], settings: str = "") -> Suite:
        return Suite(f"selftests/{name}", [
            "tools/vm/run", "--no-module", "--selftests", "--dma", "--timeout", "1500", *options,
            "--copy", "tools/vm/guest/selftests",
            "--", f"{settings} I2O_SEED={seed} selftests {shlex.join(programs)}",
        ], scope="selftests")

    mips = ["--arch", "mips"]
    intx, msi = ["--board="] * 2, ["--board=--msi"] * 2
    debug = ["--debug", "--kernel-args", FEWER_CHECKERS]
    portable = [pattern for pattern in ON_DEBUG if pattern != "ioctl32_test"]
    faults = [*without(ON_DEBUG), "fault_*"]
    others = [*without([*ON_DEBUG, "fault_*"]), "*"]
    return [
        extra(suite("x86_64-debug-leaks-failing", ["--debug", *intx], FAILING)),
        # Two are cut in half, to stay well within the time limit.
        extra(suite("x86_64-debug-rest-programs", [*debug, *msi], ["!*.sh", *others])),
        extra(suite("x86_64-debug-rest-scripts", [*debug, *msi], ["!*_test", *others])),
        extra(suite("x86_64-intx-1", intx, ["[a-f]*"])),
        extra(suite("x86_64-intx-2", intx, ["![a-f]*", "*"])),
        extra(suite("x86_64-msi", msi, ["*"])),
        extra(suite("x86_64-debug-faults", [*debug, *msi], faults)),
        extra(suite("x86_64-calls", msi, ["call_crowd_extended_test"], "I2O_CALLS=100000")),
        suite("mips-interfaces", mips, others),
        suite("mips-faults", mips, faults),
        suite("x86_64-debug-msi", [*debug, *msi], MSI),
        suite("x86_64-debug-load", [*debug, *msi], LOAD),
        suite("x86_64-debug-failing", [*debug, *intx], FAILING),
        suite("x86_64-debug-intx", [*debug, *intx], INTX),
        suite("x86_64-debug-leaks", ["--debug", *msi], CHECKED),
        extra(suite("mips-rest", mips, portable)),
        extra(suite("mips-push", mips, ["fault_*_extended_test"], "I2O_RX_PATH=push")),
        # There is no pull through a bridge that swaps bytes, as pull_test shows.
        extra(suite("x86_64-pull", msi, ["!fault_swap_*", "fault_*"], "I2O_RX_PATH=pull")),
        extra(suite("mips-wide", [*mips, "--wide-cpu"], ["wide_test"])),
    ]


def soak(name: str, seconds: int, *options: str) -> Suite:
    command = ["tools/testing/soak", *options, "--seconds", str(seconds)]
    return Suite(f"soak/{name}", command, scope="soak")


def integration(path: Path) -> Suite:
    suite = Suite(f"integration/{path.name}", [str(path)])
    return extra(suite) if path.name in EXTRA_INTEGRATION else on_debug(suite)


def guest_suites(seed: int) -> list[Suite]:
    """Those that spend much of their time waiting."""
    programs = sorted(Path("tools/testing/integration").glob("*"))
    return [
        *selftest_suites(seed),
        extra(single("bench/quick", "tools/bench/run", "--quick")),
        *(integration(path) for path in programs if path.is_file() and os.access(path, os.X_OK)),
        extra(Suite("integration/kernel-api-leaks", ["tools/testing/integration/kernel-api"])),
        extra(soak("classic", 60, "--debug")),
        soak("extended", 40, "--debug", "--extended"),
        extra(soak("push", 40, "--debug", "--extended", "--push", "--tolerance", "2000")),
        extra(soak("pull", 40, "--debug", "--pull")),
        extra(soak("extended-mips", 30, "--mips", "--extended")),
        extra(Suite("kunit", ["tools/testing/kunit"])),
        extra(single("demo/x86_64", "make", "demo")),
        single("demo/mips", "make", "demo", "ARCH=mips"),
        single("rust/mips", "tools/vm/rust-check/load", "mips"),
    ]
