.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

=============== ============ ===== ====== ===== ====== ======
Case            Contender    Msg/s Spread  Regs CPU µs p50 µs
=============== ============ ===== ====== ===== ====== ======
calls           floor         5354    ±6%  4.03    187    170
calls           file          1768    ±5%  9.00    460    551
calls           call          1646    ±4%  9.00    507    583
calls           file+ext      1585    ±4%  9.04    524    599
calls           call+ext      1557    ±5%  9.07    540    603
calls           call+64       2321    ±6%  6.92    431    483
calls           call+ext+64   1929    ±6%  7.10    518    559
calls           calls+64      2522    ±6%  6.85    397  24956
calls           calls+ext+64 24438    ±8% 0.247   40.9   2525
rules-receive   rules-1       5059    ±7%  2.94    198   5.85
rules-receive   rules-256     4654    ±8%  2.94    215   6.00
rules-ping-pong rules-1       1656    ±6%  9.00    505    581
rules-ping-pong rules-256     1674   ±18%  9.00    488    582
=============== ============ ===== ====== ===== ====== ======
