# SPDX-License-Identifier: GPL-2.0
"""Boots a QEMU guest against board models. `tools/vm/run` is its front door."""


class Failure(Exception):
    """The run went wrong, whatever the guest's command returned."""

    status = 125


class Timeout(Failure):
    """The guest did not finish in time."""

    status = 124
