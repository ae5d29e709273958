# SPDX-License-Identifier: GPL-2.0
"""Finds the marked examples in reStructuredText and Markdown."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

BLOCKS = {
    ".rst": re.compile(
        r"^(?: *\.\. setup: (?P<setup>.*)\n+)?"
        r"(?P<indent> *)\.\. code-block:: console\n +:class: (?P<mark>tested\S*)\n"
        r"(?P<body>(?:(?P=indent) +.*\n|\n)+)",
        re.MULTILINE,
    ),
    ".md": re.compile(
        r"^(?: *<!-- setup: (?P<setup>.*) -->\n+)?"
        r" *```console (?P<mark>tested\S*)\n(?P<body>(?:.*\n)*?) *```",
        re.MULTILINE,
    ),
}
ANY_MARK = re.compile(r"^ *(:class:|```\w*) +tested", re.MULTILINE)


@dataclass
class Command:
    text: str
    output: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Example:
    name: str
    on_host: bool
    setup: str
    commands: list[Command]


def parse_session(name: str, body: str) -> list[Command]:
    lines = textwrap.dedent(body).strip().splitlines()
    if not lines or not lines[0].startswith("$ "):
        raise ValueError(f"{name}: the example does not start with a command")
    commands: list[Command] = []
    for line in lines:
        if line.startswith("$ "):
            commands.append(Command(line[2:]))
        elif commands[-1].text.endswith("\\"):
            commands[-1].text += "\n" + line
        else:
            commands[-1].output.append(line)
    return commands


def examples_in(path: Path) -> Iterator[Example]:
    text = path.read_text()
    blocks = list(BLOCKS[path.suffix].finditer(text))
    if len(blocks) != len(ANY_MARK.findall(text)):
        raise ValueError(f"{path}: an example is marked as tested, but not in the known form")
    for block in blocks:
        name = "{}:{}".format(path.name, text.count("\n", 0, block.start("mark")) + 1)
        on_host = {"tested": False, "tested-host": True}[block["mark"]]
        yield Example(name, on_host, block["setup"] or "", parse_session(name, block["body"]))
