.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============ ========= ===== ====== ===== ==== ====== ====== =====
Case         Contender Msg/s Spread  Gain Regs CPU µs p99 µs Least
============ ========= ===== ====== ===== ==== ====== ====== =====
senders-1    classic    2755   ±13%  1.00 6.92    363   1160  1.00
senders-1    file      11886   ±15%  4.19 2.00   84.1    226  1.00
senders-4    classic    2697   ±14%  1.00 6.97    371   3822 0.987
senders-4    file      10259   ±19%  3.51 2.00   97.5   2929 0.967
senders-64   classic    2798    ±6%  1.00 6.98    357  65434 0.902
senders-64   file       9505   ±11%  3.29 2.00    105  57020 0.922
saturated    classic    2005    ±1%  1.00 7.50    301   1296  1.00
saturated    floor      2005    ±0% 1.000 12.4    499 498630  1.00
saturated    file       1991    ±2% 0.989 2.04    126  18595  1.00
saturated    batch      1991    ±1% 0.989 2.04    133  45686  1.00
saturated-64 classic    2002    ±1%  1.00 6.99    459  80928 0.800
saturated-64 file       1986    ±1% 0.992 2.06    209  62510 0.864
============ ========= ===== ====== ===== ==== ====== ====== =====
