.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============ ========= ===== ====== ===== ==== ====== ====== =====
Case         Contender Msg/s Spread  Gain Regs CPU µs p99 µs Least
============ ========= ===== ====== ===== ==== ====== ====== =====
senders-1    floor-1   10395    ±8%       2.00   96.2    248  1.00
senders-1    file       9281    ±7%       2.00    108    282  1.00
senders-64   floor-1    7991    ±9%       2.00    125  59452 0.920
senders-64   file       7006   ±17%       2.00    143  62523 0.890
saturated    classic    2005         1.00 7.35    366   1588  1.00
saturated    file       2096         1.05 2.04    195  18035  1.00
saturated    batch      1995        0.995 2.04    160  46401  1.00
saturated-64 classic    1878         1.00 7.16    496  84814 0.800
saturated-64 file       2009         1.07 2.05    188  57885 0.864
============ ========= ===== ====== ===== ==== ====== ====== =====
