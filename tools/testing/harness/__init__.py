# SPDX-License-Identifier: GPL-2.0
"""Runs the project's suites and counts their results. `tools/testing/run` is its front door."""
