.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

================================================= ====== ====== ==========
Target                                            Bound  Result Value
================================================= ====== ====== ==========
CPU reads of 2044 bytes: push                     <= 0   met    0.000
CPU reads of 2044 bytes: pull                     <= 2   met    2.00
register reads for 2044 bytes: push               <= 0.1 met    0.091
register accesses for a round trip: push          <= 6   met    4.01, 4.04
estimated gain at 2044 bytes: 64-bit loads        >= 1.8 met    1.93
estimated gain at 2044 bytes: pull                >= 5   met    5.21
estimated gain at 2044 bytes: packed, push by DMA >= 8   MISSED 6.64
estimated gain at 32 bytes: packed, push by DMA   >= 10  met    10.6
================================================= ====== ====== ==========
