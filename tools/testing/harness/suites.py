# SPDX-License-Identifier: GPL-2.0
"""What there is to run, quickest first. Paths are from the top of the checkout."""

import os
from pathlib import Path

Command = list[str]


def selftests(*options: str, boards: list[str]) -> Command:
    return [
        "tools/vm/run", "--no-module", "--selftests", "--timeout", "1500", *options,
        *(f"--board={board}" for board in boards),
        "--copy", "tools/vm/guest/selftests", "--", "selftests",
    ]


def single(name: str, *command: str) -> Command:
    """Makes one test of a command's exit status."""
    return ["sh", "-c", '"$@" && echo "ok 1 $0"', name, *command]


def all_suites() -> dict[str, Command]:
    integration = sorted(Path("tools/testing/integration").glob("*"))
    return {
        "lint": ["tools/testing/lint"],
        "cargo": [
            "cargo", "test", "--manifest-path", "tools/i2o/Cargo.toml", "--release", "--locked",
            "--workspace", "--all-features", "--no-fail-fast",
        ],
        "demo/x86_64": single("demo", "make", "demo"),
        "selftests/x86_64-intx": selftests(boards=["", ""]),
        "selftests/x86_64-msi": selftests(boards=["--msi", "--msi"]),
        "kunit": ["tools/testing/kunit"],
        "selftests/x86_64-debug": selftests("--debug", boards=["", ""]),
        "soak/classic": ["tools/testing/soak", "--debug", "--seconds", "60"],
        "soak/extended": ["tools/testing/soak", "--debug", "--extended", "--seconds", "40"],
        "demo/mips": single("demo", "make", "demo", "ARCH=mips"),
        "selftests/mips": selftests("--arch", "mips", boards=[""]),
        "soak/extended-mips": ["tools/testing/soak", "--mips", "--extended", "--seconds", "30"],
        "rust/mips": single("support", "tools/vm/rust-check/load", "mips"),
        "rust/rm7000": single("instructions", "tools/vm/rust-check/instructions"),
        "bench": single("quick", "tools/bench/run", "--quick"),
        **{
            f"integration/{path.name}": [str(path)]
            for path in integration
            if path.is_file() and os.access(path, os.X_OK)
        },
    }
