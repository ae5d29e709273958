# SPDX-License-Identifier: GPL-2.0
"""Runs the benchmark's matrix in guests, and reports it. `tools/bench/run` is its front door."""


class Failure(Exception):
    """The benchmark could not run, or a message was lost or wrong."""
