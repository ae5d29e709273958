# SPDX-License-Identifier: GPL-2.0
"""Reads the kernel's console."""

import re

from . import Failure

# Written by guest/init.
EXIT = re.compile(r"i2o-vm: exit (\d+)\r?\n")

# The guest would go on without its command.
NO_FILES = "Initramfs unpacking failed"

TROUBLE = re.compile(
    r"WARNING:|BUG:|Oops|Kernel panic|Call Trace:|rust_kernel: panicked|nobody cared"
    r"|INFO: task .* blocked|detected stall|suspected memory leak|i2o-vm: failed"
)


class Console:
    def __init__(self) -> None:
        self.text = ""
        self.status: int | None = None

    def feed(self, data: bytes) -> None:
        unfinished_line = self.text.rfind("\n") + 1
        self.text += data.decode(errors="replace")
        if found := EXIT.search(self.text, unfinished_line):
            self.status = int(found[1])
        if NO_FILES in self.text[unfinished_line:]:
            raise Failure("the guest has too little memory for its files")

    def tail(self) -> str:
        return "".join(f"\n{line}" for line in self.text.splitlines()[-40:])

    def verdict(self) -> int:
        """Returns the command's exit status, if nothing else went wrong."""
        if found := TROUBLE.search(self.text):
            report = self.text[self.text.rfind("\n", 0, found.start()) + 1:].splitlines()
            raise Failure("the guest reported trouble:\n" + "\n".join(report[:150]))
        if self.status is None:
            raise Failure("the guest stopped before its command ended" + self.tail())
        return self.status
