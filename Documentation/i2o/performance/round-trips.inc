.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============== ========= ===== ====== ==== ==== ====== ====== ======
Case           Contender Msg/s Spread Gain Regs CPU µs p50 µs p99 µs
============== ========= ===== ====== ==== ==== ====== ====== ======
ping-pong-16   classic    1196   ±13% 1.00 14.6    624    862   1492
ping-pong-16   floor      6116   ±15% 4.70 4.02    164    146    365
ping-pong-16   file       2047   ±14% 1.46 9.00    402    484    807
ping-pong-16   batch      1981   ±16% 1.53 9.00    411    498    767
ping-pong-16   netlink    3466   ±18% 2.89 4.05    290    253    672
ping-pong-16   file+poll  4225   ±14% 2.91 6.02    237    223    382
ping-pong-16   file+push  2590   ±19% 2.06 5.02    298    354    762
ping-pong-slow file        796   ±11%      9.00    507   1189   2275
ping-pong-slow file+poll  1110   ±10%      18.6    901    888   1142
============== ========= ===== ====== ==== ==== ====== ====== ======
