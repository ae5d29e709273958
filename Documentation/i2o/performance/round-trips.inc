.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============== ========= ===== ====== ==== ==== ====== ====== ======
Case           Contender Msg/s Spread Gain Regs CPU µs p50 µs p99 µs
============== ========= ===== ====== ==== ==== ====== ====== ======
ping-pong-16   classic    1431   ±25% 1.00 14.7    547    668   1181
ping-pong-16   floor      4802   ±28% 4.04 4.03    208    165    637
ping-pong-16   file       2317   ±19% 1.60 9.00    325    423    597
ping-pong-16   batch      2227   ±25% 1.68 9.00    339    382    605
ping-pong-16   netlink    3991   ±20% 2.88 5.40    250    203    605
ping-pong-16   file+poll  4329   ±21% 2.80 6.05    231    218    357
ping-pong-2044 classic    1120   ±18% 1.00 14.8    685    824   2622
ping-pong-2044 floor      4816   ±18% 4.69 4.04    208    164    506
ping-pong-2044 file       1572   ±25% 1.57 9.00    521    473   1600
ping-pong-2044 file+poll  2918   ±20% 2.58 6.00    343    276   1149
ping-pong-slow file        605   ±30%      9.00    703   1422   3735
ping-pong-slow file+poll  1162   ±12%      19.3    861    802   1039
============== ========= ===== ====== ==== ==== ====== ====== ======
