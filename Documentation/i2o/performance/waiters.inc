.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.
