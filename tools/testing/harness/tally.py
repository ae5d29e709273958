# SPDX-License-Identifier: GPL-2.0
"""Counts results in a suite's output."""

import re
from dataclasses import dataclass, field

# KTAP, and the lines of Rust's test harness.
PASSED = re.compile(r"\s*ok \d+\b|test .* \.\.\. ok$")
FAILED = re.compile(r"\s*not ok \d+\b|test .* \.\.\. FAILED$")
SKIPPED = re.compile(r"\s*ok \d+\b.*# SKIP|test .* \.\.\. ignored")


@dataclass
class Tally:
    passed: int = 0
    failures: list[str] = field(default_factory=list)
    skipped: int = 0

    def count(self, line: str) -> None:
        if SKIPPED.match(line):
            self.skipped += 1
        elif PASSED.match(line):
            self.passed += 1
        elif FAILED.match(line):
            self.failures.append(line.strip())

    def conclude(self, status: int) -> None:
        """Makes sure that a suite which died, or tested nothing, has failed."""
        if status != 0 and not self.failures:
            self.failures.append(f"exit status {status}")
        if not (self.passed or self.failures):
            self.failures.append("no test ran")

    def add(self, name: str, other: "Tally") -> None:
        self.passed += other.passed
        self.failures += [f"{name}: {failure}" for failure in other.failures]
        self.skipped += other.skipped

    def __str__(self) -> str:
        skipped = f", {self.skipped} skipped" if self.skipped else ""
        return f"{self.passed} passed, {len(self.failures)} failed{skipped}"
