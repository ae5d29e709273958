.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

============== ========= ===== ====== ==== ==== ====== ====== ======
Case           Contender Msg/s Spread Gain Regs CPU µs p50 µs p99 µs
============== ========= ===== ====== ==== ==== ====== ====== ======
ping-pong-16   classic     976    ±6% 1.00 14.6    791    932   1640
ping-pong-16   floor      4849    ±9% 4.63 4.03    206    196    352
ping-pong-16   file       1605   ±17% 1.55 9.00    498    599    900
ping-pong-16   batch      1636   ±17% 1.60 9.00    486    606    915
ping-pong-16   netlink    2793   ±20% 2.94 4.13    358    332    811
ping-pong-16   file+poll  2676   ±19% 2.80 6.02    374    336    699
ping-pong-2044 classic    1060   ±18% 1.00 14.4    716    893   1477
ping-pong-2044 floor      4504   ±19% 4.25 4.03    222    209    386
ping-pong-2044 file       1403   ±17% 1.45 9.00    611    691   1046
ping-pong-2044 file+poll  2406    ±6% 2.48 6.01    416    387    686
ping-pong-slow file        693    ±6%      9.00    659   1357   1707
ping-pong-slow file+poll  1104    ±2%      16.8    906    899   1069
============== ========= ===== ====== ==== ==== ====== ====== ======
