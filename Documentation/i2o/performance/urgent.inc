.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

====== ========= ===== ====== ==== ======= =======
Case   Contender Msg/s Spread Gain  p50 µs  p99 µs
====== ========= ===== ====== ==== ======= =======
urgent classic    2001    ±0% 1.00 3970344 3973272
urgent file       2005    ±1% 1.00 3961600 3970105
urgent file+cap   2000    ±0% 1.00   31338   39600
====== ========= ===== ====== ==== ======= =======
