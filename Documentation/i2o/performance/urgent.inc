.. SPDX-License-Identifier: GPL-2.0
.. Made by tools/bench/run --write-docs.

====== ========= ===== ====== ==== ======= =======
Case   Contender Msg/s Spread Gain  p50 µs  p99 µs
====== ========= ===== ====== ==== ======= =======
urgent classic    1989        1.00 3966054 3973044
urgent file       2013        1.01 3963626 3970241
urgent file+cap   2003        1.01   32313   37207
====== ========= ===== ====== ==== ======= =======
