# SPDX-License-Identifier: GPL-2.0
"""Runs jobs in a guest."""

import json
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

from . import Failure
from .matrix import Boot, Job
from .results import Record

TOP = Path(os.environ["I2O_TOP"])
OUT = Path(os.environ["I2O_OUT"])
FILES = ["guest/i2o-bench", "modules/classic.ko", "modules/floor.ko"]
PROGRESS_SECONDS = 20


def say(text: str) -> None:
    print(f"i2o: {text}", file=sys.stderr)


def build(boot: Boot) -> None:
    if subprocess.run([TOP / "tools/bench/build", boot.flavour], stdout=sys.stderr).returncode:
        raise Failure("the build failed")


def command_line(boot: Boot, jobs: list[Job]) -> list[str]:
    arch, _, variant = boot.flavour.partition("-")
    script = ["set -e"] + [
        shlex.join(["i2o-bench", *(f"{name}={value}" for name, value in job.arguments.items())])
        for job in jobs
    ]
    return [
        # A trapped access is cheapest, and steadiest, with QEMU and the model on one core.
        "taskset", "--cpu-list", str(max(os.sched_getaffinity(0))),
        str(TOP / "tools/vm/run"), "--arch", arch, *([f"--{variant}"] if variant else []),
        "--cpus", "1", "--no-module", "--board", boot.board,
        "--timeout", str(300 + 10 * len(jobs)),
        *(f"--copy={OUT / boot.flavour / 'bench' / file}" for file in FILES),
        "--", "\n".join(script),
    ]


def run(boot: Boot, jobs: list[Job]) -> list[Record]:
    records: list[Record] = []
    started = reported = time.monotonic()
    with subprocess.Popen(command_line(boot, jobs), stdout=subprocess.PIPE, text=True) as guest:
        assert guest.stdout
        for line, job in zip(guest.stdout, jobs):
            records.append(Record(job, json.loads(line)))
            if time.monotonic() - reported > PROGRESS_SECONDS:
                reported = time.monotonic()
                say(f"{boot.name}: {len(records)} of {len(jobs)} jobs")
    if len(records) < len(jobs):
        job = jobs[len(records)]
        raise Failure(f"{job.boot}/{job.case}/{job.contender} did not finish")
    if guest.returncode:
        raise Failure(f"the guest for {boot.name} ended with status {guest.returncode}")
    say(f"{boot.name}: {len(jobs)} jobs in {time.monotonic() - started:.0f} s")
    return records
