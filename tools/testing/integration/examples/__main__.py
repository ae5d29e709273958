# SPDX-License-Identifier: GPL-2.0
"""Runs the examples of some files, those for a guest all in one, and prints KTAP."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from .extract import Example, examples_in
from .session import judge, script

TOP = Path(os.environ["I2O_TOP"])
SEPARATOR = "@@end-of-example\n"

GUEST_PROLOGUE = '. /selftests/lib.sh; rig_start; cd "$(mktemp -d)"'

# lib.sh looks for its neighbours beside $0. What an example leaves running would hold the module.
GUEST_STEP = """
cp /usr/local/bin/{name} /selftests
setsid timeout 240 sh /selftests/{name} >/tmp/printed &
wait $!
kill -KILL -$! 2>/dev/null
cat /tmp/printed
echo {separator}"""


def run_on_host(example: Example) -> str:
    # Into a file, since what the example leaves running would hold a pipe open.
    printed = Path("printed")
    with printed.open("w") as output:
        command = ["bash", "-c", script(example, "trap 'kill $(jobs -p) 2>/dev/null' EXIT")]
        subprocess.run(command, cwd=TOP, stdin=subprocess.DEVNULL, stdout=output, check=False)
    return printed.read_text(errors="replace")


def run_in_guest(examples: list[Example], setup: str, copies: list[str]) -> tuple[list[str], int]:
    """Returns what each printed, and the status of tools/vm/run."""
    command = setup
    for number, example in enumerate(examples):
        path = Path(f"example-{number}")
        path.write_text(script(example, GUEST_PROLOGUE))
        copies = [*copies, str(path)]
        command += GUEST_STEP.format(name=path, separator=SEPARATOR)
    options = ["--selftests", *(f"--copy={copy}" for copy in copies)]
    guest = subprocess.run(
        [TOP / "tools/vm/run", *options, "--", command],
        stdout=subprocess.PIPE, text=True, errors="replace",
    )
    return guest.stdout.split(SEPARATOR), guest.returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--setup", default="", help="commands that the guest runs first")
    parser.add_argument("--copy", action="append", default=[], help="as for tools/vm/run")
    parser.add_argument("files", type=Path, nargs="+")
    args = parser.parse_args()

    examples = [example for path in args.files for example in examples_in(path)]
    if not examples:
        parser.error("no example is marked as tested")
    print(f"KTAP version 1\n1..{len(examples)}", flush=True)

    for_guest = [example for example in examples if not example.on_host]
    outputs, status = run_in_guest(for_guest, args.setup, args.copy)
    from_guest = iter(outputs)
    for number, example in enumerate(examples, 1):
        printed = run_on_host(example) if example.on_host else next(from_guest, "")
        if problem := judge(example, printed):
            print(*(f"# {line}" for line in problem.splitlines()), sep="\n")
            status = status or 1
        print(f"{'not ok' if problem else 'ok'} {number} {example.name}", flush=True)
    return status


sys.exit(main())
