.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

=========== ==========================
Part        Was
=========== ==========================
Host        AMD EPYC, 2 cores
Load before 3.4
QEMU        11.1.4, TCG, one guest CPU
Commit      df4f09f
=========== ==========================
