# SPDX-License-Identifier: GPL-2.0
"""Turns an example into a script, and judges what the script printed."""

import re

from .extract import Command, Example

# Follows each command's output, with its status.
END = "@@end-of-command"

# What tools/vm says of a build. Even one with nothing to do may, on a busy host.
PROGRESS = re.compile(r"^i2o: (building|waiting for another build of) .*\n", re.MULTILINE)


def script(example: Example, prologue: str) -> str:
    lines = ["exec 2>&1", "set -e", prologue, "{ :", example.setup, "} >/dev/null", "set +e"]
    for command in example.commands:
        lines += [command.text, f'echo "{END} $?"']
    return "\n".join(lines) + "\n"


def normalize(lines: list[str]) -> list[str]:
    return [" ".join(line.split()) for line in lines if line.strip()]


def output_matches(shown: list[str], seen: str) -> bool:
    pattern = "".join(
        r"(?:.*\n)*" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"
        for line in normalize(shown)
    )
    text = "".join(f"{line}\n" for line in normalize(PROGRESS.sub("", seen).splitlines()))
    return re.fullmatch(pattern, text) is not None


def objection(command: Command, seen: str, status: int) -> str | None:
    if (status != 0) != command.text.endswith("# fails"):
        return f"$ {command.text}\n{seen}\nThe status was {status}."
    if not output_matches(command.output, seen):
        return "\n".join([f"$ {command.text}", seen, "But the example shows:", *command.output])
    return None


def judge(example: Example, printed: str) -> str | None:
    """Says what is wrong, if anything."""
    *results, rest = re.split(rf"{END} (\d+)\n", printed)
    for command, seen, status in zip(example.commands, results[::2], results[1::2]):
        if problem := objection(command, seen, int(status)):
            return problem
    if len(results) != 2 * len(example.commands):
        return f"{rest}\nThe example did not get to its end."
    return None
