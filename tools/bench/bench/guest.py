# SPDX-License-Identifier: GPL-2.0
"""Runs jobs in a guest."""

import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from . import Failure
from .matrix import Boot, Job
from .results import Record

TOP = Path(os.environ["I2O_TOP"])
OUT = Path(os.environ["I2O_OUT"])
FILES = ["guest/i2o-bench", "modules/classic.ko", "modules/floor.ko"]
PROGRESS_SECONDS = 20
# In one kind of guest. More would mean that the guest itself is broken.
MAX_FAILED_JOBS = 4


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
        "--cpus", "1", "--no-module", "--board", boot.board, *boot.options,
        "--timeout", str(300 + 10 * len(jobs)),
        *(f"--copy={OUT / boot.flavour / 'bench' / file}" for file in FILES),
        "--", "\n".join(script),
    ]


class JobFailure(Failure):
    def __init__(self, job: Job) -> None:
        super().__init__(f"{job.name} did not finish")
        self.job = job


def run(boot: Boot, jobs: list[Job]) -> Iterator[Record]:
    """Yields each job's record as it comes. The first job that fails ends the guest."""
    done = 0
    started = reported = time.monotonic()
    with subprocess.Popen(command_line(boot, jobs), stdout=subprocess.PIPE, text=True) as guest:
        assert guest.stdout
        for line, job in zip(guest.stdout, jobs):
            try:
                raw = json.loads(line)
            except ValueError as error:
                guest.terminate()
                raise JobFailure(job) from error
            yield Record(job, raw)
            done += 1
            if time.monotonic() - reported > PROGRESS_SECONDS:
                reported = time.monotonic()
                say(f"{boot.name}: {done} of {len(jobs)} jobs")
    if done < len(jobs):
        raise JobFailure(jobs[done])
    if guest.returncode:
        raise Failure(f"the guest for {boot.name} ended with status {guest.returncode}")
    say(f"{boot.name}: {len(jobs)} jobs in {time.monotonic() - started:.0f} s")


def run_all(boot: Boot, jobs: list[Job], records: list[Record]) -> list[str]:
    """Adds to `records`, and returns what went wrong. After a failed job, a new guest goes on."""
    errors: list[str] = []
    while jobs:
        before = len(records)
        try:
            for record in run(boot, jobs):
                records.append(record)
            break
        except JobFailure as failure:
            say(str(failure))
            errors.append(str(failure))
            jobs = [job for job in jobs[len(records) - before:] if job.name != failure.job.name]
        except Failure as failure:
            return [*errors, str(failure)]
        if len(errors) == MAX_FAILED_JOBS and jobs:
            return [*errors, f"the other jobs of {boot.name} were given up"]
    return errors
