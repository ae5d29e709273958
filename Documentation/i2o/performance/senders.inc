.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============ ========= ===== ====== ===== ==== ====== ====== =====
Case         Contender Msg/s Spread  Gain Regs CPU µs p99 µs Least
============ ========= ===== ====== ===== ==== ====== ====== =====
senders-1    classic    2479    ±9%  1.00 6.92    403    771  1.00
senders-1    floor-1    9784   ±18%  3.86 2.00    102    199  1.00
senders-1    file       8752    ±6%  3.29 2.00    114    237  1.00
senders-4    classic    2169    ±5%  1.00 6.99    461   4359 0.995
senders-4    floor-1    8682    ±2%  4.15 2.00    115   3326 0.996
senders-4    file       7359    ±3%  3.43 2.00    136   3360 0.995
senders-64   classic    2093   ±15%  1.00 6.99    478  68343 0.877
senders-64   floor-1    8165    ±7%  3.90 2.00    122  60507 0.941
senders-64   file       7031   ±15%  3.38 2.00    142  59896 0.934
saturated    classic    2008    ±0%  1.00 7.95    257    627  1.00
saturated    floor      2002    ±0% 0.997 10.8    499 498921  1.00
saturated    file       2010    ±1%  1.00 2.04    155  18711  1.00
saturated    batch      1997    ±1% 0.995 2.04    137  45260  1.00
saturated-64 classic    2002    ±1%  1.00 7.59    403  72496 0.800
saturated-64 file       2009    ±1%  1.00 2.06    212  61347 0.832
============ ========= ===== ====== ===== ==== ====== ====== =====
