# SPDX-License-Identifier: GPL-2.0
"""Counts results in a suite's output."""

import re
from dataclasses import dataclass, field

# KTAP, and the lines of Rust's test harness. The group that matches is the name of the case.
PASSED = re.compile(r"\s*ok \d+\b(.*)|test (.*) \.\.\. ok$")
FAILED = re.compile(r"\s*not ok \d+\b|test .* \.\.\. FAILED$")
SKIPPED = re.compile(r"\s*ok \d+\b(.*)# SKIP|test (.*) \.\.\. ignored")
# Written by tools/vm/guest/selftests.
PROGRAM = re.compile(r"# program (\S+)$")


@dataclass
class Tally:
    scope: str = ""
    """Cases with one name in one scope and program are the same case."""
    program: str = ""
    passed: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    def case(self, found: re.Match[str]) -> str:
        parts = (self.scope, self.program, *found.groups(""))
        return " ".join(" ".join(parts).split())

    def count(self, line: str) -> None:
        if found := PROGRAM.match(line):
            self.program = found[1]
        elif found := SKIPPED.match(line):
            self.skipped.append(self.case(found))
        elif found := PASSED.match(line):
            self.passed.append(self.case(found))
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

    def fail_what_never_ran(self) -> None:
        """For a run of every configuration."""
        for case in sorted(set(self.skipped) - set(self.passed)):
            self.failures.append(f"{case}: passed in no configuration, and was skipped in some")

    def __str__(self) -> str:
        skipped = f", {len(self.skipped)} skipped" if self.skipped else ""
        return f"{len(self.passed)} passed, {len(self.failures)} failed{skipped}"
