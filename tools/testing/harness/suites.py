# SPDX-License-Identifier: GPL-2.0
"""What there is to run, longest first. Paths are from the top of the checkout."""

import os
from pathlib import Path

Command = list[str]


def selftests(*options: str, boards: list[str]) -> Command:
    return [
        "tools/vm/run", "--no-module", "--selftests", "--timeout", "3000", *options,
        *(f"--board={board}" for board in boards),
        "--copy", "tools/vm/guest/selftests", "--", "selftests",
    ]


def single(name: str, *command: str) -> Command:
    """Makes one test of a command's exit status."""
    return ["sh", "-c", '"$@" && echo "ok 1 $0"', name, *command]


def build(flavour: str, *parts: str) -> Command:
    return single("build", "tools/vm/build", flavour, *parts)


def host_suites() -> dict[str, Command]:
    """Those that keep every processor busy."""
    return {
        "build/x86_64-debug": build("x86_64-debug", "guest", "selftests"),
        "build/x86_64": build("x86_64", "guest", "selftests"),
        "build/mips": build("mips", "guest", "selftests"),
        "rust/rm7000": single("instructions", "tools/vm/rust-check/instructions"),
        "cargo": [
            "cargo", "test", "--manifest-path", "tools/i2o/Cargo.toml", "--release", "--locked",
            "--workspace", "--all-features", "--no-fail-fast",
        ],
        "lint": ["tools/testing/lint"],
    }


def guest_suites() -> dict[str, Command]:
    """Those that spend much of their time waiting."""
    integration = sorted(Path("tools/testing/integration").glob("*"))
    return {
        "selftests/x86_64-debug": selftests("--debug", boards=["", ""]),
        "selftests/mips": selftests("--arch", "mips", boards=[""]),
        "selftests/x86_64-intx": selftests(boards=["", ""]),
        "selftests/x86_64-msi": selftests(boards=["--msi", "--msi"]),
        "soak/classic": ["tools/testing/soak", "--debug", "--seconds", "60"],
        "soak/extended": ["tools/testing/soak", "--debug", "--extended", "--seconds", "40"],
        "soak/extended-mips": ["tools/testing/soak", "--mips", "--extended", "--seconds", "30"],
        "bench": single("quick", "tools/bench/run", "--quick"),
        "kunit": ["tools/testing/kunit"],
        "rust/mips": single("support", "tools/vm/rust-check/load", "mips"),
        "demo/x86_64": single("demo", "make", "demo"),
        "demo/mips": single("demo", "make", "demo", "ARCH=mips"),
        **{
            f"integration/{path.name}": [str(path)]
            for path in integration
            if path.is_file() and os.access(path, os.X_OK)
        },
    }
