.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

================ =========== ====== ====== ==== ===== ===== ====== ======
Case             Contender    Msg/s Spread Gain  MB/s  Regs CPU µs p50 µs
================ =========== ====== ====== ==== ===== ===== ====== ======
ext-send-32      classic       2794    ±4% 1.00 0.089  6.92    358    338
ext-send-32      file+ext     22969    ±5% 8.22 0.735 0.596   43.5   7.58
ext-send-32      batch+ext   120402    ±4% 43.9  3.85 0.064   8.31    457
ext-send-32      max+ext     160696   ±14% 54.6  5.14 0.043   6.22   6256
ext-receive-32   classic       2331   ±12% 1.00 0.075  8.00    317    401
ext-receive-32   file+ext    105452   ±11% 43.1  3.37 0.044   9.48   5.08
ext-receive-32   batch+ext   104933   ±22% 51.1  3.36 0.044   9.54    296
ext-receive-32   max+ext     105488   ±13% 49.5  3.38 0.044   9.48   4723
ext-send-bulk    batch         9698   ±16%       19.8  2.00    103   6510
ext-send-bulk    batch+ext     7820   ±10%       15.8  2.04    128   8191
ext-send-bulk    file+1MiB     15.4    ±9%       16.2  1050  64852  64353
ext-receive-bulk batch         8916    ±5%       18.2  2.02    112   6696
ext-receive-bulk batch+ext     7430   ±13%       15.0  2.08    135    664
ext-receive-bulk file+1MiB     14.8    ±7%       15.6  1056  67439  45491
ext-receive-bulk batch+push   26199   ±26%       52.9 0.181   38.2    798
ext-channels     batch+ext    35868   ±12%       9.18 0.322   27.9   1364
ext-channels     batch+stall  34732    ±5%       8.89 0.323   28.8   1523
================ =========== ====== ====== ==== ===== ===== ====== ======
